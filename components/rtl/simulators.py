"""The simulators that can run the rtl level."""

from typing import Protocol

from diamond_sim.components.hdl.hierarchy import VerilogModule
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.rtl import icarus, verilator
from diamond_sim.components.rtl.blueprint import Blueprint
from diamond_sim.components.rtl.encoding import index_bits
from diamond_sim.components.rtl.live_bench import LiveBench
from diamond_sim.components.rtl.sources import Sources
from diamond_sim.components.storage.diaq import Layout


class Simulator(Protocol):
    """One that is `SLOW_TO_BUILD` gets a design that serves the whole run, and not the least that fits."""

    SLOW_TO_BUILD: bool

    def need(self) -> None: ...

    def elaborate(self, top: str, sources: Sources) -> VerilogModule: ...

    def start(self, blueprint: Blueprint, depth: int) -> LiveBench: ...


_SIMULATORS: dict[str, Simulator] = {"icarus": icarus, "verilator": verilator}
_SHARED_INDEX_BITS = 16


def find_simulator(name: str) -> Simulator:
    _SIMULATORS[name].need()
    return _SIMULATORS[name]


def widths_for(simulator: Simulator, layout: Layout) -> Widths:
    """The narrowest that fit, or where a build is dear, ones that runs of most sizes can share."""
    least = _SHARED_INDEX_BITS if simulator.SLOW_TO_BUILD else 1
    return Widths(max(least, index_bits(layout)), layout.number)
