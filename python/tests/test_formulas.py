import numpy as np
import pytest
import statsmodels.formula.api as smf

import eva_s2plor as eva

pytestmark = pytest.mark.filterwarnings("ignore::eva_s2plor.EvaWarning")


def test_a_formula_and_a_condition_give_statsmodels_fit_and_scores(table, alice, bob):
    result = eva.fit(alice, bob, id="id", formula="y ~ region + age * log(income)", where="age >= 35")
    used = table[table.age >= 35]
    expected = smf.logit("y ~ region + age * np.log(income)", used).fit(disp=False, tol=1e-12)
    assert result.rows == len(used)
    assert list(result.params.index[1:]) == [
        "region=north",
        "region=west",
        "age",
        "log(income)",
        "age:log(income)",
    ]
    assert (abs(result.params.to_numpy() - expected.params) / expected.bse).max() < 1e-6
    wald = expected.wald_test(np.eye(6)[1:3], scalar=True)
    np.testing.assert_allclose(result.joint_tests.loc["region"], [wald.statistic, 2, wald.pvalue], rtol=1e-4)
    np.testing.assert_allclose(result.predict(alice, bob), expected.predict(table), atol=1e-6)


def test_an_offset_leaves_no_null_model(alice, bob):
    result = eva.fit(alice, bob, id="id", formula="y ~ age + offset(income / 50000)")
    assert np.isnan([result.llnull, result.prsquared]).all() and result.joint_tests.empty


def test_a_fit_needs_a_label_or_a_formula_as_text(alice, bob):
    with pytest.raises(TypeError, match="label= or formula="):
        eva.fit(alice, bob, id="id")
    with pytest.raises(TypeError, match="one text"):
        eva.fit(alice, bob, id="id", formula="y ~ age", where=alice.age > 35)
