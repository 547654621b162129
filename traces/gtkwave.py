"""The GTKWave save file that opens a trace on something readable."""

import math
from collections.abc import Iterable
from itertools import chain, product
from pathlib import Path
from typing import IO

from vcd.gtkw import GTKWColor, GTKWSave

from diamond_sim.traces import format, search
from diamond_sim.traces.frames import Place
from diamond_sim.traces.reader import Trace

_WINDOW = (1400, 1000)
_WAVES_PIXELS = 1060
_FRAME_PIXELS = 200
_MOST_CYCLES_SHOWN = 24
_CYCLES_AROUND = 2
_CYCLES_AT_A_LOSS = 12
# GTKWave has every signal in its tree. The save file lists the DPEs of this corner, and opens one.
_LISTED_SIDE = 8
_OVERVIEW_SIDE = 2
_LISTED_SLOTS = 16
_COLOURS = {
    "multiply": GTKWColor.yellow,
    "product": GTKWColor.yellow,
    "useful": GTKWColor.green,
    "by_zero": GTKWColor.blue,
    "hold": GTKWColor.orange,
    "blocked": GTKWColor.red,
    "lost": GTKWColor.red,
    "miss": GTKWColor.red,
    "stall": GTKWColor.red,
}


def start_save_file(
    file: IO[str], vcd_path: Path, save_path: Path, period: int, shown: range, marked: int
) -> GTKWSave:
    """A save file that shows those cycles, with the marker in the middle of the cycle `marked`."""
    save = GTKWSave(file)
    # With both paths, GTKWave still finds the VCD after the two files have been moved together.
    save.dumpfile(str(vcd_path.absolute()), abspath=False)
    save.savefile(str(save_path.absolute()), abspath=False)
    save.size(*_WINDOW)
    save.sst_expanded(False)
    save.signals_width(270)
    save.timestart(shown.start * period)
    # At zoom z, GTKWave draws 2^−z units of time in one frame.
    zoom = -math.log2(len(shown) * period * _FRAME_PIXELS / _WAVES_PIXELS)
    save.zoom_markers(zoom, marker=marked * period + period // 2)
    return save


def write_save_file(file: IO[str], trace: Trace, vcd_path: Path, save_path: Path) -> None:
    """It opens at the first lost product, or else at the first recorded pass."""
    if (loss := search.first_loss(trace)) is None:
        cycles, losing = search.opening_cycles(trace), []
        first, marked = (
            max(trace.cycles.start, cycles.start - _CYCLES_AROUND),
            cycles.start + min(len(cycles) // 3, 3),
        )
        length = min(_MOST_CYCLES_SHOWN, len(cycles) + 2 * _CYCLES_AROUND)
    else:
        losing = search.places_with(trace.frame(loss), "lost")
        first, marked, length = max(0, loss - _CYCLES_AT_A_LOSS // 2), loss, _CYCLES_AT_A_LOSS
    shown = range(first, first + length)
    save = start_save_file(file, vcd_path, save_path, trace.description.period, shown, marked)
    opened = next(chain(losing, trace.description.places()), None)
    _list_signals(_Lister(save, trace), trace, opened, bool(losing))


class _Lister:
    def __init__(self, save: GTKWSave, trace: Trace) -> None:
        self._save = save
        self._widths = format.all_signals(trace.description) | trace.own_signals

    def add(self, name: str, alias: str) -> None:
        width = self._widths[name]
        path = f"{format.ROOT}.{name}" + (f"[{width - 1}:0]" if width > 1 else "")
        form = {format.REAL: "real", 1: "bin"}.get(width, "signed" if format.is_signed(name) else "dec")
        colour = _COLOURS.get(name.rpartition(".")[2]) if name != "controller.product" else None
        self._save.trace(path, alias, colour, "ascii" if name == "controller.phase" else form)

    def group(self, title: str, aliases: dict[str, str], closed: bool = False) -> None:
        with self._save.group(title, closed):
            for name, alias in aliases.items():
                self.add(name, alias)


def _named(scope: str, members: Iterable[str], prefix: str = "") -> dict[str, str]:
    return {f"{scope}.{member}": prefix + member for member in members}


def _list_signals(lister: _Lister, trace: Trace, opened: Place | None, is_losing: bool) -> None:
    description, totals = trace.description, search.totals_through(trace, trace.last_cycle)
    lister.add("clk", "clk")
    lister.add("cycle", "cycle")
    controller = _named("controller", ("product", "pass", "phase", "pass_cycle"))
    if trace.glance(trace.cycles.start)["controller.qubits"]:
        controller |= _named("controller", ("window",))
    lister.group("controller", controller)
    if opened and is_losing:
        _list_dpe(lister, description, opened, closed=False)
    memory = _named("cache", ("hit", "miss", "line"), "cache ") | _named("dram", ("read", "write"), "dram ")
    if totals["spills"]:
        memory |= _named("accumulators", ("spill", "refill"))
    if totals["hidden"]:
        memory["controller.hidden"] = "beside the grid"
    lister.group("memory", memory)
    if own := trace.own_signals:
        lister.group(format.OWN_SCOPE, {name: name.partition(".")[2] for name in own})
    rows, columns = description.recorded
    grid = {"grid.multiplying": "DPEs multiplying", "grid.useful": "of those, useful"}
    grid["accumulators.adds"] = "accumulator adds"
    if totals["stalls"]:
        grid |= {"grid.stall": "stall"} | _named("accumulators", ("full_bank", "waiting"))
    grid |= {
        f"{format.dpe_scope(row, column)}.{flag}": f"dpe_{row}_{column} {flag}"
        for row, column in product(rows[:_OVERVIEW_SIDE], columns[:_OVERVIEW_SIDE])
        for flag in ("multiply", "by_zero")
    }
    lister.group("grid", grid)
    for place in product(rows[:_LISTED_SIDE], columns[:_LISTED_SIDE]):
        if not (is_losing and place == opened):
            _list_dpe(lister, description, place, closed=place != opened)
    platform = format.platform_signals(description)
    slots = tuple(f"{format.slot_scope(*slot)}." for slot in [*description.slots()][_LISTED_SLOTS:])
    for scope in ("grid.offsets", "accumulators", "cache", "dram", "totals"):
        names = [name for name in platform if name.startswith(f"{scope}.") and not name.startswith(slots)]
        lister.group(scope, {name: name.removeprefix(f"{scope}.") for name in names}, closed=True)


def _list_dpe(lister: _Lister, description: format.Description, place: Place, closed: bool) -> None:
    members = format.dpe_signals(description) | format.loss_signals(description)
    # Losses if there are any, A's signals, B's, and then what comes of them.
    ordered = sorted(members, key=lambda name: name[0] if name[1] == "_" else "c")
    ordered.sort(key=lambda name: not (description.has_losses and name.startswith("lost")))
    signals = _named(format.dpe_scope(*place), ordered)
    of_the_lane = format.lane_signals(description) | format.start_signals(description)
    signals |= _named(format.lane_scope(*place), of_the_lane, "accumulator ")
    lister.group("dpe_{}_{}".format(*place), signals, closed)
