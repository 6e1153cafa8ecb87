"""Hands DataFrames to the client as files that exist only in memory."""

import ctypes
import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import BinaryIO

import pandas as pd

from ._cells import rounded_codes, text, texts
from ._errors import EvaError, InputError
from ._keys import check_exact, folded, key_parts
from ._options import FilePath, values

Table = pd.DataFrame | FilePath

# An empty cell would do, but a row of them could be taken for a spacer and skipped.
GAP = "(missing)"
CELLS_AT_A_TIME = 200_000


class Handover(ExitStack):
    """The tables of one job. They are gone once this is closed and the client has ended."""

    def __init__(self, options: Mapping[str, object], key: Sequence[str]) -> None:
        super().__init__()
        self.descriptors: list[int] = []
        self.arguments: list[str] = []
        self._options, self._key = options, key

    def path_of(self, table: Table | None, owner: str) -> str:
        if isinstance(table, str | os.PathLike):
            return os.fsdecode(table)
        if not isinstance(table, pd.DataFrame):
            raise TypeError(f"{owner}'s table must be a DataFrame or a path, not {type(table).__name__}")
        if table.columns.nlevels > 1:
            raise InputError(f"{owner.title()}'s DataFrame has several levels of column names: flatten them")
        if len(table) == 0:
            raise InputError(f"{owner.title()}'s DataFrame has no rows")
        parts = key_parts(table, self._key, owner)
        for name, ids in parts.items():
            check_exact(name, ids, owner)
        file = self.enter_context(memory_file())
        _write(table, parts, self._codes(), file)
        self.descriptors.append(file.fileno())
        self.arguments.append(f"--frame={owner}:")
        # In a horizontal job, the owners' columns of one name are one column.
        owners = ["alice", "bob"] if self._options.get("partition") == "horizontal" else [owner]
        for name in self._categorical(table, parts):
            self.arguments += [f"--frame-categorical={each}:{name}" for each in owners]
        return f"/dev/fd/{file.fileno()}"

    def _codes(self) -> dict[str, list[str]]:
        """The codes for a gap by their column's folded name, which is empty for every column."""
        codes: dict[str, list[str]] = {"": []}
        for entry in values("missing", self._options.get("missing")):
            name, _, listed = entry.removeprefix("alice:").removeprefix("bob:").rpartition("=")
            codes.setdefault(folded(name), []).extend(listed.split(","))
        return codes

    def _categorical(self, frame: pd.DataFrame, key: Mapping[str, pd.Index]) -> list[str]:
        lists = values("numeric", self._options.get("numeric"))
        others = {folded(name) for name in [*key, *lists, *",".join(lists).split(",")]}
        features = ((name, column) for name, column in frame.items() if folded(name) not in others)
        return [text(name) for name, column in features if _holds_codes(column)]


def _holds_codes(column: pd.Series) -> bool:
    """Other text is left to the client, which can tell categories from names, dates and mistyped numbers."""
    # This holds of Arrow's dictionaries too.
    if column.dtype.type is pd.CategoricalDtype().type:
        return True
    if column.dtype.kind not in "OU":
        return False
    filled = [value for value in column.dropna().tolist() if not isinstance(value, str) or value]
    return bool(filled) and all(isinstance(value, str) and value.isdecimal() for value in filled)


def memory_file() -> BinaryIO:
    """It has no path, and the kernel frees it with the last process that holds it, however that ends."""
    if sys.platform != "linux":
        raise EvaError("DataFrames need Linux, where they can stay in memory: give the paths of files")
    # Builds of Python for old systems, such as conda's, lack os.memfd_create.
    close_on_exec = 1
    descriptor = ctypes.CDLL(None, use_errno=True).memfd_create(b"DataFrame", close_on_exec)
    if descriptor < 0:
        raise OSError(ctypes.get_errno(), f"no file in memory: {os.strerror(ctypes.get_errno())}")
    os.fchmod(descriptor, 0o600)
    return open(descriptor, "wb")


def _write(
    frame: pd.DataFrame, key: Mapping[str, pd.Index], codes: Mapping[str, list[str]], file: BinaryIO
) -> None:
    own_names, key_names = {folded(name) for name in frame.columns}, {folded(name) for name in key}
    named = [(name, pd.Series(ids)) for name, ids in key.items() if folded(name) not in own_names]
    named += [(text(name), column) for name, column in frame.items()]
    columns = [
        (column, folded(name) in key_names, rounded_codes(column, codes[""] + codes.get(folded(name), [])))
        for name, column in named
    ]

    def write_lines(lines: Sequence[str]) -> None:
        # The client refuses a file with a NUL, but bytes that are not UTF-8 only in a column that it uses.
        file.write(("\n".join(lines) + "\n").encode(errors="surrogatepass").replace(b"\0", b"\xff"))

    write_lines([",".join(_quoted(name) for name, _ in named)])
    step = max(1000, CELLS_AT_A_TIME // max(1, len(columns)))
    for start in range(0, len(frame), step):
        cells = [_cells(column.iloc[start : start + step], is_key, own) for column, is_key, own in columns]
        write_lines(list(map(",".join, zip(*cells, strict=True))))
    file.flush()


def _cells(column: pd.Series, is_key: bool, codes: Mapping[str, str]) -> list[str]:
    if column.dtype.kind == "M" and not is_key:
        # The client counts days from whole seconds.
        column = pd.to_datetime(column, utc=True).dt.floor("s")
    cells = texts(column, gap="" if is_key else GAP)
    if codes and not is_key:
        cells = [codes.get(cell, cell) for cell in cells]
    return cells if column.dtype.kind in "iufb" else list(map(_quoted, cells))


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"'
