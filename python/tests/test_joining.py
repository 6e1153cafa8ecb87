"""The hidden join, by ID and by rules."""

import numpy as np
import pytest
from reference import assert_same_fit, design, plaintext

import eva_s2plor as eva

TERMS = ["age", "smoker", "income"]


def test_a_hidden_join_is_statsmodels_and_its_scores_find_their_rows(table, alice, bob):
    bob = bob.drop(columns="region")[bob.id > 140]
    shared = table[table.id > 140].set_index("id")
    result, expected = eva.fit(alice, bob, label="y", id="id", join="hidden"), plaintext(shared, *TERMS)
    assert result.json["join"] == "hidden"
    assert_same_fit(result, expected)
    scores = result.predict(alice, bob)
    assert list(scores.index) == list(shared.index)
    np.testing.assert_allclose(scores, expected.predict(design(shared, *TERMS)), atol=1e-6)
    with pytest.raises(eva.InputError, match="needs open matching") as refused:
        eva.train(alice, bob, label="y", id="id", join="hidden")
    assert refused.value.kind == "request"


def test_linked_scores_stand_beside_alices_rows(table, alice, bob):
    alice = alice.assign(card=alice.id.map("AB-{:05}".format)).drop(columns="id")
    bob = bob.assign(card=bob.id.map("ab {:05}".format))[bob.id > 140].drop(columns=["id", "region"])
    shared = table[table.id > 140]
    result, expected = eva.fit(alice, bob, label="y", link="card"), plaintext(shared, *TERMS)
    assert result.json["links"] == [{"rule": "card", "rows": len(shared)}]
    assert_same_fit(result, expected)
    scores = result.predict(alice, bob)
    assert list(scores.index) == list(alice.index) and list(scores.dropna().index) == list(shared.index)
    np.testing.assert_allclose(scores.dropna(), expected.predict(design(shared, *TERMS)), atol=1e-6)
