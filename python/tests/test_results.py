import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reference import assert_same_fit, design, plaintext

import eva_s2plor as eva


def test_a_fit_is_statsmodels(table, alice, bob):
    result, expected = eva.fit(alice=alice, bob=bob, label="y", id="id"), plaintext(table)
    assert_same_fit(result, expected)
    np.testing.assert_allclose(result.tvalues, expected.tvalues, rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(result.pvalues, expected.pvalues, rtol=1e-3)
    for alpha in (0.05, 0.2):
        off = (result.conf_int(alpha) - expected.conf_int(alpha)).div(expected.bse, axis=0)
        np.testing.assert_allclose(off, 0, atol=1e-6 + 2e-5)
    np.testing.assert_allclose(result.conf_int(), result.terms[["ci_low", "ci_high"]])
    ratios = result.terms[["odds_ratio", "odds_ratio_low", "odds_ratio_high"]]
    np.testing.assert_allclose(result.odds_ratios(), ratios)
    statistics = [expected.llf, expected.llnull, expected.aic, 2 * (expected.llf - expected.llnull)]
    np.testing.assert_allclose([result.llf, result.llnull, result.aic, result.llr], statistics, rtol=1e-7)
    assert result.prsquared == pytest.approx(1 - expected.llf / expected.llnull)
    assert (result.nobs, result.converged, result.references) == (300, True, {"region": "north"})
    assert 0 < result.llr_pvalue < 0.01 and result.cost["bytes"] > 0 and len(result.disclosed) > 0

    probabilities = expected.predict(design(table))
    np.testing.assert_allclose(result.predict(alice=alice, bob=bob), probabilities, atol=1e-6)
    found = result.evaluate(alice, bob, threshold=0.3)
    assert found.metrics["accuracy"] == pytest.approx(((probabilities >= 0.3) == table.y).mean())
    assert found.metrics["log_loss"] == pytest.approx(-expected.llf / 300)
    assert found.confusion.sum() == found.deciles.rows.sum() == found.calibration.rows.sum() == 300
    assert found.roc.iloc[-1].tolist() == [1, 1]


def test_weights_and_references_reach_the_fit(table, alice, bob):
    alice["times"] = np.arange(300) % 3 + 1
    result = eva.fit(alice, bob, label="y", id="id", weights="times", reference={"region": "east"})
    terms = ("age", "smoker", "income", "region=north", "region=west")
    assert_same_fit(result, plaintext(table, *terms, freq_weights=alice.times))


def test_what_cannot_be_estimated_is_nan(alice, bob):
    result = eva.fit(alice, bob, label="y", id="id", l2=0.1)
    assert result.params.notna().all() and result.bse.dtype == float
    assert result.bse.isna().all() and result.conf_int().isna().all(axis=None) and np.isnan(result.llr)


def test_a_notebook_gets_the_clients_table_and_forest_plot(alice, bob):
    result = eva.fit(alice.rename(columns={"age": "<b>age"}), bob, label="y", id="id", report="page.html")
    html = result._repr_html_()
    assert result.summary()._repr_html_() == html and "&lt;b&gt;age" in html and "<b>" not in html
    plot = html[html.index('<table class="forest">') : html.index("<h2>Performance")]
    assert "<circle" in plot and plot in Path("page.html").read_text()
    assert repr(result) == repr(result.summary()) and "region=west" in result.summary()


def test_training_is_plaintext_descent(table, alice, bob):
    settings = dict(epochs=3, batch_size=300, learning_rate=0.5, no_shuffle=True)
    result = eva.train(alice, bob, label="y", id="id", drop=["region"], **settings)
    x = design(table, "age", "smoker", "income")
    x.iloc[:, 1:] = ((x - x.mean()) / x.std(ddof=0)).iloc[:, 1:]
    weights = pd.Series(0.0, x.columns)
    for _ in range(3):
        weights -= 0.5 * x.T @ (1 / (1 + np.exp(-x @ weights)) - table.y) / 300
    pd.testing.assert_series_equal(result.params, weights, atol=1e-8, rtol=0)
    assert not result.converged


def test_a_model_in_shares_predicts_and_shows_no_estimates(table, alice, bob):
    result = pickle.loads(pickle.dumps(eva.fit(alice, bob, label="y", id="id", no_reveal=True)))
    with pytest.raises(AttributeError, match="stays in shares"):
        result.conf_int()
    np.testing.assert_allclose(result.predict(alice, bob), plaintext(table).fittedvalues, atol=1e-6)


def test_a_named_model_is_stored_and_opened_again(alice, bob):
    first = eva.fit(alice, bob, label="y", id="id", model="risk")
    scores = first.predict(alice, bob)
    assert list(eva.models().index) == ["risk"] and Path("eva-state/bob/models/risk.json").is_file()
    pd.testing.assert_series_equal(eva.open_model("risk").predict(alice, bob), scores)
    pd.testing.assert_series_equal(eva.predict(alice, bob, model="risk"), scores)
    assert eva.evaluate(alice, bob, model="risk").rows == 300

    with pytest.raises(eva.InputError, match="replace"):
        eva.fit(alice, bob, label="y", id="id", model="risk")
    eva.fit(alice, bob, label="y", id="id", model="risk", replace=True, drop="age")
    with pytest.raises(eva.InputError, match="has been replaced"):
        first.predict(alice, bob)
    eva.delete_model("risk")
    assert eva.models().empty
    with pytest.raises(eva.InputError, match="neither owner has a model `risk`"):
        eva.open_model("risk")


def test_inspect_lists_problems_and_raises_only_if_it_cannot_read(alice):
    found = eva.inspect(alice.set_index("id"), id="id", label="y")
    assert found.ok and found.rows == 300 and list(found.columns.index) == list(alice.columns)
    found = eva.inspect(alice.assign(age=np.inf), id="id", label="y")
    assert not found.ok and "infinite" in found.problems[0] and "infinite" in repr(found)
    with pytest.raises(eva.InputError, match="-absent.csv: the file does not exist"):
        eva.inspect("-absent.csv")


def test_the_examples_run_as_written():
    root = Path(__file__).parents[2]
    shown = subprocess.check_output([sys.executable, root / "python/examples/odds_ratios.py"], text=True)
    assert "odds_ratio" in shown and "T003" in shown and "AUC on new rows: 0.9" in shown
    first_block = (root / "docs/python.md").read_text().split("```python\n")[1].split("```")[0]
    subprocess.run([sys.executable, "-c", first_block], check=True)
