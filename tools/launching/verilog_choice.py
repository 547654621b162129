"""Running a simulation on a user's own Verilog, and saying so in its report."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.parts import Parts
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.session.part_sources import describe


class VerilogChoice:
    """Reads the folder at once, if there is one. `files` are the paths in it that a run reads."""

    def __init__(self, folder: Any, config: Config) -> None:
        self._own = None
        self.files: list[str] = []
        if folder is None:
            return
        if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
            raise UsageError(f"verilog must name a folder, not {folder!r}")
        if config.level != "rtl":
            raise UsageError("your own Verilog runs at the rtl level only; add --level rtl")
        # Other runs do not pay for importing the converter.
        from diamond_sim.components.rtl.own import OwnVerilog

        self._own = OwnVerilog(Path(os.path.expanduser(folder)), config.simulator)
        self.files = [str(self._own.folder / name) for name in self._own.sources.files]

    def with_parts(self, parts: Parts) -> Parts:
        """The parts, with a grid and a bank that run this Verilog."""
        if not (own := self._own):
            return parts
        from diamond_sim.components.rtl.bank import VerilogBank
        from diamond_sim.components.rtl.grid import VerilogGrid

        if parts.grid:
            raise UsageError(
                "your Verilog and the grid of your parts would take the same place; give only one"
            )
        return replace(
            parts, grid=partial(VerilogGrid, own=own), bank=parts.bank or partial(VerilogBank, own=own)
        )

    def annotate(self, report: dict[str, Any], parts: Parts) -> None:
        """Say in a report what it ran on. `parts` are those that the user gave."""
        if not (own := self._own):
            return
        files = sorted(own.sources.files)
        report["parts"] = describe(parts)
        report["verilog"] = {"folder": str(own.folder), "files": files, "mismatch": own.mismatch}
        report["notes"].append(f"This ran on the Verilog in {own.folder}: {', '.join(files)}.")
        if own.mismatch:
            report["check"]["ok"] = False
            report["notes"].append(f"The Verilog is wrong: {own.mismatch}.")
