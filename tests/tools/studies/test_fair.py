"""`compare --fair`, against plain comparisons at each size and DRAM worked out by hand."""

import math

import numpy as np
import pytest
from scipy.sparse import csr_array

import diamond_sim
from diamond_sim import Config
from diamond_sim.components.baselines.designs import DESIGNS
from diamond_sim.components.baselines.machine import Machine
from diamond_sim.components.baselines.patterns import Patterns
from diamond_sim.components.memory.dram import Dram


def test_the_two_sizes_are_the_best_within_the_budget():
    config = Config(dpe_budget=40, dram_latency_cycles=0)
    fair = diamond_sim.compare("heisenberg-5", config=config, fair=True).report
    plain = [diamond_sim.compare("heisenberg-5", config=config, multipliers=2**n).report for n in range(1, 6)]
    assert fair["diamond"] == plain[0]["diamond"] and fair["fair"]["multiplier_budget"] == 40
    for key, fastest in fair["baselines"].items():
        sizes = [report["baselines"][key] for report in plain]
        for shown, cost in ((fastest, "cycles"), (fastest["frugal"], "energy")):
            best = min(sizes, key=lambda size, cost=cost: size[cost])
            assert all(shown[figure] == best[figure] for figure in ("machine", "cycles", "energy", "speedup"))


def test_a_baseline_waits_for_the_same_dram_and_pays_for_it():
    # Three diagonal matrices of 64 entries: in CSR 64 × 8 + 65 × 4 bytes, as a bitmap 512 + 64 × 4.
    config = Config(dram_bandwidth=0.5, costs={"dram_byte_pj": 10})
    fair = diamond_sim.compare(np.eye(64), np.eye(64), config, fair=True).report["baselines"]
    for key, length in (("gustavson", 772), ("outer_product", 772), ("sigma", 768)):
        multipliers = fair[key]["machine"]["multipliers"]
        plain = diamond_sim.compare(np.eye(64), np.eye(64), config, multipliers=multipliers).report
        assert fair[key]["cycles"] == fair[key]["dram"]["cycles"] == 3 * (50 + 2 * length)
        assert fair[key]["energy"] == pytest.approx(plain["baselines"][key]["energy"] + 3 * length * 10e-12)


def test_a_device_charges_a_baseline_its_standby_power_too():
    report = diamond_sim.compare(np.eye(64), np.eye(64), Config(dram="hbm2"), fair=True).report
    baseline = report["baselines"]["gustavson"]
    moving = math.ceil(772 / 64) * 64 * (2 * 12.6 + 16.7 + 3 * 7.72) + 3 * 828
    assert baseline["dram"]["energy"] == pytest.approx(moving * 1e-12 + 0.641 * baseline["cycles"] / 700e6)


def test_the_report_says_what_is_still_unequal_and_comes_back_from_its_json(cli, saved):
    def said(*flags):
        return " ".join(cli("compare", "tfim-4", "--fair", *flags).out.split())

    ideal, built = said(), said("--preset", "buildable", "--grid", "3x3")
    assert "most frugal" in ideal + built
    assert "accumulators have no limit" in ideal and "accumulators have no limit" not in built
    assert "at most 8 against 9 DPEs" in built and "DIAMOND pays for its own" in built
    first = cli("compare", "tfim-4", "--fair", "--json")
    assert cli("compare", "tfim-4", "--config", saved(first.out), "--json").out == first.out
    assert "fair" not in cli("compare", "tfim-4", "--config", saved(first.out), "--no-fair", "--json").json


def test_what_cannot_be_made_equal_is_refused(cli):
    assert "--dpe-budget" in cli("compare", "tfim-4", "--fair", "--multipliers", 8).refusal()
    with pytest.raises(ValueError, match="a DRAM of your own"):
        diamond_sim.compare("tfim-4", fair=True, parts=diamond_sim.Parts(dram=lambda *given: Dram(*given)))


@pytest.mark.parametrize("flag, value", [("--dpe-budget", 1), ("--grid", "1x1")])
@pytest.mark.parametrize("job", [(), ("tfim-2",), ("--state", 0, "--method", "vector")])
def test_a_budget_below_the_smallest_baseline_is_refused(cli, flag, value, job):
    assert f"has 2; give a larger {flag}" in cli("compare", "tfim-2", *job, "--fair", flag, value).refusal()


@pytest.mark.parametrize(
    "settings", [{"dpe_budget": 2}, {"dpe_budget": 3, "pipeline": True}, {"grid": "7x1"}]
)
def test_no_design_gets_more_than_the_budget(settings):
    report = diamond_sim.compare("maxcut-4", config=Config(**settings), fair=True, dn_bandwidth=64).report
    sizes = [size for fastest in report["baselines"].values() for size in (fastest, fastest["frugal"])]
    used = [report["grid"]["rows"] * report["grid"]["columns"], *(s["machine"]["multipliers"] for s in sizes)]
    assert max(used) <= report["fair"]["multiplier_budget"]


@pytest.mark.parametrize("count", [1, 3])
def test_states_cost_a_baseline_what_the_same_columns_of_a_square_b_would(count):
    h, machine = diamond_sim.load("tfim-4"), Machine(8, 8, 8, 1)
    square = np.zeros((16, 16))
    square[:, :count] = np.random.default_rng(count).random((16, count)) < 0.6
    narrow, wide = Patterns(h, csr_array(square[:, :count])), Patterns(h, csr_array(square))
    for key in ("gustavson", "outer_product"):
        assert DESIGNS[key].model(narrow, machine)[:5] == DESIGNS[key].model(wide, machine)[:5]
    # SIGMA streams every column of B past each load of A, zeros too.
    one, all_sixteen = (
        DESIGNS["sigma"].model(Patterns(h, csr_array(square[:, :n])), machine) for n in (1, 16)
    )
    ours = DESIGNS["sigma"].model(narrow, machine)
    assert (ours.cycles - one.cycles) * 15 == (all_sixteen.cycles - one.cycles) * (count - 1)
    assert "square products only" in ours.caveats[0]


def test_the_baselines_get_each_vector_product_with_the_states_own_zeros():
    report = diamond_sim.compare("heisenberg-6", time=1, state="010101", method="vector", fair=True).report
    for key in ("gustavson", "outer_product"):
        baseline = report["baselines"][key]
        assert len(baseline["products"]) == report["evolution"]["vector_products"]
        assert baseline["multiplies"] == report["multiplies"]["useful"]
