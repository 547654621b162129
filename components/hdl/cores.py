"""The four cores, with the comments that their Verilog gets."""

from diamond_sim.components.hdl.core import CoreKind
from diamond_sim.components.hdl.lean.feeder import LeanDiagonal, LeanSetup, LeanXorDiagonal, lean_feeder
from diamond_sim.components.hdl.lean.grid import AElement, BElement
from diamond_sim.components.hdl.paper.feeder import Diagonal, Setup, feeder
from diamond_sim.components.hdl.paper.xor_feeder import Tile, XorDiagonal, xor_feeder

_PAPER = """\
Run one pass: feed A's diagonals into the columns and B's into the rows, and give out the products.

Ports:
    start                       a pulse of one cycle, while not busy
    busy                        high in exactly the cycles of the pass, from the cycle after `start`
    setup                       the feed, N - 1, and the first and the last k of the tile
    row_enable, column_enable   one bit each; those in use are the lowest, without a gap
    column_<c>, row_<r>         a diagonal's offset, and the read port into its values
    product_<r>_<c>             the output FIFO of that DPE
Timing:
    Column c and row r start feeding in cycles c and r. The last product may come a cycle after `busy`.
    The setup, the enables and the offsets are steady from `start` until not busy.
"""
_XOR = """\
Run one pass: feed A's XOR diagonals into the columns and B's into the rows, and give out the products.

Ports:
    start                       a pulse of one cycle, while not busy
    busy                        high in exactly the cycles of the pass, from the cycle after `start`
    setup                       the first and the last k of the tile
    row_enable, column_enable   one bit each; those in use are the lowest, without a gap
    column_<c>, row_<r>         a diagonal's mask, and the read port into its values
    product_<r>_<c>             the output FIFO of that DPE
Timing:
    Column c and row r start feeding in cycles c and r. The last product may come a cycle after `busy`.
    The setup, the enables and the masks are steady from `start` until not busy.
"""
_LEAN = """\
Run one pass of the aligned feed: A's diagonals go into the columns, and B's into the rows.

Ports:
    start                       a pulse of one cycle, while not busy
    busy                        high from the cycle after `start`: for the first read, then for the pass
    setup_tile_first            the lowest k that a diagonal in use has in the tile, or any lower one
    row_enable, column_enable   one bit each; those in use are the lowest, without a gap
    column_<c>, row_<r>         a diagonal, and the read port into its values, which answers a cycle late
    product_<r>_<c>             the product of that DPE
Timing:
    Cycle 0 of the pass is the second after `start`. The last product may come a cycle after `busy`.
    The setup, the enables and the diagonals are steady from `start` until not busy.
"""

# By the cut, and whether the core is lean.
CORES = {
    ("offset", False): CoreKind(_PAPER, feeder, Setup, Diagonal, is_paced=True),
    ("xor", False): CoreKind(_XOR, xor_feeder, Tile, XorDiagonal),
    ("offset", True): CoreKind(_LEAN, lean_feeder, LeanSetup, LeanDiagonal, AElement, BElement, is_lean=True),
    ("xor", True): CoreKind(_LEAN, lean_feeder, Tile, LeanXorDiagonal, AElement, BElement, is_lean=True),
}
