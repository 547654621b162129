"""What a run keeps in DRAM at once."""

from collections.abc import Iterator
from itertools import accumulate

from diamond_sim.components.storage.handles import Handle
from diamond_sim.tools.session.log import GIVEN, RETURNED, Entry, Log


def held_bytes(log: Log) -> int:
    """A handle is held from the first product that names it to the last. The host takes a result at once."""
    if log.held_bytes is not None:
        return log.held_bytes
    spans: dict[object, tuple[int, int, int]] = {}
    for place, entry in enumerate(log.entries):
        for key, handle in _named(entry, place):
            first, _, size = spans.get(key, (place, place, 0))
            spans[key] = (
                first,
                place,
                max(size, handle.layout.in_type(entry.output.layout.number).stored_bytes),
            )
    changes = [0] * (len(log.entries) + 1)
    for first, last, size in spans.values():
        changes[first] += size
        changes[last + 1] -= size
    return max(accumulate(changes))


def _named(entry: Entry, place: int) -> Iterator[tuple[object, Handle]]:
    """The host's states are other ones in each product."""
    for handle in (entry.left, entry.right, entry.output):
        yield (handle.name, place) if handle.name in (GIVEN, RETURNED) else handle.name, handle
