"""What can be chosen of the hardware. The command line reads this before MyHDL is imported."""

from dataclasses import dataclass

DEFAULT_INDEX_BITS = 16
MOST_INDEX_BITS = 30


@dataclass(frozen=True)
class Variant:
    """The defaults are the paper's machine. `diagonals` is "offset" or "xor"."""

    stall: bool = False
    multiplier_stages: int = 1
    diagonals: str = "offset"
    lean: bool = False

    @property
    def latency(self) -> int:
        """The registers on each path through the multiplier. The last stage ends in the output FIFO."""
        return self.multiplier_stages - 1


PAPER = Variant()
