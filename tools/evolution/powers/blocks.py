"""Large powers in bounded memory: the rows of H², H³, … are independent, so they are made block by block."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.schedule.jobs import Outcome
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.components.storage.formats import Format
from diamond_sim.components.storage.sparse import ordered_product, useful_multiplies
from diamond_sim.tools.evolution.powers.fill import row_shares
from diamond_sim.tools.evolution.powers.taylor_sum import applied_term
from diamond_sim.tools.host.resources import Host, core_count
from diamond_sim.tools.session.checks import ProductCheck
from diamond_sim.tools.session.estimates import entry_bytes
from diamond_sim.tools.session.platform import Platform
from diamond_sim.workloads import taylor

# What the fullest power of an average block should take. Larger blocks fall out of the host's caches.
_BLOCK_BYTES = 64e6
_FULLEST_OVER_AVERAGE = 2
# A worker holds two powers and a slice of H.
_PEAK_OVER_AVERAGE = 2 * _FULLEST_OVER_AVERAGE
# Its index arrays and masks over all columns.
_WORKER_BYTES_PER_COLUMN = 48
_FEWEST_ROWS = 16


@dataclass(frozen=True)
class Chain:
    """All that a worker needs. `hamiltonian` is in the accelerator's precision."""

    hamiltonian: csr_array
    format: Format
    coefficients: list[complex]
    check: ProductCheck
    state: np.ndarray | None


class PowersSummary(NamedTuple):
    """What is kept of the powers."""

    outcomes: tuple[Outcome, ...]
    nonzeros: list[int]
    passed: list[bool]
    higher_orders: np.ndarray


class _BlockSummary(NamedTuple):
    keys: list[np.ndarray]
    useful: list[int]
    nonzeros: list[int]
    passed: list[bool]
    higher_orders: np.ndarray


def evaluate_in_blocks(chain: Chain, fullest_power_entries: float, platform: Platform) -> PowersSummary:
    host = platform.host
    dimension, products = chain.hamiltonian.shape[0], len(chain.coefficients)
    height, workers = _block_height_and_workers(chain.hamiltonian, fullest_power_entries, host)
    blocks = _cut(row_shares(chain.hamiltonian, products + 1), height)
    present = np.zeros((products, 2 * dimension), dtype=bool)
    useful, nonzeros = np.zeros((2, products), dtype=np.int64)
    passed = np.ones(products, dtype=bool)
    higher_orders = []
    for done, block in enumerate(_summaries(chain, blocks, workers, host.scheduler), start=1):
        for marks, keys in zip(present, block.keys, strict=True):
            marks[keys + dimension] = True
        useful += block.useful
        nonzeros += block.nonzeros
        passed &= block.passed
        higher_orders.append(block.higher_orders)
        platform.observers.progress(f"powers of H in {len(blocks)} blocks of rows", done / len(blocks))
    number = Number.of(chain.hamiltonian)
    layouts = [
        Layout(dimension, tuple((np.flatnonzero(m) - dimension).tolist()), number, chain.format)
        for m in present
    ]
    return PowersSummary(
        tuple(map(Outcome, layouts, useful.tolist())),
        nonzeros.tolist(),
        passed.tolist(),
        np.vstack(higher_orders),
    )


def _block_height_and_workers(hamiltonian: csr_array, entries: float, host: Host) -> tuple[int, int]:
    dimension = hamiltonian.shape[0]
    row_bytes = max(1.0, entries / dimension) * entry_bytes(hamiltonian)

    def worker_bytes(height: int) -> float:
        return _PEAK_OVER_AVERAGE * height * row_bytes + _WORKER_BYTES_PER_COLUMN * dimension

    host.require_room(worker_bytes(_FEWEST_ROWS), f"a block of {_FEWEST_ROWS} rows of the highest power")
    room, workers = host.room_bytes(), core_count()
    # A power of two keeps the leading qubits of a block's rows equal, so that it meets few rows of H.
    height = 1 << max(_FEWEST_ROWS, int(min(_BLOCK_BYTES / row_bytes, dimension / 4))).bit_length() - 1
    workers = max(1, min(workers, int(room // worker_bytes(max(_FEWEST_ROWS, height // 8)))))
    while height > _FEWEST_ROWS and workers * worker_bytes(height) > room:
        height //= 2
    return height, workers


def _cut(shares: np.ndarray, height: int) -> list[range]:
    """Blocks of this height, and lower ones where the rows are far fuller than the average."""
    dimension = len(shares)

    def pieces(rows: range) -> Iterator[range]:
        share = shares[rows.start : rows.stop].sum()
        if len(rows) == 1 or share <= _FULLEST_OVER_AVERAGE * height / dimension:
            yield rows
        else:
            yield from pieces(rows[: len(rows) // 2])
            yield from pieces(rows[len(rows) // 2 :])

    every = range(dimension)
    return [piece for first in every[::height] for piece in pieces(every[first : first + height])]


def _summaries(
    chain: Chain, blocks: list[range], workers: int, address: str | None
) -> Iterator[_BlockSummary]:
    if address:
        from diamond_sim.tools.host.cluster import map_on_cluster

        yield from map_on_cluster(address, _evaluate_block, chain, blocks)
        return
    # Threads are enough, since SciPy's sparse kernels release the interpreter's lock.
    pool = ThreadPoolExecutor(workers)
    try:
        yield from pool.map(partial(_evaluate_block, chain), blocks)
    finally:
        pool.shutdown(cancel_futures=True)


def _evaluate_block(chain: Chain, rows: range) -> _BlockSummary:
    useful, nonzeros = [], []

    def times_h(power: csc_array) -> csc_array:
        # Only the rows of H that the block meets: a walk over all of H would cost more than the product.
        met = np.flatnonzero(np.diff(power.indptr))
        pointers = np.append(power.indptr[met], power.indptr[-1])
        narrow = csc_array((power.data, power.indices, pointers), shape=(len(rows), len(met)))
        h_rows = chain.hamiltonian[met]
        useful.append(useful_multiplies(narrow, np.diff(h_rows.indptr)))
        return ordered_product(narrow, csc_array(h_rows))

    previous = csc_array(chain.hamiltonian[rows.start : rows.stop])
    keys, passed, higher_orders = [], [], np.zeros((len(rows), 1), complex)
    powers = taylor.powers(previous, len(chain.coefficients), times_h)
    for power, coefficient in zip(powers, chain.coefficients, strict=True):
        verdict, previous = chain.check.judge(previous, power), power
        higher_orders = higher_orders + applied_term(coefficient, power, verdict.image, chain.state)
        keys.append(chain.format.keys_in(power, rows.start))
        nonzeros.append(power.nnz)
        passed.append(verdict.ok)
    return _BlockSummary(keys, useful, nonzeros, passed, higher_orders)
