"""Named designs, as the settings in which they differ from the paper's."""

from typing import Any

from diamond_sim.components.config.costs import AUTO, OUTSIDE_THE_GRID

PRESETS: dict[str, dict[str, Any]] = {
    "paper": {},
    "buildable": {
        "dpe_budget": 1024,
        "multiplier_stages": 2,
        "accumulator_banks": 256,
        "accumulator_ports": 4,
        "accumulator_bytes": 8 * 2**20,
        "dram": "hbm2",
        "overlap": True,
        "write_fetch": False,
        **{f"costs.{name}": AUTO for name in OUTSIDE_THE_GRID},
    },
}
