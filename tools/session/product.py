"""A product of two or more factors on the accelerator, from left to right."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.schedule.geometry import GridShape, format_for, grid_for_product, tile_length
from diamond_sim.components.storage.diaq import DiaQ, Layout
from diamond_sim.components.storage.formats import Format
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.resources import Host
from diamond_sim.tools.session import estimates
from diamond_sim.tools.session.checks import FLOAT32_EPSILON, ProductCheck, make_probes
from diamond_sim.tools.session.pace import multiplying, warn_if_long
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.report import check_report, hardware_report, matrix_report
from diamond_sim.tools.session.result import Result
from diamond_sim.tools.session.scaling import exponents_for_product, scaled
from diamond_sim.tools.session.session import Session, powered_on
from diamond_sim.workloads.loading import Workload


class _Step(NamedTuple):
    """One product. Its operands were scaled by 2^exponents."""

    exponents: tuple[int, int]
    passed: bool
    explained: bool
    error: float
    longest_sum: int


def name_of(factors: Sequence[Workload]) -> str:
    return _joined([factor.name for factor in factors])


def simulate_product(left: Workload, right: Workload, platform: Platform) -> Result:
    return simulate_factors([left, right], platform)


def simulate_factors(factors: Sequence[Workload], platform: Platform) -> Result:
    """Each result stays in the accelerator's memory, and is the next product's A."""
    matrices, name = [factor.matrix for factor in factors], name_of(factors)
    if odd := next((factor for factor in factors if factor.matrix.shape != matrices[0].shape), None):
        sizes = ["{} is {}x{}".format(side.name, *side.matrix.shape) for side in (factors[0], odd)]
        raise UsageError(f"the sizes do not match: {' but '.join(sizes)}")
    estimates.require_working_room(platform.host, name, *matrices[:2])
    format = format_for(platform.config, *matrices)
    expected = _expected_operands(matrices, format)
    shape = _grid_for(platform, expected)
    if foresee := platform.observers.foresee:
        foresee(expected)
    warn_if_long(platform, shape, expected, multiplying(_expected_multiplies(matrices, expected)))
    probes = make_probes(matrices[0].shape[0])
    steps: list[_Step] = []
    with powered_on(platform, shape, len(expected)) as session:
        product = None
        for right in matrices[1:]:
            product, image, step = _multiply(session, product or matrices[0], right, format, probes)
            steps.append(step)
    assert product
    letters, exponent = letters_for(len(factors)), sum(sum(step.exponents) for step in steps)
    hardware = hardware_report(session, [_joined(letters[:count]) for count in range(2, len(factors) + 1)])
    error, explained = steps[0].error, all(step.explained for step in steps)
    if len(steps) > 1:
        # A later factor may keep only what an earlier product lost beside its larger entries.
        error, rounding = _whole_error(matrices, probes, image, exponent)
        explained &= error <= rounding * sum(step.longest_sum + 4 for step in steps)
    passed = [step.passed for step in steps]
    notes = [*hardware.pop("notes"), *_scaling_notes(steps, letters)]
    if all(passed) and not explained:
        notes.append("The entries span more than float32's range, and some that matter were lost.")
    operands = [matrix_report(factor, format) for factor in factors]
    report = {
        "workload": operands[0],
        "operands": [operand | {"label": letter} for operand, letter in zip(operands, letters, strict=True)],
        **hardware,
        "check": check_report(error, explained, passed, session.tally.total.lost_multiplies),
        "notes": notes,
    }
    form_matrix = partial(_unscaled, name, product.values, exponent, platform.host.memory_bytes)
    return Result(report, form_matrix, session.tally)


def letters_for(count: int) -> list[str]:
    return (
        list(ascii_uppercase[:count])
        if count <= len(ascii_uppercase)
        else [f"F{n + 1}" for n in range(count)]
    )


def _joined(names: list[str]) -> str:
    return " x ".join(names if len(names) <= 3 else [names[0], "...", names[-1]])


def _expected_operands(matrices: list[csr_array], format: Format) -> list[tuple[Layout, Layout]]:
    """A and B of each product, if no diagonal cancels."""
    dimension = matrices[0].shape[0]
    a, *others = (
        Layout(
            dimension,
            tuple(format.keys_in(csc_array(m)).tolist()),
            Number(is_complex=m.dtype.kind == "c"),
            format,
        )
        for m in matrices
    )
    pairs: list[tuple[Layout, Layout]] = []
    for b in others:
        if pairs:
            a = replace(a, keys=tuple(format.routes(a.key_array, pairs[-1][1].key_array, dimension).tolist()))
        a = a.in_type(a.number.or_complex(b.is_complex))
        pairs.append((a, b))
    return pairs


def _expected_multiplies(matrices: list[csr_array], expected: list[tuple[Layout, Layout]]) -> float:
    """Of non-zeros, if those are spread evenly over the rows."""
    entries, total = float(matrices[0].nnz), 0.0
    for (a, _), right in zip(expected, matrices[1:], strict=True):
        entries = min(entries, a.stored_values) * right.nnz / a.dimension
        total += entries
    return total


def _grid_for(platform: Platform, expected: list[tuple[Layout, Layout]]) -> GridShape:
    """For the widest A and the tallest B. A tile that does not fit a later product is refused now."""
    a, b = (max(side, key=lambda layout: len(layout.keys)) for side in zip(*expected, strict=True))
    shape = grid_for_product(platform.config, a, b)
    tile_length(platform.config, shape, expected[-1][0])
    return shape


def _multiply(
    session: Session, left: DiaQ | csr_array, right: csr_array, format: Format, probes: np.ndarray
) -> tuple[DiaQ, np.ndarray, _Step]:
    """The product, that times the probes, and how it went."""
    so_far = left.values if isinstance(left, DiaQ) else left
    exponents = exponents_for_product(csr_array(so_far), right)
    exact_a, exact_b = scaled(csr_array(so_far), exponents[0]), scaled(right, exponents[1])
    is_complex = "c" in (so_far.dtype.kind, right.dtype.kind)
    is_as_stored = isinstance(left, DiaQ) and not exponents[0] and left.layout.is_complex == is_complex
    number = session.platform.config.number(is_complex)
    a = left if is_as_stored else DiaQ.rounded(exact_a, number, format)
    b = DiaQ.rounded(exact_b, number, format)
    product = session.multiply(a, b)
    check = ProductCheck(b.values, probes)
    verdict = check.judge(a.values, product.values)
    error, explained = check.against_exact_operands(exact_a, exact_b, verdict.image)
    return product, verdict.image, _Step(exponents, verdict.ok, explained, error, check.longest_sum)


def _whole_error(
    matrices: list[csr_array], probes: np.ndarray, image: np.ndarray, exponent: int
) -> tuple[float, float]:
    """Of the result, which is too large by 2^exponent, against the unrounded factors.

    Beside it is the error that one rounding of every term could make.
    """
    with np.errstate(all="ignore"):
        expected, shift = _applied(reversed(matrices), probes)
        magnitudes, their_shift = _applied(map(abs, reversed(matrices)), np.abs(probes))
        magnitude = np.ldexp(np.linalg.norm(magnitudes), their_shift - shift)
        difference = np.linalg.norm(_times_power_of_two(image, -exponent - shift) - expected)
        size = np.linalg.norm(expected) or magnitude or 1.0
        return float(difference / size), float(FLOAT32_EPSILON * magnitude / size)


def _applied(matrices: Iterable[csr_array], vectors: np.ndarray) -> tuple[np.ndarray, int]:
    """Each in turn, as vectors and a power of two. Only that may grow, since a later one may undo it."""
    exponent = 0
    for matrix in matrices:
        vectors = matrix @ vectors
        peak = int(np.frexp(np.abs(vectors).max())[1])
        vectors, exponent = _times_power_of_two(vectors, -peak), exponent + peak
    return vectors, exponent


def _times_power_of_two(vectors: np.ndarray, exponent: int) -> np.ndarray:
    return np.ldexp(np.ascontiguousarray(vectors).view(np.float64), exponent).view(vectors.dtype)


def _scaling_notes(steps: list[_Step], letters: list[str]) -> list[str]:
    return [
        f"{_joined(letters[:number])} is scaled by 2^{step.exponents[0]} and {letters[number]} by "
        f"2^{step.exponents[1]} to fit float32, and the result back."
        for number, step in enumerate(steps, start=1)
        if any(step.exponents)
    ]


def _unscaled(name: str, product: csc_array, exponent: int, memory_bytes: int | None) -> csr_array:
    needed = product.nnz * estimates.RESULT_BYTES_PER_ENTRY
    Host(memory_bytes=memory_bytes).require_room(needed, f"{name}: the result as a matrix")
    matrix = scaled(csr_array(product), -exponent)
    if exponent and not np.isfinite(matrix.data).all():
        raise UsageError(f"{name}: the product is past the range of float64")
    return matrix
