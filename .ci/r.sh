#!/usr/bin/env bash
# Lints every R file, and holds formulas against R's `terms` and `model.matrix`.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

if ! Rscript -e 'library(lintr)' >/dev/null 2>&1; then
    as_root=()
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update --quiet=2
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install --quiet=2 --no-install-recommends r-base-core r-cran-lintr
fi
git ls-files -z '*.R' | xargs -0 Rscript -e '
    lints <- unlist(lapply(commandArgs(TRUE), lintr::lint), recursive = FALSE)
    invisible(lapply(lints, print))
    quit(status = length(lints) > 0)'
cargo test --locked --workspace --test formulas -- --ignored --nocapture
