"""Quantities as people read them."""

from diamond_sim.workloads.units import with_prefix as with_prefix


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
