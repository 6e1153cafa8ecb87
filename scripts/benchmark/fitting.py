"""The converged fit and the matching of IDs, beside statsmodels and SPU."""

import random
import sys
from functools import partial
from pathlib import Path

import numpy as np
from running import WAN_MS, Bench, Row

SLOW_MBIT = 100
# SPU takes minutes beyond this many rows, and a job on a slow link does beyond ten times as many.
MOST_PEER_ROWS = 10_000

# Its clock starts after the imports, and covers reading the files.
STATSMODELS = """
import json, sys, time
import pandas as pd, statsmodels.api as sm
began = time.perf_counter()
table = pd.concat([pd.read_csv(path) for path in sys.argv[1:]], axis=1)
x = pd.get_dummies(table.drop(columns="y"), drop_first=True).astype(float)
sm.Logit(table["y"], sm.add_constant(x)).fit(disp=False).bse
print(json.dumps({"cost": {"seconds": time.perf_counter() - began}}))
"""


def fit(bench: Bench, alice: object, bob: object, *options: object) -> Row:
    return bench.job("fit", "--alice", alice, "--bob", bob, "--label=y", "--replace", *options)


def cost_of(run: Row) -> Row:
    cost = run["cost"]
    return {
        "seconds": cost["seconds"],
        "MB": cost["bytes"] / 1e6,
        "flights": cost["flights"],
        "passes": run.get("passes", ""),
        "CPU s": run["cpu_seconds"],
        "memory MB": run["memory"] / 1e6,
    }


def with_ids(bench: Bench, case: Path) -> list[Path]:
    """The case's files with a key, and Bob's rows in another order."""
    for owner in ("alice", "bob"):
        header, *lines = (case / f"{owner}.csv").read_text().splitlines()
        lines = [f"id{row:016d},{line}\n" for row, line in enumerate(lines)]
        if owner == "bob":
            random.Random(0).shuffle(lines)
        (bench.scratch / owner).write_text(f"id,{header}\n{''.join(lines)}")
    return [bench.scratch / "alice", bench.scratch / "bob"]


def spu_newton(bench: Bench, case: Path, passes: int) -> Row:
    options = ["--standard-errors", "--exp=prime", "--cache-masks", "--solve=secret"]
    run = bench.run([*bench.spu("newton"), str(case / "train.npz"), f"--iterations={passes - 1}", *options])
    return {**run, "cost": {"seconds": run["train_seconds"] + run.get("share_seconds", 0)}}


def fits(bench: Bench) -> list[Row]:
    """A case of over 100,000 rows is matched by ID."""
    rows = []
    for case in bench.fit_cases:
        files = [case / "alice.csv", case / "bob.csv"]
        with np.load(case / "train.npz") as arrays:
            length = len(arrays["y"])
        if length > 100_000:
            run = fit(bench, *with_ids(bench, case), "--id=id")
            rows.append({"data": case.name, "system": "by ID", **cost_of(run)})
            continue
        run = bench.median(partial(fit, bench, *files))
        rows.append({"data": case.name, "system": "private", **cost_of(run)})
        plain = bench.median(partial(bench.run, [sys.executable, "-c", STATSMODELS, *map(str, files)]))
        rows.append({"data": case.name, "system": "statsmodels", "seconds": plain["cost"]["seconds"]})
        if length <= MOST_PEER_ROWS:
            wan = fit(bench, *files, "--latency-ms", WAN_MS)
            rows.append({"data": case.name, "system": f"at {WAN_MS} ms", **cost_of(wan)})
        if length <= MOST_PEER_ROWS and "spu" in bench.peers:
            peer = bench.median(partial(spu_newton, bench, case, run["passes"]))
            measured = {"seconds": peer["cost"]["seconds"], "MB": peer["bytes_sent_total"] / 1e6}
            rows.append({"data": case.name, "system": "spu", **measured})
    return rows


def matching(bench: Bench) -> list[Row]:
    """Half of each side's IDs are shared. The time is all that an owner does before a training's
    protocol starts, and the bytes are what that training sends more than one by position."""
    count = 1000 if bench.quick else 1_000_000

    def train(ids: list[range], *options: str) -> Row:
        for name, header, own in zip("ab", ("id,x,y", "id,z"), ids, strict=True):
            lines = [f"id{i:016d},{i % 7}{f',{i % 2}' if name == 'a' else ''}\n" for i in own]
            random.Random(name).shuffle(lines)
            (bench.scratch / name).write_text(f"{header}\n{''.join(lines)}")
        fixed = ["--label=y", "--epochs=1", "--batch-size=8192", "--replace"]
        return bench.job("train", "--alice=a", "--bob=b", *fixed, *options)

    by_id = train([range(count), range(count // 2, count // 2 + count)], "--id=id")["cost"]
    by_position = train([range(count // 2, count)] * 2, "--drop=id", "--by-position")["cost"]
    per_id = (by_id["bytes"] - by_position["bytes"]) / count
    rows: list[Row] = [
        {"system": "private", "IDs": count, "seconds": by_id["stages"]["preparing"], "bytes an ID": per_id}
    ]
    if "spu" in bench.peers:
        peer = bench.run([*bench.spu("psi"), str(count), "--protocols=rr22"])
        rows.append({"system": "spu", "IDs": count, "seconds": peer["seconds"]})
    return rows


def needs(bench: Bench) -> list[Row]:
    """A fit on generated columns, with one event in four rows, and then a prediction."""
    shapes = [(200, 4)] if bench.quick else [(1000, 10), (1000, 100), (10_000, 10), (20_000, 30)]
    table = []
    for rows, columns in shapes:
        generator = np.random.default_rng(0)
        x = generator.normal(size=(rows, columns))
        y = generator.logistic(size=rows) < x.sum(axis=1) / np.sqrt(columns) - 1.3
        names, half = [f"x{j}" for j in range(columns)], columns // 2
        parts = {"a": ([*names[:half], "y"], np.c_[x[:, :half], y]), "b": (names[half:], x[:, half:])}
        for name, (header, cells) in parts.items():
            np.savetxt(bench.scratch / name, cells, "%.4g", ",", header=",".join(header), comments="")
        run = fit(bench, "a", "b")
        slow = fit(bench, "a", "b", "--bandwidth-mbit", SLOW_MBIT)["cost"]["seconds"]
        scored = bench.job("predict", "--alice=a", "--bob=b")["cost"]["bytes"] / 1e6
        measured = {f"at {SLOW_MBIT} Mbit/s": slow, "predict MB": scored}
        table.append({"rows": rows, "columns": columns, **cost_of(run), **measured})
    return table
