"""What statsmodels gives, and the bounds within which a fit must agree with it."""

import numpy as np
import pandas as pd
import statsmodels.api as sm


def design(table, *terms):
    """A term is a column, or `column=category`."""
    columns = {"(intercept)": 1.0}
    for term in terms or ("age", "smoker", "income", "region=east", "region=west"):
        name, _, category = term.partition("=")
        columns[term] = (table[name].astype(str) == category if category else table[name]).astype(float)
    return pd.DataFrame(columns, index=table.index)


def plaintext(table, *terms, label="y", **options):
    model = sm.GLM(table[label].astype(float), design(table, *terms), sm.families.Binomial(), **options)
    return model.fit(tol=1e-13)


def assert_same_fit(result, expected):
    assert list(result.params.index) == list(expected.params.index)
    np.testing.assert_allclose((result.params - expected.params) / expected.bse, 0, atol=1e-6)
    np.testing.assert_allclose(result.bse, expected.bse, rtol=1e-5)
