#!/usr/bin/env bash
# Installs the product each way that users do, and runs it outside the checkout.
# Usage: install.sh PYTHON, from the root of the checkout.
set -euo pipefail
root=$PWD
python=$root/$1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cargo package --workspace --locked --allow-dirty
tar -xzf "$(scripts/release.sh "$work")" -C "$work"
cargo install --locked --git "file://$root" --root "$work/installed" --target-dir target eva-s2plor

.ci/packages.sh "$work/installed/bin"

cd "$work"
archive=$(echo "$work"/eva-s2plor-*/)
verified() { "$@" --json | grep -c '"verified":true' >/dev/null; }
verified installed/bin/eva-client demo
verified "$archive/bin/eva-client" demo
verified "$archive/scripts/wan.sh" --bandwidth-mbit 100
DESTDIR=$work/system "$archive/packaging/install.sh"
verified system/usr/local/bin/eva-client demo
installed/bin/eva-client demo --write-data 'my "data"'
verified "$archive/scripts/lan.sh" 'my "data"'/{alice,bob}-test.csv --id id --label malignant --epochs 2

"$python" "$root/scripts/benchmark" --client installed/bin/eva-client --out figures --quick
