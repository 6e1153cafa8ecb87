#!/usr/bin/env bash
# Installs the product each way that users do, and runs it outside the checkout.
# Usage: install.sh TOOLS RELEASE, from the root of the checkout. TOOLS is a Python environment, and RELEASE what release.sh has filled.
set -euo pipefail
root=$PWD
tools=$root/$1/bin
release=$root/$2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

CARGO_PROFILE_DEV_DEBUG=false cargo package --workspace --locked --allow-dirty
# What could go wrong here is the same in any profile, and this one shares the tests' dependencies.
AWS_LC_SYS_NO_JITTER_ENTROPY=1 CARGO_PROFILE_DEV_OPT_LEVEL=0 cargo install --debug \
    --locked --git "file://$root" --root "$work/installed" --target-dir target eva-s2plor

tar -xzf "$release"/eva-s2plor-*.tar.gz -C "$work"
archive=$(echo "$work"/eva-s2plor-*/)
.ci/glibc.sh "$tools/auditwheel" "$release"/*.whl "$archive"/bin/*
.ci/packages.sh "$archive/bin"

cd "$work"
verified() { "$@" --json | grep -c '"verified":true' >/dev/null; }
verified installed/bin/eva-client demo
verified "$archive/bin/eva-client" demo
verified "$archive/scripts/wan.sh" --bandwidth-mbit 100
DESTDIR=$work/system "$archive/packaging/install.sh"
verified system/usr/local/bin/eva-client demo
installed/bin/eva-client demo --write-data 'my "data"'
verified "$archive/scripts/lan.sh" 'my "data"'/{alice,bob}-test.csv --id id --label malignant --epochs 2

"$tools/python" "$root/scripts/benchmark" --client "$archive/bin/eva-client" --out figures --quick
