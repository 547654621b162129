"""The trace format: the description in the header, and the signals. docs/tracing.md defines both."""

import json
from collections.abc import Callable, Iterator
from dataclasses import MISSING, asdict, dataclass, fields
from enum import StrEnum
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

from diamond_sim.traces.errors import TraceError

VERSION = 3
MARK = "diamond-sim-trace"
ROOT = "diamond"
# Has the signals of a user's parts, which only the declarations list.
OWN_SCOPE = "parts"

# The width of a signal that is not a wire.
REAL = 0
NUMBER_BITS, _COUNT, _PHASE = 32, 64, 56
_UNITS_PER_MICROSECOND = {"us": 1, "ns": 10**3, "ps": 10**6, "fs": 10**9}

SLOT_SIGNALS = {"valid": 1, "dirty": 1, "line": NUMBER_BITS}
TOTALS = (
    *("multiplies", "holds", "lost", "hits", "misses", "dram_reads", "dram_writes", "dram_bytes"),
    *("by_zero", "stalls", "spills", "refills", "hidden"),
)
# What the key of a diagonal is, for each value of `diagonals`.
KEY_NAMES = {"offset": "offset", "xor": "mask"}
# With so many digits, a value reads back exactly.
REAL_DIGITS = {"float32": 16, "float64": 17}
# The fields that hold ranges, and how many numbers each has.
_BOUNDS = {"traced_cycles": 2, "traced_dpes": 4}
_SINCE_3 = {*_BOUNDS, "has_starts", "precision", "result_columns", "index_bits"}


class Phase(StrEnum):
    READ = "read"
    PRELOAD = "preload"
    COMPUTE = "compute"
    POPOUT = "popout"
    WRITE = "write"
    FLUSH = "flush"
    DONE = "done"

    @property
    def code(self) -> int:
        """Its ASCII bytes, which any waveform viewer can show as text."""
        return int.from_bytes(self.encode())

    @property
    def on_grid(self) -> bool:
        return self in (Phase.PRELOAD, Phase.COMPUTE, Phase.POPOUT)


class Extent(NamedTuple):
    """What has signals: a corner of the grid with the offsets along its edges, and the cache's first slots.

    Slot n is way n ÷ sets of set n mod sets, which is the order in which a run fills them.
    """

    rows: int
    columns: int
    cache_slots: int


@dataclass(frozen=True, kw_only=True)
class Description:
    """The whole trace. What differs from product to product is in the signals of `controller`.

    `traced_pass` is 0, and `traced_cycles` and `traced_dpes` are empty, where the trace is not narrowed.
    The last two hold the start and the end of each range. Older formats lack fields with defaults.
    """

    workload: str
    dimension: int
    is_complex: bool
    level: str
    feed: str
    clock_mhz: float
    rows: int
    columns: int
    cache_sets: int
    cache_ways: int
    traced_pass: int
    extent: Extent
    diagonals: str = "offset"
    states: int = 0
    multiplier_stages: int = 1
    has_losses: bool = False
    version: int = VERSION
    traced_cycles: tuple[int, ...] = ()
    traced_dpes: tuple[int, ...] = ()
    has_starts: bool = False
    precision: str = "float32"
    result_columns: int = 1
    index_bits: int = 2

    @property
    def time_unit(self) -> str:
        """The coarsest in which the period has four digits."""
        fine = (unit for unit, count in _UNITS_PER_MICROSECOND.items() if count / self.clock_mhz >= 1000)
        return next(fine, "fs")

    @property
    def period(self) -> int:
        return max(2, round(_UNITS_PER_MICROSECOND[self.time_unit] / self.clock_mhz))

    @property
    def is_whole(self) -> bool:
        return not (self.traced_pass or self.traced_cycles or self.traced_dpes)

    @property
    def has_dpes(self) -> bool:
        return not self.traced_dpes or any(self.traced_dpes)

    @property
    def counts_zeros(self) -> bool:
        """Whether `totals.by_zero` keeps up with `totals.multiplies`."""
        return self.version > 2 or (self.version == 2 and not self.traced_pass)

    @property
    def has_partial_sums(self) -> bool:
        """Older formats summed only the recorded pass, if the others were not stepped."""
        return self.version < 3 and self.traced_pass > 0 and self.level == "tlm"

    @cached_property
    def recorded(self) -> tuple[range, range]:
        """The rows and the columns whose DPEs have signals."""
        rows, columns, _ = self.extent
        top, bottom, left, right = self.traced_dpes or (0, rows, 0, columns)
        return range(top, min(bottom, rows)), range(left, min(right, columns))

    def places(self) -> Iterator[tuple[int, int]]:
        return product(*self.recorded)

    def slots(self) -> Iterator[tuple[int, int]]:
        """The set and way of each slot that has signals."""
        return ((slot % self.cache_sets, slot // self.cache_sets) for slot in range(self.extent.cache_slots))

    def to_comment(self) -> str:
        """One line of ASCII with no $ in it, whatever the workload is called."""
        stored = {"version": VERSION, **asdict(self), "extent": self.extent._asdict(), "period": self.period}
        return f"{MARK} " + json.dumps(stored).replace("$", "\\u0024")

    @classmethod
    def from_json(cls, text: bytes) -> "Description":
        try:
            stored = json.loads(text)
            version = stored["version"]
            if version in range(1, VERSION + 1):
                description = cls(**_checked_fields(stored, version))
                if description.diagonals not in KEY_NAMES:
                    raise ValueError(f"diagonals is {description.diagonals!r}")
                if (
                    min(description.rows, description.columns, description.cache_sets, *description.extent)
                    < 1
                ):
                    raise ValueError("a size is 0")
                if description.period != stored["period"]:
                    raise ValueError("the period does not follow from the clock")
                return description
        except KeyError as error:
            raise TraceError(f"the trace's description lacks {error}") from None
        except (ValueError, TypeError, ArithmeticError, RecursionError) as error:
            raise TraceError(f"the trace's description is damaged: {error}") from None
        raise TraceError(
            f"the trace has format version {version!r}, but this release reads versions 1 to {VERSION}"
        )


def index_bits_for(indices: int) -> int:
    """One more than k needs, for a range's end. It also keeps an index from being a one-bit wire."""
    return max(2, indices).bit_length()


def _checked_fields(stored: dict[str, Any], version: int) -> dict[str, Any]:
    stored["extent"] = Extent(*(_checked(stored["extent"], key, int) for key in Extent._fields))
    given: dict[str, Any] = {}
    for field in fields(Description):
        name = field.name
        since = 3 if name in _SINCE_3 else 1 if field.default is MISSING or name == "version" else 2
        if version >= since:
            given[name] = _bounds(stored, name) if name in _BOUNDS else _checked(stored, name, field.type)
    if version < 3:
        dimension, states = given["dimension"], given.get("states", 0)
        given |= {"index_bits": index_bits_for(max(dimension, states)), "result_columns": states or dimension}
    elif given["precision"] not in REAL_DIGITS:
        raise ValueError(f"precision is {given['precision']!r}")
    return given


def _bounds(stored: dict[str, Any], key: str) -> tuple[int, ...]:
    bounds = tuple(_checked({key: bound}, key, int) for bound in _checked(stored, key, list))
    if len(bounds) not in (0, _BOUNDS[key]) or (key == "traced_cycles" and bounds and bounds[0] >= bounds[1]):
        raise ValueError(f"{key} is {stored[key]!r}")
    return bounds


def _checked(stored: dict[str, Any], key: str, kind: Any) -> Any:
    value = stored[key]
    if type(value) is not kind or (kind in (int, float) and not 0 <= value < 2**63):
        raise ValueError(f"{key} is {value!r}")
    return value


def dpe_scope(row: int, column: int) -> str:
    return f"grid.dpe_{row}_{column}"


def lane_scope(row: int, column: int) -> str:
    return f"accumulators.lane_{row}_{column}"


def slot_scope(set_index: int, way: int) -> str:
    return f"cache.set_{set_index}.way_{way}"


def offset_signal(edge: str, place: int) -> str:
    return f"grid.offsets.{edge}_{place}"


def dpe_signals(description: Description) -> dict[str, int]:
    """Names and widths, in the order of the values that drive a DPE's bundle."""
    index = description.index_bits
    values = ["a_value", "b_value", "product"]
    values += [f"{name}_imag" for name in values if description.is_complex]
    return {
        **dict.fromkeys(("multiply", "hold", "blocked", "lost", "by_zero"), 1),
        **{"product_key": index + 1, "a_ready": 1, "b_ready": 1},
        **{"a_valid": 1, "a_live": 1, "a_index": index, "a_row": index},
        **{"b_valid": 1, "b_live": 1, "b_index": index, "b_column": index},
        **dict.fromkeys(values, REAL),
    }


def lane_signals(description: Description) -> dict[str, int]:
    return {"add": 1, "age": NUMBER_BITS, "sum": REAL} | (
        {"sum_imag": REAL} if description.is_complex else {}
    )


def loss_signals(description: Description) -> dict[str, int]:
    """Further signals of each DPE, which only a trace with losses pays for."""
    return (
        dict.fromkeys(("lost_row", "lost_column"), description.index_bits) if description.has_losses else {}
    )


def start_signals(description: Description) -> dict[str, int]:
    """Further signals of each lane, which only a trace whose sums start from other states pays for."""
    return dict.fromkeys(
        ("start", "start_imag")[: description.has_starts * (1 + description.is_complex)], REAL
    )


def bundled_signals(description: Description) -> list[tuple[Callable[[int, int], str], dict[str, int]]]:
    """The scope and the signals of each kind of bundle that a place in the grid has."""
    return [
        (dpe_scope, dpe_signals(description)),
        (lane_scope, lane_signals(description)),
        (dpe_scope, loss_signals(description)),
        (lane_scope, start_signals(description)),
    ]


def platform_signals(description: Description) -> dict[str, int]:
    """The name, below the root, and the width of each signal outside the DPEs and their lanes."""
    index, offset = description.index_bits, description.index_bits + 1
    tile = {"tile_start": index, "tile_end": index}
    scopes = {
        "controller": {"product": NUMBER_BITS, "pass": NUMBER_BITS, "phase": _PHASE, **tile}
        | {"grid_start": _COUNT, "pass_cycle": _COUNT, "hidden": 1, "hidden_start": _COUNT}
        | {"dimension": _COUNT, "states": NUMBER_BITS, "xor": 1}
        | {"window": NUMBER_BITS, "qubits": _COUNT, "has_start": 1},
        "grid": {"rows": NUMBER_BITS, "columns": NUMBER_BITS, "traced": 1, "chained": 1, "multiplying": REAL}
        | {"useful": REAL, "excerpt": 1, "stall": 1, "stall_start": _COUNT},
        "accumulators": dict.fromkeys(("adds", "busy", "pending", "full_bank", "waiting"), NUMBER_BITS)
        | {"spill": 1, "spill_blocks": _COUNT, "refill": 1, "refill_blocks": _COUNT},
        "cache": dict.fromkeys(("hit", "miss", "evict", "filling", "write", "states"), 1)
        | dict.fromkeys(("line", "set", "way", "evicted_line"), NUMBER_BITS)
        | {"low_offset": offset, "high_offset": offset, **tile},
        "dram": {"read": 1, "write": 1, "read_line": NUMBER_BITS, "write_line": NUMBER_BITS, "bytes": _COUNT},
        "totals": dict.fromkeys(TOTALS, _COUNT),
        **{slot_scope(*slot): SLOT_SIGNALS for slot in description.slots()},
    }
    edges = {"column": description.extent.columns, "row": description.extent.rows}
    return {
        "clk": 1,
        "cycle": _COUNT,
        **{f"{scope}.{name}": width for scope, members in scopes.items() for name, width in members.items()},
        **{offset_signal(edge, place): offset for edge, count in edges.items() for place in range(count)},
    }


def all_signals(description: Description) -> dict[str, int]:
    signals = platform_signals(description)
    for scope, members in bundled_signals(description):
        for place in description.places():
            signals |= {f"{scope(*place)}.{name}": width for name, width in members.items()}
    return signals


def is_signed(name: str) -> bool:
    return not name.startswith(OWN_SCOPE) and ("offset" in name or name.endswith("_key"))


def resting_value(name: str) -> int:
    """Of a signal that has nothing to say. An empty slot is ready."""
    return int(name.endswith("_ready") and not name.startswith(OWN_SCOPE))
