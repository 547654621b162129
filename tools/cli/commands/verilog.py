"""Write the DPE, the grid and the rest as Verilog, with a self-checking testbench."""

import argparse
from contextlib import ExitStack, suppress
from dataclasses import asdict, replace
from pathlib import Path

from diamond_sim.components.config import rules
from diamond_sim.tools.cli.options.verilog import add_shared_arguments, chosen_variant, chosen_widths
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.files import make_folder, whole_file
from diamond_sim.tools.host.terminal import print_json, tell

_SYNTHESISED = ("fp32_mul", "fp32_add", "accumulator", "column_feeder", "row_feeder", "dpe", "grid", "core")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help="the folder to write; made if it is missing")
    parser.add_argument("--grid", default="4x4", metavar="RxC", help="rows and columns of DPEs (default 4x4)")
    parser.add_argument("--vhdl", action="store_true", help="write VHDL-2008 beside the Verilog")
    parser.add_argument("--synth", action="store_true", help="report cells and longest paths; needs Yosys")
    parser.add_argument(
        "--diagonals", default="offset", metavar="CUT", help="offset (default, the paper's) or xor"
    )
    add_shared_arguments(parser)


def execute(options: argparse.Namespace) -> int:
    from diamond_sim.components.hdl.design import CoreDesign, convert
    from diamond_sim.components.rtl import programs
    from diamond_sim.tools.text.verilog import print_conversion
    from diamond_sim.tools.verilog import synthesis
    from diamond_sim.tools.verilog.self_check import testbench_files

    rows, columns = rules.apply_rule("--grid", options.grid, rules.shape("ROWSxCOLUMNS"))
    diagonals = rules.apply_rule("--diagonals", options.diagonals, rules.one_of(("offset", "xor")))
    variant = replace(chosen_variant(options), diagonals=diagonals)
    design = CoreDesign(rows, columns, chosen_widths(options), variant)
    if not options.out and (options.vhdl or not options.synth):
        raise UsageError("name the folder to write with --out DIR; only --synth alone needs none")
    if options.synth:
        if rows * columns > synthesis.MOST_DPES:
            raise UsageError(f"--synth takes at most {synthesis.MOST_DPES:,} DPEs, not {rows}x{columns}")
        programs.find("yosys")
    if options.out:
        make_folder(options.out)

    library = convert(design, options.vhdl)
    sources = programs.verilog_files(library)
    files = {}
    if options.out:
        files = sources | library.vhdl_files | testbench_files(library, design)
        _write_all(files, options.out)
        _warn_of_another_design(files, options.out)
    report = {
        "grid": {"rows": rows, "columns": columns},
        "complex": design.widths.is_complex,
        "index_bits": design.widths.index,
        "files": list(files),
    }
    if options.synth:
        netlists = synthesis.synthesise(sources, _SYNTHESISED)
        report["synthesis"] = {name: asdict(netlist) for name, netlist in netlists.items()}
    if options.json:
        print_json(report)
    else:
        print_conversion(report, options.out)
    return 0


def _write_all(files: dict[str, str], folder: Path) -> None:
    """No file is replaced until all are written, so that a failure leaves no mix of two designs."""
    with ExitStack() as stack:
        for name, text in files.items():
            stack.enter_context(whole_file(folder / name)).write_text(text, newline="\n")


def _warn_of_another_design(files: dict[str, str], folder: Path) -> None:
    """Converted files that this run has not replaced may no longer fit those that it has."""
    from diamond_sim.components.hdl.design import HEADER

    def is_converted(path: Path) -> bool:
        with suppress(OSError), path.open("rb") as file:
            return HEADER.encode() in file.read(2 * len(HEADER))
        return False

    others = (path for path in [*folder.glob("*.v"), *folder.glob("*.vhd")] if path.name not in files)
    if left := sorted(path.name for path in others if path.is_file() and is_converted(path)):
        tell(f"warning: {folder} also holds {', '.join(left)}, converted earlier and not replaced")
