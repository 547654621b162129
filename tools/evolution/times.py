"""The times that a request stands for."""

import math

import numpy as np

from diamond_sim.tools.evolution.request import Request
from diamond_sim.tools.host.errors import UsageError

DEFAULT_ANGLE = 0.25


def series_times(request: Request, norm: float) -> np.ndarray:
    """The last is the time of the result. `norm` is H's one-norm."""
    if request.times is not None:
        times = np.array(request.times)
    else:
        default = DEFAULT_ANGLE / norm if norm else 1.0
        if not math.isfinite(time := default if request.time is None else request.time):
            raise UsageError(f"the one-norm {norm:g} is too small for a default time; give --time")
        times = np.linspace(0, time, (request.points or 1) + 1) if request.has_series else np.array([time])
    if not math.isfinite((longest := float(np.abs(times).max())) * norm):
        raise UsageError(f"time {longest:g} × the one-norm {norm:g} is past the range of float64")
    return times


def below(limit: float) -> str:
    """Three digits, rounded down, so that a time which a message names is not itself refused."""
    unit = 10.0 ** (math.floor(math.log10(limit)) - 2)
    return f"{math.floor(limit * (1 - 1e-12) / unit) * unit:.3g}"
