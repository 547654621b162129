from pathlib import Path

import pytest

import diamond_sim
from diamond_sim import Config
from diamond_sim.tools.studies.sweep.limits import parse_limits

pytestmark = pytest.mark.usefixtures("tasks")

PRICED = Config(
    preset="buildable", accumulator_banks=4, accumulator_bytes="4KiB", costs={"dram_interface_um2": "auto"}
)
GRIDS = {"grid": ["1x1", "2x2", "4x4"]}
SWEEP = ("sweep", "tfim-4", "--vary", "grid=1x1,2x2,4x4")


@pytest.mark.parametrize(
    ("flag", "most"),
    [
        *((f"area={text}", 50e6) for text in ("50mm2", "50 mm²", "50mm^2", ".5cm2", "5e7µm²", "5E7 μm2")),
        *((f"energy={text}", 2e-3) for text in ("2mJ", "2mj", "2000uJ", "2e6 nJ", "0.002", "0.002J")),
        ("sram=8MB", 8_000_000),
        ("SRAM = 8 MiB", 8_388_608),
    ],
)
def test_units_are_read_as_people_write_them(flag, most):
    assert [limit.most for limit in parse_limits([flag])] == [most]


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("area", "takes NAME=AMOUNT"),
        ("power=1W", "one of area, energy, sram"),
        ("area=1mm2,area=2mm2", "limited twice"),
        *((f"area={bad}", "such as 50mm2") for bad in ("50", "50mm", "-1mm2", "0mm2", "2mJ", "1,5mm2", "")),
        *((f"energy={bad}", "such as 2mJ") for bad in ("2MJ", "nan", "inf")),
        ("sram=8mm2", "such as 8MB"),
    ],
)
def test_a_bad_limit_is_refused_before_any_work(cli, tasks, flag, message):
    assert message in cli(*SWEEP, "--limit", flag).refusal() and not tasks


@pytest.mark.parametrize(
    ("name", "column", "unit"),
    [("area", "area_um2", "um2"), ("energy", "energy_joules", "J"), ("sram", "sram_bytes", "")],
)
def test_points_past_a_limit_leave_the_front_and_nothing_is_computed_again(tasks, name, column, unit):
    free = diamond_sim.sweep("tfim-4", GRIDS, PRICED, out="table.csv")
    before, least = Path("table.csv").read_bytes(), min(row[column] for row in free)
    tasks.clear()
    rows = diamond_sim.sweep("tfim-4", GRIDS, PRICED, out="table.csv", limits={name: f"{least}{unit}"})
    for row, unlimited in zip(rows, free, strict=True):
        within = row[column] == least
        assert row == unlimited | {"pareto": within, "past_limits": None if within else name}
    diamond_sim.sweep("tfim-4", GRIDS, PRICED, out="table.csv")
    assert Path("table.csv").read_bytes() == before and not tasks


def test_a_point_past_a_limit_beats_no_other():
    caches = {"cache": ["1x1", "8x8"]}
    small, large = diamond_sim.sweep("tfim-4", caches)
    assert (small["pareto"], large["pareto"]) == (False, True)
    small, large = diamond_sim.sweep("tfim-4", caches, limits={"sram": small["sram_bytes"]})
    assert (small["pareto"], large["pareto"]) == (True, False)


def test_a_limit_that_is_met_only_by_free_parts_is_not_met_silently(cli):
    report = diamond_sim.evolve("tfim-4", config=Config(grid="2x2")).report
    whole = report["area"]["total"] + report["assumed_free"]["area"]["total"]
    with pytest.warns(RuntimeWarning, match=r"1 point \(1 on the front\) may be within the limit on area"):
        [row] = diamond_sim.sweep("tfim-4", {"grid": ["2x2"]}, limits={"area": f"{whole - 1}um2"})
    assert (row["pareto"], row["doubtful_limits"]) == (True, "area")
    for most, in_doubt in ((whole - 1, True), (whole + 1, False)):
        outcome = cli("sweep", "tfim-4", "--grid", "2x2", "--limit", f"area={most}um2")
        assert ("area in doubt" in outcome.out, "assumed free" in outcome.err) == (in_doubt, in_doubt)


def test_the_summary_says_which_points_are_past_which_limit(cli):
    outcome = cli(*SWEEP, "--limit", "sram=1kB", "--limit", "area=0.1mm2")
    assert outcome.status == 0 and "0 of 3 points on the Pareto front" in outcome.out
    assert "Past area 0.1 mm²: 1 point, the nearest with 0.121 mm²" in outcome.out
    lines = [line.strip() for line in outcome.out.splitlines() if " past " in line]
    assert [(line[:3], line.partition(" past ")[2]) for line in lines] == [
        ("4x4", "area, sram"),
        ("2x2", "sram"),
        ("1x1", "sram"),
    ]


@pytest.mark.parametrize("size", ["8Mb", "8 Mib", "1.5Gb", "64Kb", "8Mbit", "8 mbits"])
def test_a_size_in_bits_is_refused_wherever_bytes_are_meant(cli, size):
    for flag in ("--limit=sram=", "--memory=", "--accumulator-bytes=", "--vary=line_bytes="):
        assert "not in bits" in cli("sweep", "tfim-2", flag + size).refusal()
    assert "not in bits" in cli("run", "tfim-2", "--trace=t.vcd", "--trace-limit", size).refusal()
