"""Quantities as people read them."""

_PREFIXES = (("", 1.0), ("m", 1e-3), ("µ", 1e-6), ("n", 1e-9), ("p", 1e-12))


def with_prefix(value: float, unit: str) -> str:
    """Three significant digits, such as 58.7 µs."""
    for prefix, size in _PREFIXES:
        if abs(value) >= 0.9995 * size:
            return f"{value / size:.3g} {prefix}{unit}"
    return f"{value:.3g} {unit}"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def three_digits(figure: float) -> str:
    """Three significant digits, or all the digits before the point if there are more."""
    return f"{figure:,.0f}" if figure >= 99.95 else f"{figure:.3g}"


def share(fraction: float) -> str:
    """A percentage with one decimal, or with as many as keep it from reading as none or as all."""
    for decimals in range(1, 5):
        text = f"{fraction:.{decimals}%}"
        if fraction in (0, 1) or float(text[:-1]) not in (0, 100):
            return text
    return "<0.0001%" if fraction < 0.5 else ">99.9999%"
