"""The one routine that gives a quantity its SI prefix.

Matplotlib's EngFormatter does the same, but importing it would take longer than a small run.
"""

_PREFIXES = {"P": 15, "T": 12, "G": 9, "M": 6, "k": 3, "": 0, "m": -3, "µ": -6, "n": -9, "p": -12}


def with_prefix(value: float, unit: str) -> str:
    """Three significant digits, such as 58.7 µs."""
    for prefix, exponent in _PREFIXES.items():
        if abs(scaled := value / 10.0**exponent) >= 0.9995:
            return f"{scaled:.3g} {prefix}{unit}"
    return f"{value:.3g} {unit}"
