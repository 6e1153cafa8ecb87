"""One job: its tables, its keywords and its nodes, as one run of the client."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from . import _client, _keys, _options
from ._client import Json
from ._errors import InputError
from ._frames import Handover, Table
from ._nodes import Nodes, Running

ROW_NUMBERS = "Where a row is named, a DataFrame's row 2 is the first: row N is frame.iloc[N - 2]."


def frames_among(alice: Table | None, bob: Table | None) -> dict[str, pd.DataFrame]:
    tables = {"alice": alice, "bob": bob}
    return {owner: table for owner, table in tables.items() if isinstance(table, pd.DataFrame)}


def settle_key(
    alice: Table | None, bob: Table | None, options: Mapping[str, Any], partition: object
) -> list[str]:
    """The `--id` that was given, or else the index that both DataFrames have."""
    key = _options.values("id", options.get("id"))
    if key or options.get("by_position") or options.get("link") or partition == "horizontal":
        return key
    if isinstance(alice, pd.DataFrame) and isinstance(bob, pd.DataFrame):
        key = _keys.shared_index(alice, bob)
        if not key:
            _keys.check_order(alice, bob)
    return key


def run(
    command: str,
    nodes: Nodes,
    alice: Table | None,
    bob: Table | None,
    options: Mapping[str, Any],
    key: list[str],
    *files: str,
) -> Json:
    """`key` says which levels of an index go to the client. It is an option only as `options["id"]`.

    A command that takes `files` needs no tables.
    """
    has_frames = bool(frames_among(alice, bob))
    given = {
        owner: table for owner, table in (("alice", alice), ("bob", bob)) if table is not None or not files
    }
    if isinstance(nodes, Running) and not all(isinstance(table, str) for table in given.values()):
        raise TypeError("running nodes read their own data: give the names of the owners' data sets")
    with Handover(options, key) as tables:
        paths = [f"--{owner}={tables.path_of(table, owner)}" for owner, table in given.items()]
        with nodes.reach() as access:
            try:
                return _client.run(
                    command,
                    [
                        *access.arguments,
                        *paths,
                        *tables.arguments,
                        *_options.arguments(command, options),
                        "--",
                        *files,
                    ],
                    descriptors=access.descriptors + tables.descriptors,
                    progress=options.get("progress", True),
                    verbose=bool(options.get("verbose")),
                )
            except InputError as error:
                if has_frames and error.kind == "data":
                    error.args = (f"{error}\n{ROW_NUMBERS}",)
                raise


def ask_of_models(nodes: Nodes, *arguments: str) -> Json:
    with nodes.reach() as access:
        return _client.run("models", [*access.arguments, *arguments], descriptors=access.descriptors)


def inspect(table: Table, options: Mapping[str, Any]) -> Json:
    owner = options.get("owner") or "alice"
    if owner not in ("alice", "bob"):
        raise InputError(f"owner= is 'alice' or 'bob', and not {owner!r}")
    with Handover(options, _options.values("id", options.get("id"))) as tables:
        path = tables.path_of(table, owner)
        return _client.run(
            "inspect",
            [*tables.arguments, *_options.arguments("inspect", options), "--", path],
            descriptors=tables.descriptors,
            may_list_problems=True,
        )
