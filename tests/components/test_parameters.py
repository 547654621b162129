"""Each hardware parameter, on cases small enough to work by hand."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import diamond_sim
from diamond_sim import Config
from support.model import banded, counters

DIAGONAL = np.diag(np.arange(1.0, 9))

pytestmark = pytest.mark.parametrize("level", ["tlm", "signal"])


def causes(result):
    return tuple(result.report["causes"][key] for key in ("grid", "cache", "dram_latency", "dram_bandwidth"))


# An 8×8 diagonal product on 1×1: one pass of 8 + 1 cycles. A, B and the output are a line of 32 bytes
# each: three accesses that miss, three reads, and one write at the flush.
@pytest.mark.parametrize(
    ("setting", "grid", "cache", "latency", "bandwidth"),
    [
        ({}, 9, 3 * 6, 4 * 50, 0),
        ({"cache_hit_cycles": 4}, 9, 3 * 9, 4 * 50, 0),
        ({"cache_miss_cycles": 0}, 9, 3 * 1, 4 * 50, 0),
        ({"dram_latency_cycles": 7}, 9, 3 * 6, 4 * 7, 0),
        ({"dram_latency_cycles": 0}, 9, 3 * 6, 0, 0),
        ({"dram_bandwidth": 8}, 9, 3 * 6, 4 * 50, 4 * 4),
        ({"dram_bandwidth": 5}, 9, 3 * 6, 4 * 50, 4 * 7),
        # Lines of 12 to 15 bytes hold three values: tiles of 3, 3 and 2, and three times the lines.
        ({"line_bytes": 15}, 4 + 4 + 3, 9 * 6, 12 * 50, 0),
        ({"tile": 3}, 4 + 4 + 3, 9 * 6, 12 * 50, 0),
        ({"line_bytes": 16, "dram_bandwidth": 4}, 5 + 5, 6 * 6, 8 * 50, 8 * 4),
    ],
)
def test_memory_parameters(level, setting, grid, cache, latency, bandwidth):
    result = diamond_sim.multiply(DIAGONAL, DIAGONAL, Config(level=level, **setting))
    assert causes(result) == (grid, cache, latency, bandwidth)
    assert result.report["cycles"]["total"] == grid + cache + latency + bandwidth


@pytest.mark.parametrize(
    ("setting", "bound"),
    [
        ({}, "dram_latency"),
        ({"dram_bandwidth": 0.5}, "dram_bandwidth"),
        ({"dram_latency_cycles": 0}, "cache"),
        ({"dram_latency_cycles": 0, "cache_miss_cycles": 0}, "grid"),
    ],
)
def test_the_report_says_what_bounds_the_run(level, setting, bound):
    assert (
        diamond_sim.multiply(DIAGONAL, DIAGONAL, Config(level=level, **setting)).report["bound_by"] == bound
    )


def test_complex_values_double_the_bytes_and_halve_the_tile(level):
    report = diamond_sim.multiply(1j * DIAGONAL, DIAGONAL, Config(level=level, line_bytes=32)).report
    assert report["products"][0]["passes"] == 2
    assert (report["cache"]["largest_line_bytes"], report["dram"]["bytes"]) == (32, 8 * 32)


def test_the_clock_sets_seconds_but_not_cycles(level):
    report = diamond_sim.multiply(DIAGONAL, DIAGONAL, Config(level=level, clock_mhz=100)).report
    assert (report["cycles"]["total"], report["seconds"]) == (227, pytest.approx(2.27e-6))


@pytest.mark.parametrize(
    ("budget", "grid", "grid_cycles"),
    # With 4 DPEs, the passes (2×2, 1×2, 2×1, 1×1) take 8, 7, 7 and 5 cycles.
    [(None, (3, 3), 10), (9, (3, 3), 10), (8, (2, 2), 27), (4, (2, 2), 27)],
)
def test_the_budget_sizes_the_grid(level, budget, grid, grid_cycles):
    tridiagonal = banded(5, (-1, 0, 1))
    report = diamond_sim.multiply(tridiagonal, tridiagonal, Config(level=level, dpe_budget=budget)).report
    assert (tuple(report["grid"].values()), report["cycles"]["grid"]) == (grid, grid_cycles)


def test_the_walk_throughs_report(level):
    tridiagonal = banded(5, (-1, 0, 1))
    report = diamond_sim.multiply(tridiagonal, tridiagonal, Config(level=level)).report
    # Three diagonals of each side are read, and five are written in two lines.
    assert report["cycles"] == {
        "total": 10 + 331,
        "grid": 10,
        "memory": 11 + 4 * 55 + 2 * 50,
        "preload": 5,
        "compute": 2,
        "popout": 3,
        "stalls": 0,
        "hidden": 0,
        "floor": 4,
    }
    assert (report["multiplies"]["total"], report["holds"], report["utilization"]) == (35, 2, 35 / 90)
    # 13 operands of each side pass three DPEs.
    assert report["fifo"] == {"reads": 2 * 13 * 3 + 35, "writes": 2 * 13 * 3 + 35}
    assert report["products"][0]["storage_saving"] == 1 - 19 / 25


def test_the_aligned_feed_needs_no_token_and_no_hold(level):
    # A's diagonal 3 covers k = 3 alone and B's diagonal 2 covers k = 0 and 1; the main ones cover all.
    a, b = banded(4, (0, 3)), banded(4, (0, 2))
    paced, aligned = (
        diamond_sim.multiply(a, b, Config(level=level, feed=f)).report for f in ("paced", "aligned")
    )
    assert (paced["holds"], aligned["holds"]) == (3, 0)
    # Row 0 is padded with tokens at k = 2 and 3, which pass two DPEs each.
    assert paced["fifo"]["writes"] - aligned["fifo"]["writes"] == 4
    assert aligned["compares"] == aligned["multiplies"]["total"] == 7


def test_the_aligned_feed_saves_the_cycles_of_tokens(level):
    # Column 0 holds k = 3; column 1 and the row hold k = 0. Paced, row 0 is padded to k = 3: 4 + 2 columns.
    # Aligned, the last to leave is column 0's k = 3, after one row: 4 + 1.
    a, b = banded(4, (-3, 3)), banded(4, (3,))
    cycles = [
        diamond_sim.multiply(a, b, Config(level=level, feed=feed, order="down-down")).report["cycles"]["grid"]
        for feed in ("paced", "aligned")
    ]
    assert cycles == [6, 5]


@pytest.mark.parametrize(
    ("products", "setting", "passes", "grid_cycles"),
    [
        (4, {}, 1, 8 + 4),
        (3, {}, 1, 8 + 3),
        (6, {}, 2, (8 + 4) + (8 + 2)),
        (6, {"grid": (1, 6)}, 1, 8 + 6),
        (4, {"tile": 4}, 2, 2 * (4 + 4)),
    ],
)
def test_the_pipeline_makes_a_chain_in_one_pass(level, products, setting, passes, grid_cycles):
    config = Config(level=level, **setting)
    plain, piped = (
        diamond_sim.evolve(DIAGONAL, None, replace(config, pipeline=p), products=products)
        for p in (False, True)
    )
    report = piped.report
    assert (sum(product["passes"] for product in report["products"]), report["cycles"]["grid"]) == (
        passes,
        grid_cycles,
    )
    assert (
        report["multiplies"] == plain.report["multiplies"] == {"total": 8 * products, "useful": 8 * products}
    )
    assert np.array_equal(piped.matrix.toarray(), plain.matrix.toarray())
    assert piped.ok


def test_the_pipeline_reads_h_once(level):
    report = diamond_sim.evolve(DIAGONAL, None, Config(level=level, pipeline=True)).report
    # H is read for both sides, and four powers are written: five lines, and one hit.
    assert (report["cache"]["accesses"], report["cache"]["hits"]) == (6, 1)
    assert report["cycles"]["total"] == 12 + 6 + 5 * 55 + 4 * 50


@settings(max_examples=20)
@given(n=st.integers(1, 12), products=st.integers(1, 9), columns=st.integers(1, 5), tile=st.integers(1, 12))
def test_a_pipeline_agrees_with_the_fast_unpipelined_values(level, n, products, columns, tile):
    h = banded(n, (0,), seed=products, zeros=0.2)
    config = Config(pipeline=True, grid=(2, columns), tile=tile)
    fast, other = (
        diamond_sim.evolve(h, 0.1, replace(config, level=at), products=products) for at in ("tlm", level)
    )
    assert counters(fast.report) == counters(other.report)
    assert np.array_equal(
        other.matrix.toarray(), diamond_sim.evolve(h, 0.1, products=products).matrix.toarray()
    )
