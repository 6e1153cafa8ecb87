#!/usr/bin/env bash
# Checks that a release's programs and wheel ask for no glibc after 2.28.
# Usage: glibc.sh AUDITWHEEL WHEEL PROGRAM...
set -euo pipefail
oldest=2.28

fail() { echo "FAILED: $*" >&2 && exit 1; }
check_version() {
    [[ $2 =~ ^[0-9.]+$ && $(printf '%s\n' "$2" $oldest | sort --version-sort | tail -n 1) == "$oldest" ]] ||
        fail "$1 needs glibc ${2:-of no known version}, and the oldest that we support is $oldest"
    echo "$(basename "$1") needs glibc $2."
}

for program in "${@:3}"; do
    check_version "$program" "$(readelf --version-info "$program" | grep -oP 'Name: GLIBC_\K\S+' | sort --version-sort | tail -n 1)"
done

[[ $2 == *-manylinux_${oldest/./_}_* ]] || fail "$2 does not have the tag of glibc $oldest"
verdict=$("$1" show "$2" | tr -s ' \n' ' ' | grep -oP 'consistent with the following platform tag: "manylinux_\K\d+_\d+' || true)
check_version "$2" "${verdict/_/.}"
