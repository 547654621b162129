"""Rivals, held against measured runs and against counts made with SciPy."""

import json
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import random_array

import diamond_sim
from diamond_sim import Config, Session
from diamond_sim.tools.evolution.powers import propagation
from diamond_sim.tools.session.demands import Demand
from diamond_sim.tools.studies.rivals.choice import built_in_rivals
from diamond_sim.tools.studies.rivals.roofline import Roofline

CARD = {
    "gigabytes_per_second": 2,
    "memory_gb": 1,
    "cache_mb": 0,
    "cache_gigabytes_per_second": 0,
    "float32_gflops": 1000,
    "watts": 50,
    "launch_us": 1,
    "die_mm2": 100,
}
QUENCH = ("heisenberg-6", "--state", "neel", "--time", 1)


def toml(figures):
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in figures.items())


def a100(precision="float32"):
    return Roofline(built_in_rivals()["a100"], Config(precision=precision))


def test_the_a100_is_within_a_tenth_of_qulacs_and_not_slower():
    """forest1040/benchmark-qulacs at 63f01d95: 1,025 gates on 25 qubits in complex128 took 736.5 ms."""

    def seconds(qubits, count):
        turn = np.array([[0.6, 0.8j], [0.8j, 0.6]])
        with Session(Config(precision="float64", window=10, grid="64x2", diagonals="xor")) as chip:
            chip.apply([(turn, [3])], "0" * qubits, values=False)
        report = diamond_sim.compare(chip, rival="a100").report
        assert report["work"]["products"] == 1
        return count * report["rivals"]["a100"]["seconds"]

    # Each of the 250 CNOTs moves half of the state.
    assert 0.9 * 0.7365 <= seconds(25, 775) + seconds(24, 250) <= 0.7365


@pytest.mark.parametrize("precision", ["float32", "float64"])
def test_the_a100_is_not_slower_than_measured_sparse_products(precision):
    value = Config(precision=precision).number().bytes
    # cuSPARSE moves a CSR matrix of 10⁷ entries, with its indices, at 890 GB/s (ginkgo-data at 88c9c4c0).
    entries, vectors = 10**7, 2 * 10**6 * value
    moved = entries * value + vectors
    spmv = Demand("A x vector", 2, moved, 1, moved, entries)
    assert a100(precision).cost(spmv).seconds <= (moved + 4 * entries) / 890e9
    # The best A·A makes 21e9 products a second, at 2 to 6 a result (FlexSpGEMM at 651816de).
    for products_a_result in (2, 6):
        moved = 2 * 10**8 // products_a_result * value
        assert a100(precision).cost(Demand("A x A", 2, moved, 1, moved, 10**8)).seconds <= 10**8 / 21e9


def test_the_powers_move_their_non_zeros_once_also_in_blocks(monkeypatch):
    h = diamond_sim.load("X0 X1 + 0.7 Y1 Y2 + 0.3 Z2 + 0.9 X3 + 0.45 Z0 Z3 + 0.2 X4 Z1").astype(np.float32)
    pattern = abs(h).sign()
    square = h @ h
    with Session() as chip:
        chip.put(h) @ chip.put(h)
    work = diamond_sim.compare(chip, rival=CARD).report["work"]
    assert work["bytes"] == 4 * (2 * h.nnz + square.nnz)
    assert work["operations"] == 2 * (pattern @ pattern).sum()
    whole = diamond_sim.compare("tfim-6", products=3, rival=CARD).report
    monkeypatch.setattr(propagation, "_WHOLE_POWERS_BYTES", 0)
    in_blocks = diamond_sim.compare(diamond_sim.evolve("tfim-6", products=3), rival=CARD).report
    assert in_blocks["work"] == whole["work"] and in_blocks["rivals"] == whole["rivals"]


def test_a_real_matrix_times_complex_states_moves_real_entries():
    h, state = diamond_sim.load("tfim-4"), np.exp(1j * np.arange(16))
    with Session() as chip:
        for _ in range(5):
            chip.put(h) @ state
    report = diamond_sim.compare(chip, rival=CARD).report
    moved = 5 * (4 * h.nnz + 2 * 8 * 16)
    assert report["work"] | {"held_bytes": 0} == {
        "products": 5,
        "bytes": moved,
        "operations": 5 * 4 * h.nnz,
        "held_bytes": 0,
    }
    rival, seconds = report["rivals"]["rival"], 5e-6 + moved / 2e9
    assert (rival["seconds"], rival["energy"]) == pytest.approx((seconds, 50 * seconds), rel=1e-12, abs=0)
    assert rival["speedup"] == rival["seconds"] / report["seconds"] and rival["bound_by"] == "launch"


@pytest.mark.parametrize(
    ("figures", "cause", "seconds"),
    [
        ({}, "memory", 2 * 8 * 2**20 / 2e9),
        ({"cache_mb": 8, "cache_gigabytes_per_second": 16}, "cache", 2 * 8 * 2**20 / 16e9),
        ({"cache_mb": 7.9, "cache_gigabytes_per_second": 16}, "memory", 2 * 8 * 2**20 / 2e9),
        ({"float32_gflops": 1}, "arithmetic", 2 * 8 * 2**20 / 1e9),
    ],
)
def test_a_gate_takes_the_longer_of_its_bytes_and_its_operations(figures, cause, seconds):
    with Session(Config(window=8)) as chip:
        chip.apply([(np.array([[0.6, 0.8j], [0.8j, 0.6]]), [0])], "0" * 20, values=False)
    rival = diamond_sim.compare(chip, rival=CARD | figures).report["rivals"]["rival"]
    assert (rival["bound_by"], rival["seconds"]) == (cause, pytest.approx(1e-6 + seconds))


@pytest.mark.parametrize("method", [(), ("--method", "trotter", "--steps", 3)])
def test_windows_ask_the_same_with_and_without_values_but_for_zero_amplitudes(cli, method):
    command = ("compare", *QUENCH, "--window", 4, *method, "--rival", "a100", "--rival", "ideal", "--json")
    full, bare = cli(*command).json, cli(*command, "--no-values").json
    assert full["work"]["bytes"] == bare["work"]["bytes"] > 0
    assert full["rivals"]["a100"]["seconds"] == pytest.approx(bare["rivals"]["a100"]["seconds"])
    assert full["work"]["operations"] < bare["work"]["operations"] <= 8 * bare["multiplies"]["total"]
    assert full["baselines"] == {} and any(
        "SIGMA and Flexagon are left out" in note for note in full["notes"]
    )


def test_without_values_the_operations_are_those_of_a_state_without_zeros():
    config, state = Config(window=3), np.random.default_rng(0).random(32)
    full, bare = (
        diamond_sim.compare("heisenberg-5", config=config, time=1, state=state, values=values).report
        for values in (True, False)
    )
    assert full["work"] == bare["work"] and list(bare["rivals"]) == ["a100", "h200", "ideal"]


def test_a_job_past_a_rivals_memory_does_not_fit(cli):
    command = ("compare", "heisenberg-32", "--state", "neel", "--time", 0.1, "--window", 10, "--no-values")
    rivals = cli(*command, "--json").json["rivals"]
    # Four real states of 16 GiB each.
    assert (rivals["a100"]["fits"], rivals["a100"]["speedup"], rivals["h200"]["fits"]) == (False, None, True)
    assert "does not fit one a100" in cli(*command).out


@pytest.mark.parametrize("kind", ["powers", "vector", "windows", "trotter", "pipeline", "product"])
@settings(max_examples=5)
@given(
    st.fixed_dictionaries(
        {
            "grid": st.sampled_from(["2x4", "8x8", "32x32"]),
            "cache": st.sampled_from(["1x1", "2x2", "16x16"]),
            "overlap": st.booleans(),
            "write_fetch": st.booleans(),
            "diagonals": st.sampled_from(["offset", "xor"]),
        }
    ),
    st.sampled_from([{}, {"dram_bandwidth": 0.25}, {"dram_bandwidth": 4}, {"dram": "hbm2"}]),
    st.integers(0, 99),
)
def test_ideal_is_never_slower_than_diamond(kind, hardware, dram, seed):
    config, rng = Config(**hardware, **dram), np.random.default_rng(seed)
    model, job = (
        ("heisenberg-4", "tfim-4", "X0 Y1 + Z1 Z2 + 0.3 Y3")[seed % 3],
        {"time": 0.2, "state": "plus"},
    )
    if kind == "product":
        a, b = (random_array((32, 32), density=density, random_state=rng) for density in rng.random(2) ** 3)
        result = diamond_sim.multiply(a, b, config=config)
    elif kind == "pipeline":
        result = diamond_sim.evolve(
            "maxcut-6", config=config.with_settings({"pipeline": True, "overlap": False}), products=4
        )
    else:
        job |= {"method": "trotter", "steps": 1} if kind == "trotter" else {}
        job |= {"method": kind} if kind in ("powers", "vector") else {}
        window = {"window": 3} if kind in ("windows", "trotter") else {}
        result = diamond_sim.evolve(model, config=config.with_settings(window), **job)
    report = diamond_sim.compare(result, rival="ideal").report
    assert report["rivals"]["ideal"]["seconds"] <= report["seconds"]
    assert report["rivals"]["ideal"]["energy"] <= report["energy"]["total"]


def test_a_sessions_demands_stay_few_and_a_comparison_keeps_its_own():
    h, rng = diamond_sim.load("tfim-5"), np.random.default_rng(1)
    with Session() as chip:
        on_chip = chip.put(h)
        on_chip @ np.ones(32)
        early = diamond_sim.compare(chip, rival="a100")
        for _ in range(150):
            on_chip @ (rng.random(32) < 0.8)
    late = diamond_sim.compare(chip, rival="a100")
    assert late.report["work"]["products"] == 151 and len(list(late.ledger.demands)) < 16
    assert diamond_sim.compare(early, rival="h200").report["work"]["products"] == 1
    assert "than a100 at its best" in " ".join(str(late).split())
    with pytest.raises(ValueError, match="takes rival and roofline, not time"):
        diamond_sim.compare(chip, time=1)


@pytest.mark.slow
def test_an_empty_session_has_nothing_to_compare(tmp_path):
    result = diamond_sim.compare(Session(), roofline=tmp_path / "roofs.svg")
    assert result.report["rivals"]["a100"]["speedup"] is None and "no work to compare" in str(result)


def test_the_verdict_comes_last_and_has_the_reports_ratios(cli, saved):
    slow = saved(toml(CARD | {"launch_us": 1000}), "slow.toml")
    command = ("compare", *QUENCH, "--method", "vector", "--rival", slow, "--rival", "ideal")
    report, text = cli(*command, "--json").json, " ".join(cli(*command).out.split())
    before, _, verdict = text.rpartition("Verdict")
    ours, theirs = report["rivals"]["slow"]["speedup"], 1 / report["rivals"]["ideal"]["speedup"]
    assert f"DIAMOND is {ours:,.0f} times faster than slow at its best, for under 0.01% of" in verdict
    assert f"DIAMOND is {theirs:.3g} times slower than ideal" in verdict and "fastest baseline" in verdict
    assert "best case" in before and "host's additions" in before and "no limit on" in before


def test_a_run_that_the_host_steps_is_not_called_the_total(cli, monkeypatch):
    monkeypatch.setattr("diamond_sim.tools.evolution.powers.plan.SQUARING_LIMIT", 0)
    text = cli("compare", "tfim-4", "--state", 0, "--time", 2, "--method", "powers", "--rival", "a100").out
    assert "In the products alone" in " ".join(text.rpartition("Verdict")[2].split())


@pytest.mark.parametrize(
    ("figures", "words"),
    [
        (
            {key: CARD[key] for key in CARD if key != "watts"},
            "card.toml: a rival needs watts, which this one lacks",
        ),
        (CARD | {"launch_us": -1}, "card.toml: launch_us must be a number from 0 to"),
        (CARD | {"gigabytes_per_second": 0}, "gigabytes_per_second must be a number from"),
        (CARD | {"watts": "many"}, "watts must be a number"),
        (CARD | {"wats": 1}, "the nearest is 'watts'"),
        (CARD | {"name": 7}, "name must be text"),
        (CARD | {"name": "a100"}, "two rivals are called 'a100'"),
    ],
)
def test_a_bad_rivals_file_gets_one_message(cli, saved, figures, words):
    path = saved(toml(figures), "card.toml")
    assert words in cli("compare", "tfim-3", "--rival", "a100", "--rival", path).refusal()


def test_what_cannot_be_compared_is_refused(cli, saved):
    assert (
        "unknown rival 'h100'; give a100, h200, ideal"
        in cli("compare", "tfim-3", "--rival", "h100").refusal()
    )
    assert "cannot read this rival" in cli("compare", "tfim-3", "--rival", "absent.toml").refusal()
    assert "must end in one of" in cli("compare", "tfim-3", "--roofline", "roofs.txt").refusal()
    assert "--cpu" in cli("compare", *QUENCH, "--window", 3, "--no-values", "--cpu").refusal()
    assert (
        "--no-values belongs to an evolution" in cli("compare", "tfim-3", "tfim-3", "--no-values").refusal()
    )
    notes = cli("compare", *QUENCH, "--window", 3, "--cpu", "--json").json["notes"]
    assert any(note.startswith("The CPU is left out") for note in notes)


@pytest.mark.slow
def test_a_rivals_name_stays_text(cli, saved, tmp_path):
    name = "_[bold]$x^$<b>:smile:\x1b[2J"
    path = saved(b"\xef\xbb\xbf" + toml(CARD | {"name": name}).replace("\n", "\r\n").encode(), "card.toml")
    outcome = cli("compare", "tfim-3", "--rival", path, "--roofline", tmp_path / "roofs.svg")
    assert outcome.out.count("_[bold]$x^$<b>:smile:") == 2 and "\x1b" not in outcome.out
    assert "_[bold]$x^$&lt;b&gt;:smile:" in (tmp_path / "roofs.svg").read_text()
    assert list(cli("compare", "tfim-3", "--rival", path, "--json").json["rivals"]) == [name]


def test_a_preset_warns_of_baselines_with_more_multipliers(cli):
    command = ("compare", "tfim-5", "--dpe-budget", 16, "--products", 1)
    assert "get 32 multipliers, and DIAMOND at most 16" in cli(*command, "--preset", "buildable").err
    for flags in ((), ("--preset", "buildable", "--fair"), ("--preset", "buildable", "--multipliers", 16)):
        assert not cli(*command, *flags).err
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        diamond_sim.compare("tfim-5", config=Config(preset="buildable", dpe_budget=16), products=1)
    assert "fair=True gives them" in str(caught[0].message)
