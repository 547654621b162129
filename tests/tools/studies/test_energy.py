"""Energy and area against calculations by hand."""

import numpy as np
import pytest
from scipy.sparse import diags_array

import diamond_sim
from diamond_sim import Config
from diamond_sim.components.config.costs import CostTable
from diamond_sim.components.monitors.energy import baseline_energy

# The paper's walk-through: 3x3 DPEs for 10 cycles, 35 multiplies and 2 holds.
TRIDIAGONAL = diags_array([1.0, 2.0, 3.0], offsets=[-1, 0, 1], shape=(5, 5))
DPE_CYCLES = 9 * 10
COMPARES = 35 + 2
# Each of the 13 + 13 operands passes three DPEs, and each product one FIFO: a write and a read each.
FIFO_ACCESSES = 2 * (26 * 3 + 35)


def joules(milliwatt_cycles):
    return pytest.approx(milliwatt_cycles * 1e-3 / 700e6, rel=1e-12, abs=0)


def walk_through(scale=1, **settings):
    config = diamond_sim.Config(**settings)
    return diamond_sim.multiply(TRIDIAGONAL * scale, TRIDIAGONAL, config).report


def test_the_table_gives_the_papers_totals_and_percentages():
    costs = CostTable()
    assert costs.dpe_mw == pytest.approx(4.3877)
    assert costs.dpe_mw / costs.baseline_pe_mw == pytest.approx(1.3077, abs=1e-4)
    assert costs.dpe_area_um2 / costs.baseline_pe_area_um2 == pytest.approx(1.051, abs=1e-3)


@pytest.mark.parametrize("level", ["tlm", "signal"])
def test_the_walk_through_by_hand(level):
    energy = walk_through(level=level)["energy"]
    assert energy["total"] == joules(4.3877 * DPE_CYCLES)
    assert energy["activity"]["parts"] == {
        "multiplier": joules(1.6354 * 35),
        "comparator": joules(0.3247 * COMPARES),
        "fifos": joules(0.7568 * FIFO_ACCESSES / 6),
        "control": joules(1.6708 * DPE_CYCLES),
        **dict.fromkeys(("accumulators", "network", "cache", "buffers", "dram", "dram_standby"), 0),
    }


def test_a_complex_multiply_is_four_real_ones():
    energy = walk_through(scale=1j)["energy"]
    assert energy["total"] == joules((4.3877 + 3 * 1.6354) * DPE_CYCLES)
    assert energy["activity"]["parts"]["multiplier"] == joules(4 * 1.6354 * 35)
    assert walk_through(scale=1j, costs={"complex_multiply_factor": 1})["energy"] == walk_through()["energy"]


def test_idle_dpes_and_the_clock_change_no_energy():
    report = walk_through(grid="8x8", clock_mhz=1400)
    assert report["energy"]["total"] == joules(4.3877 * DPE_CYCLES)
    assert report["area"]["total"] == pytest.approx(64 * 7585.20)


def test_the_parts_that_the_paper_leaves_out():
    costs = {
        "accumulate_pj": 2,
        "cache_access_pj": 3,
        "dram_byte_pj": 5,
        "accumulator_byte_um2": 7,
        "cache_byte_um2": 11,
    }
    report = walk_through(costs=costs)
    # 3 + 3 diagonals are read and 5 written. C has 19 values, in lines of 3 and 2 diagonals (12 and 7
    # values), each fetched and written back. A and B are one line of 13 values each.
    picojoules = {"accumulators": 35 * 2, "cache": 11 * 3, "dram": 4 * (13 + 13 + 2 * 19) * 5}
    for estimate in (report["energy"], report["energy"]["activity"]):
        assert {part: estimate["parts"][part] * 1e12 for part in picojoules} == pytest.approx(picojoules)
    areas = {"grid": 9 * 7585.20, "accumulators": 19 * 4 * 7, "cache": 2 * 2 * 13 * 4 * 11}
    assert report["area"]["parts"] == pytest.approx(
        areas | {"adders": 0, "network": 0, "buffers": 0, "dram_interface": 0}
    )
    assert report["area"]["total"] == pytest.approx(sum(areas.values()))


@pytest.mark.parametrize("time", [None, 1.0])
def test_the_breakdowns_add_up_and_activity_is_the_lower(time):
    energy = diamond_sim.evolve(diamond_sim.load("tfim-5"), time).report["energy"]
    for estimate in (energy, energy["activity"]):
        assert sum(estimate["parts"].values()) == pytest.approx(estimate["total"], rel=1e-12, abs=0)
    assert all(energy["activity"]["parts"][part] <= full for part, full in energy["parts"].items())
    assert 0 < energy["activity"]["total"] < energy["total"]


def test_at_full_load_the_two_estimates_meet():
    identity = diags_array(np.ones(5000))
    energy = diamond_sim.multiply(identity, identity).report["energy"]
    assert energy["activity"]["total"] / energy["total"] == pytest.approx(1, abs=1e-3)


def test_a_baseline_by_hand():
    assert baseline_energy(8, 100, False, Config()) == joules(3.3554 * 8 * 100)
    assert baseline_energy(8, 100, True, Config()) == joules((3.3554 + 3 * 1.6354) * 8 * 100)
    assert baseline_energy(8, 100, True, Config(precision="float64")) == joules((3.3554 + 13 * 1.6354) * 800)


@pytest.mark.parametrize("figure", [-1, float("nan"), "much"])
def test_a_bad_cost_is_refused_by_name(figure):
    with pytest.raises(ValueError, match=r"costs\.fifos_mw must be a number from 0"):
        CostTable(fifos_mw=figure)
