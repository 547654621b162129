"""Traced runs that the tests of the recorders, the reader and the viewer share."""

import io
import json
import re
from bisect import bisect_right
from collections import Counter
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from diamond_sim.components.accumulators.stepped import SteppedBank
from diamond_sim.components.schedule.geometry import GridShape, format_for
from diamond_sim.tlm.kernel import wait_cycles
from diamond_sim.tools.cli import main
from diamond_sim.tools.launching.launch import Launch
from diamond_sim.tools.session.report import hardware_report
from diamond_sim.tools.session.session import ChipSession
from diamond_sim.traces.source import VCDVCD
from support.needs import DATA

GRID_PHASES = ("preload", "compute", "popout")


class Waves:
    """A whole VCD as vcdvcd alone reads it, sampled as docs/tracing.md tells users to."""

    def __init__(self, path):
        self.vcd = VCDVCD(str(path))
        clock = self.vcd["diamond.clk"].tv
        self.sample_times = [time for time, level in clock if level == "1"]

    def __contains__(self, name):
        return f"diamond.{name}" in self.vcd.references_to_ids

    def at(self, name, time):
        signal = self.vcd[f"diamond.{name}"]
        text = signal.tv[bisect_right(signal.tv, time, key=lambda change: change[0]) - 1][1]
        return float(text) if signal.var_type == "real" else int(text, 2)

    def value(self, name, time):
        imaginary = self.at(f"{name}_imag", time) if f"{name}_imag" in self else 0
        return complex(self.at(name, time), imaginary)

    def phase(self, time):
        return self.at("controller.phase", time).to_bytes(8).lstrip(b"\0").decode()

    def high(self, name):
        """The start of each cycle in which this wire is 1."""
        if all(level == "0" for _, level in self.vcd[f"diamond.{name}"].tv):
            return []
        return [time for time in self.sample_times if self.at(name, time)]

    def cycles_high(self, name):
        """The number of each cycle in which this wire is 1, whether or not the clock ticks."""
        changes = [*self.vcd[f"diamond.{name}"].tv, (self.vcd.endtime, "0")]
        period = self.vcd.endtime // (self.at("cycle", self.vcd.endtime) + 1)
        spans = ((start, end) for (start, level), (end, _) in pairwise(changes) if level == "1")
        return [cycle for start, end in spans for cycle in range(start // period, end // period)]

    @property
    def dpes(self):
        names = (name.split(".") for name in self.vcd.signals)
        return [f"grid.{parts[2]}" for parts in names if parts[-1] == "multiply"]


@dataclass
class Traced:
    path: Path
    report: dict

    @classmethod
    def stored(cls, name):
        folder = DATA / "stored"
        return cls(folder / f"{name}.vcd", json.loads((folder / f"{name}-report.json").read_text()))

    @cached_property
    def waves(self):
        return Waves(self.path)


class StallingBank(SteppedBank):
    """Takes three cycles to accept a pass, and one for each product."""

    def accept(self, work):
        yield wait_cycles(3)

    def take(self, products):
        for product in products:
            yield wait_cycles(1)
            self.add([product])


def trace_product(path, a, b, platform, traced_pass=None, limit=None, **scope):
    """Of SciPy matrices, or of one and an array of states. Without a `path`, an untraced run's report."""

    def simulation(platform):
        is_complex, format = "c" in (a.dtype.kind, b.dtype.kind), format_for(platform.config, a)
        with ChipSession(platform) as session:
            session.power_on(GridShape(*platform.config.grid))
            left = session.put(a, "A", format, is_complex=is_complex)
            if isinstance(b, np.ndarray):
                session.times_states(left, b, "A x B")
            else:
                session.multiply(left, session.put(b, "B", format, is_complex=is_complex), "A x B")
        return SimpleNamespace(report=hardware_report(session, session.summary))

    if path is None:
        return simulation(platform).report
    launch = Launch(
        (), platform.config, platform.parts, trace=path, trace_pass=traced_pass, trace_limit=limit, **scope
    )
    return Traced(path, launch.simulate("A x B", simulation, platform.observers).report)


def listed_terms(text):
    """What `replay --element` prints: for each product its rows by heading, with the numbers as float32."""
    products = {}
    for number, table in re.findall(r"^C\S+ of product (\d+).*\n((?:.+\n)+)", text, re.MULTILINE):
        headings, *lines = table.splitlines()
        starts = {found[0]: found.start() for found in re.finditer(r"\S+", headings)}
        rows = [{name: line[at:].split("  ")[0] for name, at in starts.items()} for line in lines]
        for row in rows:
            row |= {name: np.complex64(complex(row[name].replace("i", "j"))) for name in ("term", "sum")}
        products[int(number)] = rows
    assert products, text
    return products


def added_up(terms):
    return sum((term["term"] for term in terms), np.complex64(0))


def assert_counts_match(run):
    waves, report = run.waves, run.report
    counted = {
        flag: sum(len(waves.high(f"{dpe}.{flag}")) for dpe in waves.dpes)
        for flag in ("multiply", "by_zero", "hold", "lost")
    }
    assert counted == {
        "multiply": report["multiplies"]["total"],
        "by_zero": report["multiplies"]["total"] - report["multiplies"]["useful"],
        "hold": report["holds"],
        "lost": report["lost_products"],
    }
    assert len(waves.high("cache.hit")) == report["cache"]["hits"]
    assert len(waves.high("cache.miss")) == report["cache"]["misses"]
    assert len(waves.sample_times) == report["cycles"]["total"]
    phases = Counter(map(waves.phase, waves.sample_times))
    assert sum(phases[phase] for phase in GRID_PHASES) == report["cycles"]["grid"]
    assert 0 <= phases["popout"] - report["cycles"]["popout"] <= report["cycles"].get("stalls", 0)
    assert_totals_match(run)


def assert_totals_match(run):
    waves, report = run.waves, run.report
    expected = {
        "multiplies": report["multiplies"]["total"],
        "by_zero": report["multiplies"]["total"] - report["multiplies"]["useful"],
        **{name: report["cycles"][name] for name in ("stalls", "hidden")},
        **{name: report["accumulators"][name] for name in ("spills", "refills")},
        "holds": report["holds"],
        "lost": report["lost_products"],
        **{name: report["cache"][name] for name in ("hits", "misses")},
        **{f"dram_{name}": report["dram"][name] for name in ("reads", "writes", "bytes")},
    }
    assert {name: waves.at(f"totals.{name}", waves.vcd.endtime) for name in expected} == expected
    assert len(waves.cycles_high("grid.stall")) == expected["stalls"]
    assert len(waves.cycles_high("controller.hidden")) == expected["hidden"]
    assert waves.at("cycle", waves.vcd.endtime) == report["cycles"]["total"]


@pytest.fixture(scope="session")
def traced(tmp_path_factory):
    """Run a command with --trace. A matrix among the arguments is first saved to a file."""

    def run(*arguments, name="trace"):
        folder, words = tmp_path_factory.mktemp("trace"), []
        for number, argument in enumerate(arguments):
            if isinstance(argument, np.ndarray):
                np.save(folder / f"m{number}.npy", argument)
                argument = folder / f"m{number}.npy"
            words.append(str(argument))
        path = folder / f"{name}.vcd"
        with redirect_stdout(io.StringIO()) as out:
            assert main([*words, "--trace", str(path), "--json"]) in (0, 1)
        return Traced(path, json.loads(out.getvalue()))

    return run


@pytest.fixture(scope="session")
def band():
    """The shape of the paper's walk-through: 5×5, with the offsets −1, 0 and 1."""
    return np.diag([1.0, 2, 3, 4], -1) + np.diag([5.0, 6, 7, 8, 9]) + np.diag([10.0, 11, 12, 13], 1)


@pytest.fixture(scope="session")
def walk(traced, band):
    """Its pass runs on the grid in cycles 116 to 125, after two misses of 56 cycles and four hits."""
    return traced("multiply", band, band.T / 2)


@pytest.fixture(scope="session")
def evolution(traced):
    """Many passes, evictions and dumps."""
    return traced("run", "heisenberg-4", "--grid", "4x4", name="paced")


@pytest.fixture(scope="session")
def lossy(traced):
    return traced("run", "heisenberg-4", "--grid", "4x4", "--feed", "literal", name="literal")


@pytest.fixture(scope="session")
def one_pass(traced):
    return traced("run", "heisenberg-4", "--grid", "4x4", "--trace-pass", 6)


@pytest.fixture(scope="session")
def chip(traced, band):
    """It stalls, spills, refills and overlaps, and its multipliers have three stages."""
    flags = "--grid 2x2 --tile 4 --overlap --multiplier-stages 3 --accumulator-bytes 256"
    a = np.kron(band[:2, :2], band)
    return traced("multiply", a, a, *flags.split(), "--accumulator-banks", 1, "--accumulator-ports", 2)


@pytest.fixture(scope="session")
def wide(traced):
    """A 19×53 grid with every DPE in use."""
    random = np.random.default_rng(1)
    a, b = (np.triu(np.tril(random.integers(1, 9, (40, 40)), half), -half) * 1.0 for half in (26, 9))
    return traced("multiply", a, b, "--grid", "19x53")
