"""The operators' cost, precision and share of verification."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from itertools import product

import numpy as np
from running import LAN_MS, SUITES, WAN_MS, Bench, Floats, Row

# Decimals of 28 digits are exact enough to judge doubles by.
TRUE_VALUES: dict[str, Callable[[Decimal, Decimal], Decimal]] = {
    "s2php": lambda a, b: a * b,
    "s2patp": lambda a, b: a + b,
    "s2pr": lambda a, b: 1 / (a + b),
    "s2ps": lambda a, b: 1 / (1 + min(-(a + b), Decimal(1000)).exp()),
}


def write_inputs(bench: Bench, shape: tuple[int, ...], exponents: int) -> list[Floats]:
    """The paper's inputs, ±1.x × 10^δ with |δ| up to `exponents`, in the files a and b."""
    random = np.random.default_rng(exponents)
    inputs = []
    for name in "ab":
        mantissas = random.choice([-1, 1], shape) * random.uniform(1, 2, shape)
        inputs.append(mantissas * 10.0 ** random.integers(-exponents, exponents + 1, shape))
        np.savetxt(bench.scratch / name, inputs[-1], "%.17g", ",")
    return inputs


def operate(bench: Bench, operator: str, suite: str, *options: object) -> Row:
    files = ["--alice", "a", "--bob", "b"] * (2 if operator == "s2phm" else 1)
    return bench.job("op", operator, *files, "--suite", suite, *options)


def costs(bench: Bench) -> list[Row]:
    rows = []
    for operator, suite, length in product(
        TRUE_VALUES, SUITES, [10] if bench.quick else range(100, 501, 100)
    ):
        write_inputs(bench, (length,), 4)
        job = partial(operate, bench, operator, suite, "--latency-ms")
        lan, wan = bench.median(partial(job, LAN_MS))["cost"], job(WAN_MS)["cost"]
        traffic = {"KB": lan["bytes"] / 1024, "messages": lan["messages"], "flights": lan["flights"]}
        times = {"LAN s": lan["seconds"], "WAN s": wan["seconds"]}
        rows.append({"operator": operator, "suite": suite, "length": length, **traffic, **times})
    return rows


def precision(bench: Bench) -> list[Row]:
    """The largest error: absolute for S2PS, relative to the largest result for the private suite's
    products and sums, and otherwise relative to each result."""
    rows = []
    for (operator, true_value), suite in product(TRUE_VALUES.items(), SUITES):
        row: Row = {"operator": operator, "suite": suite}
        for exponents in [0] if bench.quick else range(0, 9, 2):
            a, b = write_inputs(bench, (10 if bench.quick else 500,), exponents)
            if (operator, suite) == ("s2pr", "private"):
                a = np.where((abs(a + b) < 2.0**-20) | (abs(a + b) > 2.0**28), 1 - b, a)
                np.savetxt(bench.scratch / "a", a, "%.17g")
            truths = [true_value(Decimal(x), Decimal(y)) for x, y in zip(a, b, strict=True)]
            results = operate(bench, operator, suite)["result"]
            errors = np.array([float(abs(Decimal(r) - t)) for r, t in zip(results, truths, strict=True)])
            sizes = abs(np.array(truths, dtype=float))
            if operator != "s2ps":
                errors /= sizes.max() if suite == "private" and operator != "s2pr" else sizes
            row[f"δ ≤ {exponents}"] = f"{errors.max():.0e}"
        rows.append(row)
    return rows


def verification(bench: Bench) -> list[Row]:
    """Verification's share of the busier owner's CPU time."""
    size = 10 if bench.quick else 500
    settings = {f"paper, l = {rounds}": ("paper", rounds) for rounds in (5, 10, 20, 40, 80)}
    rows = []
    for operator, shape in (("s2ps", (size,)), ("s2phm", (size // 2, size // 2))):
        write_inputs(bench, shape, 4)
        row: Row = {"operator": operator, "size": "×".join(map(str, shape))}
        for name, (suite, rounds) in {**settings, "private": ("private", 20)}.items():
            job = partial(operate, bench, operator, suite, "--verify-rounds", rounds)
            stages = bench.median(job)["cost"]["stages"]
            row[name] = f"{stages['verification'] / (stages['verification'] + stages['online']):.0%}"
        rows.append(row)
    return rows
