"""What the client answered, as pandas objects and as it shows itself."""

from typing import Any

import pandas as pd

from ._client import Json
from ._types import Counts, Floats


class Summary(str):
    """The client's own text, which a notebook shows as tables and plots."""

    html: str | None = None

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str | None:
        return self.html

    def as_text(self) -> str:
        return str(self)

    def as_html(self) -> str | None:
        return self.html


class Answer:
    """`json` holds all that the command prints with `--json`."""

    def __init__(self, answer: Json) -> None:
        self.json: Json = {
            key: answer[key] for key in answer if key not in ("text", "html", "scores", "tables")
        }
        self._summary = Summary(answer["text"].rstrip())
        self._summary.html = answer["html"]

    def summary(self) -> Summary:
        return self._summary

    def __repr__(self) -> str:
        return str(self._summary)

    def _repr_html_(self) -> str | None:
        return self._summary.html


class JobResult(Answer):
    """The verified result of a job."""

    @property
    def rows(self) -> int:
        """How many rows were used."""
        return int(self.json["rows"])

    @property
    def warnings(self) -> list[str]:
        return list(self.json["warnings"])

    @property
    def disclosed(self) -> pd.DataFrame:
        """Who learned what."""
        return pd.DataFrame(self.json["disclosed"])

    @property
    def cost(self) -> dict[str, Any]:
        return dict(self.json["cost"])


class Evaluation(JobResult):
    """A model's predictions against the labels."""

    @property
    def metrics(self) -> Floats:
        """`auc`, `accuracy`, `log_loss`, `brier`, `ks` and the rest. What needs both classes may be NaN."""
        return pd.Series(self.json["metrics"]).astype(float)

    @property
    def confusion(self) -> Counts:
        """Empty if the owners give only totals, and one of the four counts would be small."""
        return pd.Series(self.json["confusion"] or {}).astype(int)

    @property
    def roc(self) -> pd.DataFrame:
        return pd.DataFrame(self.json["roc"], columns=["false_positive_rate", "true_positive_rate"])

    @property
    def calibration(self) -> pd.DataFrame:
        return pd.DataFrame(self.json["calibration"])

    @property
    def deciles(self) -> pd.DataFrame:
        return pd.DataFrame(self.json["deciles"])


class Inspection(Answer):
    """How a table will be read. It shows cell values, so it is for the table's owner."""

    @property
    def ok(self) -> bool:
        """Whether the table can be used as it is."""
        return not self.json["problems"]

    @property
    def rows(self) -> int:
        return int(self.json["rows"])

    @property
    def columns(self) -> pd.DataFrame:
        columns = pd.DataFrame(self.json["columns"], columns=["name", "treatment", "gaps", "values"])
        return columns.set_index("name")

    @property
    def problems(self) -> list[str]:
        return [problem["message"] for problem in self.json["problems"]]

    @property
    def notes(self) -> list[str]:
        return list(self.json["notes"])
