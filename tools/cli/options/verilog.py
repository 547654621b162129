"""The flags that `verilog` and `cosim` share."""

import argparse
from typing import TYPE_CHECKING

from diamond_sim.components.config import rules
from diamond_sim.components.config.hardware import MOST_STAGES, SETTINGS
from diamond_sim.components.config.numbers import Number
from diamond_sim.components.hdl.variant import DEFAULT_INDEX_BITS, MOST_INDEX_BITS, Variant

if TYPE_CHECKING:
    from diamond_sim.components.hdl.wires import Widths


def add_shared_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--complex", action="store_true", help="complex values instead of real ones")
    parser.add_argument(
        "--precision", default=Number.precision, metavar="TYPE", help=SETTINGS["precision"].help
    )
    parser.add_argument(
        "--index-bits",
        metavar="W",
        help=f"width of a row or column index, 1 to {MOST_INDEX_BITS} (default {DEFAULT_INDEX_BITS})",
    )
    parser.add_argument(
        "--stall", action="store_true", help="with an input `stall` that freezes the hardware"
    )
    parser.add_argument(
        "--multiplier-stages", default="1", metavar="N", help="cycles from operands to product (default 1)"
    )
    parser.add_argument(
        "--lean",
        action="store_true",
        help="only the aligned feed: no comparator or ready chain, and fit for block RAM",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of text")


def checked_index_bits(given: object) -> int:
    return int(rules.apply_rule("--index-bits", given, rules.whole_number(1, MOST_INDEX_BITS)))


def chosen_widths(options: argparse.Namespace) -> "Widths":
    from diamond_sim.components.hdl.wires import Widths

    given = DEFAULT_INDEX_BITS if options.index_bits is None else options.index_bits
    precision = rules.apply_rule("--precision", options.precision, SETTINGS["precision"].rule)
    return Widths(checked_index_bits(given), Number(precision, options.complex))


def chosen_variant(options: argparse.Namespace) -> Variant:
    stages = rules.apply_rule(
        "--multiplier-stages", options.multiplier_stages, rules.whole_number(1, MOST_STAGES)
    )
    return Variant(options.stall, stages, lean=options.lean)
