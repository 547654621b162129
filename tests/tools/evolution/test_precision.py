"""Float64, from the flag to the costs."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.sparse import random_array
from scipy.sparse.linalg import expm_multiply

import diamond_sim
from diamond_sim import Config

DOUBLE = Config(precision="float64")


@pytest.mark.parametrize("preset", ["paper", pytest.param("silicon", marks=pytest.mark.slow)])
def test_a_quench_is_within_1e_10_of_scipy(preset):
    state = np.zeros(4096)
    state[0b010101010101] = 1
    config = Config(preset=preset, precision="float64")
    result = diamond_sim.evolve("heisenberg-12", 10, state=state, tol=1e-12, method="vector", config=config)
    assert (
        np.linalg.norm(result.state - expm_multiply(-10j * diamond_sim.load("heisenberg-12"), state)) < 1e-10
    )
    assert result.report["check"]["ok"] and result.report["check"]["bound"] < 1e-10


@pytest.mark.parametrize(
    ("time", "keywords", "most"),
    [(0.1, {}, 1e-12), (30, {}, 1e-11), (1.5, {"steps": 1}, 1e-6), (1e7, {}, 1e-6)],
)
def test_the_powers_go_further_and_nearer(time, keywords, most):
    result = diamond_sim.evolve("tfim-3", time, tol=1e-13, config=DOUBLE, **keywords)
    assert abs(result.matrix.toarray() - expm(-1j * time * diamond_sim.load("tfim-3").toarray())).max() < most
    assert result.report["check"]["ok"]


@pytest.mark.parametrize(
    "flags",
    [
        "--state 0 --method vector",
        *(pytest.param(flags, marks=pytest.mark.slow) for flags in ("", "--state 0 --window 2")),
    ],
)
def test_what_float32_cannot_reach_names_float64(cli, flags):
    def notes(*more):
        return " ".join(cli("run", "tfim-4", "--time", 3, *flags.split(), *more, "--json").json["notes"])

    assert "--precision float64" in notes("--tol", "1e-11")
    assert "cannot reach" not in notes("--tol", "1e-11", "--precision", "float64")
    at_its_end = notes("--tol", "1e-25", "--precision", "float64")
    assert "float64 cannot reach" in at_its_end and "--precision" not in at_its_end
    too_long = ("run", "tfim-4", "--time", "1e12", *flags.split())
    assert "--precision float64" in cli(*too_long).refusal()
    assert "float32" not in cli(*too_long, "--precision", "float64").refusal()


@pytest.mark.parametrize("level", ["tlm", "signal"])
@pytest.mark.parametrize("scale", [1, 1e60, 1e-60j, 1e152])
def test_a_product_has_the_digits_and_the_range(level, scale):
    a = random_array((12, 12), density=0.4, rng=0).toarray() * scale
    result = diamond_sim.multiply(a, a, Config(precision="float64", level=level))
    np.testing.assert_allclose(result.matrix.toarray(), a @ a, rtol=1e-14)
    assert result.report["check"]["ok"] and bool(result.report["notes"]) == (scale == 1e152)


def test_trotters_gates_keep_the_digits():
    report = diamond_sim.evolve("tfim-6", 1, state="0", method="trotter", steps=4, config=DOUBLE).report
    assert report["check"]["ok"] and report["check"]["bound"] < 1e-11 < report["evolution"]["trotter_error"]


def test_the_checks_own_rounding_fails_no_long_row():
    a = np.random.default_rng(0).uniform(0, 1e-4, (600, 600)) + np.eye(600)[0]
    assert diamond_sim.multiply(a, np.eye(600) / 3, DOUBLE).report["check"]["ok"]


def test_a_session_keeps_the_digits():
    h, vector = diamond_sim.load("tfim-4") / 3, np.random.default_rng(0).normal(size=16) * (1 + 2j)
    with diamond_sim.Session(DOUBLE) as chip:
        assert abs(chip.put(h) @ vector - h @ vector).max() < 1e-14
    assert chip.report["check"]["ok"]


@pytest.mark.slow
def test_a_sweep_gives_each_row_its_own_error_and_costs():
    single, double = diamond_sim.sweep(
        "tfim-4", {"precision": ["float32", "float64"]}, time=2, tol=1e-13, workers=1
    )
    assert 1e-8 < single["check_error"] < 1e-4 and 0 < double["check_error"] < 1e-12
    assert double["dram_bytes"] == 2 * single["dram_bytes"]


def test_the_costs_grow_by_their_factors():
    single, double = (
        diamond_sim.multiply(np.eye(8), np.eye(8), Config(preset="buildable", precision=precision)).report
        for precision in ("float32", "float64")
    )

    def growth(cost, *parts):
        return [double[cost]["parts"][part] / single[cost]["parts"][part] for part in parts]

    assert growth("energy", "multiplier", "fifos", "control", "network") == pytest.approx([3.5, 2, 1, 2])
    fifos = 0.51 * 0.7568 / (0.3247 + 0.7568 + 1.6708)
    assert growth("area", "grid", "adders", "network") == pytest.approx([1 + 0.49 * 1.85 + fifos, 2.4, 2])


def test_a_trace_replays_and_has_every_digit(cli, tmp_path):
    np.save(third := tmp_path / "third.npy", np.eye(2) * (value := 0.1 + 0.2))
    np.save(one := tmp_path / "one.npy", np.eye(2))
    trace = tmp_path / "double.vcd"
    assert cli("multiply", third, one, "--precision", "float64", "--trace", trace).status == 0
    assert f"r{value!r} " in trace.read_text()
    assert cli("replay", trace, "--cycle", 1).status == 0


def test_an_unknown_precision_is_refused(cli):
    for command in (("run", "tfim-2"), ("cosim",)):
        assert "--precision must be one of float32, float64" in cli(*command, "--precision", "half").refusal()
