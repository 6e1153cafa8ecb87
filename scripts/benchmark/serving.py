"""`serve` on four processes: what a score costs, and a long run in which the nodes are killed."""

import json
import statistics
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from http import HTTPStatus

import numpy as np
from cluster import PATIENCE_SECONDS, SERVICES, Caller, Cluster
from joining import lopsided
from running import WAN_MS, Bench, Row

CALLERS = 32
PEOPLE = 1000
FORMULA = "y ~ . + alice0:bob0"
ON_FEW = ("--alice=few", "--bob=few")


class Applicants:
    """Each owner has 15 columns of these people. Bob's `many` has them among others."""

    def __init__(self, bench: Bench, many: int) -> None:
        lopsided(bench, PEOPLE, many)[1].rename(bench.scratch / "bob-many.csv")
        for file in lopsided(bench, PEOPLE, PEOPLE):
            file.rename(file.with_name(f"{file.name}-few.csv"))
        names, *rows = (
            line.split(",")[:-1] for line in (bench.scratch / "alice-few.csv").read_text().split()
        )
        fields = (dict(zip(names, [row[0], *map(float, row[1:])], strict=True)) for row in rows)
        self.bodies = [json.dumps({"rows": [row]}).encode() for row in fields]
        with Cluster(bench) as cluster:
            for node in SERVICES:
                cluster.start(node)
            bench.run([str(bench.client), "fit", *ON_FEW, "--id=id", "--formula", FORMULA, "--json"])
            bench.run([str(bench.client), "predict", *ON_FEW, "--json"])
        self.predicted = np.loadtxt(bench.scratch / "scores.csv", delimiter=",", skiprows=1, usecols=1)
        self.errors: list[float] = []

    def ask(self, caller: Caller, number: int) -> int | None:
        """The request's status. A score that is not `predict`'s ends the benchmark."""
        status, answer = caller.call("POST", "/v1/score", self.bodies[number % PEOPLE])
        if status == HTTPStatus.OK:
            self.errors.append(
                error := abs(answer["scores"][0]["probability"] - self.predicted[number % PEOPLE])
            )
            if not error <= 1e-9:
                sys.exit(f"a score is off by {error}")
        return status

    def seconds(self, caller: Caller, number: int) -> float:
        began = time.perf_counter()
        if (status := self.ask(caller, number)) != HTTPStatus.OK:
            sys.exit(f"a request got {status}")
        return time.perf_counter() - began


def side_by_side(
    cluster: Cluster, service: str, count: int, request: Callable[[Caller, int], object]
) -> None:
    def call(first: int) -> None:
        caller = Caller(cluster, service)
        for number in range(first, count, CALLERS):
            request(caller, number)

    with ThreadPoolExecutor(CALLERS) as pool:
        list(pool.map(call, range(CALLERS)))


def costs(bench: Bench) -> list[Row]:
    sizes = {"few": PEOPLE, "many": 2000 if bench.quick else 1_000_000}
    singles, distant, together = (20, 2, 100) if bench.quick else (2000, 31, 10_000)
    applicants = Applicants(bench, sizes["many"])
    rows: dict[str, Row] = {name: {"Bob's rows": size} for name, size in sizes.items()}
    with Cluster(bench) as cluster:
        for node in SERVICES:
            cluster.start(node)
        for name, row in rows.items():
            row["seconds to open"] = cluster.serve(name)
        # In turns, so that both sizes meet the same machine.
        callers = [Caller(cluster, name) for name in rows]
        times = [[applicants.seconds(caller, number) for caller in callers] for number in range(singles)]
        for (name, row), own in zip(rows.items(), zip(*times, strict=True), strict=True):
            row["median ms"] = 1000 * statistics.median(own)
            row["against few"] = row["median ms"] / rows["few"]["median ms"]
            row["a second, 1 caller"] = singles / sum(own)
            began = time.perf_counter()
            side_by_side(cluster, name, together, applicants.seconds)
            row[f"a second, {CALLERS} callers"] = together / (time.perf_counter() - began)
    for name, row in rows.items():
        with Cluster(bench, WAN_MS, is_tapped=True) as cluster:
            for node in SERVICES:
                cluster.start(node)
            cluster.serve(name)
            opening, caller = cluster.tapped_bytes(), Caller(cluster, name)
            row["seconds at 40 ms"] = statistics.median(applicants.seconds(caller, i) for i in range(distant))
            row["kB a score"] = (cluster.tapped_bytes() - opening) / distant / 1e3
            row["MB to open"] = opening / 1e6
            row |= {f"{node} MB": cluster.memory(node) / 1e6 for node in SERVICES}
            row["largest error"] = max(applicants.errors)
    return list(rows.values())


def endurance(bench: Bench) -> list[Row]:
    """The kills fall in the first 40% of the scores. Memory is watched from then on."""
    count, rounds = (1500, 1) if bench.quick else (100_000, 3)
    applicants, statuses, lock = Applicants(bench, PEOPLE), Counter[int | None](), threading.Lock()
    slowest, victims = [0.0], ["few", *SERVICES * rounds]

    def until_scored(caller: Caller, number: int) -> None:
        deadline = time.perf_counter() + PATIENCE_SECONDS
        while (began := time.perf_counter()) < deadline:
            status = applicants.ask(caller, number)
            with lock:
                statuses[status] += 1
                slowest[0] = max(slowest[0], time.perf_counter() - began)
            if status == HTTPStatus.OK:
                return
            if status not in (None, HTTPStatus.SERVICE_UNAVAILABLE):
                sys.exit(f"a request got {status}")
            time.sleep(0.05)
        sys.exit("the service did not recover")

    with ThreadPoolExecutor(1) as pool, Cluster(bench) as cluster:
        for node in SERVICES:
            cluster.start(node)
        cluster.serve("few")
        load = pool.submit(side_by_side, cluster, "few", count, until_scored)

        def wait_for(share: float) -> None:
            while statuses[HTTPStatus.OK] < share * count and not load.done():
                time.sleep(0.005)

        for number, victim in enumerate(victims, start=1):
            wait_for(0.4 * number / (len(victims) + 1))
            cluster.kill(victim)
            time.sleep(0.3)
            cluster.start(victim)
        rows: list[Row] = []
        for share in (0.4, 0.6, 0.8, 1.0):
            wait_for(share)
            names = {"serve": "few", **{node: node for node in SERVICES}}
            memory = {f"{name} MB": cluster.memory(own) / 1e6 for name, own in names.items()}
            refused = {"503": statuses[HTTPStatus.SERVICE_UNAVAILABLE], "service down": statuses[None]}
            errors = {"largest error": max(applicants.errors), "slowest, seconds": slowest[0]}
            rows.append(
                {"scored": statuses[HTTPStatus.OK], "kills": len(victims), **refused, **errors, **memory}
            )
        load.result()
    return rows
