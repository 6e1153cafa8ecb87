"""The hidden join beside open matching, on four processes."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from fitting import with_ids
from running import Bench, Row

FOUR_NODES = Path(__file__).resolve().parents[1] / "four-nodes.sh"


def peaks_of_children(parent: int) -> dict[str, int]:
    """Each program's peak bytes of memory so far."""
    peaks = {}
    try:
        for child in Path(f"/proc/{parent}/task/{parent}/children").read_text().split():
            lines = Path(f"/proc/{child}/status").read_text().splitlines()
            status = {key: value.split() for key, _, value in (line.partition(":") for line in lines)}
            peaks[status["Name"][0]] = 1024 * int(status.get("VmHWM", ["0"])[0])
    except OSError:
        pass  # One has just ended.
    return peaks


def fit(bench: Bench, files: list[Path], join: str) -> Row:
    options = ["--fit", "--id=id", "--label=y", "--json", "--alice-set", f'join = "{join}"']
    environment = {**os.environ, "EVA_BIN": str(bench.client.parent)}
    peaks: dict[str, int] = {}
    command = [str(FOUR_NODES), "0", *map(str, files), *options]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as nodes:
        while True:
            peaks |= peaks_of_children(nodes.pid)
            try:
                output, _ = nodes.communicate(timeout=0.2)
                break
            except subprocess.TimeoutExpired:
                continue
    if nodes.returncode:
        sys.exit(f"the fit with join = {join} failed")
    run = json.loads(output)
    return {
        "join": run["join"],
        "rows": run["rows"],
        "passes": run["passes"],
        "flights": run["cost"]["flights"],
        "MB": run["cost"]["bytes"] / 1e6,
        "seconds": run["cost"]["seconds"],
        "owner MB": max(peaks.get(f"eva-{owner}", 0) for owner in ("alice", "bob")) / 1e6,
        "CS MB": peaks.get("eva-cs", 0) / 1e6,
    }


def lopsided(bench: Bench, few: int, many: int) -> list[Path]:
    """Each owner has 15 columns, and Bob has all of Alice's people."""
    generator = np.random.default_rng(0)
    alices, bobs = generator.normal(size=(few, 15)), generator.normal(size=(few, 15))
    y = generator.logistic(size=few) < (alices + bobs).sum(axis=1) / 6 - 1.3
    for owner, cells, rows in (("alice", np.c_[alices, y], few), ("bob", bobs, many)):
        names = [f"{owner}{j}" for j in range(15)] + ["y"] * (owner == "alice")
        lines = [",".join(f"{cell:.4g}" for cell in row) for row in cells]
        with (bench.scratch / owner).open("w") as file:
            file.write(f"id,{','.join(names)}\n")
            file.writelines(f"id{row:016d},{lines[row % few]}\n" for row in range(rows))
    return [bench.scratch / "alice", bench.scratch / "bob"]


def joins(bench: Bench) -> list[Row]:
    rows = []
    for case in bench.fit_cases:
        files = with_ids(bench, case)
        rows += [{"data": case.name, **fit(bench, files, join)} for join in ("open", "hidden")]
    few, many = (200, 2000) if bench.quick else (10_000, 5_000_000)
    return [*rows, {"data": f"{few:,} against {many:,}", **fit(bench, lopsided(bench, few, many), "hidden")}]
