#!/usr/bin/env bash
# Builds an archive and a wheel for this kind of processor and any Linux with glibc 2.28, such as RHEL 8.
# It needs Rust and Python 3, and prints the archive's path.
# Usage: release.sh [OUTPUT_FOLDER]
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
mkdir -p "${1:-$root/dist}"
out=$(cd "${1:-$root/dist}" && pwd)
cd "$root"

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

# Zig compiles the C and links, against the older glibc's symbols.
tools=$root/target/release-tools
python3 -m venv "$tools"
export PIP_DISABLE_PIP_VERSION_CHECK=1
"$tools/bin/pip" install --quiet --no-compile -r scripts/release-requirements.txt >&2
PATH=$tools/bin:$PATH MATURIN_PEP517_ARGS="--zig --compatibility manylinux_2_28" \
    pip wheel --quiet --no-deps --no-build-isolation --wheel-dir "$stage" . >&2
cp "$stage"/*.whl "$out"

# The archive has the wheel's very programs.
python3 -m zipfile --extract "$stage"/*.whl "$stage/wheel"
programs=$(echo "$stage"/wheel/*.data/scripts)
chmod 755 "$programs"/*
version=$("$programs/eva-client" --version)
name=eva-s2plor-${version##* }-$(rustc --print host-tuple)

mkdir -p "$stage/$name"/{bin,completions,configs,scripts}
for program in eva-cs eva-alice eva-bob eva-client; do
    cp "$programs/$program" "$stage/$name/bin"
    for shell in bash zsh fish; do
        "$programs/$program" completions $shell >"$stage/$name/completions/$program.$shell"
    done
done
cp -R README.md LICENSE docs packaging r "$stage/$name"
cp configs/*.toml "$stage/$name/configs"
cp scripts/{lan,wan,four-nodes}.sh "$stage/$name/scripts"
tar -czf "$out/$name.tar.gz" -C "$stage" "$name"
echo "$out/$name.tar.gz"
