import os
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from reference import assert_same_fit, design, plaintext

import eva_s2plor as eva
from eva_s2plor._frames import Handover


def test_floats_keep_every_bit():
    doubles = np.frombuffer(np.random.default_rng(0).bytes(8 * 250_000), np.float64)
    doubles = doubles[np.isfinite(doubles)]
    singles = np.random.default_rng(1).normal(size=len(doubles)).astype(np.float32)
    frame = pd.DataFrame({"double": doubles, "single": singles, "nullable": pd.array(singles, "Float32")})
    with Handover({}, []) as tables:
        written = pd.read_csv(tables.path_of(frame, "alice"), dtype=object).astype(float)
    pd.testing.assert_frame_equal(written, frame.astype(float), check_exact=True)


def test_each_type_is_read_as_what_it_is(table):
    random = np.random.default_rng(2)
    table["count"] = pd.array(random.integers(0, 9, 300), "Int64")
    table["flag"] = pd.array(random.random(300) < 0.4, "boolean")
    table["price"] = [Decimal(int(cents)) / 1000 for cents in random.integers(1000, 9999, 300)]
    table["grade"] = pd.Categorical(random.choice([1.0, 2.0, 2.5], 300, p=[0.2, 0.6, 0.2]), [1, 2, 2.5, 9])
    table["zip"] = random.choice(["007", "7"], 300, p=[0.3, 0.7])
    table["country"] = pd.array(random.choice(["NA", "null", 'a,"b"\nc'], 300, p=[0.3, 0.2, 0.5]), "string")
    table["seen"] = pd.Timestamp("2020-01-01", tz="UTC") + pd.to_timedelta(random.integers(0, 999, 300), "D")
    table = table.astype({"y": bool, "smoker": bool})
    table.loc[:9, ["count", "flag"]] = pd.NA
    table.loc[:39, "country"] = pd.NA
    alice, bob = table[["y", "smoker", "count", "flag", "price"]], table[["grade", "zip", "country", "seen"]]
    with pytest.warns(eva.EvaWarning) as heard:
        result = eva.fit(alice, bob, label="y", positive=True, reference={"grade": 1.0}, numeric="seen")
    assert any("filled" in str(warning.message) for warning in heard)

    for name in ("count", "flag"):
        table[name] = table[name].astype(float).fillna(table[name].mean())
    table["grade"] = table.grade.map("{:g}".format)
    table["country"] = table.country.fillna("(missing)")
    table["seen"] = (table.seen - pd.Timestamp(0, tz="UTC")).dt.days
    terms = "smoker count flag price grade=2 grade=2.5 zip=007 country=(missing) country=NA country=null seen"
    expected = plaintext(table, *terms.split())
    assert_same_fit(result, expected)
    with pytest.warns(eva.EvaWarning):
        scores = result.predict(alice, bob.astype({"grade": float}))
    np.testing.assert_allclose(scores, expected.fittedvalues, atol=1e-6)


def test_a_column_is_categorical_only_at_the_owner_whose_type_says_so(table):
    stage = pd.Categorical(np.arange(300) % 2 + 1)
    alice, bob = table[["y"]].assign(stage=stage), table[["age"]].set_axis(["stage"], axis=1)
    assert list(eva.fit(alice, bob, label="y").params.index) == ["(intercept)", "stage=2", "stage"]


IDS = {
    "19 digits": lambda n: pd.Index(9_000_000_000_000_000_000 + n, name="id"),
    "unsigned": lambda n: pd.Index(n.astype("uint64") + np.uint64(2**63), name="id"),
    "nullable": lambda n: pd.Index(n - 500, dtype="Int64", name="id"),
    "text": lambda n: pd.Index(
        ["NA", "=1+1", "'=1+1", " é ", "e\u0301x", 'a,"b', *n[6:].astype(str)], name="id"
    ),
    "two levels": lambda n: pd.MultiIndex.from_arrays(
        [n // 20, pd.Timestamp("2024-01-01") + pd.to_timedelta(n % 20 * 12, "h")], names=["who", "when, UTC"]
    ),
}


@pytest.mark.parametrize("kind", IDS)
def test_scores_come_back_under_the_ids_as_they_were(table, kind):
    table.index = IDS[kind](table.id.to_numpy())
    alice, bob = table[["age", "y"]], table[["income"]].iloc[:-20].sample(frac=1, random_state=0)
    result, expected = eva.fit(alice, bob, label="y"), plaintext(table.iloc[:-20], "age", "income")
    assert_same_fit(result, expected)
    wanted = expected.fittedvalues.rename("probability")
    pd.testing.assert_series_equal(result.predict(alice, bob), wanted, atol=1e-6)
    pd.testing.assert_series_equal(result.predict(alice.reset_index(), bob), wanted, atol=1e-6)


def test_a_frame_meets_a_file_with_its_own_format_gaps_and_key(table, alice, bob):
    bob = bob.rename(columns={"id": "member"})
    bob.loc[5, "income"] = np.nan
    bob.to_csv("bob's.csv", sep=";", decimal=",", na_rep="NA", index=False)
    alice = alice.set_index("id").rename_axis(None)
    options = dict(id={"alice": "index", "bob": "member"}, decimal="comma", gaps="drop")
    with pytest.warns(eva.EvaWarning, match="left out"):
        result = eva.fit(alice, "bob's.csv", label="y", **options)
    assert_same_fit(result, plaintext(table.drop(5)))
    assert result.predict(alice, bob.fillna(1e4)).index.equals(alice.index)


def test_ids_from_files_are_integers_only_if_that_loses_nothing(alice, bob):
    result = eva.fit(alice, bob, label="y", id="id")
    expected = result.predict(alice, bob)
    for form, index in (("{}", expected.index), ("{:05}", expected.index.map("{:05}".format))):
        for name, frame in (("a.csv", alice), ("b.csv", bob)):
            frame.assign(id=frame.id.map(form.format)).to_csv(name, index=False)
        np.testing.assert_allclose(result.predict("a.csv", "b.csv", out="s.csv").loc[index], expected)
        assert len(pd.read_csv("s.csv")) == 300


@pytest.mark.parametrize("key", [None, "id"])
def test_horizontal_scores_are_alices_and_then_bobs(table, key):
    # The owners number their people alike, which is no reason to mix them up.
    table["id"] = np.arange(300)[::-1] % 180
    alice, bob = table.iloc[:180], table.iloc[180:]
    result = eva.fit(alice, bob, label="y", partition="horizontal", id=key, drop=None if key else "id")
    expected = plaintext(table)
    assert_same_fit(result, expected)
    scores = result.predict(alice, bob)
    np.testing.assert_allclose(scores, expected.fittedvalues, atol=1e-6)
    assert list(scores.index) == list(table.id if key else table.index)


@pytest.mark.filterwarnings("ignore::eva_s2plor.EvaWarning")
def test_rows_of_gaps_keep_their_places(table):
    table.index = table.index[::-1]
    result = eva.fit(table[["age", "y"]], table[["income"]], label="y")
    expected = plaintext(table, "age", "income").predict(design(table, "age", "income"))
    table.iloc[[3, -1], [1, 3]] = expected.iloc[[3, -1]] = np.nan
    scores = result.predict(table[["age"]], table[["income"]], gaps="drop")
    pd.testing.assert_series_equal(scores, expected.rename("probability"), atol=1e-6)


def test_indexes_that_contradict_pairing_by_position_are_heard(alice, bob):
    alice, bob = alice.drop(columns="id"), bob.drop(columns="id")
    with pytest.raises(eva.InputError, match="same index in another order"):
        eva.fit(alice, bob, label="y")
    with pytest.warns(eva.EvaWarning, match="different indexes"):
        eva.fit(alice, bob.set_axis(bob.index + 1), label="y")
    assert not eva.fit(alice, bob, label="y", by_position=True).json["matched_by_id"]


def test_what_is_not_text_matters_only_in_a_column_that_is_used(alice):
    alice = alice.assign(nul="a\0b", half="a\ud800b")
    assert eva.inspect(alice, id="id", drop=["nul", "half"]).ok
    assert len(eva.inspect(alice, id="id").problems) == 2


def test_bad_frames_are_refused_by_their_owners_name(alice, bob):
    descriptors = len(os.listdir("/proc/self/fd"))
    cases = {
        r"(?s)Bob's DataFrame: row 2, .*infinite.*iloc\[N - 2\]": bob.assign(income=np.inf),
        "Bob's DataFrame: the IDs in 'id' are floats": bob.assign(id=bob.id + 2.0**53),
        "Bob's DataFrame: .*the ID is empty": bob.assign(id=bob.id.where(bob.id != 1)),
        "Bob's DataFrame: there is no column `id`": bob.drop(columns="id"),
        "Bob's DataFrame: duplicate column name": bob[["id", "income", "income"]],
        "Bob's DataFrame has no rows": bob.iloc[:0],
        "Bob's DataFrame has several levels": pd.concat({"x": bob}, axis=1),
    }
    for message, frame in cases.items():
        with pytest.raises(eva.InputError, match=message) as error:
            eva.fit(alice, frame, label="y", id="id")
        assert "/dev/fd" not in str(error.value)
    with pytest.raises(TypeError, match="a DataFrame or a path, not ndarray"):
        eva.fit(alice, bob.to_numpy(), label="y")
    assert len(os.listdir("/proc/self/fd")) == descriptors
