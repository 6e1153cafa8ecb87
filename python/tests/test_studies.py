from pathlib import Path

import numpy as np
import pytest
import statsmodels.formula.api as smf

import eva_s2plor as eva

pytestmark = pytest.mark.filterwarnings("ignore::eva_s2plor.EvaWarning")

PLAN = """
label = "y"
describe = ["age", "region"]
crude = ["smoker"]
per = { age = 10 }

[[models]]
name = "main"
formula = "y ~ age + region"
folds = 3
store = true

[[models]]
name = "nobody"
formula = "y ~ age"
where = "income < 0"
"""


def test_a_study_gives_data_frames_and_its_models(table, alice, bob):
    Path("plan.toml").write_text(PLAN)
    study = eva.study("plan.toml", alice, bob, id="id", out="tables")
    assert study.rows == 300 and "Characteristics by outcome" in study._repr_html_()
    counts = study.describe.dropna(subset="level").set_index("level")
    assert counts.events.to_dict() == table.groupby("region").y.sum().to_dict()
    np.testing.assert_allclose(
        study.describe.loc[0, ["mean", "sd"]].astype(float), [table.age.mean(), table.age.std()]
    )
    crude = smf.logit("y ~ smoker", table).fit(disp=False, tol=1e-12)
    np.testing.assert_allclose(study.crude.value, crude.params["smoker"], rtol=1e-6)
    assert list(study.performance.kind) == ["apparent", "validated"]
    assert {path.stem for path in Path("tables").iterdir()} == set(study.tables)

    expected, model = smf.logit("y ~ age + region", table).fit(disp=False, tol=1e-12), study.model("main")
    np.testing.assert_allclose(
        model.odds_ratios().odds_ratio["age"], np.exp(10 * expected.params["age"]), rtol=1e-6
    )
    np.testing.assert_allclose(model.predict(alice, bob), expected.predict(table), atol=1e-6)
    with pytest.raises(eva.InputError, match="`nobody` has no fit"):
        study.model("nobody")


def test_a_fit_gives_odds_ratios_in_other_units(alice, bob):
    result = eva.fit(alice, bob, id="id", label="y", per={"income": 1000})
    np.testing.assert_allclose(
        result.odds_ratios().odds_ratio["income"], np.exp(1000 * result.params["income"])
    )
