"""Training and prediction on the user's data sets, beside plaintext and the peers."""

import json
import time
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from running import SUITES, WAN_MS, Bench, Row, sigmoid, verification_share

# Beyond this many rows, a training at 40 ms takes minutes.
MOST_WAN_ROWS = 5000


def expected(case: Path) -> Row:
    return dict(json.loads((case / "expected.json").read_text()))


def flags(settings: Row, *names: str) -> list[str]:
    return [f"--{name.replace('_', '-')}={settings[name]}" for name in names or settings]


def files(case: Path, part: str) -> list[object]:
    return ["--alice", case / f"alice-{part}.csv", "--bob", case / f"bob-{part}.csv"]


def train(bench: Bench, case: Path, suite: str, *options: object, **changes: object) -> Row:
    fixed = ["--label", "label", "--no-shuffle", "--replace", *flags(expected(case)["settings"] | changes)]
    return bench.job("train", *files(case, "train"), *fixed, "--suite", suite, *options)


def train_peer(bench: Bench, case: Path, name: str) -> Row:
    options = flags(expected(case)["settings"], "batch_size", "learning_rate", "epochs")
    run = bench.run([*bench.peers[name], str(case / "train.npz"), *options])
    return {**run, "cost": {"seconds": run["train_seconds"] + run.get("share_seconds", 0)}}


def cost_of(run: Row) -> Row:
    cost = run["cost"]
    return {"seconds": cost["seconds"], "MB": cost["bytes"] / 1e6, "flights": cost["flights"]}


def plaintext_seconds(case: Path) -> float:
    """Gradient descent alone, on scaled data that is already in memory."""
    settings = expected(case)["settings"]
    with np.load(case / "train.npz") as arrays:
        x, y = arrays["x"], arrays["y"]
    began = time.perf_counter()
    design = np.c_[np.ones(len(x)), x]
    w, size = np.zeros(design.shape[1]), settings["batch_size"]
    for _, start in product(range(settings["epochs"]), range(0, len(y), size)):
        batch, labels = design[start : start + size], y[start : start + size]
        w -= settings["learning_rate"] / len(labels) * (batch.T @ (sigmoid(batch @ w) - labels))
    return time.perf_counter() - began


def training(bench: Bench) -> list[Row]:
    rows = []
    for case in bench.cases:
        for suite in SUITES:
            run = bench.median(partial(train, bench, case, suite))
            weights = [run["intercept"], *(c["value"] for c in run["coefficients"])]
            own = {
                "weight error": f"{np.abs(np.subtract(weights, expected(case)['weights'])).max():.0e}",
                "memory MB": run["memory"] / 1e6,
                "verification": verification_share(run),
            }
            rows.append({"data": case.name, "system": suite, **cost_of(run), **own})
        for name in bench.peers:
            peer = bench.median(partial(train_peer, bench, case, name))
            measured = {
                "seconds": peer["cost"]["seconds"],
                "MB": peer["bytes_sent_total"] / 1e6,
                "weight error": f"{peer['max_weight_error']:.0e}",
                "without sharing, s": peer["train_seconds"],
            }
            rows.append({"data": case.name, "system": name, **measured})
        seconds = float(np.median([plaintext_seconds(case) for _ in range(9)]))
        rows.append({"data": case.name, "system": "numpy", "seconds": seconds})
    return rows


def by_epochs(bench: Bench) -> list[Row]:
    """Verification's share of all CPU time."""
    rows = []
    for case in bench.cases:
        row: Row = {"data": case.name}
        for epochs in (1, 2, 8):
            run = bench.median(partial(train, bench, case, "private", epochs=epochs))
            row[f"--epochs {epochs}"] = verification_share(run)
        rows.append(row)
    return rows


def prediction(bench: Bench) -> list[Row]:
    rows = []
    for case, suite in product(bench.cases, SUITES):
        train(bench, case, suite)
        predict = partial(bench.job, "predict", *files(case, "test"), "--out", "scores.csv")
        run, wan = bench.median(predict), predict("--latency-ms", WAN_MS)
        errors = np.loadtxt(bench.scratch / "scores.csv", skiprows=1) - expected(case)["probabilities"]
        accuracy = bench.job("evaluate", *files(case, "test"))["metrics"]["accuracy"]
        own = {
            "WAN s": wan["cost"]["seconds"],
            "error": f"{np.abs(errors).max():.0e}",
            "accuracy": f"{accuracy:.4f}",
        }
        rows.append({"data": case.name, "suite": suite, **cost_of(run), **own})
    return rows


def wan(bench: Bench) -> list[Row]:
    rows = []
    for case, suite in product(bench.cases, SUITES):
        with np.load(case / "train.npz") as arrays:
            if len(arrays["y"]) > MOST_WAN_ROWS:
                continue
        cost = cost_of(train(bench, case, suite, "--latency-ms", WAN_MS))
        ratio = cost["seconds"] / (cost["flights"] * WAN_MS / 1000)
        rows.append({"data": case.name, "suite": suite, **cost, "÷ flights × latency": ratio})
    return rows
