#!/usr/bin/env bash
# Fits a model on rows from a PostgreSQL server, which the test starts and stops.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

.ci/apt.sh postgresql
EVA_POSTGRES=$(printf '%s\n' /usr/lib/postgresql/*/bin | sort --version-sort | tail -n 1) \
    cargo test --locked --test cli postgres:: -- --ignored
