"""Whether a job fits the DRAM."""

import math

from diamond_sim.components.config.hardware import MOST_STACKS, Config
from diamond_sim.components.config.presets import FIXED_DESIGNS
from diamond_sim.components.errors import ConfigError


def dram_capacity_bytes(config: Config) -> int | None:
    """The bytes that all the stacks hold, or None for the fixed DRAM, which has no limit."""
    return config.device.capacity_bytes if config.device else None


def dram_room(config: Config, needed_bytes: int) -> str | None:
    """Check that so many bytes fit. If not, a fixed design refuses the job, and any other gives a note."""
    capacity = dram_capacity_bytes(config)
    if capacity is None or needed_bytes <= capacity:
        return None
    stacks = -(-needed_bytes * config.dram_stacks // capacity)
    if stacks <= MOST_STACKS:
        cure = f"--dram-stacks {stacks}"
    else:
        cure = f"{stacks:,} stacks, past the limit of {MOST_STACKS:,}"
    # It is rounded up, so that it never reads as the capacity.
    gibibytes = math.ceil(100 * needed_bytes / 2**30) / 100
    finding = (
        f"job keeps up to {gibibytes:,.2f} GiB in DRAM at once, but the {config.dram} holds "
        f"{capacity >> 30:,} GiB; it needs {cure}"
    )
    if config.preset in FIXED_DESIGNS:
        raise ConfigError(f"this {finding}")
    return f"This {finding}. The costs are those of a DRAM without a limit on its size."
