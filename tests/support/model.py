"""Random matrices and designs, and ways to compare what the levels make of them."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from hypothesis import strategies as st
from scipy import sparse

from diamond_sim import Config
from diamond_sim.components.config.hardware import ORDERS
from diamond_sim.tools.session.session import ChipSession


@contextmanager
def powered_on(platform, shape):
    """A bare chip, for jobs that no session has rounded or checks."""
    with ChipSession(platform) as session:
        session.power_on(shape)
        yield session.chip


def banded(n, offsets, seed=0, is_complex=False, zeros=0.0):
    """Random values in the accelerator's precision on the given diagonals, a share of them zero."""
    rng = np.random.default_rng(seed)
    dense = np.zeros((n, n), np.complex64 if is_complex else np.float32)
    for offset in offsets:
        length = n - abs(offset)
        values = rng.normal(size=length) + (1j * rng.normal(size=length) if is_complex else 0)
        dense += np.diag(values * (rng.random(length) >= zeros), offset).astype(dense.dtype)
    return sparse.csr_array(dense)


def hermitian(n, offsets, seed=0, is_complex=True):
    half = banded(n, offsets, seed, is_complex).astype(complex if is_complex else float)
    return sparse.csr_array(half + half.conj().T)


def bits(matrix):
    dense = matrix.toarray()
    assert dense.dtype in (np.float32, np.complex64)
    return dense.view(np.uint32).tolist()


def counters(report):
    """The part of a report that every level and every way of evaluating must agree on."""
    return {key: value for key, value in report.items() if key not in ("level", "config", "check", "notes")}


def offset_lists(n, most=6):
    return st.lists(st.integers(1 - n, n - 1), min_size=1, max_size=most, unique=True)


@st.composite
def operand_pairs(draw, largest=14):
    n, seed = draw(st.integers(1, largest)), draw(st.integers(0, 999))
    zeros = draw(st.sampled_from([0.0, 0.3]))
    return [banded(n, draw(offset_lists(n)), seed + side, draw(st.booleans()), zeros) for side in range(2)]


def designs(feeds=("paced", "aligned")):
    sides = st.tuples(st.integers(1, 5), st.integers(1, 5))
    return st.builds(
        Config,
        grid=st.none() | sides,
        tile=st.none() | st.integers(1, 15),
        order=st.sampled_from(ORDERS),
        feed=st.sampled_from(feeds),
        cache=sides,
        dram_bandwidth=st.sampled_from([None, 0.5, 16]),
    )


def masked(n, masks, seed=0, is_complex=False, zeros=0.0):
    """As `banded`, on XOR diagonals."""
    full = banded(n, range(1 - n, n), seed, is_complex, zeros).toarray()
    return sparse.csr_array(full * np.isin(np.arange(n) ^ np.arange(n)[:, None], masks))


@st.composite
def xor_pairs(draw):
    n, seed = draw(st.sampled_from([1, 2, 4, 8, 16])), draw(st.integers(0, 999))
    masks, zeros = st.lists(st.integers(0, n - 1), min_size=1, max_size=6), draw(st.sampled_from([0.0, 0.3]))
    return [masked(n, draw(masks), seed + side, draw(st.booleans()), zeros) for side in range(2)]


@st.composite
def chips(draw, diagonals="offset"):
    """A design with any of the settings that go beyond the paper."""
    grid, overlap = draw(st.tuples(st.integers(1, 4), st.integers(1, 4))), draw(st.booleans())
    tile = draw(st.sampled_from([None, 1, 2, 4] + [3] * (diagonals == "offset")))
    least_bytes = 8 * grid[0] * grid[1] * (2 if diagonals == "offset" else 1) * (1 + overlap) * (tile or 1)
    return replace(
        draw(designs()),
        grid=grid,
        tile=tile,
        diagonals=diagonals,
        overlap=overlap,
        write_fetch=draw(st.booleans()),
        multiplier_stages=draw(st.integers(1, 3)),
        accumulator_banks=draw(st.none() | st.integers(1, 5)),
        accumulator_ports=draw(st.sampled_from([1, 2, 3, None])),
        accumulator_interleave=draw(st.sampled_from([None, None, 1, 2, 3, 4])),
        accumulator_bytes=draw(st.sampled_from([least_bytes, least_bytes + 24, 3 * least_bytes, None])),
        dram_latency_cycles=draw(st.sampled_from([0, 3, 50])),
    )
