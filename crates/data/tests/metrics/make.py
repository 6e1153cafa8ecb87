"""Writes reference.json: seeded scores, and what scikit-learn, scipy and pandas make of them."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats
from sklearn import metrics

Vector = NDArray[np.float64]


def delong(positives: Vector, negatives: Vector) -> list[float]:
    """The 95% interval from its definition, over every pair of rows."""
    wins = (np.sign(positives[:, None] - negatives[None, :]) + 1) / 2
    placements = (wins.mean(axis=1), wins.mean(axis=0))
    error = np.sqrt(sum(each.var(ddof=1) / len(each) for each in placements))
    return [float(end) for end in np.clip(stats.norm.interval(0.95, wins.mean(), error), 0, 1)]


def case(scores: Vector, labels: Vector, threshold: float) -> dict[str, Any]:
    predicted, classes = scores >= threshold, (scores[labels == 1], scores[labels == 0])
    low, high = delong(*classes)
    rows = pd.DataFrame({"score": scores, "label": labels})
    above = rows["score"].rank(method="min", ascending=False).astype(int) - 1
    tenths = rows.groupby(10 * above // len(rows) + 1)
    return {
        "scores": scores.tolist(),
        "labels": labels.tolist(),
        "metrics": {
            "threshold": threshold,
            "accuracy": metrics.accuracy_score(labels, predicted),
            "precision": metrics.precision_score(labels, predicted),
            "recall": metrics.recall_score(labels, predicted),
            "f1": metrics.f1_score(labels, predicted),
            "auc": metrics.roc_auc_score(labels, scores),
            "auc_ci_low": low,
            "auc_ci_high": high,
            "log_loss": metrics.log_loss(labels, scores),
            "brier": metrics.brier_score_loss(labels, scores),
            "ks": stats.ks_2samp(*classes).statistic,
        },
        "deciles": [
            {
                "decile": int(decile),
                "rows": len(own),
                "predicted": own["score"].mean(),
                "observed": own["label"].mean(),
                "lift": own["label"].mean() / labels.mean(),
                "captured": labels[scores >= own["score"].min()].sum() / labels.sum(),
            }
            for decile, own in tenths
        ],
    }


if __name__ == "__main__":
    random = np.random.default_rng(1)
    scores = random.beta(1, 3, 103)
    labels = (random.random(103) < scores).astype(np.float64)
    cases = [
        case(scores, labels, 0.5),
        case(scores.round(1), labels, 0.2),  # Ties, one of them at the threshold.
        case((1 - scores).round(2), labels, 0.7),  # Worse than chance.
        case(np.array([0.0, 1.0, 1.0, 0.0, 1e-300]), np.array([1.0, 0.0, 1.0, 0.0, 1.0]), 1.0),
    ]
    lines = ",\n".join(json.dumps(each) for each in cases)
    Path(__file__).with_name("reference.json").write_text(f"[\n{lines}\n]\n")
