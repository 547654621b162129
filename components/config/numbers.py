"""The type of number that the chip computes in."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np

# The bits of the exponent and of the fraction, by IEEE 754.
PRECISIONS = {"float32": (8, 23), "float64": (11, 52)}
WIDEST = "float64"


@dataclass(frozen=True)
class Number:
    """A real value, or a complex one of two such parts.

    NumPy is imported late, because the command line reads the config before it needs any array.
    """

    precision: str = "float32"
    is_complex: bool = False

    @classmethod
    def of(cls, array: Any) -> "Number":
        """The type that a dense or sparse array of floats has."""
        return cls(
            f"float{array.dtype.itemsize * (4 if array.dtype.kind == 'c' else 8)}", array.dtype.kind == "c"
        )

    @property
    def is_widest(self) -> bool:
        """Whether no precision has more digits. The host's checks then round as much as the chip does."""
        return self.precision == WIDEST

    def or_complex(self, is_complex: bool) -> "Number":
        """The complex type of this precision if `is_complex`, or else this one."""
        return Number(self.precision, True) if is_complex else self

    @property
    def exponent_bits(self) -> int:
        return PRECISIONS[self.precision][0]

    @property
    def fraction_bits(self) -> int:
        return PRECISIONS[self.precision][1]

    @property
    def bits(self) -> int:
        """The width of one real part."""
        return 1 + self.exponent_bits + self.fraction_bits

    @property
    def sign_bit(self) -> int:
        return self.bits - 1

    @property
    def bias(self) -> int:
        """The exponent's field in the value 1."""
        return (1 << self.exponent_bits - 1) - 1

    @property
    def real(self) -> "Number":
        """The type of one part."""
        return Number(self.precision)

    @property
    def bytes(self) -> int:
        """The size of a whole value."""
        return self.bits // 8 * (2 if self.is_complex else 1)

    @property
    def epsilon(self) -> float:
        """The gap between 1 and the next value. One rounding errs by at most half of it."""
        return 2.0**-self.fraction_bits

    @property
    def dtype(self) -> "np.dtype[Any]":
        import numpy as np

        return np.dtype(f"{'c' if self.is_complex else 'f'}{self.bytes}")

    @property
    def real_dtype(self) -> "np.dtype[Any]":
        return self.real.dtype

    def rounded(self, array: Any) -> Any:
        """A dense or sparse array in this type, which is the array itself if it has the type already."""
        return array.astype(self.dtype, copy=False)
