"""What `run`, `multiply` and `compare` do around the simulation itself."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from diamond_sim.tools.cli.options.hardware import add_hardware_options, settings_from, stored_settings
from diamond_sim.tools.cli.options.parts import add_parts_option, parts_file, parts_from
from diamond_sim.tools.host.errors import CHECK_FAILED, UsageError
from diamond_sim.tools.host.terminal import console, print_json, printable, tell
from diamond_sim.tools.tracing.request import tracing_for
from diamond_sim.tools.tracing.settings import TRACE_LIMIT, settings_for_trace

if TYPE_CHECKING:
    from diamond_sim.components.config.hardware import Config
    from diamond_sim.tools.session.result import Result, Simulation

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


def _verilog_folder(options: argparse.Namespace) -> str | None:
    if options.verilog is None and stored_settings(options).has_verilog:
        raise UsageError(
            f"{options.config}: that run had Verilog of its own, and a config never loads code; "
            f"add --verilog DIR, or --verilog {_STOCK} for its settings alone"
        )
    return None if options.verilog == _STOCK else options.verilog


def _named_files(options: argparse.Namespace) -> Iterator[str]:
    for key in _INPUTS:
        given = getattr(options, key, None) or []
        yield from given if isinstance(given, list) else [given]


class Launcher:
    """Checks the flags at once, so that a mistake in them is reported before any workload is loaded."""

    def __init__(self, options: argparse.Namespace) -> None:
        from diamond_sim.tools.host.resources import parse_memory
        from diamond_sim.tools.session.verilog_choice import VerilogChoice

        self._options = options
        self._config = _config_from(options)
        self._verilog = VerilogChoice(_verilog_folder(options), self._config)
        self.inputs = [parts_file(options), *_named_files(options), *self._verilog.files]
        self._tracing = tracing_for(options.trace, options.trace_pass, options.trace_limit, self.inputs)
        self._memory_bytes = parse_memory(options.memory)
        self._parts = parts_from(options)

    def simulate(self, name: str, simulation: "Simulation") -> "Result":
        from diamond_sim.tools.host.progress_bar import progress_bar
        from diamond_sim.tools.host.resources import Host
        from diamond_sim.tools.session.platform import Observers, Platform

        simulation = self._verilog.applied(simulation)
        with progress_bar() as progress:
            platform = Platform(
                self._config,
                self._parts,
                host=Host(
                    memory_bytes=self._memory_bytes, scheduler=getattr(self._options, "scheduler", None)
                ),
                observers=Observers(progress=progress, warn=lambda message: tell(f"warning: {message}")),
            )
            return self._tracing.run(name, simulation, platform) if self._tracing else simulation(platform)

    def report(self, report: dict[str, Any]) -> int:
        """Print the report, and give the exit status."""
        if self._options.json:
            print_json(report)
        else:
            from diamond_sim.tools.text.run import print_report

            print_report(report, console())
            if self._tracing:
                print(printable(self._tracing.summary()))
        return 0 if report["check"]["ok"] else CHECK_FAILED
