"""Puts scores back beside the rows that they belong to."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ._cells import texts
from ._client import Json
from ._keys import as_matched, key_parts

PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,19}")


def as_series(answer: Json, frames: Mapping[str, pd.DataFrame], key: Sequence[str]) -> pd.Series:
    scores = answer["scores"]
    probabilities = np.array(scores["probabilities"], dtype=float)
    if answer.get("links"):
        frames = {owner: frame for owner, frame in frames.items() if owner == "alice"}
    elif answer["partition"] != "horizontal":
        frames = dict(list(frames.items())[:1])
    elif len(frames) < 2:
        frames = {}

    if not scores["id_columns"]:
        indexes = [frame.index for frame in frames.values()]
        index = _joined(indexes) if indexes else pd.RangeIndex(len(probabilities))
    elif frames:
        index, order = _as_in_frames(scores, frames, key)
        probabilities = probabilities[order]
    else:
        parts = zip(*(each.split(scores["separator"]) for each in scores["ids"]), strict=True)
        index = _index([_typed(ids, name) for ids, name in zip(parts, scores["id_columns"], strict=True)])
    return pd.Series(probabilities, index=index, name="probability")


def _as_in_frames(
    scores: Json, frames: Mapping[str, pd.DataFrame], key: Sequence[str]
) -> tuple[pd.Index, list[int]]:
    """The frames' own IDs in their own order, and where the client has the score of each."""
    listed: list[str] = scores["ids"]
    indexes, order, start = [], [], 0
    for owner, frame in frames.items():
        parts = list(key_parts(frame, key, owner).values())
        rows = zip(*(map(as_matched, texts(part)) for part in parts), strict=True)
        own = {scores["separator"].join(cells): row for row, cells in enumerate(rows)}
        # The client lists one owner's IDs in ascending order, and then in a horizontal job the other's.
        end = start
        while end < len(listed) and listed[end] in own and (end == start or listed[end - 1] < listed[end]):
            end += 1
        places = sorted(range(start, end), key=lambda place: own[listed[place]])
        indexes.append(_index(parts).take([own[listed[place]] for place in places]))
        order += places
        start = end
    if start != len(listed):
        raise RuntimeError("the client scored an ID that is not in the DataFrames")
    return _joined(indexes), order


def _typed(ids: Sequence[str], name: str) -> pd.Index:
    """A file's IDs are integers, as pandas would read them, unless that loses something: 007 is text."""
    are_integers = all(PLAIN_INTEGER.fullmatch(each) for each in ids)
    return pd.Index([int(each) for each in ids] if are_integers else list(ids), name=name)


def _index(parts: Sequence[pd.Index]) -> pd.Index:
    return parts[0] if len(parts) == 1 else pd.MultiIndex.from_arrays(parts)


def _joined(indexes: Sequence[pd.Index]) -> pd.Index:
    if len({str(index.dtype) for index in indexes}) > 1:
        # pandas would make floats of signed and unsigned integers, and round them.
        indexes = [index.astype(object) for index in indexes]
    return indexes[0].append(list(indexes[1:])) if len(indexes) > 1 else indexes[0]
