"""Replay a trace in the console: the grid, cycle by cycle, with the cache and DRAM beside it."""

import argparse
import re
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.terminal import console, tell

if TYPE_CHECKING:
    from diamond_sim.traces.viewer.replay import Replay


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trace", type=Path, metavar="F.vcd", help="written by run or multiply with --trace")
    parser.add_argument(
        "--diff", type=Path, metavar="G.vcd", help="compare with this, from where they differ"
    )
    parser.add_argument("--dpe", metavar="ROW,COLUMN", help="the DPE to show in detail, counted from 0")
    plain = parser.add_mutually_exclusive_group()
    plain.add_argument("--cycle", type=int, metavar="N", help="print cycle N of the run, counted from 0")
    plain.add_argument("--dump", action="store_true", help="print every cycle, as a pipe gets by default")
    parser.epilog = "In the viewer, ? lists the keys and q quits."


def execute(options: argparse.Namespace) -> int:
    from diamond_sim.traces.reader import Trace
    from diamond_sim.traces.viewer.replay import Replay
    from diamond_sim.traces.viewer.screen import cut_notice

    with ExitStack() as stack:
        traces = [stack.enter_context(Trace(path)) for path in (options.trace, options.diff) if path]
        replay = Replay(*traces)
        notices = [cut_notice(trace, str(trace.path)) for trace in traces if not trace.complete]
        if options.cycle is not None and not 0 <= options.cycle <= replay.last_cycle:
            reasons = [f"the trace has cycles 0 to {replay.last_cycle}", *notices]
            raise UsageError(f"--cycle {options.cycle}: {'; '.join(reasons)}")
        chosen = None if options.dpe is None else _place(options.dpe, replay.size)
        if options.cycle is None and not options.dump:
            replay.open()
        replay.chosen = chosen or replay.chosen
        _show(replay, options)
    for notice in notices:
        tell(f"warning: {notice}")
    return 0


def _place(text: str, size: tuple[int, int]) -> tuple[int, int]:
    match = re.fullmatch(r"\s*([0-9]{1,9})\s*,\s*([0-9]{1,9})\s*", text)
    if not match or int(match[1]) >= size[0] or int(match[2]) >= size[1]:
        raise UsageError(f"--dpe must be ROW,COLUMN from 0,0 to {size[0] - 1},{size[1] - 1}, not {text!r}")
    return int(match[1]), int(match[2])


def _show(replay: "Replay", options: argparse.Namespace) -> None:
    from diamond_sim.traces.viewer.printing import Printer

    screen, printer = console(), Printer(replay, sys.stdout)
    at_terminal = all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))
    if options.cycle is not None:
        printer.one_cycle(options.cycle)
    elif at_terminal and screen.is_terminal and not screen.is_dumb_terminal and not options.dump:
        from diamond_sim.traces.viewer.terminal import Viewer

        Viewer(replay, screen).run()
    elif options.diff and not options.dump:
        printer.differences()
    else:
        printer.every_cycle()
