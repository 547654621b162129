"""What `run` and `multiply` do around the simulation itself."""

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from diamond_sim.tools.hardware_options import add_hardware_options, config_from
from diamond_sim.tools.terminal import print_json, tell

if TYPE_CHECKING:
    from diamond_sim.components.config import Config
    from diamond_sim.tools.simulation.host import Host
    from diamond_sim.tools.simulation.result import Result

CHECK_FAILED = 1


def add_launch_options(parser: argparse.ArgumentParser) -> None:
    add_hardware_options(parser)
    parser.add_argument(
        "--memory", metavar="SIZE", help="most host memory to use, such as 2GB (default: all free)"
    )
    parser.add_argument("--json", action="store_true", help="print the report as one JSON object")


class Launcher:
    """Checks the flags at once, so that a mistake in them is reported before any workload is loaded."""

    def __init__(self, options: argparse.Namespace) -> None:
        from diamond_sim.tools.simulation.host import parse_memory

        self._options = options
        self._config = config_from(options)
        self._memory_bytes = parse_memory(options.memory)

    def simulate(self, name: str, simulation: Callable[["Config", "Host"], "Result"]) -> "Result":
        from diamond_sim.tools.progress_bar import progress_bar
        from diamond_sim.tools.simulation.host import Host

        with progress_bar() as progress:
            host = Host(
                memory_bytes=self._memory_bytes,
                scheduler=getattr(self._options, "scheduler", None),
                progress=progress,
                warn=lambda message: tell(f"warning: {message}"),
            )
            return simulation(self._config, host)

    def report(self, report: dict[str, Any]) -> int:
        """Print the report, and give the exit status."""
        if self._options.json:
            print_json(report)
        else:
            from diamond_sim.tools.run_report import print_report

            print_report(report)
        return 0 if report["check"]["ok"] else CHECK_FAILED
