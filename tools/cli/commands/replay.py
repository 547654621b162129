"""Replay a trace in the console: the grid, cycle by cycle, with the cache and DRAM beside it."""

import argparse
import re
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.terminal import console, tell
from diamond_sim.tools.tracing.scope import cycle_range, range_text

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
    plain.add_argument(
        "--element", metavar="I,J", help="step through the terms of C[I,J]; a pipe gets their list"
    )
    parser.add_argument(
        "--heat",
        metavar="A:B",
        help="show each DPE's useful work and each bank's stalls from cycle A up to B",
    )
    parser.epilog = "In the viewer, ? lists the keys and q quits."


def execute(options: argparse.Namespace) -> int:
    from diamond_sim.traces.reader import Trace
    from diamond_sim.traces.viewer.replay import Replay
    from diamond_sim.traces.viewer.screen import cut_notice

    with ExitStack() as stack:
        traces = [stack.enter_context(Trace(path)) for path in (options.trace, options.diff) if path]
        replay = Replay(*traces)
        notices = [cut_notice(trace, str(trace.path)) for trace in traces if not trace.complete]
        held = [f"the trace has cycles {replay.cycles[0]} to {replay.cycles[-1]}", *notices]
        if options.cycle is not None and options.cycle not in replay.cycles:
            raise UsageError(f"--cycle {options.cycle}: {'; '.join(held)}")
        chosen = None if options.dpe is None else _place(options.dpe, replay.size)
        if options.cycle is None and not options.dump:
            replay.open()
        if options.heat is not None:
            _mark_heat(replay, options, "; ".join(held))
        if options.element is not None:
            replay.choose_element(_element(options.element, replay))
        replay.chosen = chosen or replay.chosen
        _show(replay, options)
    for notice in notices:
        tell(f"warning: {notice}")
    return 0


def _pair(text: str) -> tuple[int, int] | None:
    match = re.fullmatch(r"\s*([0-9]{1,18})\s*,\s*([0-9]{1,18})\s*", text)
    return (int(match[1]), int(match[2])) if match else None


def _place(text: str, size: tuple[int, int]) -> tuple[int, int]:
    if not (place := _pair(text)) or place[0] >= size[0] or place[1] >= size[1]:
        raise UsageError(f"--dpe must be ROW,COLUMN from 0,0 to {size[0] - 1},{size[1] - 1}, not {text!r}")
    return place


def _element(text: str, replay: "Replay") -> tuple[int, int]:
    if not (element := _pair(text)):
        raise UsageError(f"--element must be I,J, a row and a column counted from 0, not {text!r}")
    if objection := replay.objection_to(element):
        raise UsageError(f"--element {text.strip()}: {objection}")
    return element


def _mark_heat(replay: "Replay", options: argparse.Namespace, held: str) -> None:
    if options.element is not None or options.dump:
        raise UsageError(f"--heat shows one map, so leave out {'--dump' if options.dump else '--element'}")
    start, end = bounds = cycle_range("--heat", options.heat)
    if start >= replay.cycles.stop or end <= replay.cycles.start:
        raise UsageError(f"--heat {range_text(bounds)}: {held}")
    replay.markers = {"[": max(start, replay.cycles[0]), "]": min(end - 1, replay.cycles[-1])}
    replay.shows_heat = True


def _show(replay: "Replay", options: argparse.Namespace) -> None:
    from diamond_sim.traces.viewer.printing import Printer

    screen, printer = console(), Printer(replay, sys.stdout)
    at_terminal = all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))
    if options.cycle is not None:
        printer.one_cycle(options.cycle)
    elif at_terminal and screen.is_terminal and not screen.is_dumb_terminal and not options.dump:
        from diamond_sim.traces.viewer.terminal import Viewer

        Viewer(replay, screen).run()
    elif options.element is not None:
        printer.terms()
    elif options.heat is not None:
        printer.one_cycle(replay.cycle)
    elif options.diff and not options.dump:
        printer.differences()
    else:
        printer.every_cycle()
