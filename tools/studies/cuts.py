"""A matrix under each way to cut it into diagonals: what `info` shows."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.components.storage.formats import MASKS, OFFSETS
from diamond_sim.workloads.matrices import diagonal_counts


class Cut(NamedTuple):
    """A matrix's layout under one cut, and the non-zeros on each of its diagonals."""

    layout: Layout
    counts: np.ndarray


def cuts_of(matrix: csr_array) -> dict[str, Cut]:
    """The cuts that the matrix's size allows, by name."""
    dimension, number, cuts = matrix.shape[0], Number(is_complex=matrix.dtype.kind == "c"), {}
    for format in (OFFSETS, MASKS):
        if format.fitting_length(dimension) == dimension:
            keys, counts = diagonal_counts(matrix, format.key_of)
            cuts[format.name] = Cut(Layout(dimension, tuple(keys.tolist()), number, format), counts)
    return cuts


def best_of(cuts: dict[str, Cut]) -> str:
    """The name of the cut that `--diagonals auto` chooses."""
    return min(cuts, key=lambda name: cuts[name].layout.stored_values)


def cuts_report(cuts: dict[str, Cut]) -> dict[str, Any]:
    sizes = {
        name: {"diagonals": len(layout.keys), "values": layout.stored_values, "bytes": layout.stored_bytes}
        for name, (layout, _) in cuts.items()
    }
    return {**dict.fromkeys((OFFSETS.name, MASKS.name)), **sizes, "best": best_of(cuts)}
