"""The keywords of each command, and how they become its options. A test holds them to `--help`."""

import inspect
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any, Literal, TypedDict, TypeVar, get_type_hints

import numpy as np

from ._cells import text
from ._errors import InputError
from ._progress import Listener

FilePath = str | os.PathLike[str]
Names = str | Collection[str]
Key = Names | Mapping[str, Names]
ByOwner = str | Mapping[str, str]
Function = TypeVar("Function", bound=Callable[..., object])


class DataOptions(TypedDict, total=False):
    """How tables are read. With `connect`, all but `id` belong to the owners' configs."""

    id: Key | None
    negative: object
    skip_unlabelled: bool
    by_position: bool
    join: ByOwner | None
    link: Key | None
    columns: Names | None
    drop: Names | None
    categorical: Names | None
    numeric: Names | None
    missing: object
    not_missing: object
    no_default_missing: bool
    gaps: ByOwner | None
    recode: Names | Mapping[str, Mapping[Any, object]] | None
    delimiter: ByOwner | None
    decimal: ByOwner | None
    encoding: ByOwner | None
    sheet: ByOwner | None
    header_row: int | Mapping[str, int] | None
    verbose: bool


class InspectOptions(DataOptions, total=False):
    label: str | None
    positive: object
    owner: Literal["alice", "bob"]


class JobOptions(DataOptions, total=False):
    latency_ms: float | None
    bandwidth_mbit: float | None
    progress: bool | Listener


class PredictOptions(JobOptions, total=False):
    out: FilePath | None


class EvaluateOptions(JobOptions, total=False):
    threshold: float | None
    report: FilePath | None


class ModelOptions(JobOptions, total=False):
    positive: object
    partition: Literal["vertical", "horizontal", "additive"]
    model: str | None
    replace: bool
    no_reveal: bool
    l2: float | None
    suite: Literal["private", "paper"]
    report: FilePath | None


class FitOptions(ModelOptions, total=False):
    formula: str | None
    where: str | None
    reference: Names | Mapping[str, object] | None
    per: Mapping[str, float] | None
    pool_below: int | None
    weights: str | None
    class_weight: Literal["balanced"] | None
    out: FilePath | None


class StudyOptions(JobOptions, total=False):
    replace: bool
    report: FilePath | None
    out: FilePath | None


class TrainOptions(ModelOptions, total=False):
    scale: Literal["standard", "minmax", "none"]
    epochs: int | None
    batch_size: int | None
    learning_rate: float | None
    no_shuffle: bool
    seed: int | None
    rho: int | None
    theta: float | None
    verify_rounds: int | None


KEYWORDS: dict[str, dict[str, Any]] = {
    "fit": get_type_hints(FitOptions),
    "study": get_type_hints(StudyOptions),
    "train": get_type_hints(TrainOptions),
    "predict": get_type_hints(PredictOptions),
    "evaluate": get_type_hints(EvaluateOptions),
    "inspect": get_type_hints(InspectOptions),
}
# A dict for one of these is keyed by column, and for any other by owner.
BY_COLUMN = {"reference", "per", "missing", "not_missing"}


def spelled_out(function: Function) -> Function:
    """Lists the keywords of the command of that name, for `help` and a notebook's completion."""
    signature = inspect.signature(function)
    named = list(signature.parameters.values())[:-1]
    for name, kind in KEYWORDS[function.__name__].items():
        default = True if name == "progress" else False if kind is bool else None
        named.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default))
    function.__dict__["__signature__"] = signature.replace(parameters=named)
    return function


def check(command: str, options: Mapping[str, object]) -> None:
    for name, value in options.items():
        if name not in KEYWORDS[command]:
            raise TypeError(f"{command}() got an unexpected keyword argument {name!r}")
        if KEYWORDS[command][name] is bool and not isinstance(value, int | np.bool_ | None):
            raise TypeError(f"{name}= takes True or False")
        if name in ("out", "report") and values(name, value) in (["/dev/stdout"], ["/dev/stderr"]):
            raise InputError(f"{name}= takes the path of a file: Python itself reads the client's output")
        if isinstance(value, Iterator):
            raise TypeError(f"{name}= takes a list, and not an iterator")
    # It would mean every column.
    columns = options.get("columns")
    if columns is not None and not values("columns", columns):
        raise InputError("columns= is empty: name at least one, or leave it out to use all")


def arguments(command: str, options: Mapping[str, object]) -> list[str]:
    """Each is one `--option=value`, so that no value can be taken for an option."""
    found = []
    for name, value in _in_own_words(options).items():
        option = "--" + name.replace("_", "-")
        if value is None or name == "progress":
            continue
        if KEYWORDS[command].get(name) is bool:
            found += [option] if value else []
        else:
            found += [f"{option}={each}" for each in values(name, value)]
    return found


def _in_own_words(options: Mapping[str, object]) -> Mapping[str, object]:
    """In statsmodels, `missing` says what becomes of gaps. In a list, these words are codes here too."""
    missing = options.get("missing")
    if not isinstance(missing, str) or missing not in ("drop", "raise"):
        return options
    if missing == "raise":
        raise InputError(
            'missing="raise" is not offered: missing= names codes for a gap, and gaps= says what becomes of '
            "gaps. eva.inspect counts them"
        )
    if options.get("gaps") not in (None, "drop"):
        raise InputError(f'missing="drop" means gaps="drop", and contradicts gaps={options["gaps"]!r}')
    return {**options, "missing": None, "gaps": "drop"}


def values(name: str, value: object) -> list[str]:
    """A keyword's value as the command line writes it."""
    if value is None:
        return []
    if isinstance(value, os.PathLike):
        return [os.fsdecode(value)]
    if isinstance(value, Mapping):
        return [each for key, inner in value.items() for each in _entry(name, text(key), inner)]
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        if name in ("formula", "where"):
            raise TypeError(f"{name}= takes one text, in R's notation")
        if name in ("label", "weights"):
            raise TypeError(f"{name}= takes the name of a column, and not its values")
        return [text(each) for each in value]
    return [text(value)]


def _entry(name: str, key: str, value: object) -> list[str]:
    if name == "recode":
        if not isinstance(value, Mapping):
            raise TypeError("recode= takes {column: {old: new}}")
        return [f"{key}:{text(old)}={text(new)}" for old, new in value.items()]
    if name in BY_COLUMN:
        return [f"{key}={each}" for each in values(name, value)]
    if key not in ("alice", "bob"):
        raise InputError(f"a dict for {name}= has the keys 'alice' and 'bob', and not {key!r}")
    return [f"{key}:{each}" for each in values(name, value)]
