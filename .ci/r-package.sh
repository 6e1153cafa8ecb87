#!/usr/bin/env bash
# Builds the R package's archive, and checks it outside the checkout, which installs it and runs its tests.
# Usage: r-package.sh FOLDER_OF_THE_PROGRAMS
set -euo pipefail
PATH=$(realpath "$1"):$PATH
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
# In the C locale, glm garbles the names that ours are compared with.
export LC_ALL=C.UTF-8

"$root/.ci/apt.sh" r-base-core r-cran-{broom,haven,jsonlite,processx,testthat}
R CMD build "$root/r"
# The check reads a repository's index unless it is given an empty one.
mkdir -p empty/src/contrib && touch empty/src/contrib/PACKAGES
echo "options(repos = c(CRAN = 'file://$work/empty'))" >profile.R
status=0
R_PROFILE_USER=$work/profile.R R CMD check --no-manual evas2plor_*.tar.gz || status=$?
cat evas2plor.Rcheck/tests/testthat.Rout* | grep -A 200 '^\[ FAIL' || true
# It exits with 0 after a warning.
((status == 0)) && grep -qxE 'Status: (OK|[0-9]+ NOTEs?)' evas2plor.Rcheck/00check.log
