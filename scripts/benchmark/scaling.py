"""How time and memory grow with the rows and the epochs, on generated data."""

from functools import partial

import numpy as np
from running import Bench, Row, verification_share

BLOCK = 1000


def write_tables(bench: Bench, rows: int, columns: int, with_ids: bool) -> None:
    """Repeats one block of rows, which is quick to write and costs the protocol the same."""
    random = np.random.default_rng(0)
    x = random.normal(size=(BLOCK, columns))
    labels = (x.sum(axis=1) + random.normal(size=BLOCK) > 0).astype(int)
    names = [f"x{j}" for j in range(columns)]
    half = columns // 2
    parts = {"a": ([*names[:half], "y"], np.c_[x[:, :half], labels]), "b": (names[half:], x[:, half:])}
    for file, (header, cells) in parts.items():
        lines = [",".join(f"{cell:.6g}" for cell in row) + "\n" for row in cells]
        with (bench.scratch / file).open("w") as out:
            out.write(",".join(["id"] * with_ids + header) + "\n")
            out.writelines((f"P{row}," if with_ids else "") + lines[row % BLOCK] for row in range(rows))


def by_rows(bench: Bench) -> list[Row]:
    small = 100 if bench.quick else 100_000
    jobs = [(small, 100, False, 1), (small, 100, False, 8), (10 * small, 100, False, 1)]
    jobs += [(small // 10, 2, True, 1), (small, 2, True, 1)]
    table = []
    for rows, columns, with_ids, epochs in jobs:
        write_tables(bench, rows, columns, with_ids)
        options = [
            "--label=y",
            f"--epochs={epochs}",
            "--batch-size=1024",
            "--replace",
            *["--id=id"] * with_ids,
        ]
        run = bench.median(partial(bench.job, "train", "--alice", "a", "--bob", "b", *options))
        shape = {"rows": rows, "columns": columns, "--id": "yes" if with_ids else "no", "epochs": epochs}
        measured = {
            "seconds": run["cost"]["seconds"],
            "memory MB": run["memory"] / 1e6,
            "verification": verification_share(run),
        }
        table.append(shape | measured)
    return table
