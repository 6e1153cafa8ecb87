"""Results that an earlier release pickled."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import eva_s2plor as eva

PINNED = Path(__file__).parent / "pickled"
FOLDER = Path(__file__).parents[2] / "bins/tests/format-2"
TABLES = (FOLDER / "patients.csv", FOLDER / "members.csv")
EXPECTED = json.loads((PINNED / "expected.json").read_text())


@pytest.fixture
def results():
    return pickle.loads((PINNED / "results.pickle").read_bytes())


def test_they_show_all_that_they_did(results):
    for kind, attributes in EXPECTED["attributes"].items():
        assert repr(results[kind])
        assert [name for name in attributes if not hasattr(results[kind], name)] == []
    assert results["fit"].params.to_dict() == EXPECTED["params"]
    assert list(results["fit"].odds_ratios().index) == list(EXPECTED["params"])
    assert results["evaluation"].metrics["auc"] == EXPECTED["auc"]
    assert isinstance(results["stored"], eva.Model) and isinstance(results["running"], eva.Connection)


@pytest.mark.filterwarnings("ignore::eva_s2plor.EvaWarning")
def test_their_models_score_as_they_did(results):
    for kind, scores in EXPECTED["scores"].items():
        np.testing.assert_allclose(results[kind].predict(*TABLES)[:5], scores, rtol=0, atol=1e-9)
