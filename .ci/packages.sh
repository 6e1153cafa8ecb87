#!/usr/bin/env bash
# Checks what goes into a source archive, the crates and an installation. It compiles nothing.
# Usage: packages.sh FOLDER_OF_THE_PROGRAMS
set -euo pipefail
programs=$(realpath "$1")
cd "$(dirname "${BASH_SOURCE[0]}")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

fail() { echo "FAILED: $*" >&2 && exit 1; }

# A zip file turns a symbolic link into a line of text.
mkdir "$work/source"
git ls-files -z | tar --null --files-from - -c | tar -x -C "$work/source"
links=$(find "$work/source" -type l)
[[ -z $links ]] || fail "the source has symbolic links: $links"

cd "$work/source"
for folder in configs bins crates/* crates/node/configs; do
    "$programs/eva-alice" init --dir "$folder" >/dev/null 2>&1
    mkdir "$folder/alice-state" && touch "$folder/alice-state/audit.jsonl"
done
for crate in bins crates/*; do
    cargo package --quiet --list --allow-dirty --manifest-path "$crate/Cargo.toml" >"$work/files"
    if grep -E '(^|configs/)alice(\.key|\.card|\.fingerprint|-state)' "$work/files"; then fail "$crate takes in a node's files"; fi
    grep -qx LICENSE "$work/files" || fail "$crate lacks the licence"
    cmp LICENSE "$crate/LICENSE"
done

DESTDIR=$work/root packaging/install.sh "$programs"
"$work/root/usr/local/bin/eva-cs" --version
if command -v systemd-analyze >/dev/null; then
    for unit in "$work"/root/etc/systemd/system/*.service; do
        sed -i "s|=/usr/local/bin|=$work/root/usr/local/bin|" "$unit"
        complaints=$(systemd-analyze verify "$unit" 2>&1 | grep eva- || true)
        [[ -z $complaints ]] || fail "$complaints"
    done
fi
echo "The packages are in order."
