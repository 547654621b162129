"""The DPE that a co-simulation checks: the converted one, or a user's."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.hdl.design import convert_dpe
from diamond_sim.components.hdl.hierarchy import VerilogModule
from diamond_sim.components.hdl.variant import Variant
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.rtl import fit, programs
from diamond_sim.components.rtl.simulators import find_simulator
from diamond_sim.components.rtl.sources import Sources, gather
from diamond_sim.tools.host.errors import UsageError


@dataclass(frozen=True)
class DpeUnderTest:
    """`module` has the ports that are driven and compared. That in `sources` may have further outputs."""

    sources: Sources
    module: VerilogModule
    widths: Widths
    variant: Variant

    @staticmethod
    @lru_cache(maxsize=16)
    def converted(widths: Widths, variant: Variant) -> "DpeUnderTest":
        library = convert_dpe(widths, variant)
        return DpeUnderTest(Sources(programs.verilog_files(library)), library.modules["dpe"], widths, variant)

    @classmethod
    def in_folder(cls, folder: Path, real: Number, variant: Variant, simulator: str) -> "DpeUnderTest":
        """Its ports tell the widths, if a value has two `real` parts, if it can stall and if it is lean."""
        sources = gather(folder)
        if "dpe" not in sources.modules():
            raise UsageError(f"{folder}: none of its .v and .sv files declares the module dpe")
        own = find_simulator(simulator).elaborate("dpe", sources)
        can_stall = variant.stall or any(port.name == "stall" for port in own.ports)
        variant = replace(variant, stall=can_stall, lean=variant.lean or fit.is_lean(own))
        reference = cls.converted(fit.widths_of(own, "product", real), variant)
        fit.check_ports(own, reference.module)
        return replace(reference, sources=sources)

    def under(self, top: str, bench: str) -> Sources:
        """The bench comes first, so that files without a timescale take its own."""
        files = {f"{top}.v": f"`timescale 1ns/10ps\n{bench}", **self.sources.files}
        return Sources(files, self.sources.folder)
