"""Models whose shares the owners hold: stored ones, and those that a job has just made."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from . import _jobs, _options, _scorecard, _scores
from ._client import Json
from ._errors import InputError
from ._frames import Table
from ._nodes import Nodes
from ._options import EvaluateOptions, PredictOptions, spelled_out
from ._results import Evaluation, JobResult
from ._types import Floats, Unpack

INTERCEPT = "(intercept)"


class Model:
    """A model that the owners hold in shares, under `name`."""

    def __init__(self, nodes: Nodes, name: str, job: str | None = None) -> None:
        self.name = name
        self._nodes, self._job = nodes, job

    def __repr__(self) -> str:
        return f"<eva_s2plor.Model {self.name!r}>"

    def details(self) -> Json:
        """Who made it, when, and from which data and features."""
        found = _jobs.ask_of_models(self._nodes, "show", "--", self.name)
        # A result shows one model's estimates, and must not score with another's.
        if self._job and found["job"] not in (None, self._job):
            raise InputError(f"model `{self.name}` has been replaced since; open_model gives the new one")
        return found

    @spelled_out
    def predict(self, alice: Table, bob: Table, **options: Unpack[PredictOptions]) -> Floats:
        """The probability of the positive class, for each row that is scored.

        The index holds the IDs if the model has them, and is otherwise the DataFrame's own.
        """
        _options.check("predict", options)
        answer, key = self._score("predict", alice, bob, {**options, "out": options.get("out") or os.devnull})
        return _scores.as_series(answer, _jobs.frames_among(alice, bob), key)

    @spelled_out
    def evaluate(self, alice: Table, bob: Table, **options: Unpack[EvaluateOptions]) -> Evaluation:
        """Compares the model's predictions with the labels."""
        _options.check("evaluate", options)
        return Evaluation(self._score("evaluate", alice, bob, options)[0])

    def _score(
        self, command: str, alice: Table, bob: Table, options: Mapping[str, Any]
    ) -> tuple[Json, list[str]]:
        details = self.details()
        options = {**options, "model": self.name}
        key = _options.values("id", options.get("id")) or _options.values("id", details.get("id"))
        if not key and not details.get("linked"):
            options["id"] = key = _jobs.settle_key(alice, bob, options, details.get("partition"))
        return _jobs.run(command, self._nodes, alice, bob, options, key), key


class NewModel(JobResult, Model):
    def __init__(self, nodes: Nodes, answer: Json) -> None:
        JobResult.__init__(self, answer)
        Model.__init__(self, nodes, answer["model"], answer["job"])

    @property
    def converged(self) -> bool:
        """True after `fit`, and false after `train`, which stops when its steps run out."""
        return bool(self.json["converged"])

    def _revealed(self, key: str) -> Any:  # noqa: ANN401
        if key not in self.json:
            raise AttributeError(f"model `{self.name}` was made with no_reveal, and stays in shares")
        return self.json[key]


class FitResult(NewModel):
    """The maximum-likelihood model, in the columns' own units. What cannot be estimated is NaN."""

    @property
    def terms(self) -> pd.DataFrame:
        """The whole table, with each term's `party`, `status` and `vif`."""
        table = pd.DataFrame(self._revealed("terms")).set_index("name").rename_axis(None)
        return table.astype({name: float for name in table if name not in ("party", "column", "status")})

    @property
    def params(self) -> Floats:
        """The change in the log odds for one unit of a column, or a category against its reference."""
        return self.terms["value"]

    @property
    def bse(self) -> Floats:
        """The standard errors."""
        return self.terms["std_error"]

    @property
    def tvalues(self) -> Floats:
        """Wald's z, under the name that statsmodels gives it."""
        return self.terms["z"]

    @property
    def pvalues(self) -> Floats:
        return self.terms["p_value"]

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Wald's intervals at the level 1 - alpha. As in statsmodels, the columns are 0 and 1."""
        if not 0 < alpha < 1:
            raise InputError("alpha is between 0 and 1, such as 0.05 for 95% intervals")
        estimates = self.params
        reach = -NormalDist().inv_cdf(alpha / 2) * self.bse.to_numpy()
        ends = {0: estimates.to_numpy() - reach, 1: estimates.to_numpy() + reach}
        return pd.DataFrame(ends, index=estimates.index)

    def odds_ratios(self, alpha: float = 0.05) -> pd.DataFrame:
        """Each term's `odds_ratio`, for one unit or as `per` said, and its interval's `low` and `high`."""
        units = [[term.get("per", 1)] for term in self._revealed("terms")]
        logs = np.column_stack([self.params, self.conf_int(alpha)]) * np.array(units)
        with np.errstate(over="ignore"):
            return pd.DataFrame(np.exp(logs), index=self.params.index, columns=["odds_ratio", "low", "high"])

    def scorecard(
        self, *, base_points: float = 600, base_odds: float = 20, pdo: float = 20, event_is_good: bool = False
    ) -> pd.DataFrame:
        """The `points` of each `characteristic` and `attribute`, if all terms are categories or cuts.

        Odds of `base_odds` to 1 against the predicted class get `base_points`, and `pdo` more double them.
        """
        self._revealed("terms")
        scaling = {"base_points": base_points, "base_odds": base_odds, "pdo": pdo}
        return _scorecard.scorecard(self.json, scaling, event_is_good)

    @property
    def references(self) -> dict[str, str]:
        """The category that each text column's terms are compared with."""
        return {each["column"]: each["value"] for each in self._revealed("references")}

    @property
    def joint_tests(self) -> pd.DataFrame:
        """For each of a formula's terms that has several columns, Wald's `statistic`, `df` and `p_value`."""
        self._revealed("terms")
        tests = self.json.get("joint_tests") or []
        return pd.DataFrame(tests, columns=["term", "statistic", "df", "p_value"]).set_index("term")

    @property
    def nobs(self) -> float:
        """The rows, or the sum of their weights, which statsmodels calls `wnobs`."""
        return _number(self._revealed("observations"))

    @property
    def llf(self) -> float:
        """The log-likelihood."""
        return _number(self._revealed("log_likelihood"))

    @property
    def llnull(self) -> float:
        """The log-likelihood of the intercept alone."""
        return _number(self._revealed("null_log_likelihood"))

    @property
    def aic(self) -> float:
        return _number(self._revealed("aic"))

    @property
    def bic(self) -> float:
        """As R's `BIC` and `Logit`'s `bic`, with `nobs` as the number of observations."""
        return self.aic + (self.df_model + 1) * (math.log(self.nobs) - 2)

    @property
    def df_model(self) -> float:
        """The terms, without the intercept and those that are aliased."""
        return _number(self._revealed("parameters")) - 1

    @property
    def df_resid(self) -> float:
        return self.nobs - self.df_model - 1

    @property
    def prsquared(self) -> float:
        """McFadden's pseudo-R²."""
        return _number(self._revealed("pseudo_r_squared"))

    @property
    def llr(self) -> float:
        """The likelihood-ratio statistic, against the intercept alone."""
        return _number((self._revealed("likelihood_ratio") or {}).get("statistic"))

    @property
    def llr_pvalue(self) -> float:
        return _number((self._revealed("likelihood_ratio") or {}).get("p_value"))


class TrainResult(NewModel):
    """Where gradient descent stopped. It has no standard errors: `fit` gives those."""

    @property
    def params(self) -> Floats:
        """The intercept and the weights, in scaled units."""
        weights = self._revealed("coefficients")
        names = [INTERCEPT, *(each["name"] for each in weights)]
        return pd.Series([self.json["intercept"], *(each["value"] for each in weights)], names, float)


def _number(value: float | None) -> float:
    return float("nan" if value is None else value)
