"""The modules of the accelerator, converted."""

from dataclasses import dataclass

from diamond_sim.components.errors import ConfigError
from diamond_sim.components.hdl.accumulator import Read, Write, accumulator
from diamond_sim.components.hdl.core import core
from diamond_sim.components.hdl.dpe import Status, dpe
from diamond_sim.components.hdl.feeder import Diagonal, Pacing, Setup, feeder
from diamond_sim.components.hdl.float_units import complex_add, complex_mul, float_add, float_mul
from diamond_sim.components.hdl.grid import grid, product_ports
from diamond_sim.components.hdl.hierarchy import Library, converting
from diamond_sim.components.hdl.wires import (
    Numbered,
    OperandWires,
    ProductWires,
    Widths,
    Wire,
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

    def __post_init__(self) -> None:
        if self.rows * self.columns > MOST_DPES:
            raise ConfigError(
                f"a {self.rows}x{self.columns} grid has {self.rows * self.columns:,} DPEs, but at most "
                f"{MOST_DPES:,} are converted to Verilog; choose a smaller --grid"
            )


@converting()
def convert_dpe(widths: Widths) -> Library:
    """The DPE, and only the modules that it is made of."""
    library = Library(HEADER)
    if widths.is_complex:
        _add_float_adder(library)
    _add_dpe(library, widths)
    return library


@converting()
def convert_accumulator(widths: Widths) -> Library:
    """The accumulator's add path, and only the modules that it is made of."""
    library = Library(HEADER)
    _add_float_adder(library)
    _add_accumulator(library, widths)
    return library


@converting()
def convert(design: CoreDesign, with_vhdl: bool = False) -> Library:
    """Every module, up to the `core` that holds the grid and its feeders."""
    rows, columns, widths = design.rows, design.columns, design.widths
    library = Library(HEADER, with_vhdl)
    _add_float_adder(library)
    _add_dpe(library, widths)
    _add_accumulator(library, widths)
    for name, of_a in (("column_feeder", True), ("row_feeder", False)):
        ports = (Setup(widths), Diagonal(widths), Pacing(widths), OperandWires(widths))
        library.add(name, feeder, *_clocking(), bit(), bit(), bit(), bit(), *ports, of_a)
    enables, products = (bits(rows), bits(columns)), product_ports(rows, columns, widths)
    edges = (Numbered([OperandWires(widths) for _ in range(count)]) for count in (columns, rows))
    library.add("grid", grid, *_clocking(), *enables, *edges, products, bit(), widths)
    diagonals = (Numbered([Diagonal(widths) for _ in range(count)]) for count in (columns, rows))
    library.add(
        "core", core, *_clocking(), bit(), bit(), Setup(widths), *enables, *diagonals, products, widths
    )
    return library


def _add_float_adder(library: Library) -> None:
    library.add("fp32_add", float_add, bits(32), bits(32), bits(32))


def _add_dpe(library: Library, widths: Widths) -> None:
    library.add("fp32_mul", float_mul, bits(32), bits(32), bits(32))
    if widths.is_complex:
        library.add("complex_mul", complex_mul, bits(64), bits(64), bits(64))
    operands = (OperandWires(widths) for _ in range(4))
    library.add("dpe", dpe, *_clocking(), bit(), *operands, ProductWires(widths), Status(), widths)


def _add_accumulator(library: Library, widths: Widths) -> None:
    if widths.is_complex:
        library.add("complex_add", complex_add, bits(64), bits(64), bits(64))
    ports = (ProductWires(widths), Read(widths), Write(widths))
    library.add("accumulator", accumulator, *_clocking(), *ports, widths)


def _clocking() -> tuple[Wire, Wire]:
    return bit(), reset_line()
