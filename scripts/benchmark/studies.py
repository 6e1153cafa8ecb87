"""A whole study beside its largest model alone."""

import numpy as np
from fitting import cost_of
from running import Bench, Row

VARIABLES = [
    f"{owner}{kind}{j}" for owner in "ab" for kind, count in (("x", 4), ("c", 2)) for j in range(count)
]
FORMULAS = [f"y ~ {' + '.join(VARIABLES[::step])}" for step in (1, 2, 3)]


def write_files(bench: Bench, few: int, many: int) -> None:
    """Each owner has four numbers and two columns of three categories. Bob has 90% of Alice's people."""
    generator = np.random.default_rng(0)
    total = many + few // 10
    numbers, levels = generator.normal(size=(total, 2, 4)), generator.integers(3, size=(total, 2, 2))
    y = (
        generator.logistic(size=total)
        < numbers.sum(axis=(1, 2)) / 3 + (levels == 1).sum(axis=(1, 2)) / 4 - 1.6
    )
    for side, (owner, rows) in enumerate((("a", range(few)), ("b", range(few // 10, total)))):
        with (bench.scratch / f"{owner}.csv").open("w") as file:
            print("id", *VARIABLES[6 * side : 6 * side + 6], *["y"][side:], sep=",", file=file)
            for row in rows:
                cells = [*(f"{x:.4g}" for x in numbers[row, side]), *("uvw"[c] for c in levels[row, side])]
                print(f"id{row}", *cells, *[int(y[row])][side:], sep=",", file=file)


def studies(bench: Bench) -> list[Row]:
    few, many = (300, 600) if bench.quick else (5000, 40_000)
    write_files(bench, few, many)
    formulas = FORMULAS[-1:] if bench.quick else FORMULAS
    models = [f"[[models]]\nname = 'm{n}'\nformula = '{own}'\nfolds = 5" for n, own in enumerate(formulas)]
    plan = ["label = 'y'", f"describe = {VARIABLES}", f"crude = {VARIABLES}", *models]
    (bench.scratch / "plan.toml").write_text("\n".join(plan))
    data = ["--alice=a.csv", "--bob=b.csv", "--id=id", "--join=hidden"]
    alone = cost_of(bench.job("fit", *data, f"--formula={formulas[0]}"))
    study = bench.job("study", "plan.toml", *data)
    if not all(model.get("validation") for model in study["models"]):
        raise SystemExit(f"a model of the study has no validation: {study['warnings']}")
    whole = {**cost_of(study), "÷ the model's flights": study["cost"]["flights"] / alone["flights"]}
    return [{"job": "the largest model", **alone}, {"job": f"the study, {few:,} against {many:,}", **whole}]
