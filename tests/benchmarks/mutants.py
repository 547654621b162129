"""How many seeded faults in the DPE and the float units the testbench and `cosim` catch."""

import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from benchmarks.equivalence import is_equivalent
from benchmarks.harness import Measurement
from benchmarks.late_faults import LATE_FAULTS, LateFault
from benchmarks.mutation import Mutant, mutants_of
from diamond_sim.components.config.numbers import Number
from diamond_sim.components.errors import ToolError
from diamond_sim.components.hdl.design import CoreDesign, convert
from diamond_sim.components.hdl.hierarchy import Library
from diamond_sim.components.hdl.variant import Variant
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.rtl import icarus, programs
from diamond_sim.components.rtl.sources import Sources
from diamond_sim.tools.verilog.cosimulation import Trial, cosimulate
from diamond_sim.tools.verilog.dpe_under_test import DpeUnderTest
from diamond_sim.tools.verilog.self_check import testbench_files

SEED = 0
_DEFAULT_CYCLES = 10_000

REAL = CoreDesign(1, 1, Widths(16, Number()))
COMPLEX = CoreDesign(1, 1, Widths(16, Number(is_complex=True)))
PIPELINED = replace(REAL, variant=Variant(stall=True, multiplier_stages=3))


@dataclass(frozen=True)
class Unit:
    """A module of a design, the bench of the testbench that plays it, and how many mutants it gets."""

    design: CoreDesign
    module: str
    bench: str
    share: int

    @property
    def title(self) -> str:
        return self.module + " with stall and stages" * (self.module == "dpe" and self.design is PIPELINED)

    def mutants(self, seed: int = SEED) -> list[Mutant]:
        return mutants_of(self.module, _library(self.design).modules[self.module].verilog, seed)


UNITS = (
    Unit(REAL, "dpe", "dpe", 70),
    Unit(REAL, "fp32_mul", "fp32_mul", 70),
    Unit(COMPLEX, "fp32_add", "fp32_add", 70),
    Unit(COMPLEX, "complex_mul", "dpe", 20),
    Unit(PIPELINED, "dpe", "dpe", 35),
    Unit(PIPELINED, "fp32_pipelined_mul", "fp32_pipelined_mul", 35),
)
STALLED_DPE = Unit(replace(REAL, variant=Variant(stall=True)), "dpe", "dpe", len(LATE_FAULTS))


@cache
def _library(design: CoreDesign) -> Library:
    return convert(design)


@cache
def _testbench(design: CoreDesign) -> dict[str, str]:
    return testbench_files(_library(design), design)


def _mutated(unit: Unit, mutant: Mutant | LateFault) -> Sources:
    files, name = programs.verilog_files(_library(unit.design)), f"{unit.module}.v"
    return Sources(files | {name: mutant.applied_to(files[name])})


def testbench_catches(unit: Unit, mutant: Mutant | LateFault) -> bool:
    """A mutant that does not compile raises a ToolError."""
    files = _testbench(unit.design)
    with tempfile.TemporaryDirectory() as name:
        folder, vectors = Path(name), f"{unit.bench}.vec"
        (folder / vectors).write_text(files[vectors])
        sources = _mutated(unit, mutant).with_files({"testbench.v": files["testbench.v"]})
        compiled = icarus.compile_design(f"tb_{unit.bench}", sources, folder)
        done = subprocess.run(["vvp", "-n", compiled], cwd=folder, capture_output=True, text=True)
    caught = f"FAIL {unit.bench}: cycle" in done.stdout
    if not caught and f"PASS {unit.bench}" not in done.stdout:
        raise RuntimeError(f"{mutant}: the testbench gave no verdict: {done.stdout}{done.stderr}")
    return caught


def cosim_catches(unit: Unit, mutant: Mutant | LateFault, loose: bool = False) -> bool:
    design = unit.design
    dpe = DpeUnderTest(_mutated(unit, mutant), _library(design).modules["dpe"], design.widths, design.variant)
    return not cosimulate(dpe, Trial(_DEFAULT_CYCLES, loose=loose), with_waves=False).ok


def is_proved_equivalent(unit: Unit, mutant: Mutant) -> bool:
    return is_equivalent(_library(unit.design), unit.module, _mutated(unit, mutant).files[f"{unit.module}.v"])


def judge(unit: Unit, mutant: Mutant) -> str:
    """The proof comes before `cosim`, which would run to its end on an equivalent mutant."""
    if testbench_catches(unit, mutant):
        return "both" if cosim_catches(unit, mutant) else "testbench"
    if is_proved_equivalent(unit, mutant):
        return "equivalent"
    return "cosim" if cosim_catches(unit, mutant) else "missed"


def verdicts(unit: Unit, count: int) -> Iterator[tuple[Mutant, str]]:
    """On the first so many mutants that are legal Verilog."""
    for mutant in unit.mutants():
        try:
            verdict = judge(unit, mutant)
        except ToolError as error:
            if "iverilog failed" not in str(error):
                raise
            continue
        yield mutant, verdict
        if not (count := count - 1):
            return


def _false_alarms() -> int:
    """A check that always failed would catch every mutant."""
    alarms = 0
    for unit in UNITS:
        mutant = unit.mutants()[0]
        sound = replace(mutant, after=mutant.before)
        alarms += testbench_catches(unit, sound) or cosim_catches(unit, sound)
    return alarms


def measure_late_faults() -> Iterator[Measurement]:
    checks = {
        "the testbench": testbench_catches,
        "cosim": cosim_catches,
        "cosim --loose": partial(cosim_catches, loose=True),
    }
    for name, catches in checks.items():
        caught = sum(catches(STALLED_DPE, fault) for fault in LATE_FAULTS)
        yield Measurement(f"late faults caught by {name}", caught, "", at_least=len(LATE_FAULTS))


def measure() -> Iterator[Measurement]:
    yield Measurement("units that fail a check without a fault", _false_alarms(), "", at_most=0)
    yield from measure_late_faults()
    tally: Counter[str] = Counter()
    for unit in UNITS:
        judged = list(verdicts(unit, unit.share))
        tally.update(verdict for _, verdict in judged)
        yield Measurement(f"mutants of {unit.title}", len(judged), "")
        for mutant, verdict in judged:
            if verdict not in ("both", "equivalent"):
                print(f"    {verdict if verdict == 'missed' else f'only {verdict}'}: {mutant}")
    yield Measurement("mutants in all", tally.total(), "", at_least=200)
    yield Measurement("proved equivalent", tally["equivalent"], "")
    yield Measurement("caught by the testbench", tally["both"] + tally["testbench"], "")
    yield Measurement("caught by cosim", tally["both"] + tally["cosim"], "")
    yield Measurement("neither caught nor proved equivalent", tally["missed"], "", at_most=0)
