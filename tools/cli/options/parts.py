"""`--parts`, the one flag that runs a user's code."""

import argparse
import os
from typing import TYPE_CHECKING

from diamond_sim.tools.cli.options.hardware import stored_settings
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.session.part_errors import error_of_a_part

if TYPE_CHECKING:
    from diamond_sim.components.parts import Parts

_STOCK = "stock"


def add_parts_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--parts",
        metavar="FILE.py:NAME",
        help=f"run that Python file, and use the diamond_sim.Parts that it calls NAME (default: {_STOCK})",
    )


def parts_file(options: argparse.Namespace) -> str:
    """The file that --parts names, or "" if there is none."""
    return os.path.expanduser((options.parts or "").rpartition(":")[0])


def parts_from(options: argparse.Namespace) -> "Parts":
    from diamond_sim.components.parts import Parts
    from diamond_sim.tools.session.part_sources import load_parts

    if options.parts is None and stored_settings(options).has_parts:
        raise UsageError(
            f"{options.config}: that run had parts of its own, and a config never loads code; "
            f"add --parts FILE.py:NAME, or --parts {_STOCK} for its settings alone"
        )
    if options.parts in (None, _STOCK):
        return Parts()
    try:
        return load_parts(options.parts)
    except SyntaxError as error:
        if error_of_a_part(error):
            raise
        place = f"{parts_file(options)}:{error.lineno}" if error.lineno else parts_file(options)
        raise UsageError(f"--parts: {place}: not valid Python: {error.msg}") from None
