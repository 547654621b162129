"""The note that masks would halve a run's cycles. Its products are rehearsed by masks, and timed."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.errors import ConfigError
from diamond_sim.components.schedule.geometry import format_for
from diamond_sim.components.storage.formats import MASKS
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.session import pace, timing
from diamond_sim.tools.session.log import Log
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.rehearsal import OverBudgetError
from diamond_sim.tools.session.session import ChipSession

# The timing may take this share of what the run's own passes took, within these seconds.
_LEAST_SECONDS, _MOST_SECONDS = 0.1, 1.5
_PATIENCE_SHARE = 0.5


def masks_note(
    session: ChipSession, own: Log, rehearse: Callable[[Config], Log], *matrices: Any
) -> list[str]:
    """A note, if masks would halve the cycles of a run.

    `own` is the log of a run that had the chip to itself, and `rehearse` gives the same run's by masks.
    """
    config, spent = session.config, session.chip.cycle
    if config.diagonals != "offset" or not own or not timing.can_advise(session.platform):
        return []
    with suppress(UsageError, ConfigError, OverBudgetError):
        if format_for(replace(config, diagonals="auto"), *matrices) != MASKS:
            return []
        masked = replace(config, diagonals="xor", level="tlm")
        log = rehearse(masked)
        share = _PATIENCE_SHARE * pace.seconds_to_play(own, masked)
        patience = min(max(_LEAST_SECONDS, share), _MOST_SECONDS)
        if pace.seconds_to_play(log, masked) * timing.sampled_share(log) > patience:
            return []
        if cycles := timing.cycles_within(log, Platform(masked, host=session.platform.host), spent / 2):
            return [f"With --diagonals xor, the same products would take {share_of(spent, cycles)}."]
    return []


def share_of(spent: float, cycles: float) -> str:
    ratio = spent / max(1, cycles)
    return f"about 1/{ratio:.{0 if ratio >= 100 else 1}f} of these cycles ({cycles:,.0f})"
