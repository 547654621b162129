"""The flags that `run`, `multiply` and `compare` share, and printing their report."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from diamond_sim.tools.cli.options.hardware import add_hardware_options, settings_from, stored_settings
from diamond_sim.tools.cli.options.parts import add_parts_option, parts_file, parts_from
from diamond_sim.tools.host.errors import CHECK_FAILED, UsageError
from diamond_sim.tools.host.terminal import console, print_json, printable, tell
from diamond_sim.tools.tracing.settings import TRACE_LIMIT, settings_for_trace

if TYPE_CHECKING:
    from diamond_sim.components.config.hardware import Config
    from diamond_sim.tools.launching.launch import Launch
    from diamond_sim.tools.session.platform import Observers

# The arguments that may name a file to read.
_INPUTS = ("workload", "a", "b", "more", "state", "config")
_STOCK = "stock"


def add_launch_options(parser: argparse.ArgumentParser) -> None:
    add_hardware_options(parser)
    add_parts_option(parser)
    parser.add_argument(
        "--verilog",
        metavar="DIR",
        help=f"with --level rtl, use the .v and .sv files there (default: {_STOCK})",
    )
    parser.add_argument(
        "--memory", metavar="SIZE", help="most host memory to use, such as 2GB (default: all free)"
    )
    parser.add_argument("--json", action="store_true", help="print the report as one JSON object")
    group = parser.add_argument_group("tracing")
    group.add_argument(
        "--trace", type=Path, metavar="F.vcd", help="write a VCD of the run, and F.gtkw for GTKWave beside it"
    )
    group.add_argument(
        "--trace-pass", type=int, metavar="K", help="record the DPEs in pass K only, counted from 1"
    )
    group.add_argument(
        "--trace-cycles", metavar="A:B", help="record only the cycles from A up to B, counted from 0"
    )
    group.add_argument(
        "--trace-dpes",
        metavar="R0:R1,C0:C1",
        help="record only the DPEs in these rows and columns; none leaves the passes, stalls and transfers",
    )
    group.add_argument(
        "--trace-limit",
        metavar="SIZE",
        help=f"refuse a trace larger than this (default: {TRACE_LIMIT})",
    )


def _config_from(options: argparse.Namespace) -> "Config":
    from diamond_sim.components.config.hardware import Config

    settings = settings_from(options)
    if options.trace is not None:
        settings = settings_for_trace(settings, options.trace_pass, level_is_open=options.level is None)
    config = Config().with_settings(settings)
    if options.simulator and config.level != "rtl":
        raise UsageError("--simulator runs the Verilog of the rtl level; add --level rtl")
    return config


def own_verilog(options: argparse.Namespace | None) -> str | None:
    """The user's folder that a command was given."""
    folder = getattr(options, "verilog", None)
    return None if folder == _STOCK else folder


def _verilog_folder(options: argparse.Namespace) -> str | None:
    if options.verilog is None and stored_settings(options).has_verilog:
        raise UsageError(
            f"{options.config}: that run had Verilog of its own, and a config never loads code; "
            f"add --verilog DIR, or --verilog {_STOCK} for its settings alone"
        )
    return own_verilog(options)


def _named_files(options: argparse.Namespace) -> Iterator[str]:
    for key in _INPUTS:
        given = getattr(options, key, None) or []
        yield from given if isinstance(given, list) else [given]


def launch_from(options: argparse.Namespace) -> "Launch":
    """Check the flags at once, so that a mistake in them is reported before any workload is loaded."""
    from diamond_sim.tools.launching.launch import Launch

    config, verilog = _config_from(options), _verilog_folder(options)
    inputs = [parts_file(options), *_named_files(options)]
    loaded = {"config": config, "parts": parts_from(options), "verilog": verilog}
    return Launch.from_arguments(inputs, vars(options) | loaded)


@contextmanager
def on_the_terminal() -> Iterator["Observers"]:
    """Observers that show progress and warnings."""
    from diamond_sim.tools.host.progress_bar import progress_bar
    from diamond_sim.tools.session.platform import Observers

    with progress_bar() as progress:
        yield Observers(progress=progress, warn=lambda message: tell(f"warning: {message}"))


def print_result(options: argparse.Namespace, launch: "Launch", report: dict[str, Any]) -> int:
    """Print the report, and give the exit status."""
    if options.json:
        print_json(report)
    else:
        from diamond_sim.tools.text.run import print_report

        print_report(report, console())
        if launch.tracing:
            print(printable(launch.tracing.summary()))
    return CHECK_FAILED if report["check"]["ok"] is False else 0
