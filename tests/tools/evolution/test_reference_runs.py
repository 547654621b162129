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


PAPER, CHIP = (json.loads((DATA / "reference" / f"{name}.json").read_text()) for name in ("runs", "chip"))


def test_no_reference_run_is_missing():
    assert (len(PAPER), len(CHIP)) == (20, 42)


def at_each_level(runs):
    for run in runs:
        yield pytest.param(run, "tlm", id=run["command"])
        if (multiplies := run["multiplies"]["total"]) < 100_000:
            marks = [pytest.mark.slow] * (multiplies > 5000)
            yield pytest.param(run, "signal", id=f"{run['command']} --level signal", marks=marks)


@pytest.mark.parametrize(("run", "level"), list(at_each_level(PAPER + CHIP)))
def test_reference_run(cli, run, level):
    expected = dict(run)
    outcome = cli(*shlex.split(expected.pop("command")), "--level", level, "--json")
    assert outcome.status == 0
    assert_contains(outcome.json, expected)


def test_figures_that_the_paper_states(cli):
    assert round(cli("run", "maxcut-10", "--json").json["cache"]["hit_rate"], 3) == 0.583
    assert cli("run", "heisenberg-10", "--json").json["products"][2]["diagonals"] == 783
