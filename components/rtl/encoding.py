"""Values as the bits that the ports carry."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.interfaces.words import Value
from diamond_sim.components.storage.diaq import Layout


def index_bits(layout: Layout) -> int:
    return (layout.dimension - 1).bit_length()


def to_words(values: Any) -> list[int]:
    """The bits of each value. A real part is the low half."""
    array = np.ascontiguousarray(values).ravel()
    parts: list[int] = _parts(array).view(f"u{array.real.itemsize}").tolist()
    if array.dtype.kind != "c":
        return parts
    half = 4 * array.itemsize
    return [imaginary << half | real for real, imaginary in zip(parts[::2], parts[1::2], strict=True)]


def to_word(value: Value) -> int:
    return int.from_bytes(value.tobytes(), "little")


def result_word(value: Value) -> int:
    return to_word(as_results(value))


def as_results(values: Any) -> NDArray[Any]:
    """The same values, with the one NaN that the arithmetic units make for any NaN."""
    array = np.ascontiguousarray(values)
    return np.where(np.isnan(parts := _parts(array)), np.nan, parts).view(array.dtype)


def from_word(word: int, number: Number) -> Value:
    return np.frombuffer(word.to_bytes(number.bytes, "little"), number.dtype)[0]


def from_port(values: Any, number: Number) -> Any:
    """A bench reports every value as a complex one, and complex hardware can do a real job."""
    return values if number.is_complex else values.real


def differ(first: NDArray[Any], second: NDArray[Any]) -> NDArray[np.bool_]:
    """Which values have other bits. All NaNs count as one."""
    as_bytes = f"V{first.itemsize}"
    return np.asarray(as_results(first).view(as_bytes) != as_results(second).view(as_bytes))


def shown(value: Value) -> str:
    return f"{value!s} ({to_word(value):#x})"


def _parts(array: NDArray[Any]) -> NDArray[Any]:
    return array.view(array.real.dtype)
