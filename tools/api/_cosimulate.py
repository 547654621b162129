"""`cosimulate`."""

import os
from pathlib import Path

from diamond_sim.components.config import rules
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.hdl.variant import DEFAULT_INDEX_BITS, MOST_INDEX_BITS, Variant
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.verilog import cosimulation
from diamond_sim.tools.verilog.agreement import Agreement
from diamond_sim.tools.verilog.dpe_under_test import DpeUnderTest


def cosimulate(
    verilog: str | os.PathLike[str] | None = None,
    *,
    multiplier_stages: int = 1,
    stall: bool = False,
    lean: bool = False,
    complex: bool = False,
    precision: str = Config.precision,
    index_bits: int | None = None,
    cycles: int = 10_000,
    seed: int = 0,
    simulator: str = "icarus",
    loose: bool = False,
    trace: str | os.PathLike[str] | None = None,
) -> Agreement:
    """Hold the module `dpe` of the folder `verilog`, or else the converted one, against the simulation DPE.

    The keywords are the flags of `cosim`. A mismatch raises nothing: the result is then false, and says why.
    """
    cycles = rules.apply_rule("cycles", cycles, rules.whole_number(2))
    seed = rules.apply_rule("seed", seed, rules.whole_number(0))
    complex = rules.apply_rule("complex", complex, rules.switch)
    number = Config(precision=precision).number(complex)
    variant = Variant(
        stall=rules.apply_rule("stall", stall, rules.switch),
        multiplier_stages=Config(multiplier_stages=multiplier_stages).multiplier_stages,
        lean=rules.apply_rule("lean", lean, rules.switch),
    )
    loose = rules.apply_rule("loose", loose, rules.switch)
    trial = cosimulation.Trial(cycles, seed, Config(simulator=simulator).simulator, loose)
    if verilog is None:
        bits = DEFAULT_INDEX_BITS if index_bits is None else index_bits
        widths = Widths(rules.apply_rule("index_bits", bits, rules.whole_number(1, MOST_INDEX_BITS)), number)
        dpe = DpeUnderTest.converted(widths, variant)
    elif complex or index_bits is not None:
        raise UsageError("the ports of your DPE give its widths; leave out complex and index_bits")
    else:
        dpe = DpeUnderTest.in_folder(_path("verilog", verilog), number, variant, trial.simulator)
    return cosimulation.cosimulate(dpe, trial, None if trace is None else _path("trace", trace))


def _path(keyword: str, given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise UsageError(f"{keyword} must be a path, not {given!r}")
    return Path(given)
