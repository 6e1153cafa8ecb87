#!/usr/bin/env bash
# Builds an archive of the four programs for this kind of machine, and prints its path.
# Usage: release.sh [OUTPUT_FOLDER]
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
mkdir -p "${1:-$root/dist}"
out=$(cd "${1:-$root/dist}" && pwd)
cd "$root"

cargo build --release --locked --target-dir target
version=$(target/release/eva-client --version)
name=eva-s2plor-${version##* }-$(rustc --print host-tuple)
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

mkdir -p "$stage/$name"/{bin,completions,configs,scripts}
for program in eva-cs eva-alice eva-bob eva-client; do
    cp "target/release/$program" "$stage/$name/bin"
    for shell in bash zsh fish; do
        "target/release/$program" completions $shell >"$stage/$name/completions/$program.$shell"
    done
done
cp -R README.md LICENSE docs packaging "$stage/$name"
cp configs/*.toml "$stage/$name/configs"
cp scripts/{lan,wan,four-nodes}.sh "$stage/$name/scripts"
tar -czf "$out/$name.tar.gz" -C "$stage" "$name"
echo "$out/$name.tar.gz"
