"""What a trace holds, read back with vcdvcd alone."""

import re

import numpy as np
import pytest
from scipy.sparse import load_npz

from diamond_sim.traces import spool
from diamond_sim.traces.format import all_signals, is_signed
from diamond_sim.traces.reader import Trace
from support.needs import ROOT, need_program
from support.traces import GRID_PHASES, assert_counts_match, assert_totals_match

# The paper's walk-through: a line for each cycle, and a cell for each DPE, row by row.
WALK_THROUGH = """
    |    |       |    |    |    |       |    |
 x0 |    |       |    |    |    |       |    |
 x1 | x0 |       | x0 |    |    |       |    |
 x2 | x1 | a1 b0 | x1 | x0 |    | a0 b1 |    |
 x3 | x2 | x1    | x2 | x1 | b0 | x1    | a0 |
    | x3 | x2    | x3 | x2 | x1 | x2    | x1 |
    | a4 | x3    | b4 | x3 | x2 | x3    | x2 | x1
    |    | a4    |    | x4 | x3 | b4    | x3 | x2
    |    |       |    |    | x4 |       | x4 | x3
    |    |       |    |    |    |       |    | x4
"""


def cell(waves, dpe, time):
    if waves.at(f"{dpe}.multiply", time):
        assert waves.at(f"{dpe}.a_index", time) == waves.at(f"{dpe}.b_index", time)
        return f"x{waves.at(f'{dpe}.a_index', time)}"
    sides = [side for side in "ab" if waves.at(f"{dpe}.{side}_valid", time)]
    return " ".join(f"{side}{waves.at(f'{dpe}.{side}_index', time)}" for side in sides)


@pytest.mark.parametrize("level", ["tlm", "signal", "rtl"])
def test_the_walk_through_cycle_for_cycle(traced, band, level):
    if level == "rtl":
        need_program("iverilog")
    waves = traced("multiply", band, band.T / 2, "--level", level).waves
    times = [time for time in waves.sample_times if waves.phase(time) in GRID_PHASES]
    expected = [[text.strip() for text in row.split("|")] for row in WALK_THROUGH.strip("\n").splitlines()]
    assert [[cell(waves, dpe, time) for dpe in waves.dpes] for time in times] == expected
    assert [waves.phase(time) for time in times] == ["preload"] * 5 + ["compute"] * 2 + ["popout"] * 3
    assert [waves.at("controller.pass_cycle", time) for time in times] == list(range(10))
    assert [waves.at("cycle", time) for time in times] == list(range(116, 126))
    assert waves.high("grid.dpe_0_2.hold") == waves.high("grid.dpe_2_0.hold") == [times[3]]
    assert [waves.at("grid.dpe_0_0.a_value", time) for time in times[1:5]] == [1, 2, 3, 4]


def random_matrix(random, dimension, is_complex):
    offsets = random.choice(range(1 - dimension, dimension), min(2 * dimension - 1, 5), replace=False)
    values = random.standard_normal((dimension, dimension))
    if is_complex:
        values = values + 1j * random.standard_normal(values.shape)
    return sum(np.diag(np.diag(values, offset), offset) for offset in offsets)


@pytest.mark.parametrize("seed", range(24))
def test_a_random_product_adds_up_to_its_report_and_its_result(traced, tmp_path, seed):
    random = np.random.default_rng(seed)
    dimension, feed = int(random.integers(1, 10)), ("paced", "literal", "aligned")[seed % 3]
    a, b = (random_matrix(random, dimension, is_complex=seed % 4 == 0) for _ in "ab")
    config = tmp_path / "config.toml"
    config.write_text(
        f"cache_hit_cycles = {random.integers(1, 3)}\ncache_miss_cycles = {random.integers(0, 3)}\n"
        f"dram_latency_cycles = {random.integers(0, 3)}\n"
    )
    run = traced(
        *("multiply", a, b, "--out", tmp_path / "c.npz", "--feed", feed, "--config", config),
        *("--grid", "{}x{}".format(*random.integers(1, 5, 2)), "--tile", random.integers(3, 10)),
        *("--cache", "{}x{}".format(*random.integers(1, 4, 2))),
        *("--order", random.choice(["up-down", "up-up", "down-up", "down-down"])),
    )
    assert_counts_match(run)
    waves, total = run.waves, np.zeros(a.shape, complex)
    for dpe in waves.dpes:
        for time in waves.high(f"{dpe}.multiply"):
            i, k, j = (waves.at(f"{dpe}.{name}", time) for name in ("a_row", "a_index", "b_column"))
            assert np.complex64(waves.value(f"{dpe}.a_value", time)) == np.complex64(a[i, k])
            assert np.complex64(waves.value(f"{dpe}.b_value", time)) == np.complex64(b[k, j])
            total[i, j] += waves.value(f"{dpe}.product", time)
    np.testing.assert_allclose(total, load_npz(tmp_path / "c.npz").toarray(), atol=1e-5)


@pytest.mark.parametrize(
    "arguments",
    [
        ("tfim-2", "--time", 0.4),
        ("maxcut-3", "--pipeline"),
        ("heisenberg-3", "--products", 0),
        ("heisenberg-3", "--products", 1, "--dram-bandwidth", 3, "--cache", "300x2", "--grid", "500x500"),
    ],
    ids=["squared", "pipelined", "no-products", "oversized"],
)
def test_an_evolution_adds_up_to_its_report(traced, arguments):
    run = traced("run", *arguments)
    assert_counts_match(run)
    assert len(run.waves.dpes) <= 64


def test_the_levels_write_the_same_waveforms(traced):
    need_program("iverilog")
    command = ("run", "heisenberg-3", "--products", 1, "--grid", "2x3", "--feed", "literal", "--level")
    signal, rtl = (traced(*command, level).waves.vcd for level in ("signal", "rtl"))
    assert {name: signal[name].tv for name in signal.signals} == {name: rtl[name].tv for name in rtl.signals}


def test_each_product_reaches_its_accumulator_in_the_next_cycle(walk, band):
    waves, sums = walk.waves, {}
    period = waves.sample_times[1]
    for dpe in waves.dpes:
        lane = dpe.replace("grid.dpe", "accumulators.lane")
        assert waves.high(f"{lane}.add") == [time + period for time in waves.high(f"{dpe}.multiply")]
        for time in waves.high(f"{dpe}.multiply"):
            element = waves.at(f"{dpe}.a_row", time), waves.at(f"{dpe}.b_column", time)
            # All terms are positive, so an element's largest sum is its last.
            sums[element] = max(sums.get(element, 0), waves.at(f"{lane}.sum", time + period))
    assert sums == {element: value for element, value in np.ndenumerate(band @ band.T / 2) if value}
    assert sum(waves.at("accumulators.adds", time) for time in waves.sample_times) == 35


def test_the_cache_in_the_trace_is_an_lru_cache(evolution):
    waves, sets, evictions = evolution.waves, {0: [], 1: []}, 0
    for time in sorted(waves.high("cache.hit") + waves.high("cache.miss")):
        line, way = waves.at("cache.line", time), waves.at("cache.way", time)
        residents = sets[line % 2]
        assert waves.at("cache.hit", time) == (line in residents)
        assert waves.at("cache.evict", time) == (line not in residents and len(residents) == 2)
        if waves.at("cache.evict", time):
            assert waves.at("cache.evicted_line", time) == residents.pop(0)
            evictions += 1
        residents[:] = [*(other for other in residents if other != line), line]
        assert waves.at(f"cache.set_{waves.at('cache.set', time)}.way_{way}.line", time) == line
    assert evictions > 10
    for kind in ("read", "write"):
        assert len(waves.high(f"dram.{kind}")) == 50 * evolution.report["dram"][f"{kind}s"]


@pytest.mark.parametrize("megahertz", [700, 1000, 0.5, 3200.5])
def test_the_timescale_is_the_clock(traced, band, tmp_path, megahertz):
    (tmp_path / "clock.toml").write_text(f"clock_mhz = {megahertz}")
    waves = traced("multiply", band, band, "--config", tmp_path / "clock.toml").waves
    (period,) = set(np.diff(waves.sample_times))
    assert period * float(waves.vcd.timescale["timescale"]) == pytest.approx(
        1e-6 / megahertz, rel=5e-4, abs=0
    )


@pytest.mark.parametrize("flags", [(), ("--trace-pass", 2)])
@pytest.mark.parametrize("level", ["tlm", "signal"])
def test_tracing_changes_no_result(cli, traced, tmp_path, flags, level):
    command = ("run", "tfim-3", "--grid", "3x4", "--level", level, "--out")
    untraced = cli(*command, tmp_path / "plain.npz", "--json").json
    assert traced(*command, tmp_path / "traced.npz", *flags).report == untraced
    plain, with_trace = (load_npz(tmp_path / f"{name}.npz").toarray() for name in ("plain", "traced"))
    assert plain.tobytes() == with_trace.tobytes()


def test_one_pass_is_that_part_of_the_whole_trace(one_pass, evolution):
    part, whole = one_pass.waves, evolution.waves
    in_pass = [time for time in whole.sample_times if whole.at("controller.pass", time) == 6]
    assert part.sample_times[:-1] == in_pass
    for name in (name.removeprefix("diamond.") for name in whole.vcd.signals):
        if ".dpe_" in name:
            assert [part.at(name, time) for time in in_pass] == [whole.at(name, time) for time in in_pass]
        elif name.startswith(("cache.", "dram.", "grid.offsets", "controller.phase")):
            changes = [time for waves in (part, whole) for time, _ in waves.vcd[f"diamond.{name}"].tv]
            assert [part.at(name, time) for time in changes] == [whole.at(name, time) for time in changes]
    assert_totals_match(one_pass)


def test_signals_that_are_declared_late_are_in_every_dump(traced, monkeypatch):
    """The grid and the cache fill up from product to product, and the squarings bring imaginary parts."""
    monkeypatch.setattr(spool, "_LEAST_BYTES_BETWEEN_DUMPS", 0)
    run = traced("run", "tfim-3", "--time", 0.4, "--grid", "50x50", "--cache", "2x300")
    assert_counts_match(run)
    names = [name.removeprefix("diamond.") for name in run.waves.vcd.signals]
    with Trace(run.path) as trace:
        assert trace.description.is_complex and trace.description.extent[:2] == (15, 15)
        assert set(names) == set(all_signals(trace.description))
        for cycle in range(0, trace.last_cycle, trace.last_cycle // 7):
            frame, time = trace.frame(cycle), cycle * trace.description.period
            for name in names[::7]:
                assert is_signed(name) or "phase" in name or frame[name] == run.waves.at(name, time)


def test_the_same_run_gives_the_same_bytes(traced, evolution):
    assert traced("run", "heisenberg-4", "--grid", "4x4").path.read_bytes() == evolution.path.read_bytes()


def test_the_example_in_the_manual_prints_each_multiply(walk, capsys):
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "tracing.md").read_text("utf-8"), re.DOTALL)[
        1
    ]
    exec(example.replace('"h4.vcd"', repr(str(walk.path))), {})
    assert capsys.readouterr().out == "117 0 0.5\n118 1 2.0\n119 2 4.5\n120 3 8.0\n"
