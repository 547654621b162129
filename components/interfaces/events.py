"""What the components say on their analysis ports. `cycle` counts from the start of the run."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple, TypeAlias

from diamond_sim.components.interfaces.words import Operand, Product, Value
from diamond_sim.components.schedule.jobs import Job, Outcome
from diamond_sim.components.schedule.passes import Pass


@dataclass
class PassCounts:
    """What the grid did in one pass.

    `cycles` leaves out the `stalls`, and so does `feed_end`, the cycle of the pass, from 0, in which a
    DPE took the last live operand from a feeder. `compares` counts unblocked DPE-cycles with both operands.
    `forwards` counts the operands and tokens that left a DPE's input FIFOs. `useful` is 0 at the
    transaction level, which sees no values.
    """

    cycles: int = 0
    stalls: int = 0
    feed_end: int = 0
    multiplies: int = 0
    useful: int = 0
    holds: int = 0
    compares: int = 0
    forwards: int = 0


class JobStarted(NamedTuple):
    """`product` is the number, from 1, of the job's first product."""

    cycle: int
    product: int
    job: Job


class PassStarted(NamedTuple):
    """The pass starts reading its operands. `number` counts from 1 through the whole run.

    With overlap this comes just after the `GridStarted` of the pass before.
    """

    cycle: int
    number: int
    work: Pass


class GridStarted(NamedTuple):
    """The memory work is done: this is cycle 0 of the pass on the grid."""

    cycle: int
    number: int


class PassFinished(NamedTuple):
    cycle: int
    number: int
    work: Pass
    counts: PassCounts


class WriteStarted(NamedTuple):
    """The accumulators are drained, and the output of this product is about to be written."""

    cycle: int
    product: int
    outcome: Outcome


class FlushStarted(NamedTuple):
    cycle: int


class RoundStarted(NamedTuple):
    """No part is busy, and the first pass of a round is next on the grid."""

    cycle: int


class RoundRepeated(NamedTuple):
    """All that has happened since the last `RoundStarted` happens so many more `times`, without events."""

    cycle: int
    times: int


class JobsRepeated(NamedTuple):
    """The last `jobs` jobs, all of windows, happen so many more `times`, without events."""

    cycle: int
    jobs: int
    times: int


Skip: TypeAlias = RoundStarted | RoundRepeated | JobsRepeated
ControllerEvent: TypeAlias = (
    JobStarted | PassStarted | GridStarted | PassFinished | WriteStarted | FlushStarted | Skip
)
# The most jobs that can be repeated as one period.
LONGEST_PERIOD = 4096


class Action(Enum):
    """What a DPE that holds something does in a cycle. Equal indices with a token among them `FORWARD`."""

    MULTIPLY = "multiply"
    HOLD = "hold"
    FORWARD = "forward"
    BLOCKED = "blocked"


class DpeCycle(NamedTuple):
    """One cycle of a DPE with an operand in either slot; an idle DPE says nothing."""

    cycle: int
    row: int
    column: int
    a: Operand | None
    b: Operand | None
    action: Action
    product: Product | None

    @property
    def leaving(self) -> tuple[bool, bool]:
        """Whether A moves on, and whether B does."""
        a, b = self.a, self.b
        if self.action is Action.BLOCKED:
            return False, False
        return (a <= b, b <= a) if a and b else (bool(a), bool(b))


class Accumulation(NamedTuple):
    """A product is added, after its stages and any wait for a port. `total` is the element's new sum."""

    cycle: int
    product: Product
    total: Value


class BankFull(NamedTuple):
    """The grid is frozen in this cycle. `bank` has the most products left to add, `waiting` of them."""

    cycle: int
    bank: int
    waiting: int


class Spill(NamedTuple):
    """Blocks of sums start to go to DRAM, or to come back as a `refill`, in one transfer."""

    cycle: int
    refill: bool
    blocks: int
    length_bytes: int


class BankDrained(NamedTuple):
    """What ideal accumulators and their network needed for one job."""

    accumulators: int
    length_bytes: int
    fan_in: int


class CacheAccess(NamedTuple):
    """`accesses` accesses to one line, one after another. A miss is always one access."""

    cycle: int
    line: int
    set_index: int
    way: int
    write: bool
    hit: bool
    accesses: int
    evicted_line: int | None = None
    evicted_dirty: bool = False


class DramTransfer(NamedTuple):
    """A negative `line` goes past the cache: a window's states, or spills with a piece for each block."""

    cycle: int
    line: int
    write: bool
    length_bytes: int
    latency_cycles: int
    transfer_cycles: int
    pieces: int = 1
