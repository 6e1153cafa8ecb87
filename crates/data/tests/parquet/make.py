"""Writes made-up tables with pyarrow, polars and DuckDB, each as Parquet and as that program's CSV.

make.py            the small files beside this script, for the tests
make.py FOLDER     a million rows of 15 columns, for `cargo bench -p eva-data`
"""

import datetime
import gzip
import math
import random
import sys
import uuid
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path

import duckdb
import polars
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

ROWS = 160
EPOCH = datetime.datetime(1965, 1, 1)


def typed_table(draw: random.Random) -> pa.Table:
    def column(kind: pa.DataType, cell: Callable[[], object]) -> pa.Array:
        return pa.array([None if draw.random() < 0.04 else cell() for _ in range(ROWS)], kind)

    def moment() -> datetime.datetime:
        return EPOCH + datetime.timedelta(seconds=draw.randrange(400_000_000))

    return pa.table(
        {
            "id": pa.array([2**62 + 7 * row for row in range(ROWS)], pa.int64()),
            "y": pa.array([draw.random() < 0.4 for _ in range(ROWS)]),
            "age": column(pa.int8(), lambda: draw.randrange(-20, 90)),
            "visits": column(pa.uint32(), lambda: 2**32 - draw.randrange(1, 2**30)),
            "bmi": column(pa.float32(), lambda: round(draw.gauss(26, 4), 1)),
            "marker": column(pa.float64(), lambda: draw.gauss(0, 1)),
            "cost": column(pa.decimal128(9, 2), lambda: Decimal(draw.randrange(-9999, 99999)) / 100),
            "rate": column(pa.decimal128(38, 18), lambda: Decimal(draw.randrange(-999, 9999)) / 1000),
            "smoker": column(pa.bool_(), lambda: draw.random() < 0.3),
            "ward": column(pa.string(), lambda: draw.choice(["süd", 'a "b", c', "north"])),
            "plan": column(pa.string(), lambda: draw.choice(["basic", "full"])).dictionary_encode(),
            "born": column(pa.date32(), lambda: moment().date()),
            "seen": column(pa.timestamp("s"), moment),
        }
    )


def large_table(draw: random.Random, rows: int = 1_000_000) -> pa.Table:
    columns: dict[str, object] = {"y": [draw.random() < 0.3 for _ in range(rows)]}
    for place in range(4):
        columns[f"count{place}"] = [draw.randrange(90) for _ in range(rows)]
        columns[f"measure{place}"] = [round(draw.gauss(100, 15), 2) for _ in range(rows)]
    for place in range(3):
        columns[f"score{place}"] = [draw.gauss(0, 1) for _ in range(rows)]
        columns[f"kind{place}"] = draw.choices(["north", "east", "south", "west", None], k=rows)
    return pa.table(columns)


def write_by_each(table: pa.Table, folder: Path) -> None:
    """Each with its defaults: snappy, zstd and snappy."""
    pq.write_table(table, folder / "pyarrow.parquet")
    pyarrow.csv.write_csv(table, folder / "pyarrow.csv")
    frame = polars.DataFrame(table)
    frame.write_parquet(folder / "polars.parquet")
    frame.write_csv(folder / "polars.csv", datetime_format="%Y-%m-%d %H:%M:%S")
    duckdb.from_arrow(table).write_parquet(str(folder / "duckdb.parquet"))
    duckdb.from_arrow(table).write_csv(str(folder / "duckdb.csv"))


def write_other_layouts(table: pa.Table, folder: Path) -> None:
    small = {"row_group_size": 70, "data_page_size": 256, "write_batch_size": 32, "store_schema": False}
    deltas = {"id": "DELTA_BINARY_PACKED", "ward": "DELTA_BYTE_ARRAY", "marker": "BYTE_STREAM_SPLIT"}
    deltas["plan"] = "DELTA_LENGTH_BYTE_ARRAY"
    plain = table.set_column(10, "plan", table["plan"].cast(pa.string()))
    layouts: dict[str, dict[str, object]] = {
        "gzip": {"compression": "gzip", "data_page_version": "2.0", "store_decimal_as_integer": True},
        "deltas": {"compression": "none", "use_dictionary": False, "column_encoding": deltas},
        "int96": {"use_deprecated_int96_timestamps": True, "write_page_checksum": True},
    }
    for name, options in layouts.items():
        pq.write_table(plain, folder / f"pyarrow-{name}.parquet", **small, **options)
    duckdb.register("people", table)
    # In version 2, DuckDB writes unsigned numbers from 2^31 on in a way that the `parquet` crate refuses.
    copy = "copy (select * replace (visits::bigint as visits) from people) to ? (parquet_version v2)"
    duckdb.execute(copy, [str(folder / "duckdb-v2.parquet")])
    text = (folder / "pyarrow.csv").read_bytes()
    (folder / "pyarrow.csv.gz").write_bytes(
        gzip.compress(text[:999], mtime=0) + gzip.compress(text[999:], mtime=0)
    )


def write_oddities(folder: Path) -> None:
    odd = {
        "x": [1.5, math.nan, None],
        "list": [[1], [], None],
        "struct": [{"a": 1, "b": 2}] * 3,
        "uuid": pa.array([uuid.UUID(int=0xABC << 100 | row).bytes for row in range(3)], pa.uuid()),
        "long": pa.array([1, 2**64 - 1, 3], pa.uint64()),
        "rounded": [1.0, 2.0, 2.0**60],
        "utc": pa.array([-1, 86_400 * 10**9, 3_600_500_000_000], pa.timestamp("ns", "Asia/Tokyo")),
        "clock": pa.array([0, 61_000_000, 86_399_000_000], pa.time64("us")),
        "never": pa.array([0, 1, 2**31 - 1], pa.date32()),
        "blob": [b"a", b"\xff", b"c"],
        "nothing": pa.nulls(3),
        "infinite": [1, 2, math.inf],
        "lz4": [1, 5, 2],
        "__index_level_0__": [4, 9, 2],
    }
    codecs = {name: "lz4" if name == "lz4" else "snappy" for name in odd}
    pq.write_table(pa.table(odd), folder / "odd.parquet", compression=codecs, store_schema=False)
    swelling = {
        "x": [row % 7 for row in range(1000)],
        "repeated": pa.DictionaryArray.from_arrays([0] * 1000, ["a" * 2**21]),
        "packed": ["b" * 2**25] + [""] * 999,
    }
    pq.write_table(
        pa.table(swelling), folder / "swelling.parquet", compression="zstd", write_statistics=False
    )


if len(sys.argv) > 1:
    Path(sys.argv[1]).mkdir(parents=True, exist_ok=True)
    write_by_each(large_table(random.Random(1)), Path(sys.argv[1]))
else:
    here, people = Path(__file__).parent, typed_table(random.Random(1))
    write_by_each(people, here)
    write_other_layouts(people, here)
    write_oddities(here)
