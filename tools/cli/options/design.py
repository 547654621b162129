"""The hardware that `verilog` converts: its flags, over a config, over a preset."""

import argparse
from math import isqrt
from typing import TYPE_CHECKING, Any

from diamond_sim.components.config import rules
from diamond_sim.components.config.hardware import SETTINGS, on_its_preset
from diamond_sim.components.config.numbers import Number
from diamond_sim.components.hdl.variant import DEFAULT_INDEX_BITS, Variant
from diamond_sim.tools.cli.options.hardware import settings_from, stored_settings
from diamond_sim.tools.cli.options.verilog import add_shared_arguments, checked_index_bits
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.terminal import tell

if TYPE_CHECKING:
    from diamond_sim.components.hdl.design import CoreDesign

_DEFAULT_GRID = (4, 4)


def add_design_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--preset", metavar="NAME", help=SETTINGS["preset"].help)
    parser.add_argument("--config", metavar="FILE", help="a TOML config, or a --json report; flags go on top")
    parser.add_argument("--grid", metavar="RxC", help="rows and columns of DPEs (default 4x4)")
    parser.add_argument("--diagonals", metavar="CUT", help="offset (default, the paper's) or xor")
    add_shared_arguments(parser)
    parser.set_defaults(multiplier_stages=None, precision=None, lean=None)


def chosen_design(options: argparse.Namespace) -> "CoreDesign":
    from diamond_sim.components.hdl.design import CoreDesign
    from diamond_sim.components.hdl.wires import Widths

    settings, as_built = on_its_preset(settings_from(options)), stored_settings(options).as_built
    workload = as_built.get("workload", {})
    if settings["pipeline"]:
        raise UsageError(f"{options.config}: the pipeline has no Verilog")
    cut = _cut(options, settings["diagonals"], workload)
    stall = options.stall or settings["accumulator_ports"] is not None
    variant = Variant(stall, settings["multiplier_stages"], cut, settings["lean"])
    dimension = rules.apply_rule(
        "workload.dimension", workload.get("dimension", 1), rules.whole_number(1, 2**64)
    )
    fitting = max(DEFAULT_INDEX_BITS, (dimension - 1).bit_length())
    index_bits = checked_index_bits(fitting if options.index_bits is None else options.index_bits)
    widths = Widths(index_bits, Number(settings["precision"], options.complex or settings["complex_dpes"]))
    return CoreDesign(*_grid(settings, as_built.get("grid")), widths, variant)


def _cut(options: argparse.Namespace, setting: str, workload: dict[str, Any]) -> str:
    """The Verilog has one cut, and "auto" needs a workload to choose it."""
    cut = options.diagonals or (workload.get("cut") if setting == "auto" else setting)
    if cut is None:
        tell(
            "note: these settings choose the cut by the workload; this is for offsets, or add --diagonals xor"
        )
    return str(rules.apply_rule("--diagonals", cut or "offset", rules.one_of(("offset", "xor"))))


def _grid(settings: dict[str, Any], reported: dict[str, Any] | None) -> tuple[int, int]:
    """A run shapes a budget of DPEs to its workload. Without one, the grid is square."""
    shape: tuple[int, int] | None = settings["grid"]
    if not shape and reported:
        text = f"{reported.get('rows')}x{reported.get('columns')}"
        shape = rules.apply_rule("the report's grid", text, rules.shape("ROWSxCOLUMNS"))
    if not shape and settings["dpe_budget"]:
        shape = isqrt(settings["dpe_budget"]), isqrt(settings["dpe_budget"])
    return shape or _DEFAULT_GRID
