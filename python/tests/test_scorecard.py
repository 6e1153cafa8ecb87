import numpy as np
import pytest

import eva_s2plor as eva

pytestmark = pytest.mark.filterwarnings("ignore::eva_s2plor.EvaWarning")


def test_a_rows_lines_add_up_to_the_points_of_its_score(table, alice, bob):
    result = eva.fit(alice, bob, id="id", formula="y ~ factor(smoker) + region")
    risk = result.predict(alice, bob).to_numpy()
    for scaling, expected in [
        ({}, 600 + 20 * np.log2((1 - risk) / risk / 20)),
        (dict(base_points=-5, base_odds=1, pdo=40, event_is_good=True), 40 * np.log2(risk / (1 - risk)) - 5),
    ]:
        points = result.scorecard(**scaling).set_index("attribute").points
        added = points[table.smoker.astype(str)].to_numpy() + points[table.region].to_numpy()
        np.testing.assert_allclose(added, expected, atol=1e-5)


def test_a_term_of_numbers_is_named(alice, bob):
    with pytest.raises(eva.InputError, match="not `age`"):
        eva.fit(alice, bob, id="id", formula="y ~ age + region").scorecard()
