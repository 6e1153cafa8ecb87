#!/usr/bin/env bash
# Builds the wheel as pip does, unless it is given one, and checks it in a new environment outside the checkout, without Rust.
# Usage: [EVA_PROFILE=dev | EVA_WHEEL=ABSOLUTE_PATH] python.sh [ARGUMENTS FOR PYTEST]
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

python3 -m venv env
bin=$work/env/bin
export PIP_DISABLE_PIP_VERSION_CHECK=1
"$bin/pip" install --quiet -c "$root/.ci/requirements.txt" ruff mypy -r "$root/.ci/python-requirements.txt"
if [[ -n ${EVA_WHEEL:-} ]]; then
    cp "$EVA_WHEEL" .
else
    # Cargo's own target folder serves, so programs that are built already are not built again.
    MATURIN_PEP517_ARGS="--profile ${EVA_PROFILE:-release}" "$bin/pip" wheel --quiet --no-deps --wheel-dir . "$root"
fi

(
    cd "$root"
    "$bin/ruff" check python
    "$bin/ruff" format --check python
    "$bin/mypy" --strict python/eva_s2plor python/examples
)

without_rust() { PATH=$bin "$@"; }
without_rust pip install --quiet --no-index ./eva_s2plor-*.whl
for program in cs alice bob client; do
    without_rust "eva-$program" --version
done
without_rust python -m pytest -p no:cacheprovider "$root/python/tests" "$@"
