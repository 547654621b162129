"""Values as the bits that the ports carry."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from diamond_sim.components.interfaces.words import Value
from diamond_sim.components.storage.diaq import Layout

QUIET_NAN = 0x7FC00000


def index_bits(layout: Layout) -> int:
    return (layout.dimension - 1).bit_length()


def to_words(values: Any) -> NDArray[Any]:
    """The bits of float32 or complex64 values; a real part is the low half."""
    array = np.ascontiguousarray(values)
    return array.view(np.uint64 if array.dtype.kind == "c" else np.uint32)


def result_words(values: Any) -> NDArray[Any]:
    """As `to_words`, with the one NaN that the arithmetic units make for any NaN."""
    words = to_words(values)
    parts = words.view(np.uint32)
    return np.where(np.isnan(parts.view(np.float32)), np.uint32(QUIET_NAN), parts).view(words.dtype)


def to_value(word: int, is_complex: bool) -> Value:
    return np.uint64(word).view(np.complex64) if is_complex else np.uint32(word & 0xFFFFFFFF).view(np.float32)


def to_values(words: NDArray[Any], is_complex: bool) -> NDArray[Any]:
    """Complex hardware can do a real job, whose values are then the real parts."""
    return (
        words.astype(np.uint64).view(np.complex64) if is_complex else words.astype(np.uint32).view(np.float32)
    )


def differ(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    """Which values have other bits. All NaNs count as one."""
    return np.asarray(result_words(first) != result_words(second))


def shown(value: Value) -> str:
    return f"{value!s} ({int(to_words(value)[0]):#x})"
