"""Runs the client and other programs, and measures them."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Row = dict[str, Any]
Floats = NDArray[np.float64]

SUITES = ("private", "paper")
LAN_MS, WAN_MS = 0.1, 40
BAD_USAGE = 2

# A child's peak memory includes that of the process that it was forked from, so a small one does it.
MEASURE = """
import resource, subprocess, sys
code = subprocess.run(sys.argv[1:]).returncode
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss * 1024)
sys.exit(code)
"""


@dataclass(frozen=True)
class Bench:
    client: Path
    scratch: Path
    cases: list[Path]
    fit_cases: list[Path]
    peers: dict[str, list[str]]
    quick: bool
    earlier: Path | None = None
    # Each job that the earlier release could run too: its arguments, and both runs.
    pairs: list[tuple[str, Row, Row]] = field(default_factory=list)

    def run(self, command: list[str]) -> Row:
        """The program's line of JSON, with its CPU seconds and peak bytes of memory."""
        try:
            return self.measure(command)
        except subprocess.CalledProcessError as failure:
            sys.exit(f"{' '.join(command)} failed:\n{failure.stderr}")

    def measure(self, command: list[str]) -> Row:
        wrapped = [sys.executable, "-c", MEASURE, *command]
        done = subprocess.run(wrapped, cwd=self.scratch, capture_output=True, text=True, check=True)
        *_, line, usage = done.stdout.splitlines()
        cpu, memory = map(float, usage.split())
        return {**json.loads(line), "cpu_seconds": cpu, "memory": memory}

    def spu(self, driver: str) -> list[str]:
        """The command for another of SPU's drivers, which lie beside the one for training."""
        *python, training = self.peers["spu"]
        return [*python, str(Path(training).with_name(f"spu_{driver}.py"))]

    def job(self, *arguments: object) -> Row:
        """One job on four local nodes, all in one process. An earlier release runs it just before."""
        words = [*map(str, arguments), "--local", "--json"]
        before = self.earlier_job(words)
        run = self.run([str(self.client), *words])
        if before:
            self.pairs.append((" ".join(words[:-2]), run, before))
        return run

    def earlier_job(self, words: list[str]) -> Row | None:
        """Nothing, if that release does not know an option. Its models are kept apart."""
        if not self.earlier:
            return None
        state = ["--state=earlier-state"] if words[0] != "op" else []
        try:
            return self.measure([str(self.earlier), *words, *state])
        except subprocess.CalledProcessError as failure:
            if failure.returncode != BAD_USAGE:
                sys.exit(f"{self.earlier} failed:\n{failure.stderr}")
            return None

    def median(self, job: Callable[[], Row]) -> Row:
        """The run of middle speed: of nine under 2 s, of three under 20 s, or else the only one."""
        began = time.perf_counter()
        runs = [job()]
        seconds = time.perf_counter() - began
        more = 0 if self.quick or seconds > 20 else 2 if seconds > 2 else 8
        runs += [job() for _ in range(more)]
        return sorted(runs, key=lambda run: run["cost"]["seconds"])[len(runs) // 2]


def verification_share(run: Row) -> str:
    return f"{run['cost']['verification_cpu_seconds'] / run['cpu_seconds']:.1%}"


def against_earlier(pairs: list[tuple[str, Row, Row]]) -> list[Row]:
    """For each job, the median over its runs of each figure over the earlier release's."""
    jobs: dict[tuple[str, object, int], list[list[float]]] = {}
    for words, *runs in pairs:
        now, before = (
            [*(run["cost"][key] for key in ("seconds", "bytes", "flights")), run["memory"]] for run in runs
        )
        name = " ".join("/".join(word.split("/")[-2:]) for word in words.split())
        # The same files' names may hold another table, whose traffic then differs.
        job = (name, runs[0].get("rows", ""), round(np.log2(before[1])))
        jobs.setdefault(job, []).append([a / b for a, b in zip(now, before, strict=True)])
    figures = ("÷ seconds", "÷ traffic", "÷ flights", "÷ memory")
    return [
        {"job": name, "rows": rows, **dict(zip(figures, map(float, np.median(ratios, axis=0)), strict=True))}
        for (name, rows, _), ratios in jobs.items()
    ]


def sigmoid(z: Floats) -> Floats:
    return np.asarray(np.exp(-np.logaddexp(0, -z)))


def markdown(rows: list[Row]) -> str:
    if not rows:
        return "Nothing to measure: pass --cases or --fit-cases."

    def cell(value: object) -> str:
        if isinstance(value, float):
            return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        return f"{value:,}" if isinstance(value, int) else str(value)

    names = list(dict.fromkeys(name for row in rows for name in row))
    lines = [names, ["---"] * len(names), *([cell(row.get(name, "")) for name in names] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
