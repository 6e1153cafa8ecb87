"""Which columns, or levels of its index, identify a DataFrame's rows."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ._cells import text
from ._errors import InputError, warn

# What the client trims from an ID.
EDGES = re.compile(r"^[\s\u200b\u200e\u200f\u2060\ufeff]+|[\s\u200b\u200e\u200f\u2060\ufeff]+$")


def as_matched(id_text: str) -> str:
    """An ID as it comes back from the client."""
    return id_text.strip() if id_text.isascii() else unicodedata.normalize("NFC", EDGES.sub("", id_text))


def folded(name: object) -> str:
    return " ".join(as_matched(text(name)).lower().split())


def own_key(key: Sequence[str], owner: str) -> list[str]:
    """The pieces between the commas of `--id` that are meant for `owner`."""
    pieces: dict[str, list[str]] = {"": [], "alice": [], "bob": []}
    for value in key:
        whose = ""
        for piece in value.split(","):
            if piece.lstrip().startswith(("alice:", "bob:")):
                whose, piece = piece.lstrip().split(":", 1)
            pieces[whose].append(piece)
    return pieces[owner] or pieces[""]


def key_parts(frame: pd.DataFrame, key: Sequence[str], owner: str) -> dict[str, pd.Index]:
    """The key's columns by name, in its order. A name that the frame lacks is left to the client."""
    pieces, parts = own_key(key, owner), {}
    places = {folded(name): place for place, name in enumerate(frame.columns)}
    levels = {folded(name): level for level, name in enumerate(frame.index.names) if name is not None}
    if frame.index.nlevels == 1:
        levels.setdefault("index", 0)
    while pieces:
        # A column's name may hold commas.
        names = [",".join(pieces[:length]) for length in range(len(pieces), 0, -1)]
        name = next((name for name in names if folded(name) in places.keys() | levels.keys()), pieces[0])
        pieces = pieces[name.count(",") + 1 :]
        if folded(name) in places:
            parts[name] = pd.Index(frame.iloc[:, places[folded(name)]])
        elif folded(name) in levels:
            parts[name] = frame.index.get_level_values(levels[folded(name)])
    return parts


def check_exact(name: str, ids: pd.Index, owner: str) -> None:
    if not pd.api.types.is_float_dtype(ids.dtype):
        return
    numbers = ids.dropna().to_numpy(getattr(ids.dtype, "numpy_dtype", None))
    if (abs(numbers) >= 2.0 ** (np.finfo(numbers.dtype).nmant + 1)).any():
        raise InputError(
            f"{owner.title()}'s DataFrame: the IDs in {name!r} are floats, and too long for a float to hold "
            "exactly; load them again as text, or as Int64 if there are gaps"
        )


def shared_index(alice: pd.DataFrame, bob: pd.DataFrame) -> list[str]:
    """The names of an index that identifies rows in both frames, as pandas would align them."""
    names = list(alice.index.names)
    if None in names or names != list(bob.index.names) or not (alice.index.is_unique and bob.index.is_unique):
        return []
    return [text(name) for name in names]


def check_order(alice: pd.DataFrame, bob: pd.DataFrame) -> None:
    """Rows are about to pair by position, and the indexes may show that they should not."""
    if len(alice) != len(bob) or alice.index.equals(bob.index):
        return
    advice = "give id= (id='index' matches rows by the index), or by_position=True if the order is right"
    if set(alice.index) == set(bob.index):
        raise InputError(f"Alice's and Bob's DataFrames have the same index in another order: {advice}")
    warn(f"rows are paired by position, but Alice's and Bob's DataFrames have different indexes: {advice}")
