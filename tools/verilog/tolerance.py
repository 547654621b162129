"""What the loose mode lets a DPE do with zeros and subnormals."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from diamond_sim.components.interfaces.words import Value
from diamond_sim.tools.verilog.traffic import product_of


def may_be_skipped(a: Value, b: Value) -> bool:
    """Whether a factor or the product is zero, if need be after flushing."""
    return any(value == 0 for value in (_flushed(a), _flushed(b), *_products(a, b)))


def may_stand_for_product(seen: Value, a: Value, b: Value) -> bool:
    return any(_is_same(seen, value) for value in _products(a, b)) or (seen == 0 and may_be_skipped(a, b))


def may_stand_for_operand(seen: Value, given: Value) -> bool:
    return _is_same(seen, given) or _is_same(seen, _flushed(given))


def _products(a: Value, b: Value) -> Iterator[Value]:
    """Hardware may flush its factors, its results or both, and may do so before it rounds."""
    for x, y in ((a, b), (_flushed(a), _flushed(b))):
        yield (exact := product_of(x, y))
        for flush in (_flushed, partial(_flushed, before_rounding=True)):
            yield flush(exact)
            if a.dtype.kind == "c":
                yield _complex_product(x, y, flush)


def _complex_product(a: Value, b: Value, flush: Callable[[Value], Value]) -> Value:
    real = flush(a.real * b.real) - flush(a.imag * b.imag)
    return flush(type(a)(complex(real, flush(a.real * b.imag) + flush(a.imag * b.real))))


def _flushed(value: Value, before_rounding: bool = False) -> Value:
    """A subnormal can round up to the smallest normal."""
    parts, smallest = np.array([value]).view(value.real.dtype), np.finfo(value.dtype).smallest_normal
    parts[abs(parts) <= smallest if before_rounding else abs(parts) < smallest] = 0
    return parts.view(value.dtype)[0]


def _is_same(first: Value, second: Value) -> bool:
    """The sign of a zero and the bits of a NaN do not count."""
    return np.array_equal((first.real, first.imag), (second.real, second.imag), equal_nan=True)
