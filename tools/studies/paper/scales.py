"""Kinds of figure: how each is written, and how close to the paper's it must come."""

from collections.abc import Callable
from typing import NamedTuple

from diamond_sim.tools.host.units import three_digits, with_prefix
from diamond_sim.tools.studies.paper.published import Span

REPRODUCED, NEAR, NOT_REPRODUCED = VERDICTS = ("reproduced", "near", "not reproduced")


class Scale(NamedTuple):
    """A kind of figure. `gap` measures the distance between two, and the two limits are on it."""

    number: Callable[[float], str]
    unit: str = ""
    gap: Callable[[float, float], float] = lambda ours, theirs: abs(ours - theirs)
    reproduced_within: float = 0
    near_within: float = 0

    def text(self, figure: float | Span) -> str:
        ends = figure if isinstance(figure, Span) else (figure,)
        return "–".join(dict.fromkeys(map(self.number, ends))) + self.unit

    def verdict(self, ours: Span, paper: Span) -> str:
        """The verdict on whichever of our figures lies furthest outside the paper's range."""
        gap = max(self.gap(end, paper.nearest(end)) for end in ours)
        if gap <= self.reproduced_within:
            return REPRODUCED
        return NEAR if gap <= self.near_within else NOT_REPRODUCED


def _percent(rate: float, decimals: int = 1) -> str:
    """A percentage, with more decimals where a rate below 1 would read as 100."""
    while rate < 1 and round(100 * rate, decimals) == 100:
        decimals += 1
    return f"{100 * rate:.{decimals}f}"


COUNT = Scale(lambda count: f"{count:,.0f}")
RATIO = Scale(three_digits, "×", lambda ours, theirs: max(ours / theirs, theirs / ours), 1.1, 1.5)
RATE = Scale(_percent, "%", reproduced_within=0.01, near_within=0.05)
FINE_RATE = RATE._replace(number=lambda rate: _percent(rate, 2))
FINE_RATIO = RATIO._replace(number=lambda ratio: f"{ratio:,.2f}")
MEBIBYTES = RATIO._replace(number=lambda count: three_digits(count / 2**20), unit=" MiB")
JOULES = Scale(lambda joules: with_prefix(joules, "J"))

RULE = (
    f"A ratio is reproduced within a factor of {RATIO.reproduced_within:g} and near within "
    f"{RATIO.near_within:g}. A rate is reproduced within {100 * RATE.reproduced_within:g} percentage point "
    f"and near within {100 * RATE.near_within:g}. A count must be equal. Where the paper gives a range, "
    "our figure furthest outside it decides."
)
