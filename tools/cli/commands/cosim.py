"""Run the Verilog DPE under Icarus in lockstep with the simulation DPE, on random traffic."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from diamond_sim.components.config import rules
from diamond_sim.tools.cli.options.verilog import MOST_INDEX_BITS, add_shared_arguments, chosen_widths
from diamond_sim.tools.host.errors import CHECK_FAILED, UsageError
from diamond_sim.tools.host.terminal import print_json, tell

if TYPE_CHECKING:
    from diamond_sim.components.hdl.wires import Widths


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--cycles", default="10000", metavar="N", help="cycles to run (default 10000)")
    parser.add_argument("--seed", default="0", metavar="N", help="seed of the traffic (default 0)")
    parser.add_argument(
        "--verilog",
        type=Path,
        metavar="DIR",
        help="check the DPE that `diamond-sim verilog` wrote there, as it is now",
    )
    add_shared_arguments(parser)


def execute(options: argparse.Namespace) -> int:
    from diamond_sim.components.hdl.design import convert_dpe
    from diamond_sim.components.interfaces.events import Action
    from diamond_sim.components.rtl import programs
    from diamond_sim.tools.verilog.cosimulation import cosimulate

    # The first cycle is a reset, in which nothing is compared.
    cycles = rules.apply_rule("--cycles", options.cycles, rules.whole_number(2))
    seed = rules.apply_rule("--seed", options.seed, rules.whole_number(0))
    if options.verilog and (options.complex or options.index_bits is not None):
        raise UsageError("--verilog takes the widths from dpe.v; leave out --complex and --index-bits")
    widths = _widths_in(options.verilog) if options.verilog else chosen_widths(options)
    programs.need_icarus()
    sources = programs.verilog_files(convert_dpe(widths))
    if options.verilog:
        sources = _as_edited(sources, options.verilog)

    verdict, printed = cosimulate(sources, widths, cycles, seed)
    for line in printed.splitlines():
        tell(f"the Verilog printed: {line}")
    actions = {action.value: verdict.actions[action] for action in Action}
    if options.json:
        setup = {"seed": seed, "complex": widths.is_complex, "index_bits": widths.index}
        print_json({"ok": not verdict.mismatch, **setup, **asdict(verdict), "actions": actions})
    elif verdict.mismatch:
        print(f"MISMATCH with seed {seed} in {verdict.mismatch}")
    else:
        print(f"The two DPEs agree: {verdict.cycles:,} cycles, {verdict.comparisons:,} port values compared.")
        print("Cycles by action:", ", ".join(f"{count:,} {name}" for name, count in actions.items()))
    return CHECK_FAILED if verdict.mismatch else 0


def _widths_in(folder: Path) -> "Widths":
    from diamond_sim.components.hdl.hierarchy import VerilogModule
    from diamond_sim.components.hdl.wires import Widths

    ports = {port.name: port.width for port in VerilogModule.parse("dpe", _read(folder / "dpe.v")).ports}
    # Ports that are missing or too wide are reported by `_as_edited`.
    return Widths(min(ports.get("a_in_i", 1), MOST_INDEX_BITS), ports.get("a_in_value") == 64)


def _as_edited(converted: dict[str, str], folder: Path) -> dict[str, str]:
    from diamond_sim.components.hdl.hierarchy import VerilogModule

    edited = {name: _read(folder / name) for name in converted}
    theirs, ours = (set(VerilogModule.parse("dpe", files["dpe.v"]).ports) for files in (edited, converted))
    if odd := sorted(port.name for port in theirs ^ ours):
        raise UsageError(f"{folder / 'dpe.v'}: the port {odd[0]} is not as `diamond-sim verilog` declares it")
    return edited


def _read(path: Path) -> str:
    if not path.is_file():
        raise UsageError(f"{path}: no such file; write it with `diamond-sim verilog --out DIR`")
    return path.read_text(errors="replace")
