import re

import pytest

from diamond_sim.tools.cli.entry import INTERRUPTED
from diamond_sim.tools.evolution.powers import plan
from diamond_sim.tools.session.chip import Chip
from diamond_sim.workloads import memory


def starts(cli, monkeypatch, *command):
    """Whether a run gets past all refusals to its first product. To finish it may take minutes."""

    def start(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Chip, "execute", start)
    return cli(*command).status == INTERRUPTED


def advised(report):
    return re.findall(
        r"(--[-a-z0-9 ]+?) would take about 1/[\d.]+ of these cycles \(([\d,]+)\)", " ".join(report["notes"])
    )


@pytest.mark.parametrize(
    ("run", "own", "expected"),
    [
        ("heisenberg-8 --time 0.2", "", ["--steps 1"]),
        (
            "heisenberg-6 --time 0.1 --state 5 --preset buildable",
            "--steps 64",
            ["--method vector", "--steps 1"],
        ),
        ("tfim-6 --state 5 --grid 8x8 --dram-bandwidth 8 --accumulator-bytes 4096", "", ["--method vector"]),
        ("tfim-5 --time 0.01", "--products 30", ["--steps 1"]),
        ("maxcut-5 --time 20 --state 5 --tol 1e-3", "--method vector", ["--method powers --steps 64"]),
        ("tfim-7 --time 0.1 --preset buildable --diagonals xor", "--steps 64", ["--steps 1"]),
        ("tfim-6 --time 4 --state 5 --preset buildable --tol 1e-5", "", ["--method vector"]),
        ("tfim-5", "", []),
        ("tfim-5 --time 3", "", []),
        ("tfim-5 --time 3 --state 5", "--method vector", []),
    ],
)
def test_the_advised_flags_save_half_the_cycles_and_lose_no_accuracy(cli, run, own, expected):
    report = cli("run", *run.split(), *own.split(), "--json").json
    assert [flags for flags, _ in advised(report)] == expected
    for flags, cycles in advised(report):
        other = cli("run", *run.split(), *flags.split(), "--json").json
        assert other["cycles"]["total"] == pytest.approx(int(cycles.replace(",", "")), rel=0.05)
        assert other["cycles"]["total"] < report["cycles"]["total"] / 2
        assert other["check"]["error"] <= max(report["check"]["error"], report["request"]["tol"])


@pytest.mark.slow
def test_one_step_that_would_cancel_is_not_advised(cli):
    run = ["run", "heisenberg-8", "--time", 0.5, "--state", "01010101", "--json"]
    report, one_step = cli(*run).json, cli(*run, "--steps", 1).json
    assert one_step["check"]["error"] > max(1e-6, report["check"]["error"])
    assert one_step["cycles"]["total"] < report["cycles"]["total"] / 2
    assert "--steps 1" not in dict(advised(report))


@pytest.mark.parametrize(
    ("run", "advice", "followed"),
    [
        ("--time .7", "give --state to evolve a state alone, or use --steps 1$", "--time .7 --steps 1"),
        ("--time 2", "give --state to evolve a state alone$", "--time 2 --state 0"),
        (
            "--time 1 --state 0 --out u.npz",
            r"; leave out U \(--out\) to evolve a state alone$",
            "--time 1 --state 0",
        ),
        ("--time 9 --steps 1", "use --steps 256; for that, give --state$", "--time 9 --steps 256 --state 0"),
        ("--time 1e9", r"is 6.99e\+04; for that, give --state$", "--time 6.99e+04 --state 0"),
    ],
)
def test_a_refusal_past_the_squaring_limit_advises_what_works(
    cli, monkeypatch, tmp_path, run, advice, followed
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plan, "SQUARING_LIMIT", 1000)
    assert re.search(advice, cli("run", "tfim-4", *run.split()).refusal())
    assert starts(cli, monkeypatch, "run", "tfim-4", *followed.split())


@pytest.mark.parametrize(
    ("run", "advice", "followed"),
    [
        (
            "--time 9 --state 0 --steps 1048576 --products 6",
            "use --method vector",
            "--time 9 --state 0 --method vector",
        ),
        ("--time 9 --state 0 --steps 1048576 --products 6 --scheduler unused", "--memory 3 MB$", None),
        (
            "--time 2 --state 0 --steps 32768 --scheduler unused",
            "more --steps than 32,768",
            "--time 2 --state 0 --steps 1048576 --method powers",
        ),
        ("--time 0.03 --out u.npz", r"use --steps 1 and leave out U \(--out\)$", "--time 0.03 --steps 1"),
        (
            "--level signal --tol 1e-12",
            "use --products 1, at a loss of accuracy$",
            "--level signal --tol 1e-12 --products 1",
        ),
        ("--time 9", "--memory 3 MB$", None),
    ],
)
def test_a_refusal_for_memory_advises_what_fits(cli, monkeypatch, tmp_path, run, advice, followed):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(memory, "resident_bytes", lambda: 0)
    capped = ["run", "tfim-9", "--memory", "3MB"]
    assert re.search(advice, cli(*capped, *run.split()).refusal())
    assert followed is None or starts(cli, monkeypatch, *capped, *followed.split())
