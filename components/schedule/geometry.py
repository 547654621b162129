"""Choosing the storage format, the grid and the tile for a job."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from scipy.sparse import csc_array

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.errors import ConfigError
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.components.storage.formats import MASKS, OFFSETS, Format

_LEAST_BUDGET = 64
_LARGEST_BUDGETED_DIMENSION = 1 << 16
_ONE_DIAGONAL_COLUMNS = 4


class GridShape(NamedTuple):
    rows: int
    columns: int


def format_for(config: Config, *matrices: Any) -> Format:
    """The format that all of these SciPy matrices are stored in."""
    return leanest_format(
        config, matrices[0].shape[0], lambda format: sum(_stored_values(format, each) for each in matrices)
    )


def leanest_format(config: Config, dimension: int, stored_values: Callable[[Format], int]) -> Format:
    """The one that the config names, or under `auto` the one that stores fewer values."""
    objection = _objection(MASKS, config, dimension)
    if config.diagonals == "auto" and not objection:
        return min((OFFSETS, MASKS), key=stored_values)
    if config.diagonals != MASKS.name:
        return OFFSETS
    if objection:
        raise ConfigError(objection)
    return MASKS


def _objection(format: Format, config: Config, dimension: int) -> str | None:
    if format.fitting_length(dimension) != dimension:
        return (
            f"{format.name} diagonals need a size that is a power of two, not {dimension:,}; "
            "use --diagonals offset"
        )
    tile = min(config.tile or dimension, dimension)
    if (fitting := format.fitting_length(tile)) != tile:
        return (
            f"{format.name} diagonals need a tile that is a power of two, not {tile:,}; use --tile {fitting}"
        )
    return None


def _stored_values(format: Format, matrix: Any) -> int:
    return int(format.lengths(format.keys_in(csc_array(matrix)), matrix.shape[0]).sum())


def grid_for_product(config: Config, a: Layout, b: Layout) -> GridShape:
    rows, columns = _grid_around(config, b)
    return GridShape(rows, columns if config.grid else max(1, min(columns, len(a.keys))))


def grid_for_evolution(config: Config, hamiltonian: Layout) -> GridShape:
    rows, columns = _grid_around(config, hamiltonian)
    if not config.grid and len(hamiltonian.keys) <= 1:
        columns = min(columns, _ONE_DIAGONAL_COLUMNS)
    return GridShape(rows, columns)


def grid_for_states(config: Config, hamiltonian: Layout, states: Layout) -> GridShape:
    wanted = GridShape(len(states.keys), max(1, len(hamiltonian.keys)))
    if not config.grid and wanted.rows * wanted.columns <= dpe_budget(config, states.dimension):
        return wanted
    return grid_for_product(config, hamiltonian, states)


def dpe_budget(config: Config, dimension: int) -> int:
    if config.grid:
        return config.grid[0] * config.grid[1]
    return config.dpe_budget or max(dimension, _LEAST_BUDGET)


def budget_for_windows(config: Config, dimension: int) -> int:
    return dpe_budget(config, min(dimension, _LARGEST_BUDGETED_DIMENSION))


def _grid_around(config: Config, b: Layout) -> tuple[int, int]:
    if config.grid:
        return config.grid
    budget = dpe_budget(config, b.dimension)
    rows, side = max(1, len(b.keys)), math.isqrt(budget)
    return (side, side) if rows > side else (rows, budget // rows)


def tile_length(config: Config, grid: GridShape, a: Layout) -> int:
    """The length of a range of k: as given, or the longest that the lines and the accumulators allow."""
    held = _longest_held(config, grid, a)
    length = tile_in_lines(config, grid, a, max(grid))
    if config.tile is None:
        return length if held is None else min(length, 1 << held.bit_length() - 1)
    if held is not None and length > held:
        raise ConfigError(
            f"tile {config.tile} is too long for accumulator_bytes {config.accumulator_bytes:,} on a "
            f"{grid.rows}x{grid.columns} grid{_of_values(a)}: "
            f"the longest that fits is {a.format.fitting_length(held)}"
        )
    return length


def tile_in_lines(config: Config, grid: GridShape, a: Layout, group: int) -> int:
    """The tile that was given, or else the longest that fits a buffer, and a line for so many diagonals."""
    length = _fitting_a_line(config, grid, a, group)
    if config.buffer_bytes is None or length * a.value_bytes <= config.buffer_bytes:
        return length
    if config.buffer_bytes < a.value_bytes:
        raise ConfigError(
            f"buffer_bytes {config.buffer_bytes} is too small for one value of {a.value_bytes} bytes"
        )
    buffered = a.format.fitting_length(config.buffer_bytes // a.value_bytes)
    if config.tile:
        raise ConfigError(
            f"tile {config.tile} is too long for buffer_bytes {config.buffer_bytes:,}{_of_values(a)}: "
            f"the longest that fits is {buffered}"
        )
    return buffered


def _fitting_a_line(config: Config, grid: GridShape, a: Layout, group: int) -> int:
    if config.line_bytes is None:
        return min(config.tile or a.dimension, a.dimension)
    bytes_per_index = group * a.value_bytes
    if config.line_bytes < bytes_per_index:
        raise ConfigError(
            f"line_bytes {config.line_bytes} is too small for a {grid.rows}x{grid.columns} grid: a line "
            f"needs at least {bytes_per_index} bytes, one value for each of {group} diagonals"
        )
    return a.format.fitting_length(min(a.dimension, config.line_bytes // bytes_per_index))


def _longest_held(config: Config, grid: GridShape, a: Layout) -> int | None:
    """The longest tile for which the accumulators hold a pass's blocks, and with overlap those of two."""
    if config.accumulator_bytes is None:
        return None
    passes = 2 if config.overlap else 1
    bytes_per_index = a.value_bytes * grid.rows * grid.columns * a.format.blocks_per_dpe * passes
    if config.accumulator_bytes < bytes_per_index:
        raise ConfigError(
            f"accumulator_bytes {config.accumulator_bytes:,} is too small for a "
            f"{grid.rows}x{grid.columns} grid{_of_values(a)}: even a tile of 1 needs {bytes_per_index}"
        )
    return config.accumulator_bytes // bytes_per_index


def _of_values(a: Layout) -> str:
    return " with complex values" if a.is_complex else ""
