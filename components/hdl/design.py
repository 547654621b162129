"""The modules of the accelerator, converted."""

from dataclasses import dataclass
from typing import Any

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.errors import ConfigError
from diamond_sim.components.hdl.arithmetic.units import complex_parts, multiplier_cuts, unit
from diamond_sim.components.hdl.core import Bundle, core
from diamond_sim.components.hdl.cores import CORES
from diamond_sim.components.hdl.hierarchy import Library, converting
from diamond_sim.components.hdl.lean.accumulator import lean_accumulator
from diamond_sim.components.hdl.lean.grid import AElement, BElement, lean_dpe, lean_grid
from diamond_sim.components.hdl.paper.accumulator import Read, Write, accumulator
from diamond_sim.components.hdl.paper.dpe import Status, dpe
from diamond_sim.components.hdl.paper.feeder import Pacing
from diamond_sim.components.hdl.paper.grid import grid, product_ports
from diamond_sim.components.hdl.pipeline import Cuts
from diamond_sim.components.hdl.variant import PAPER, Variant
from diamond_sim.components.hdl.wires import (
    Numbered,
    OperandWires,
    ProductWires,
    Widths,
    Wire,
    WireBundle,
    bit,
    bits,
    reset_line,
)

MOST_DPES = 4096
HEADER = "Converted from MyHDL by diamond-sim. Change the source, not this file."


@dataclass(frozen=True)
class CoreDesign:
    rows: int
    columns: int
    widths: Widths
    variant: Variant = PAPER

    def __post_init__(self) -> None:
        if self.rows * self.columns > MOST_DPES:
            raise ConfigError(
                f"a {self.rows}x{self.columns} grid has {self.rows * self.columns:,} DPEs, but at most "
                f"{MOST_DPES:,} are converted to Verilog; choose a smaller --grid"
            )


@converting()
def convert_dpe(widths: Widths, variant: Variant = PAPER) -> Library:
    """The DPE, and only the modules that it is made of."""
    library = Library(HEADER)
    _add_dpe(library, widths, variant)
    return library


@converting()
def convert_accumulator(widths: Widths, variant: Variant = PAPER) -> Library:
    """The accumulator's add path, and only the modules that it is made of."""
    library = Library(HEADER)
    _add_accumulator(library, widths, variant)
    return library


@converting()
def convert(design: CoreDesign, with_vhdl: bool = False) -> Library:
    """Every module, up to the `core` that holds the grid and its feeders."""
    library = Library(HEADER, with_vhdl)
    _add_unit(library, "add", design.widths.number.real)
    _add_dpe(library, design.widths, design.variant)
    _add_accumulator(library, design.widths, design.variant)
    _add_core(library, design)
    return library


def unit_name(kind: str, number: Number, is_pipelined: bool = False) -> str:
    """The module of a "mul" or an "add"."""
    family = "complex" if number.is_complex else f"fp{number.bits}"
    return f"{family}_pipelined_{kind}" if is_pipelined else f"{family}_{kind}"


def _add_unit(library: Library, kind: str, number: Number, cuts: Cuts = (), variant: Variant = PAPER) -> None:
    if (name := unit_name(kind, number, bool(cuts))) in library.modules:
        return
    a, b, y = (bits(8 * number.bytes) for _ in range(3))
    note = f"The combinational unit below, cut by registers without a reset. Edges until y: {len(cuts)}."
    notes = [note, *_stall_notes(variant)] if cuts else []
    library.add(
        name, *unit(kind, a, b, y, number, bit(), _stall(variant), cuts), notes=notes, latency=len(cuts)
    )


def _add_dpe(library: Library, widths: Widths, variant: Variant) -> None:
    number = widths.number
    cuts = multiplier_cuts(number, variant.latency)
    if number.is_complex:
        mul_cuts, add_cuts = complex_parts(number, cuts)
        _add_unit(library, "add", number.real, add_cuts, variant)
        _add_unit(library, "mul", number.real, mul_cuts, variant)
    _add_unit(library, "mul", number, cuts, variant)
    ports: list[Any]
    if variant.lean:
        logic, ports = lean_dpe, [*(kind(widths) for kind in (AElement, BElement) * 2), ProductWires(widths)]
    else:
        logic, ports = dpe, [bit(), *(OperandWires(widths) for _ in range(4)), ProductWires(widths), Status()]
    notes = _timing_notes(variant)
    library.add("dpe", logic, *_clocking(variant), *ports, widths, variant.latency, notes=notes)


def _add_accumulator(library: Library, widths: Widths, variant: Variant) -> None:
    _add_unit(library, "add", widths.number.real)
    _add_unit(library, "add", widths.number)
    logic, read = (lean_accumulator, Write) if variant.lean else (accumulator, Read)
    ports, is_xor = (ProductWires(widths), read(widths), Write(widths)), variant.diagonals == "xor"
    notes = ["For XOR diagonals: the address is j in place of min(i, j), and i is ignored."] if is_xor else []
    library.add("accumulator", logic, bit(), reset_line(), *ports, widths, is_xor, notes=notes)


def _add_core(library: Library, design: CoreDesign) -> None:
    rows, columns, widths, variant = design.rows, design.columns, design.widths, design.variant
    kind, notes = CORES[variant.diagonals, variant.lean], _timing_notes(variant)
    a_operand, b_operand, pacing = kind.a_operand, kind.b_operand, [Pacing] if kind.is_paced else []
    for name, operand, of_a in (("column_feeder", a_operand, True), ("row_feeder", b_operand, False)):
        bundles = (bundle(widths) for bundle in (kind.setup, kind.diagonal, *pacing, operand))
        ports = (*_clocking(variant), bit(), bit(), bit(), bit(), *bundles)
        library.add(name, kind.feeder, *ports, of_a, notes=_stall_notes(variant))

    def edges(top: Bundle, left: Bundle) -> list[Numbered[WireBundle]]:
        return [
            Numbered([one(widths) for _ in range(count)]) for one, count in ((top, columns), (left, rows))
        ]

    enables, products = (bits(rows), bits(columns)), product_ports(rows, columns, widths)
    ports = (*edges(a_operand, b_operand), products)
    logic, ports = (lean_grid, ports) if variant.lean else (grid, (*enables, *ports, bit()))
    library.add("grid", logic, *_clocking(variant), *ports, widths, variant.latency, notes=notes)
    ports = (bit(), bit(), kind.setup(widths), *enables, *edges(kind.diagonal, kind.diagonal), products)
    library.add("core", core, *_clocking(variant), *ports, widths, variant.latency, kind, notes=notes)


def _stall(variant: Variant) -> Wire:
    return bit() if variant.stall else None


def _clocking(variant: Variant) -> tuple[Wire, Wire, Wire]:
    return bit(), reset_line(), _stall(variant)


def _stall_notes(variant: Variant) -> list[str]:
    return (
        ["An edge at which `stall` is high changes no register, except by a reset."] if variant.stall else []
    )


def _timing_notes(variant: Variant) -> list[str]:
    stages = f"{variant.multiplier_stages} multiplier stages: each but the first delays products by a cycle."
    return _stall_notes(variant) + ([stages] if variant.latency else [])
