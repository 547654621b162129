"""Matrices that a session holds at any scale, and their products."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.schedule.geometry import format_for
from diamond_sim.components.storage.formats import Format
from diamond_sim.components.storage.handles import Handle
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.resources import Host
from diamond_sim.tools.session import estimates
from diamond_sim.tools.session.checks import wider_precision
from diamond_sim.tools.session.scaling import exponent_for_size, exponents_for_product, scaled
from diamond_sim.tools.session.session import ChipSession, matrix_in

# A relative error past this is no longer the rounding of the result itself.
_CANCELLED = 1e-4


class ScaledMatrix:
    """A matrix that is held as `values`, 2^exponent times itself. The chip keeps each form that it needs."""

    def __init__(self, name: str, values: csr_array | csc_array, exponent: int = 0) -> None:
        self.name, self.values, self.exponent = name, values, exponent
        self._own_format: Format | None = None
        self._handles: dict[tuple[Format, int, bool], Handle] = {}

    @classmethod
    def of(cls, name: str, product: Handle, exponent: int) -> "ScaledMatrix":
        """A product, which stays in the accelerator's memory."""
        operand = cls(name, matrix_in(product).values, exponent)
        operand._handles[product.layout.format, 0, product.layout.is_complex] = product
        return operand

    @property
    def is_complex(self) -> bool:
        return bool(self.values.dtype.kind == "c")

    @cached_property
    def plain_exponent(self) -> int:
        """The power of two by which it is scaled for products with states."""
        return exponent_for_size(float(np.abs(self.values.data).max(initial=0)))

    def plain_handle(self, session: ChipSession, is_complex: bool) -> Handle:
        self._own_format = self._own_format or format_for(session.config, self.values)
        return self.handle(session, self._own_format, self.plain_exponent, is_complex)

    def handle(self, session: ChipSession, format: Format, exponent: int, is_complex: bool) -> Handle:
        """Its values × 2^exponent on the chip."""
        if (form := (format, exponent, is_complex or self.is_complex)) not in self._handles:
            self._handles[form] = session.put(self.values, self.name, *form)
        return self._handles[form]


class Step(NamedTuple):
    """How one product went. Its operands were scaled by 2^exponents, and `image` is it times the probes.

    `error` is against the unrounded operands, and `explained` says whether rounding accounts for it.
    `rounding` is the most that it can, relative to the size of all terms.
    """

    image: np.ndarray
    exponents: tuple[int, int]
    error: float
    explained: bool
    rounding: float


def multiplied(
    session: ChipSession, left: ScaledMatrix, right: ScaledMatrix, format: Format, label: str
) -> tuple[ScaledMatrix, Step]:
    factors = csr_array(left.values), csr_array(right.values)
    exponents = exponents_for_product(*factors, session.config.number())
    is_complex = left.is_complex or right.is_complex
    a, b = (
        operand.handle(session, format, exponent, is_complex)
        for operand, exponent in zip((left, right), exponents, strict=True)
    )
    product = session.multiply(a, b, label)
    check, image = session.check_of(b), session.image_of(product)
    exact_a, exact_b = map(scaled, factors, exponents)
    error, explained = check.against_exact_operands(exact_a, exact_b, image)
    held = ScaledMatrix.of(label, product, left.exponent + right.exponent + sum(exponents))
    return held, Step(image, exponents, error, explained, check.rounding(exact_a))


def accuracy_notes(number: Number, error: float, explained: bool) -> list[str]:
    """What to say of products that have each passed their own check."""
    precision, cure = number.precision, wider_precision(number, "keeps more")
    if not explained:
        return [f"The entries span more than {precision}'s range, and some that matter were lost.{cure}"]
    if error > _CANCELLED:
        lost = "the result" if error > 0.1 else "most of the result's digits"
        return [
            f"{precision} has lost {lost} to cancellation: the relative error is {error:.2g}. The check "
            f"says only that the chip added the rounded terms rightly.{cure}"
        ]
    return []


def unscaled(name: str, values: csc_array | csr_array, exponent: int, memory_bytes: int | None) -> csr_array:
    """The matrix that an operand stands for."""
    needed = values.nnz * estimates.RESULT_BYTES_PER_ENTRY
    Host(memory_bytes=memory_bytes).require_room(needed, f"{name}: the result as a matrix")
    matrix = scaled(csr_array(values), -exponent)
    if exponent and not np.isfinite(matrix.data).all():
        raise UsageError(f"{name}: the product is past the range of float64")
    return matrix
