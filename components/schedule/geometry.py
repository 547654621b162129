"""Sizing the grid and the tile for a job."""

import math
from typing import NamedTuple

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.errors import ConfigError
from diamond_sim.components.storage.diaq import Layout

_LEAST_BUDGET = 64
_ONE_DIAGONAL_COLUMNS = 4


class GridShape(NamedTuple):
    rows: int
    columns: int


def grid_for_product(config: Config, a: Layout, b: Layout) -> GridShape:
    rows, columns = _grid_around(config, b)
    return GridShape(rows, columns if config.grid else max(1, min(columns, len(a.keys))))


def grid_for_evolution(config: Config, hamiltonian: Layout) -> GridShape:
    rows, columns = _grid_around(config, hamiltonian)
    if not config.grid and len(hamiltonian.keys) <= 1:
        columns = min(columns, _ONE_DIAGONAL_COLUMNS)
    return GridShape(rows, columns)


def _grid_around(config: Config, b: Layout) -> tuple[int, int]:
    if config.grid:
        return config.grid
    budget = config.dpe_budget or max(b.dimension, _LEAST_BUDGET)
    rows, side = max(1, len(b.keys)), math.isqrt(budget)
    return (side, side) if rows > side else (rows, budget // rows)


def tile_length(config: Config, grid: GridShape, operand: Layout) -> int:
    """The length of a range of k. A line size gives the longest for which a full group fits a line."""
    if config.line_bytes is None:
        return min(config.tile or operand.dimension, operand.dimension)
    bytes_per_index = max(grid) * operand.value_bytes
    if config.line_bytes < bytes_per_index:
        raise ConfigError(
            f"line_bytes {config.line_bytes} is too small for a {grid.rows}x{grid.columns} grid: a line "
            f"needs at least {bytes_per_index} bytes, one value for each of {max(grid)} diagonals"
        )
    return min(config.line_bytes // bytes_per_index, operand.dimension)
