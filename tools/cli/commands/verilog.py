"""Write the DPE, the grid and the rest as Verilog, with a self-checking testbench."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from diamond_sim.components.config import rules
from diamond_sim.components.hdl.variant import PAPER
from diamond_sim.tools.cli.options.design import add_design_arguments, chosen_design
from diamond_sim.tools.host.errors import CHECK_FAILED, UsageError
from diamond_sim.tools.host.files import make_folder
from diamond_sim.tools.host.terminal import print_json

if TYPE_CHECKING:
    from diamond_sim.components.hdl.design import CoreDesign
    from diamond_sim.components.hdl.hierarchy import Library

_MODULES = ("accumulator", "column_feeder", "row_feeder", "dpe", "grid", "core")
_ROUTED = ("accumulator", "column_feeder", "dpe")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help="the folder to write; made if it is missing")
    parser.add_argument("--force", action="store_true", help="overwrite files there that you have edited")
    parser.add_argument("--vhdl", action="store_true", help="write VHDL-2008 beside the Verilog")
    parser.add_argument(
        "--synth",
        action="store_true",
        help="report cells and longest paths, by Yosys, and the clock on an ECP5 if nextpnr-ecp5 is there",
    )
    parser.add_argument(
        "--route",
        metavar="MODULES",
        help=f"the modules that --synth routes on the ECP5, or none (default {','.join(_ROUTED)})",
    )
    parser.add_argument("--prove", action="store_true", help="prove the DPE and small cores; needs Yosys")
    add_design_arguments(parser)


def execute(options: argparse.Namespace) -> int:
    from diamond_sim.components.hdl.design import convert
    from diamond_sim.components.rtl import programs
    from diamond_sim.tools.cli.summaries.proofs import print_proofs
    from diamond_sim.tools.cli.summaries.verilog import print_conversion
    from diamond_sim.tools.host.progress_bar import progress_bar
    from diamond_sim.tools.verilog.folder import write_design
    from diamond_sim.tools.verilog.proofs.prove import check_provable, proof_report
    from diamond_sim.tools.verilog.self_check import testbench_files

    design = chosen_design(options)
    if not options.out and (options.vhdl or options.force or not (options.synth or options.prove)):
        raise UsageError("name the folder to write with --out DIR; only --synth and --prove need none")
    routed = _check_synthesis(options, design)
    if options.prove:
        check_provable(design)
    if options.out:
        make_folder(options.out)

    report: dict[str, Any] = {
        "grid": {"rows": design.rows, "columns": design.columns},
        "precision": design.widths.number.precision,
        "complex": design.widths.number.is_complex,
        "index_bits": design.widths.index,
        **{name: value for name, value in asdict(design.variant).items() if value != getattr(PAPER, name)},
        "files": [],
    }
    if options.out or options.synth:
        library = convert(design, options.vhdl)
    if options.out:
        files = programs.verilog_files(library) | library.vhdl_files | testbench_files(library, design)
        write_design(files, options.out, options.force)
        report["files"] = list(files)
    if options.synth:
        report |= _synthesis_report(library, routed)
    if options.prove:
        with progress_bar() as progress:
            report |= proof_report(design, progress)
    if options.json:
        print_json(report)
    else:
        print_conversion(report, design.widths.number, options.out)
        if options.prove:
            print_proofs(report)
    return CHECK_FAILED if any(proof["fault"] for proof in report.get("proofs", ())) else 0


def _check_synthesis(options: argparse.Namespace, design: "CoreDesign") -> list[str]:
    """Refuse now what --synth could not do, and return the modules to route."""
    from diamond_sim.components.rtl import programs
    from diamond_sim.tools.verilog import fpga, synthesis

    if not options.synth:
        if options.route is not None:
            raise UsageError("--route chooses what --synth routes; add --synth")
        return []
    dpes, shape = design.rows * design.columns, f"{design.rows}x{design.columns}"
    if dpes > synthesis.MOST_DPES:
        raise UsageError(f"--synth takes at most {synthesis.MOST_DPES:,} DPEs, not {shape}")
    programs.find("yosys")
    if options.route is None:
        return list(_ROUTED) if fpga.find_router() else []
    if options.route == "none":
        return []
    names = [rules.apply_rule("--route", name, rules.one_of(_MODULES)) for name in options.route.split(",")]
    most = fpga.most_dpes(design.widths.number)
    if dpes > most and {"grid", "core"} & set(names):
        raise UsageError(f"--route: the ECP5 has DSPs for {most} of these DPEs, not for {shape}")
    if not fpga.find_router():
        raise UsageError(f"--route needs nextpnr-ecp5; install it with {fpga.INSTALL}")
    return list(dict.fromkeys(names))


def _synthesis_report(library: "Library", routed: list[str]) -> dict[str, Any]:
    from diamond_sim.components.rtl import programs
    from diamond_sim.tools.verilog import fpga, synthesis

    units = sorted(
        (name for name in library.modules if name.startswith("fp")), key=lambda name: "add" in name
    )
    netlists = synthesis.synthesise(programs.verilog_files(library), [*units, *_MODULES])
    report: dict[str, Any] = {
        "synthesis": {name: asdict(netlist) for name, netlist in netlists.items()},
        "tools": {"yosys": synthesis.version("yosys")},
    }
    if routed and (router := fpga.find_router()):
        report["tools"]["nextpnr-ecp5"] = synthesis.version(router)
        report["ecp5"] = {name: asdict(fpga.route(library, name, router)) for name in routed}
    return report
