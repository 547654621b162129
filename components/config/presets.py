"""Named designs, as the settings in which they differ from the paper's."""

from typing import Any

from diamond_sim.components.config.costs import AUTO, OUTSIDE_THE_GRID

_PRICED = {
    "multiplier_stages": 2,
    "dram": "hbm2",
    "overlap": True,
    "write_fetch": False,
    **{f"costs.{name}": AUTO for name in OUTSIDE_THE_GRID if name != "dram_interface_um2"},
}

PRESETS: dict[str, dict[str, Any]] = {
    "paper": {},
    "buildable": {
        **_PRICED,
        "dpe_budget": 1024,
        "accumulator_banks": 256,
        "accumulator_ports": 4,
        "accumulator_bytes": 8 * 2**20,
    },
    # docs/chip.md has the sweep that chose the sizes.
    "silicon": {
        **_PRICED,
        "grid": (64, 16),
        "complex_dpes": True,
        "accumulator_banks": 1024,
        "accumulator_ports": 1,
        "accumulator_interleave": 16,
        "accumulator_bytes": 4 * 2**20,
        "cache": (2, 4),
        "line_bytes": 256 * 2**10,
        "buffer_bytes": 16 * 2**10,
        "diagonals": "auto",
        "window": "auto",
        "costs.dram_interface_um2": AUTO,
    },
}
# These refuse a job that their DRAM cannot hold.
FIXED_DESIGNS = ("silicon",)
