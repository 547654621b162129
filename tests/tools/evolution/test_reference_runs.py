import json
import shlex

import pytest

from support.needs import DATA


def assert_contains(report, expected):
    for key, value in expected.items():
        if key == "products":
            assert [{name: product[name] for name in value[0]} for product in report[key]] == value
        elif isinstance(value, dict):
            assert {name: report[key][name] for name in value} == value
        else:
            assert report[key] == value


@pytest.mark.parametrize("number", range(20))
def test_reference_run(cli, number):
    runs = json.loads((DATA / "reference" / "runs.json").read_text())
    assert len(runs) == 20
    expected = runs[number]
    arguments = shlex.split(expected.pop("command"))
    levels = ["tlm", "signal"] if expected["multiplies"]["total"] < 100_000 else ["tlm"]
    for level in levels:
        outcome = cli(*arguments, "--level", level, "--json")
        assert outcome.status == 0
        assert_contains(outcome.json, expected)


def test_figures_that_the_paper_states(cli):
    assert round(cli("run", "maxcut-10", "--json").json["cache"]["hit_rate"], 3) == 0.583
    assert cli("run", "heisenberg-10", "--json").json["products"][2]["diagonals"] == 783
