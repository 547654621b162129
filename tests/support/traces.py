"""Traced runs that the tests of the recorders, the reader and the viewer share."""

import io
import json
from bisect import bisect_right
from collections import Counter
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pytest

from diamond_sim.tools.cli import main
from diamond_sim.traces.source import VCDVCD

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

    @property
    def dpes(self):
        names = (name.split(".") for name in self.vcd.signals)
        return [f"grid.{parts[2]}" for parts in names if parts[-1] == "multiply"]


@dataclass
class Traced:
    path: Path
    report: dict

    @cached_property
    def waves(self):
        return Waves(self.path)


def assert_counts_match(run):
    waves, report = run.waves, run.report
    counted = {
        flag: sum(len(waves.high(f"{dpe}.{flag}")) for dpe in waves.dpes)
        for flag in ("multiply", "hold", "lost")
    }
    assert counted == {
        "multiply": report["multiplies"]["total"],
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
        "holds": report["holds"],
        "lost": report["lost_products"],
        **{name: report["cache"][name] for name in ("hits", "misses")},
        **{f"dram_{name}": count for name, count in report["dram"].items()},
    }
    assert {name: waves.at(f"totals.{name}", waves.vcd.endtime) for name in expected} == expected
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
def wide(traced):
    """A 19×53 grid with every DPE in use."""
    random = np.random.default_rng(1)
    a, b = (np.triu(np.tril(random.integers(1, 9, (40, 40)), half), -half) * 1.0 for half in (26, 9))
    return traced("multiply", a, b, "--grid", "19x53")
