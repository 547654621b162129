"""The report of `info`: a picture of the matrix, its diagonals, and its size in four formats."""

from typing import Any

import numpy as np
from rich.console import Console
from rich.table import Table
from rich.text import Text
from scipy.sparse import csr_array

from diamond_sim.components.storage.diaq import INDEX_BYTES, value_type
from diamond_sim.components.storage.formats import OFFSETS
from diamond_sim.tools.host.terminal import printable
from diamond_sim.tools.text.tables import facts_table, ruled_table
from diamond_sim.workloads.matrices import coordinates, diagonal_counts, qubit_count
from diamond_sim.workloads.memory import format_bytes

_PICTURE_CELLS = 32
_DIAGONALS_SHOWN = 33
_BAR_WIDTH = 20


def storage(matrix: csr_array, offsets: np.ndarray) -> dict[str, tuple[int, int]]:
    """For each format, the stored values and the bytes, with float32 parts and int32 indices."""
    dimension, value_bytes = int(matrix.shape[0]), value_type(matrix.dtype.kind == "c").itemsize
    values_and_indices = {
        "dense": (dimension**2, 0),
        "DIA": (offsets.size * dimension, offsets.size),
        "CSR": (matrix.nnz, matrix.nnz + dimension + 1),
        "DiaQ": (int(OFFSETS.lengths(offsets, dimension).sum()), offsets.size),
    }
    return {
        name: (values, values * value_bytes + indices * INDEX_BYTES)
        for name, (values, indices) in values_and_indices.items()
    }


def picture(matrix: csr_array, cells: int, shades: str) -> list[str]:
    """A glyph for each block of the matrix, doubled to look square. `shades` runs from empty to fullest."""
    dimension = matrix.shape[0]
    counts = np.zeros(cells * cells, np.int64)
    for rows, columns in coordinates(matrix):
        blocks = rows * cells // dimension * cells + columns.astype(np.int64) * cells // dimension
        counts += np.bincount(blocks, minlength=counts.size)
    levels = np.ceil(counts * (len(shades) - 1) / max(1, counts.max())).astype(int)
    return ["".join(2 * shades[level] for level in row) for row in levels.reshape(cells, cells)]


def print_structure(console: Console, facts: dict[str, Any], matrix: csr_array) -> None:
    offsets, counts = diagonal_counts(matrix)
    shades = " .:*#" if console.options.ascii_only else " ░▒▓█"
    console.print(Text(printable(facts["name"]), "bold"), soft_wrap=True)
    console.print(_summary(facts, matrix))
    if offsets.size:
        _print_picture(console, matrix, shades)
        _print_diagonals(console, facts["dimension"], offsets, counts, shades[-1])
    _print_storage(console, matrix, offsets)


def _summary(facts: dict[str, Any], matrix: csr_array) -> Table:
    dimension, nonzeros = facts["dimension"], facts["nonzeros"]
    qubits = qubit_count(dimension)
    return facts_table(
        [
            ("dimension", f"{dimension:,}" + (f" ({qubits} qubit{'s' * (qubits > 1)})" if qubits else "")),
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


def _print_diagonals(
    console: Console, dimension: int, offsets: np.ndarray, counts: np.ndarray, glyph: str
) -> None:
    lengths = OFFSETS.lengths(offsets, dimension)
    shown = np.sort(np.lexsort((np.abs(offsets), -counts))[:_DIAGONALS_SHOWN])
    which = f"the {shown.size} with most non-zeros; " if shown.size < offsets.size else ""
    _heading(console, "Diagonals", f"{which}offset = column - row")
    table = ruled_table(numbers=["offset", "length", "non-zeros", "full"], tight=False)
    table.add_column(overflow="fold")

    def add_row(label: str, length: int, count: int) -> None:
        bar = glyph * max(1, round(_BAR_WIDTH * count / length))
        table.add_row(label, f"{length:,}", f"{count:,}", f"{count / length:.1%}", bar)

    for index in shown:
        add_row(f"{offsets[index]:+}" if offsets[index] else "0", lengths[index], counts[index])
    if others := offsets.size - shown.size:
        add_row(f"{others:,} more", lengths.sum() - lengths[shown].sum(), counts.sum() - counts[shown].sum())
    add_row("all", lengths.sum(), counts.sum())
    console.print(table)


def _print_storage(console: Console, matrix: csr_array, offsets: np.ndarray) -> None:
    _heading(
        console, "Storage", f"{'complex64' if matrix.dtype.kind == 'c' else 'float32'} values, int32 indices"
    )
    sizes = storage(matrix, offsets)
    table = ruled_table(["format"], ["values", "size", "of dense"], tight=False)
    for name, (values, size) in sizes.items():
        table.add_row(name, f"{values:,}", format_bytes(size), f"{100 * size / sizes['dense'][1]:.3g}%")
    console.print(table)
