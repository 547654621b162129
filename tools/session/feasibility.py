"""Refusing products of windows that the host cannot compute, or cannot time without their values."""

from diamond_sim.components.config.capacity import dram_room
from diamond_sim.components.config.levels import LEVELS
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.units import counted
from diamond_sim.tools.session import pace
from diamond_sim.tools.session.log import Log
from diamond_sim.tools.session.session import ChipSession

# The initial, the exact and the chip's states in complex128, with the work of the check and of measuring.
_HOST_BYTES_AN_AMPLITUDE = 112
_MOST_AMPLITUDES = 1 << 28
_MOST_QUBITS = 40
_COSTS_ALONE = "--no-values gives the costs without them"


def require_feasible(session: ChipSession, log: Log, states: Layout, values: bool) -> None:
    """Refuse states that the DRAM or the host cannot hold, and a run without them that cannot be timed."""
    if (qubits := states.dimension.bit_length() - 1) > _MOST_QUBITS:
        raise UsageError(f"{qubits} qubits are past the limit of {_MOST_QUBITS} for windows")
    dram_room(session.config, log.held_bytes or 0)
    if not values:
        _require_timing_alone(session, log)
        return
    amplitudes = states.stored_values
    what = f"the values of {counted(len(states.keys), 'state')} of {qubits} qubits"
    if amplitudes > _MOST_AMPLITUDES:
        raise UsageError(f"{what} are past the limit of 2^28 amplitudes; {_COSTS_ALONE}")
    try:
        session.platform.host.require_room(
            amplitudes * _HOST_BYTES_AN_AMPLITUDE + (log.held_bytes or 0), what
        )
    except UsageError as refusal:
        raise UsageError(f"{refusal}; {_COSTS_ALONE}") from None


def _require_timing_alone(session: ChipSession, log: Log) -> None:
    config, platform = session.config, session.platform
    if LEVELS[config.level].stepped:
        raise UsageError(
            f"--no-values cannot go with --level {config.level}, whose DPEs multiply real values"
        )
    if config.feed == "literal":
        raise UsageError("--no-values cannot go with --feed literal, which is timed only with its values")
    if platform.observers.stepped_passes is not None:
        raise UsageError("--no-values cannot go with --trace, which shows the values and counts their zeros")
    if pace.skips(platform):
        return
    efforts = pace.simulating(config, session.grid(log.grid(config)), log.operands(), skips=False)
    if (seconds := sum(effort.seconds for effort in efforts)) > pace.LONGEST_SECONDS:
        raise UsageError(
            "a part of your own is not known to reach a steady state, so every pass must be simulated, and "
            f"that would take about {pace.duration(seconds)}; use fewer qubits or a shorter time"
        )
