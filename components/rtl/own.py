"""A user's folder of Verilog, in place of the converted modules of the same names."""

from dataclasses import replace
from pathlib import Path

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.errors import ConfigError, ToolError
from diamond_sim.components.hdl.checksums import is_unedited
from diamond_sim.components.hdl.design import CoreDesign, unit_name
from diamond_sim.components.hdl.hierarchy import VerilogModule
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.rtl.blueprint import Blueprint
from diamond_sim.components.rtl.encoding import index_bits
from diamond_sim.components.rtl.fit import is_lean, widths_of
from diamond_sim.components.rtl.simulators import find_simulator
from diamond_sim.components.rtl.sources import Sources, gather
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.components.storage.diaq import Layout

# Unless they were edited, these are converted again to fit the run.
_REFITTED = ("core.v", "grid.v", "column_feeder.v", "row_feeder.v", "accumulator.v")
# The modules whose ports tell the widths, the outermost first, and the start of those ports' names.
_TELLING = {
    "core": "product_0_0",
    "grid": "product_0_0",
    "dpe": "product",
    "column_feeder": "operand",
    "row_feeder": "operand",
}


class OwnVerilog:
    """Serves one run. `mismatch` tells the first wrong value in it."""

    def __init__(self, folder: Path, simulator: str) -> None:
        whole = gather(folder)
        unedited = {name for name in whole.files if is_unedited(folder / name)}
        kept = {name: text for name, text in whole.files.items() if name not in unedited & set(_REFITTED)}
        self.folder = folder
        self._whole = whole
        self.sources = Sources(kept, whole.folder)
        self.mismatch: str | None = None
        self._modules = self.sources.modules()
        self._edited = {name for name, file in self._modules.items() if file not in unedited}
        self._simulator = simulator
        self._ports: dict[str, VerilogModule] = {}

    def note(self, mismatch: str) -> None:
        self.mismatch = self.mismatch or mismatch

    def adds(self, number: Number) -> bool:
        """Whether the user has a part of the add path in this precision."""
        adders = (unit_name("add", each) for each in (number.real, number.or_complex(True)))
        return bool(self._edited & {"accumulator", *adders})

    def core_for(self, wanted: CoreDesign, work: Pass, layout: Layout) -> CoreDesign:
        """`wanted`, changed where the user's modules decide."""
        small = Blueprint("core", replace(wanted, rows=1, columns=1), self._whole)
        name = next((name for name in _TELLING if name in self._modules), None)
        if not self._modules.keys() & {"core", "grid", "dpe"}:
            self._need_its_multiplier_among(list(small.library.modules), layout)
        if name is None:
            self._need_one_of(list(small.library.modules))
            return wanted
        module = self._elaborated(name, small)
        _check_lean(module, wanted)
        ports = {port.name: port.width for port in module.ports}
        if wanted.variant.stall and "stall" not in ports:
            raise ConfigError(
                f"finite accumulator ports stall the grid, but your module {name} has no input `stall`; "
                "add one, as `verilog --stall` does, or give --accumulator-ports unlimited"
            )
        cut = "xor" if "column_0_mask" in ports else "offset"
        if name == "core" and cut != wanted.variant.diagonals:
            raise ConfigError(f"your module core is for {cut} diagonals; give --diagonals {cut}")
        variant = replace(wanted.variant, stall="stall" in ports)
        rows, columns = (
            sum(port.startswith(edge) and port.endswith("_value") for port in ports) or count
            for edge, count in (("row_", wanted.rows), ("column_", wanted.columns))
        )
        if len(work.rows) > rows or len(work.columns) > columns:
            raise ConfigError(
                f"a pass needs {len(work.rows)}x{len(work.columns)} DPEs, but your module {name} has "
                f"{rows}x{columns}; add --grid {rows}x{columns}"
            )
        return CoreDesign(rows, columns, _fitting(module, _TELLING[name], layout), variant)

    def accumulator_for(self, wanted: CoreDesign, layout: Layout) -> CoreDesign:
        if "accumulator" not in self._modules:
            return wanted
        module = self._elaborated("accumulator", Blueprint("accumulator", wanted, self._whole))
        _check_lean(module, wanted)
        return replace(wanted, widths=_fitting(module, "product", layout))

    def check_stages(self, measured: int | None, wanted: int) -> None:
        if measured is not None and measured != wanted and measured > 0:
            raise ConfigError(
                f"the DPE in {self.folder} has {measured} multiplier stage{'s' if measured > 1 else ''}, "
                f"but this run has {wanted}; give --multiplier-stages {measured}"
            )

    def _elaborated(self, name: str, stand_ins: Blueprint) -> VerilogModule:
        """Among all the folder's files, since a core fits no grid but its own."""
        if name not in self._ports:
            elaborate = find_simulator(self._simulator).elaborate
            try:
                self._ports[name] = elaborate(name, self._whole)
            except ToolError:
                # Only a folder that lacks some modules is worth a conversion.
                self._ports[name] = elaborate(name, stand_ins.sources)
        return self._ports[name]

    def _need_its_multiplier_among(self, modules: list[str], layout: Layout) -> None:
        """Or the run would pass without ever trying it."""
        forms = [
            unit_name("mul", number, cut)
            for number in (layout.number.real, layout.number)
            for cut in (False, True)
        ]
        own, used = ([name for name in forms if name in among] for among in (self._edited, modules))
        if own and not set(own) & set(used):
            raise ConfigError(
                f"this run would not use your module {own[0]}, since its DPE multiplies with {used[-1]}; "
                "give the --multiplier-stages that yours is for, or add your own dpe"
            )

    def _need_one_of(self, modules: list[str]) -> None:
        if not self._modules.keys() & set(modules):
            raise ConfigError(
                f"{self.folder} has none of the modules that this run's hardware is made of: "
                f"{', '.join(reversed(modules))}"
            )


def _check_lean(module: VerilogModule, wanted: CoreDesign) -> None:
    if is_lean(module) and not wanted.variant.lean:
        raise ConfigError(f"your module {module.name} has the lean ports; add --lean and --feed aligned")
    if wanted.variant.lean and not is_lean(module):
        raise ConfigError(f"your module {module.name} does not have the lean ports; leave out --lean")


def _fitting(module: VerilogModule, ports: str, layout: Layout) -> Widths:
    widths = widths_of(module, ports, layout.number.real)
    if widths.index < index_bits(layout):
        raise ConfigError(
            f"your module {module.name} has indices of {widths.index} bits, but a dimension of "
            f"{layout.dimension:,} needs {index_bits(layout)}"
        )
    if layout.number.bytes > widths.number.bytes:
        raise ConfigError(
            f"your module {module.name} has real values of {widths.value} bits, but a product of this run "
            f"is complex and needs {2 * widths.value}. A complex operand or a squaring makes it so; "
            "see `verilog --complex`"
        )
    return widths
