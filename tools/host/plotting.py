"""Figures that need no display and leave pyplot's state alone."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.files import check_writable, whole_stream

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Without a date, the same figure is the same file.
_METADATA: dict[str, dict[str, Any]] = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
PLOT_SUFFIXES = tuple(_METADATA)

_STYLE = {
    # A $ in a user's text must not start a formula. So logarithmic axes need `plain_log_axis`.
    "text.parse_math": False,
    "svg.hashsalt": "diamond-sim",
    "savefig.dpi": 130,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "legend.frameon": False,
}


def check_plot_path(path: Path) -> None:
    """Refuse a path before the work whose figure it would hold."""
    if path.suffix.lower() not in PLOT_SUFFIXES:
        raise UsageError(f"{path}: a plot's name must end in one of {', '.join(PLOT_SUFFIXES)}")
    check_writable(path)


@contextmanager
def saved_figure(path: Path, width_inches: float, height_inches: float) -> Iterator["Figure"]:
    """A figure to draw on. If the block succeeds it is saved whole, in the format of the path's suffix."""
    from matplotlib import style
    from matplotlib.figure import Figure

    check_plot_path(path)
    suffix = path.suffix.lower()
    with style.context(["default", "tableau-colorblind10", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=(width_inches, height_inches), layout="constrained")
        yield figure
        with whole_stream(path) as file:
            figure.savefig(file, format=suffix[1:], metadata=_METADATA[suffix])


def plain_log_axis(axis: Any) -> None:
    """Label a logarithmic axis, such as `axes.xaxis`, with plain numbers. Call it after drawing the data."""
    from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullFormatter

    low, high = sorted(axis.get_view_interval())
    if high < 4 * low:
        axis.set_major_locator(MaxNLocator(5))
    elif high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    with_letter = EngFormatter(sep="").format_eng
    axis.set_major_formatter(lambda value, _: with_letter(value) if value >= 1000 else f"{value:g}")
    axis.set_minor_formatter(NullFormatter())
