import inspect
import re
import subprocess

import pytest

import eva_s2plor as eva
from eva_s2plor import _client, _options


@pytest.mark.parametrize("command", ["fit", "study", "train", "predict", "evaluate", "inspect"])
def test_every_option_has_a_keyword_of_its_kind(command):
    shown = subprocess.check_output([_client.program(), command, "--help"], text=True)
    found = re.findall(r"^ {2,6}(?:-\w, )?--([a-z0-9-]+)( <)?", shown, re.MULTILINE)
    takes_value = {name.replace("-", "_"): bool(value) for name, value in found}
    # These are chosen by calling `connect` or not, or have no meaning here.
    options = takes_value.keys() - {"help", "json", "local", "config", "check"}
    # `fit` accepts --suite and does not list it.
    own = {"progress", "table", "plan"} | ({"suite"} if command == "fit" else set())
    assert inspect.signature(getattr(eva, command)).parameters.keys() - own == options
    if command != "inspect":
        remote = inspect.signature(getattr(eva.Connection, command)).parameters.keys()
        assert remote - own - {"self"} == options - {"state"}
    flags = {name for name, kind in _options.KEYWORDS[command].items() if kind is bool}
    assert flags == {name for name in options if not takes_value[name]}


def test_lists_and_dicts_become_the_command_lines_forms():
    keywords = dict(
        id={"alice": ["a", "b"], "bob": "c"},
        missing={"age": [998, -1.0]},
        recode={"sex": {"M": "male"}},
        drop=("--replace", 7),
        header_row={"bob": 3},
        positive=False,
        replace=False,
        no_reveal=True,
        l2=None,
    )
    assert _options.arguments("fit", keywords) == [
        *("--id=alice:a", "--id=alice:b", "--id=bob:c", "--missing=age=998", "--missing=age=-1"),
        *("--recode=sex:M=male", "--drop=--replace", "--drop=7", "--header-row=bob:3"),
        *("--positive=0", "--no-reveal"),
    ]


def test_wrong_keywords_are_named(alice, bob):
    def fit(**options):
        eva.fit(alice, bob, label="y", id="id", **options)

    with pytest.raises(TypeError, match="unexpected keyword argument 'epochs'"):
        fit(epochs=3)
    with pytest.raises(TypeError, match="name of a column"):
        fit(weights=alice.age)
    with pytest.raises(TypeError, match="True or False"):
        fit(replace="no")
    with pytest.raises(TypeError, match="not an iterator"):
        fit(drop=iter(["age"]))
    with pytest.raises(eva.InputError, match="path of a file"):
        fit(out="/dev/stdout")
    with pytest.raises(eva.InputError, match="columns= is empty"):
        fit(columns=[])
    with pytest.raises(eva.InputError, match="keys 'alice' and 'bob'"):
        fit(gaps={"age": "drop"})
    with pytest.raises(eva.InputError, match=r"(?s)^invalid value 'diagonal'.*additive\]$"):
        fit(partition="diagonal")
