"""Tables of categories, with and without some that have only one class, beside R's glm."""

import shutil
from functools import partial

import numpy as np
from fitting import cost_of, fit
from running import Bench, Row

# Its clock covers reading the files.
GLM = """
began <- Sys.time()
table <- cbind(read.csv("a"), read.csv("b"))
invisible(suppressWarnings(summary(glm(y ~ ., binomial, table))))
cat(sprintf('{"cost": {"seconds": %f}}\\n', as.numeric(Sys.time() - began, units = "secs")))
"""
# With ten numbers, these make 100 terms.
LEVELS = [2, 18, 3, 16, 4, 12, 5, 10, 6, 8, 2, 16]


def write_files(bench: Bench, rows: int, numbers: int, levels: list[int], one_class: int) -> None:
    """A column's kth category has 1/k² as many rows as its first, and one row in four has the event.
    In so many columns, no row of the rarest category has it."""
    generator = np.random.default_rng(0)
    x = generator.normal(size=(rows, numbers))
    logits = x @ generator.normal(size=numbers) / np.sqrt(2 * numbers) - 1.3
    columns, is_event_possible = [np.char.mod("%.4g", own) for own in x.T], np.ones(rows, bool)
    for place, count in enumerate(levels):
        shares = 1 / np.arange(1, count + 1) ** 2
        codes = generator.choice(count, rows, p=shares / shares.sum())
        logits += np.r_[0, generator.normal(size=count - 1) / 3][codes]
        columns.append(np.char.mod("c%02d", codes))
        if place % 2 == 1 and place // 2 < one_class:
            is_event_possible &= codes < count - 1
    y = (generator.logistic(size=rows) < logits) & is_event_possible
    named = {f"v{j}": own for j, own in enumerate(columns)}
    alices, bobs = (dict(list(named.items())[side::2]) for side in (0, 1))
    for file, own in (("a", {**alices, "y": y.astype(int).astype(str)}), ("b", bobs)):
        cells = np.column_stack(list(own.values()))
        np.savetxt(bench.scratch / file, cells, "%s", ",", header=",".join(own), comments="")


def categories(bench: Bench) -> list[Row]:
    tables = [(600, 2, [2, 4], 0), (600, 2, [2, 4], 1)]
    if not bench.quick:
        tables = [(5000, 4, [2, 8, 3, 5], 0), (5000, 4, [2, 8, 3, 5], 1), (30_000, 10, LEVELS, 4)]
    found = []
    for rows, numbers, levels, one_class in tables:
        write_files(bench, rows, numbers, levels, one_class)
        run = bench.median(partial(fit, bench, "a", "b"))
        separated = sum(term["status"] == "separated" for term in run["terms"])
        if separated < one_class:
            raise SystemExit(f"only {separated} of {one_class} categories were found to have one class")
        row = {"rows": rows, "terms": len(run["terms"]) - 1, "separated": separated, **cost_of(run)}
        if shutil.which("Rscript"):
            row["glm, seconds"] = bench.median(partial(bench.run, ["Rscript", "-e", GLM]))["cost"]["seconds"]
        found.append(row)
    return found
