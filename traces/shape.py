"""What a product multiplies, and where a window's short states lie in the whole ones."""

from typing import NamedTuple


class Shape(NamedTuple):
    """`states` is 0 if B is a matrix. `qubits` is empty unless the product is a window's.

    Qubit 0 is the most significant bit. Short state number j × S + s is state s where the other qubits
    spell j. `window` numbers the windows from 1, and is 0 for a scalar.
    """

    dimension: int
    diagonals: str
    states: int
    qubits: tuple[int, ...]
    window: int

    @property
    def a_dimension(self) -> int:
        return 1 << len(self.qubits) if self.qubits else self.dimension

    def in_whole(self, row: int, column: int) -> tuple[int, int]:
        """The true place of an element of B or of the result, from the indices that the grid has for it."""
        if not self.qubits:
            return row, column
        others, state = divmod(column, max(1, self.states))
        amplitude = 0
        for number, bits in zip((row, others), self._bits(), strict=True):
            amplitude |= sum((number >> place & 1) << bit for place, bit in enumerate(bits))
        return amplitude, state

    def on_grid(self, row: int, column: int) -> tuple[int, int] | None:
        """The reverse, or None if the result has no such element."""
        if row >= self.dimension or column >= (self.states or self.dimension):
            return None
        if not self.qubits:
            return row, column
        own, others = (
            sum((row >> bit & 1) << place for place, bit in enumerate(bits)) for bits in self._bits()
        )
        return own, others * self.states + column

    def _bits(self) -> tuple[list[int], list[int]]:
        """Of an amplitude's index, those in the window and the others, from the least significant."""
        count = self.dimension.bit_length() - 1
        own = [bit for bit in range(count) if count - 1 - bit in self.qubits]
        return own, [bit for bit in range(count) if bit not in own]
