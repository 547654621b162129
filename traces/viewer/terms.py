"""The terms of one element, as text."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from diamond_sim.traces.elements import Contribution, Element
from diamond_sim.traces.reader import Trace
from diamond_sim.traces.viewer.text import counted, entry_name, value_text, window_name

_HEADINGS = ("cycle", "DPE", "A", "B", "term", "added", "sum")


def element_name(element: Element) -> str:
    return "C[{},{}]".format(*element)


def no_terms(trace: Trace, element: Element) -> str:
    where = "in this run" if trace.description.is_whole and trace.complete else "in what this trace records"
    return f"No DPE makes a term of {element_name(element)} {where}."


def listing(trace: Trace, element: Element, found: list[Contribution]) -> Iterator[str]:
    """A table for each product. Each value has the digits that it needs to read back exactly."""
    description = trace.description
    if not found:
        yield no_terms(trace, element)
    elif description.has_partial_sums:
        yield "This trace records one pass, and its sums are partial: they have that pass's terms only."
    elif not (description.is_whole and trace.complete):
        yield "This trace records only a part of the run. The sums also have the terms that it leaves out."
    for number, (product, group) in enumerate(groupby(found, key=lambda each: each.term.product)):
        if number:
            yield ""
        yield from _table(trace, element, product, list(group))


def _table(trace: Trace, element: Element, product: int, terms: list[Contribution]) -> Iterator[str]:
    shape, rounded = trace.glance(terms[0].cycle).shape, np.dtype(trace.description.precision).type

    def exact(value: complex) -> str:
        return value_text(value, lambda part: str(rounded(part)).removesuffix(".0"))

    useful = sum(bool(each.a.value and each.b.value) for each in terms)
    window = f" ({window_name(shape)})" if shape.qubits else ""
    counts = f"{counted(len(terms), 'term')}, {useful:,} useful"
    yield f"{element_name(element)} of product {product}{window}: {counts}"
    rows = [_HEADINGS]
    if (start := terms[0].start) is not None:
        rows.append(("", "start", "", "", exact(start), "", exact(start)))
    for each in terms:
        a, b = (
            f"{entry_name(shape, side, x)} = {exact(x.value)}" for side, x in (("A", each.a), ("B", each.b))
        )
        added, total = ("-", "-") if each.total is None else (str(each.added), exact(each.total))
        rows.append(
            (str(each.cycle), "{},{}".format(*each.place), a, b, exact(each.term.value), added, total)
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()
