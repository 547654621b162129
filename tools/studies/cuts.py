"""A matrix under each way to cut it into diagonals: what `info` shows."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.components.storage.formats import MASKS, OFFSETS
from diamond_sim.workloads.matrices import coordinates


class Cut(NamedTuple):
    """`counts` are the non-zeros on each of the layout's diagonals."""

    layout: Layout
    counts: np.ndarray


def cuts_of(matrix: csr_array) -> dict[str, Cut]:
    """The cuts that the matrix's size allows, by name."""
    dimension, cuts = matrix.shape[0], {}
    for format in (OFFSETS, MASKS):
        if format.fitting_length(dimension) == dimension:
            counts = np.zeros(2 * dimension, np.int32)
            for rows, columns in coordinates(matrix):
                np.add.at(counts, format.key_of(rows, columns) + dimension, np.int32(1))
            held = np.flatnonzero(counts)
            layout = Layout(
                dimension,
                tuple((held - dimension).tolist()),
                Number(is_complex=matrix.dtype.kind == "c"),
                format,
            )
            cuts[format.name] = Cut(layout, counts[held].astype(np.int64))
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
