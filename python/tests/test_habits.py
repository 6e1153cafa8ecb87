"""What users of statsmodels and of typed code take for granted."""

import inspect
import typing

import numpy as np
import pytest
import statsmodels.api as sm

import eva_s2plor as eva

NUMBERS = ["age", "smoker", "income"]


def fit(alice, bob, **options):
    return eva.fit(alice, bob, label="y", id="id", columns=NUMBERS, **options)


def logit(table):
    return sm.Logit(table.y, sm.add_constant(table[NUMBERS]), missing="drop").fit(disp=False, tol=1e-12)


def test_degrees_of_freedom_and_bic_are_statsmodels(table, alice, bob):
    result, expected = fit(alice, bob), logit(table)
    assert (result.df_model, result.df_resid) == (expected.df_model, expected.df_resid)
    assert result.bic == pytest.approx(expected.bic, rel=1e-8)
    assert np.isnan(fit(alice, bob, l2=0.1).bic)


def test_missing_drop_leaves_rows_out_and_filling_unasked_is_in_the_summary(table, alice, bob):
    table.loc[:39, "age"] = alice.loc[:39, "age"] = np.nan
    with pytest.warns(eva.EvaWarning, match="left out 40 rows"):
        result = fit(alice, bob, missing="drop")
    np.testing.assert_allclose(result.params, logit(table).params, rtol=1e-6)
    with pytest.warns(eva.EvaWarning):
        summary = fit(alice, bob).summary()
    for shown in (summary, summary.as_html().replace("&quot;", '"')):
        assert "can bias" in shown and 'gaps="drop"' in shown
    with pytest.raises(eva.InputError, match="contradicts"):
        fit(alice, bob, missing="drop", gaps="flag")
    with pytest.raises(eva.InputError, match="not offered"):
        fit(alice, bob, missing="raise")


@pytest.mark.filterwarnings("ignore:.*left out 20 rows")
@pytest.mark.parametrize(
    ("kind", "code"), [("float32", 99.9), ("Float32", 999.99), ("float32", 99999999), ("float16", 999.9)]
)
def test_a_code_matches_in_a_column_of_short_floats(table, alice, bob, kind, code):
    alice["age"] = alice.age.mask(alice.index < 20, code).astype(kind)
    table["age"] = alice.age.astype(float).mask(alice.index < 20)
    result = fit(alice, bob, missing={"age": code}, gaps="drop")
    np.testing.assert_allclose(result.params, logit(table).params, rtol=1e-6)


def test_advice_names_keywords(alice, bob):
    with pytest.warns(eva.EvaWarning, match=r'missing=\["-7"\] matches no cell'):
        fit(alice, bob, missing=-7)
    alice["age"] = alice.age.astype(object).mask(alice.index == 3, "<18")
    with pytest.raises(eva.InputError, match="give it one with recode=") as raised:
        fit(alice, bob)
    assert "--" not in str(raised.value)


def test_every_annotation_can_be_read():
    public = [getattr(eva, name) for name in eva.__all__]
    members = [each for kind in public if inspect.isclass(kind) for _, each in inspect.getmembers(kind)]
    functions = [getattr(each, "fget", each) for each in public + members]
    own = [each for each in functions if str(getattr(each, "__module__", "")).startswith("eva_s2plor")]
    hints = [typing.get_type_hints(each) for each in own if callable(each)]
    assert len(hints) > 60 and typing.get_type_hints(eva.fit)["return"] is eva.FitResult
