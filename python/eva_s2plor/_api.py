"""The package's functions, which run on this machine, and the same jobs on running nodes."""

from __future__ import annotations

import os
import secrets
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from . import _client, _jobs, _options
from ._client import Json
from ._errors import InputError
from ._frames import Table
from ._models import FitResult, Model, TrainResult
from ._nodes import LocalInMemory, LocalOnDisk, Nodes, Running
from ._options import (
    EvaluateOptions,
    FilePath,
    FitOptions,
    InspectOptions,
    PredictOptions,
    StudyOptions,
    TrainOptions,
    spelled_out,
)
from ._results import Evaluation, Inspection
from ._study import StudyResult
from ._types import Floats, Unpack

# As on the command line, so that each finds the other's models.
USUAL_STATE = "eva-state"
USUAL_MODEL = "model"


@spelled_out
def fit(
    alice: Table,
    bob: Table,
    *,
    label: str | None = None,
    state: FilePath | None = None,
    **options: Unpack[FitOptions],
) -> FitResult:
    """Fits the maximum-likelihood model, with all four nodes on this machine.

    `alice` and `bob` are DataFrames or paths. The keywords are the options of `eva-client fit`. The model
    lives in the result, and is stored on disk only if it is given a name (`model`) or a `state` folder.
    """
    nodes = _local_nodes(state, options)
    return FitResult(nodes, _make("fit", nodes, alice, bob, label, options))


@spelled_out
def study(
    plan: FilePath,
    alice: Table | None = None,
    bob: Table | None = None,
    *,
    state: FilePath | None = None,
    **options: Unpack[StudyOptions],
) -> StudyResult:
    """Runs the plan in a TOML file, with all four nodes on this machine.

    Without `alice` and `bob`, the tables are the CSV files beside the plan that have the names it gives.
    """
    return _study(_local_nodes(state, options), plan, alice, bob, options)


@spelled_out
def train(
    alice: Table, bob: Table, *, label: str, state: FilePath | None = None, **options: Unpack[TrainOptions]
) -> TrainResult:
    """Like `fit`, but by gradient descent: as the paper does, or for a very wide table."""
    nodes = _local_nodes(state, options)
    return TrainResult(nodes, _make("train", nodes, alice, bob, label, options))


@spelled_out
def predict(
    alice: Table,
    bob: Table,
    *,
    model: str = USUAL_MODEL,
    state: FilePath = USUAL_STATE,
    **options: Unpack[PredictOptions],
) -> Floats:
    """Scores rows with a stored model. See `Model.predict`."""
    return Model(_on_disk(state), model).predict(alice, bob, **options)


@spelled_out
def evaluate(
    alice: Table,
    bob: Table,
    *,
    model: str = USUAL_MODEL,
    state: FilePath = USUAL_STATE,
    **options: Unpack[EvaluateOptions],
) -> Evaluation:
    """Compares a stored model's predictions with the labels."""
    return Model(_on_disk(state), model).evaluate(alice, bob, **options)


@spelled_out
def inspect(table: Table, **options: Unpack[InspectOptions]) -> Inspection:
    """Shows how a DataFrame or a file will be read, and lists its problems. Nothing is sent anywhere."""
    _options.check("inspect", options)
    return Inspection(_jobs.inspect(table, options))


def open_model(name: str = USUAL_MODEL, *, state: FilePath = USUAL_STATE) -> Model:
    """A model that was stored on this machine, by Python or by `eva-client --local`."""
    return _open(_on_disk(state), name)


def models(*, state: FilePath = USUAL_STATE) -> pd.DataFrame:
    """The models that are stored on this machine, by name."""
    return _list(_on_disk(state))


def delete_model(name: str, *, state: FilePath = USUAL_STATE) -> None:
    """Deletes both shares of a model that is stored on this machine."""
    _jobs.ask_of_models(_on_disk(state), "delete", "--", name)


def demo_data(part: Literal["train", "test"] = "train") -> tuple[pd.DataFrame, pd.DataFrame]:
    """A clinic's table and a laboratory's, about the same tumours.

    The data is Breast Cancer Wisconsin (Diagnostic), by Wolberg, Street and Mangasarian.
    """
    if part not in ("train", "test"):
        raise InputError(f"the demo's parts are 'train' and 'test', and not {part!r}")
    with tempfile.TemporaryDirectory() as folder:
        _client.run("demo", [f"--write-data={folder}"])
        alice, bob = (Path(folder, f"{owner}-{part}.csv") for owner in ("alice", "bob"))
        return pd.read_csv(alice), pd.read_csv(bob)


def connect(config: FilePath = "client.toml") -> Connection:
    """The running nodes that a client's config names. Each job makes its own links to them."""
    return Connection(config)


class Connection:
    """Jobs on running nodes. `alice` and `bob` name data sets in the owners' configs."""

    def __init__(self, config: FilePath) -> None:
        self._nodes = Running(Path(config).absolute())
        if not self._nodes.config.is_file():
            raise InputError(f"there is no config {self._nodes.config}: `eva-client init` makes one")

    def __repr__(self) -> str:
        return f"eva_s2plor.connect({str(self._nodes.config)!r})"

    @spelled_out
    def fit(
        self, alice: str, bob: str, *, label: str | None = None, **options: Unpack[FitOptions]
    ) -> FitResult:
        """Fits the maximum-likelihood model. Without `model`, the owners store it under a new name."""
        return FitResult(self._nodes, _make("fit", self._nodes, alice, bob, label, _named(options)))

    @spelled_out
    def study(
        self,
        plan: FilePath,
        alice: str | None = None,
        bob: str | None = None,
        **options: Unpack[StudyOptions],
    ) -> StudyResult:
        """Runs a plan that both owners have approved, on the data sets that it names."""
        return _study(self._nodes, plan, alice, bob, options)

    def check(self, plan: FilePath) -> None:
        """Raises if the plan does not fit the owners' codebooks. It needs no approval."""
        self._ask("study", "--check", "--", os.fsdecode(plan))

    def mock(self, alice: str, bob: str, out: FilePath, *, rows: int | None = None) -> tuple[Path, Path]:
        """Writes made-up files with the columns of two data sets into the folder `out`."""
        options = {"alice": alice, "bob": bob, "out": os.fsdecode(out), "rows": rows}
        files = self._ask(
            "mock", *(f"--{name}={value}" for name, value in options.items() if value is not None)
        )
        return Path(files["alice"]), Path(files["bob"])

    @spelled_out
    def train(self, alice: str, bob: str, *, label: str, **options: Unpack[TrainOptions]) -> TrainResult:
        """Like `fit`, but by gradient descent."""
        return TrainResult(self._nodes, _make("train", self._nodes, alice, bob, label, _named(options)))

    @spelled_out
    def predict(
        self, alice: str, bob: str, *, model: str = USUAL_MODEL, **options: Unpack[PredictOptions]
    ) -> Floats:
        """Scores rows with a stored model. See `Model.predict`."""
        return Model(self._nodes, model).predict(alice, bob, **options)

    @spelled_out
    def evaluate(
        self, alice: str, bob: str, *, model: str = USUAL_MODEL, **options: Unpack[EvaluateOptions]
    ) -> Evaluation:
        """Compares a stored model's predictions with the labels."""
        return Model(self._nodes, model).evaluate(alice, bob, **options)

    def open_model(self, name: str = USUAL_MODEL) -> Model:
        """A model that the owners have stored."""
        return _open(self._nodes, name)

    def models(self) -> pd.DataFrame:
        """The models that the owners have stored, by name."""
        return _list(self._nodes)

    def delete_model(self, name: str) -> None:
        """Deletes a model's shares at both owners."""
        _jobs.ask_of_models(self._nodes, "delete", "--", name)

    def datasets(self) -> pd.DataFrame:
        """The data sets that this client may name, with their key columns, codebooks and budget."""
        offers = self._ask("datasets")
        rows = [{"owner": owner, **each} for owner in offers for each in offers[owner]["datasets"]]
        for row in rows:
            row.update(row.pop("budget") or {})
        return pd.DataFrame(rows)

    def status(self) -> Json:
        """Tries every link that a job needs, and raises unless one could run."""
        return self._ask("status")

    def _ask(self, command: str, *arguments: str) -> Json:
        with self._nodes.reach() as access:
            return _client.run(command, [*access.arguments, *arguments])


def _on_disk(state: FilePath) -> LocalOnDisk:
    return LocalOnDisk(Path(state).absolute())


def _local_nodes(state: FilePath | None, options: Mapping[str, Any]) -> Nodes:
    if state is None and options.get("model") is None:
        return LocalInMemory()
    return _on_disk(USUAL_STATE if state is None else state)


def _named(options: Mapping[str, Any]) -> Mapping[str, Any]:
    """A notebook's cell is run many times, and should neither fail for that nor replace a model."""
    if options.get("model") is not None or options.get("replace"):
        return options
    return {**options, "model": f"model-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"}


def _make(
    command: str, nodes: Nodes, alice: Table, bob: Table, label: str | None, options: Mapping[str, Any]
) -> Json:
    if label is None and options.get("formula") is None:
        raise TypeError(f"{command}() needs label=" + (" or formula=" if command == "fit" else ""))
    _options.check(command, options)
    key = _jobs.settle_key(alice, bob, options, options.get("partition"))
    return _jobs.run(command, nodes, alice, bob, {**options, "label": label, "id": key}, key)


def _study(
    nodes: Nodes, plan: FilePath, alice: Table | None, bob: Table | None, options: Mapping[str, Any]
) -> StudyResult:
    _options.check("study", options)
    key = _jobs.settle_key(alice, bob, options, None)
    answer = _jobs.run("study", nodes, alice, bob, {**options, "id": key}, key, os.fsdecode(plan))
    return StudyResult(nodes, answer)


def _open(nodes: Nodes, name: str) -> Model:
    details = Model(nodes, name).details()
    if details["problem"]:
        raise InputError(f"model `{name}` cannot be used: {details['problem']}")
    return Model(nodes, name, details["job"])


def _list(nodes: Nodes) -> pd.DataFrame:
    found = _jobs.ask_of_models(nodes)["models"]
    return pd.DataFrame(found, columns=None if found else ["name", "status"]).set_index("name")
