"""A study's tables."""

from functools import cached_property

import pandas as pd

from ._client import Json
from ._errors import InputError
from ._models import FitResult
from ._nodes import Nodes
from ._results import JobResult

# The other columns hold numbers, also where every one is withheld.
NOT_NUMBERS = {"column", "detail", "formula", "kind", "level", "model", "name", "party"}
NOT_NUMBERS |= {"reference", "status", "step", "stored", "term", "where"}


class StudyResult(JobResult):
    """What a plan asked for, as the tables that `out` writes. What is withheld is NaN."""

    def __init__(self, nodes: Nodes, answer: Json) -> None:
        super().__init__(answer)
        self._nodes, self._tables = nodes, answer["tables"]

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table by its name, with `joint_tests`, `calibration` and `roc` among them."""
        return {table["name"]: _frame(table) for table in self._tables}

    @property
    def rows(self) -> int:
        """How many take part."""
        return int(self.json["flow"]["rows"])

    @property
    def flow(self) -> pd.DataFrame:
        return self.tables["flow"]

    @property
    def describe(self) -> pd.DataFrame:
        """Table 1, with a row for each category and for each column of numbers."""
        return self.tables["describe"]

    @property
    def crude(self) -> pd.DataFrame:
        return self.tables["crude"]

    @property
    def models(self) -> pd.DataFrame:
        """A row for each model, with its `status`."""
        return self.tables["models"]

    @property
    def estimates(self) -> pd.DataFrame:
        """The terms of all models."""
        return self.tables["estimates"]

    @property
    def performance(self) -> pd.DataFrame:
        """Each model's measures, of the `kind` `apparent` or `validated`."""
        return self.tables["performance"]

    def model(self, name: str) -> FitResult:
        """One model, as `fit` gives it. It can `predict` if the plan stored it."""
        found = next((model for model in self.json["models"] if model["name"] == name), None)
        if found is None or found["problem"]:
            raise InputError(
                f"model `{name}` has no fit: {found['problem'] if found else 'the plan lacks it'}"
            )
        of_job = {key: self.json[key] for key in ("job", "suite", "verified", "disclosed", "cost")}
        text = self.estimates[self.estimates["model"] == name].to_string(index=False)
        return FitResult(self._nodes, {**of_job, **found, "text": text, "html": None})


def _frame(table: Json) -> pd.DataFrame:
    frame = pd.DataFrame(table["rows"], columns=table["columns"])
    return frame.assign(
        **{name: pd.to_numeric(frame[name]) for name in table["columns"] if name not in NOT_NUMBERS}
    )
