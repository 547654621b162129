"""What a simulator is to build: converted modules, with a user's in their place."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

from diamond_sim.components.hdl.design import CoreDesign, convert, convert_accumulator
from diamond_sim.components.hdl.hierarchy import Library, VerilogModule
from diamond_sim.components.rtl.fit import check_ports
from diamond_sim.components.rtl.sources import Sources

Elaborate = Callable[[str, Sources], VerilogModule]


@dataclass(frozen=True)
class Blueprint:
    """`top` is "core" or "accumulator". Nothing is converted until it is asked for."""

    top: str
    design: CoreDesign
    own: Sources | None = None

    @property
    def library(self) -> Library:
        return _converted(self.top, self.design)

    @property
    def module(self) -> VerilogModule:
        """The converted top, whose ports a user's has too."""
        return self.library.modules[self.top]

    @property
    def sources(self) -> Sources:
        own = self.own or Sources({})
        taken = own.modules()
        missing = (module for name, module in self.library.modules.items() if name not in taken)
        return own.with_files({f"converted_{module.name}.v": module.verilog for module in missing})

    def checked_sources(self, elaborate: Elaborate) -> Sources:
        """The same, if each module of the user's has the ports that a converted module or the bench joins."""
        sources = self.sources
        for name in dict.fromkeys(self._outermost(self.top, self.own.modules()) if self.own else ()):
            check_ports(elaborate(name, sources), self.library.modules[name])
        return sources

    def _outermost(self, name: str, own: dict[str, str]) -> Iterator[str]:
        if name in own:
            yield name
            return
        for part in self.library.modules:
            if re.search(rf"^{part} \w+ \($", self.library.modules[name].verilog, re.MULTILINE):
                yield from self._outermost(part, own)


@lru_cache(maxsize=16)
def _converted(top: str, design: CoreDesign) -> Library:
    return convert(design) if top == "core" else convert_accumulator(design.widths, design.variant)
