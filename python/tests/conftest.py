import numpy as np
import pandas as pd
import pytest


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def table():
    """The joint table. Alice has `age`, `smoker` and the label, and Bob `income` and `region`."""
    random, rows = np.random.default_rng(14), 300
    table = pd.DataFrame(
        {
            "id": random.permutation(rows) * 7 + 1,
            "age": random.normal(50, 12, rows),
            "smoker": random.integers(0, 2, rows),
            "income": random.lognormal(10, 0.5, rows),
            "region": random.choice(["east", "north", "west"], rows, p=[0.25, 0.5, 0.25]),
        }
    )
    logit = (
        0.05 * (table.age - 50) + 0.8 * table.smoker - 2e-5 * table.income + 0.6 * (table.region == "west")
    )
    table["y"] = (random.random(rows) < 1 / (1 + np.exp(-logit))).astype(int)
    return table


@pytest.fixture
def alice(table):
    return table[["id", "age", "smoker", "y"]].copy()


@pytest.fixture
def bob(table):
    return table[["id", "income", "region"]].sample(frac=1, random_state=1)
