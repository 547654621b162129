"""The measured tables, the devices, the "auto" costs and the preset."""

import csv
import math

import numpy as np
import pytest

import diamond_sim
from diamond_sim import Config
from diamond_sim.components.config.costs import OUTSIDE_THE_GRID
from diamond_sim.components.config.devices import DEVICES
from diamond_sim.components.config.sram import sram
from support.needs import DATA

AUTO = dict.fromkeys(OUTSIDE_THE_GRID, "auto")


@pytest.mark.parametrize(("name", "percents"), [("ddr4-3200", [8, 47, 12, 32]), ("hbm2", [6, 56, 5, 49])])
def test_the_dram_models_errors_are_those_that_the_docs_state(name, percents):
    device, errors = DEVICES[name]._replace(unmodelled_byte_pj=0), []
    with (DATA / "memory" / "dram.csv").open() as file:
        for row in (row for row in csv.DictReader(file) if row["device"] == name):
            piece, pieces = int(row["piece_bytes"]), int(row["pieces"])
            transfer = row["direction"] == "write", piece * pieces, pieces
            ns = device.nanoseconds(*transfer)
            pj = device.picojoules(*transfer) + device.standby_mw * ns
            errors.append((piece, abs(ns / float(row["ns"]) - 1), abs(pj / float(row["energy_pj"]) - 1)))
    pieces, time, energy = np.array(errors).T
    assert len(pieces) == 54
    assert [round(100 * summary(e)) for e in (time, energy) for summary in (np.median, max)] == percents
    assert max(time[pieces >= 65536]) < 0.085 and max(energy[pieces >= 65536]) < 0.165


def test_sram_follows_its_table_and_a_power_law_between_the_rows():
    assert sram(4096, "1r1w", 32)[1:4] == pytest.approx((0.0109938, 1.96807, 1.70483))
    assert sram(8192, "1r1w", 32).area_mm2 == pytest.approx(math.sqrt(0.0109938 * 0.0450936))
    assert sram(1, "1rw", 64) == sram(256, "1rw", 64)
    assert sram(2**26, "1rw", 32).area_mm2 == pytest.approx(18.3274**2 / 4.90278)


def diagonal(n=8, scale=1, **settings):
    return diamond_sim.multiply(np.eye(n) * scale, np.eye(n), Config(**settings)).report


def test_a_device_brings_its_time_and_its_energy():
    # Lines of 4 KiB: three reads of 29 + 2048 ÷ 32 ns and a write of 19 + 64, at 0.7 cycles a nanosecond.
    report = diagonal(1024, dram="hbm2")
    assert report["causes"]["dram_latency"] == 3 * 21 + 14
    assert report["causes"]["dram_bandwidth"] == 3 * (66 - 21) + (59 - 14)
    parts = report["energy"]["parts"]
    assert parts["dram"] * 1e12 == pytest.approx(4096 * (3 * 12.6 + 16.7 + 4 * 7.72) + 4 * 2 * 828)
    assert parts["dram_standby"] == pytest.approx(0.641 * report["seconds"])
    own = diagonal(1024, dram="hbm2", costs={"dram_byte_pj": 2})["energy"]["parts"]
    assert own["dram"] * 1e12 == pytest.approx(2 * 4 * 4096)


def test_a_spill_has_a_piece_for_each_block():
    # Blocks of 8 bytes, each a burst of its own: 8 lines are read, and 4 blocks written in 3 transfers.
    parts = diagonal(accumulator_bytes=16, dram="ddr4-3200")["energy"]["parts"]
    assert parts["dram"] * 1e12 == pytest.approx(8 * (64 * 43.8 + 4234) + 4 * (64 * 37.0 + 4234))


def test_the_auto_costs_by_hand():
    # Each array is in the table: 2 × 2 accumulators of 4 KiB, a cache of 3 × 4 KiB, 3 buffers of 1 KiB.
    hardware = {"grid": "1x2", "accumulator_banks": 2, "accumulator_ports": 2, "accumulator_bytes": "16KiB"}
    report = diagonal(256, **hardware, cache="1x3", line_bytes=4096, overlap=True, costs=AUTO)
    assert report["sram"] == {
        "total": 31 * 1024,
        "parts": {"accumulators": 16384, "cache": 12288, "buffers": 3072},
    }
    assert report["area"]["parts"] == pytest.approx(
        {
            "grid": 2 * 7585.2,
            "accumulators": 4 * 10993.8,
            "adders": 4 * 1006,
            "network": 2 * 1 * 500,
            "cache": 3 * 5446.54,
            "dram_interface": 0,
            "buffers": 3 * 1324.3,
        }
    )
    picojoules = {
        "accumulators": 256 * (1.96807 + 0.40 + 1.70483),
        "network": 256 * 1 * 0.61,
        # Three lines are filled and one is written; two are read, and one is written back.
        "cache": 256 * (4 * 1.3854 + 3 * 1.6005),
        "buffers": 2 * 256 * (0.515709 + 0.792984),
    }
    assert {part: report["energy"]["parts"][part] * 1e12 for part in picojoules} == pytest.approx(picojoules)
    assert report["assumed_free"]["energy"] == report["assumed_free"]["area"] == {"total": 0, "parts": {}}
    assert report["bandwidth"] == {
        "additions": 256 / 257,
        "accumulator_bytes": 8 * 256 / 257,
        "feeder_bytes": 8 * 256 / 257,
    }


def test_what_is_assumed_free_is_what_auto_would_add():
    paper, priced = (diamond_sim.evolve("tfim-5", config=Config(costs=costs)).report for costs in ({}, AUTO))
    for cost in ("energy", "area"):
        assert paper["assumed_free"][cost]["total"] > 0
        assert paper[cost]["total"] + paper["assumed_free"][cost]["total"] == pytest.approx(
            priced[cost]["total"]
        )
    assert paper["assumed_free"]["unlimited"] == [
        "accumulator_banks",
        "accumulator_ports",
        "accumulator_bytes",
        "dram_bandwidth",
    ]
    needs = paper["accumulators"]
    assert priced["area"]["parts"]["adders"] == needs["count"] * needs["fan_in"] * 1006


def test_a_stall_costs_a_grid_cycle_at_full_power_and_nothing_by_activity():
    band = np.eye(5) + np.eye(5, k=1) + np.eye(5, k=-1)
    ideal, stalled = (
        diamond_sim.multiply(band, band, Config(accumulator_ports=ports)).report["energy"]
        for ports in (None, 1)
    )
    assert stalled["total"] == pytest.approx(ideal["total"] * 15 / 10, rel=1e-12, abs=0)
    assert stalled["activity"] == ideal["activity"]


def test_the_preset_goes_under_keywords_files_and_flags(cli, saved):
    preset = Config(preset="buildable")
    assert (preset.dpe_budget, preset.accumulator_bytes, preset.dram) == (1024, 8 * 2**20, "hbm2")
    assert Config().with_settings({"preset": "buildable"}) == preset
    assert Config().with_settings(preset.to_settings()) == preset
    assert Config(tile=4).with_settings({"preset": "buildable"}).with_settings({"preset": "paper"}) == Config(
        tile=4
    )
    changed = Config(preset="buildable", grid="2x2", overlap=False, dram_bandwidth=8, costs={"link_pj": 0})
    assert (changed.dpe_budget, changed.overlap, changed.dram) == (None, False, "fixed")
    assert (changed.costs.link_pj, changed.costs.link_um2, changed.accumulator_ports) == (0, "auto", 4)
    file = saved('grid = "2x2"\noverlap = true\n[costs]\nlink_pj = 0\n')
    flags = ("--preset", "buildable", "--no-overlap", "--dram-bandwidth", "8", "--json")
    assert cli("run", "tfim-2", "--config", file, *flags).json["config"] == changed.to_settings()


@pytest.mark.parametrize("base", [Config(preset="buildable"), Config(dram="hbm2")])
@pytest.mark.parametrize("vary", [{"dram_latency_cycles": [49, 50]}, {"dram_bandwidth": [64, "unlimited"]}])
def test_the_papers_own_figure_of_the_fixed_dram_replaces_a_device_too(base, vary):
    assert [row["dram"] for row in diamond_sim.sweep("tfim-2", vary, base, workers=1)] == ["fixed"] * 2


def test_the_presets_budget_comes_back_when_the_grid_goes():
    assert Config(preset="buildable", grid="4x4").with_settings({"grid": "auto"}) == Config(
        preset="buildable"
    )


def test_the_class_holds_the_defaults():
    assert (Config.clock_mhz, Config.cache, Config.tile) == (700, (2, 2), None)


def test_a_preset_that_a_whole_report_would_hide_is_refused(cli, saved):
    report = saved(cli("run", "tfim-2", "--json").out)
    assert (
        "would change nothing" in cli("run", "tfim-2", "--config", report, "--preset", "buildable").refusal()
    )


def test_a_sweep_can_vary_the_preset():
    rows = diamond_sim.sweep("tfim-4", {"preset": ["paper", "buildable"]}, Config(cache="4x4"), workers=1)
    for row in rows:
        report = diamond_sim.evolve("tfim-4", config=Config(cache="4x4", preset=row["preset"])).report
        assert (row["cycles"], row["area_um2"]) == (report["cycles"]["total"], report["area"]["total"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--dram ddr5", "--dram must be one of fixed, ddr4-3200, hbm2, not 'ddr5'"),
        ("--dram hbm2 --dram-stacks 0", "--dram-stacks must be a whole number from 1 to 4,096, not '0'"),
        ("--dram-stacks 2", "the fixed DRAM is none; add --dram hbm2"),
        ("--buffer-bytes 2", "buffer_bytes 2 is too small for one value of 4 bytes"),
        ("--buffer-bytes 8 --tile 4", "too long for buffer_bytes 8: the longest that fits is 2"),
        ("--preset real", "--preset must be one of paper, buildable, silicon, not 'real'"),
        ("--dram hbm2 --dram-bandwidth 8", "dram and dram_bandwidth decide the same thing"),
        ("--dram hbm2 --dram-latency-cycles 8", "dram and dram_latency_cycles decide the same thing"),
        ("--preset buildable --pipeline", "bytes unlimited and multiplier_stages 1 and overlap false"),
    ],
)
def test_a_bad_choice_is_refused_with_the_good_ones(cli, flags, message):
    assert message in cli("run", "tfim-2", *flags.split()).refusal()


def test_arrays_too_slow_for_the_clock_get_a_note():
    assert diagonal(preset="buildable")["notes"] == []
    assert "too long for 700 MHz" in diagonal(preset="buildable", accumulator_banks=1)["notes"][0]
