"""The report of `info`: a picture of the matrix, its diagonals under each cut, and its sizes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from rich.console import Console
from rich.table import Table
from rich.text import Text
from scipy.sparse import csr_array

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.storage.diaq import INDEX_BYTES
from diamond_sim.components.storage.formats import MASKS, OFFSETS
from diamond_sim.tools.host.terminal import printable
from diamond_sim.tools.host.units import counted, share
from diamond_sim.tools.studies.cuts import Cut, best_of
from diamond_sim.tools.text.tables import facts_table, ruled_table
from diamond_sim.workloads.matrices import coordinates, qubit_count
from diamond_sim.workloads.memory import format_bytes
from diamond_sim.workloads.operator import Operator

_PICTURE_CELLS = 32
_DIAGONALS_SHOWN = 33
_BAR_WIDTH = 20
# For each cut: the heading, a key's name and rule, and how a key is written.
_CUTS = {
    OFFSETS.name: ("Diagonals", "offset", "column - row", lambda key: f"{key:+}" if key else "0"),
    MASKS.name: (
        "XOR diagonals",
        "mask",
        "row xor column",
        lambda key: f"{key:#b}" if key < 2**24 else f"{key:#x}",
    ),
}


def storage(matrix: csr_array, cuts: dict[str, Cut]) -> dict[str, tuple[int, int]]:
    """For each format, the stored values and the bytes, in the default precision and with int32 indices."""
    by_offsets = cuts[OFFSETS.name].layout
    dimension, diagonals = by_offsets.dimension, len(by_offsets.keys)
    values_and_indices = {
        "dense": (dimension**2, 0),
        "DIA": (diagonals * dimension, diagonals),
        "CSR": (matrix.nnz, matrix.nnz + dimension + 1),
    }
    sizes = {
        name: (values, values * by_offsets.value_bytes + indices * INDEX_BYTES)
        for name, (values, indices) in values_and_indices.items()
    }
    for name, (layout, _) in cuts.items():
        sizes["DiaQ" if name == OFFSETS.name else "DiaQ by masks"] = layout.stored_values, layout.stored_bytes
    return sizes


def picture(matrix: csr_array, cells: int, shades: str) -> list[str]:
    """A glyph for each block of the matrix, doubled to look square. `shades` runs from empty to fullest."""
    dimension = matrix.shape[0]
    counts = np.zeros(cells * cells, np.int64)
    for rows, columns in coordinates(matrix):
        blocks = rows * cells // dimension * cells + columns.astype(np.int64) * cells // dimension
        counts += np.bincount(blocks, minlength=counts.size)
    levels = np.ceil(counts * (len(shades) - 1) / max(1, counts.max())).astype(int)
    return ["".join(2 * shades[level] for level in row) for row in levels.reshape(cells, cells)]


def print_structure(
    console: Console,
    facts: dict[str, Any],
    matrix: csr_array,
    cuts: dict[str, Cut],
    notes: Sequence[str] = (),
) -> None:
    shades = " .:*#" if console.options.ascii_only else " ░▒▓█"
    _print_title(console, facts["name"], notes)
    console.print(_summary(facts, matrix))
    if matrix.nnz:
        _print_picture(console, matrix, shades)
        for cut in cuts.values():
            _print_diagonals(console, cut, shades[-1])
    _print_storage(console, matrix, cuts)
    console.print()
    console.print(_advice(cuts))


def print_terms(console: Console, operator: Operator, notes: Sequence[str]) -> None:
    """What can be said without the matrix."""
    terms, dimension = operator.terms or (), operator.dimension
    widest = max(((term.x | term.z).bit_count() for term in terms), default=0)
    _print_title(console, operator.name, notes)
    facts = [
        ("dimension", f"{dimension:,} ({counted(dimension.bit_length() - 1, 'qubit')})"),
        ("Pauli terms", f"{len(terms):,}, the widest on {counted(widest, 'qubit')}"),
        ("XOR diagonals", f"{len({term.x for term in terms}):,}"),
        ("values", "real" if operator.is_real else "complex"),
        ("Hermitian", "yes" if operator.is_hermitian else "no"),
    ]
    console.print(facts_table(facts))


def _print_title(console: Console, name: str, notes: Sequence[str]) -> None:
    console.print(Text(printable(name), "bold"), soft_wrap=True)
    for note in notes:
        console.print(Text(printable(note)))


def _advice(cuts: dict[str, Cut]) -> str:
    if MASKS.name not in cuts:
        return "Offsets suit this matrix: masks need a size that is a power of two."
    by_offsets, by_masks = (cuts[format.name].layout.stored_values for format in (OFFSETS, MASKS))
    if best_of(cuts) == MASKS.name:
        return (
            f"Masks suit this matrix: they store {by_masks:,} values for {by_offsets:,}. Use --diagonals xor."
        )
    return f"Offsets suit this matrix: they store {by_offsets:,} values, and masks {by_masks:,}."


def _summary(facts: dict[str, Any], matrix: csr_array) -> Table:
    dimension, nonzeros = facts["dimension"], facts["nonzeros"]
    qubits = qubit_count(dimension)
    return facts_table(
        [
            ("dimension", f"{dimension:,}" + (f" ({counted(qubits, 'qubit')})" if qubits else "")),
            ("non-zeros", f"{nonzeros:,} ({100 * nonzeros / dimension**2:.3g}% of the matrix)"),
            ("diagonals", f"{facts['diagonals']:,} of {2 * dimension - 1:,}"),
            ("values", "complex" if matrix.dtype.kind == "c" else "real"),
            ("Hermitian", "yes" if facts["hermitian"] else "no"),
            ("one-norm", f"{facts['one_norm']:.6g}"),
        ]
    )


def _heading(console: Console, title: str, remark: str) -> None:
    console.print()
    console.print(Text.assemble((title, "bold"), f" ({remark})"))


def _print_picture(console: Console, matrix: csr_array, shades: str) -> None:
    dimension = matrix.shape[0]
    cells = max(1, min(dimension, _PICTURE_CELLS, (console.width - 2) // 2))
    about = "about " if dimension % cells else ""
    side = round(dimension / cells)
    scale = f"a cell is {about}{side:,} x {side:,} entries; {shades[1:]} from few to most"
    _heading(console, "Non-zeros", "a cell is one entry" if cells == dimension else scale)
    edge = "+" + "--" * cells + "+"
    for line in (edge, *(f"|{row}|" for row in picture(matrix, cells, shades)), edge):
        console.print(line, no_wrap=True)


def _print_diagonals(console: Console, cut: Cut, glyph: str) -> None:
    layout, counts = cut
    keys, (title, key_name, rule, spelt) = layout.key_array, _CUTS[layout.format.name]
    lengths = layout.format.lengths(keys, layout.dimension)
    shown = np.sort(np.lexsort((np.abs(keys), -counts))[:_DIAGONALS_SHOWN])
    which = f"the {shown.size} with most non-zeros; " if shown.size < keys.size else ""
    _heading(console, title, f"{which}{key_name} = {rule}")
    table = ruled_table(numbers=[key_name, "length", "non-zeros", "full"], tight=False)
    table.add_column(overflow="fold")

    def add_row(label: str, length: int, count: int) -> None:
        bar = glyph * max(1, round(_BAR_WIDTH * count / length))
        table.add_row(label, f"{length:,}", f"{count:,}", share(count / length), bar)

    for index in shown:
        add_row(spelt(layout.keys[index]), lengths[index], counts[index])
    if others := keys.size - shown.size:
        add_row(f"{others:,} more", lengths.sum() - lengths[shown].sum(), counts.sum() - counts[shown].sum())
    add_row("all", lengths.sum(), counts.sum())
    console.print(table)


def _print_storage(console: Console, matrix: csr_array, cuts: dict[str, Cut]) -> None:
    _heading(console, "Storage", f"{Number(is_complex=matrix.dtype.kind == 'c').dtype} values, int32 indices")
    sizes = storage(matrix, cuts)
    table = ruled_table(["format"], ["values", "size", "of dense"], tight=False)
    for name, (values, size) in sizes.items():
        table.add_row(name, f"{values:,}", format_bytes(size), f"{100 * size / sizes['dense'][1]:.3g}%")
    console.print(table)
