#!/usr/bin/env bash
# Lints every R file, and holds formulas against R's `terms` and `model.matrix`.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

.ci/apt.sh r-base-core r-cran-lintr
git ls-files -z '*.R' | xargs -0 Rscript -e '
    lints <- unlist(lapply(commandArgs(TRUE), lintr::lint), recursive = FALSE)
    invisible(lapply(lints, print))
    quit(status = length(lints) > 0)'
cargo test --locked --workspace --test formulas -- --ignored --nocapture
