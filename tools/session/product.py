"""A product of two or more factors on the accelerator, from left to right."""

from collections.abc import Iterable, Sequence
from functools import partial
from string import ascii_uppercase

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.schedule.geometry import format_for, grid_for_product
from diamond_sim.components.storage.formats import MASKS, Format
from diamond_sim.components.storage.handles import Handle
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.session import estimates
from diamond_sim.tools.session.checks import make_probes
from diamond_sim.tools.session.log import Log
from diamond_sim.tools.session.operands import ScaledMatrix, Step, accuracy_notes, multiplied, unscaled
from diamond_sim.tools.session.other_cut import masks_note
from diamond_sim.tools.session.pace import multiplying
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.rehearsal import Rehearsal, layout_of, new_name
from diamond_sim.tools.session.report import check_report, hardware_report, matrix_report
from diamond_sim.tools.session.result import Result
from diamond_sim.tools.session.scaling import times_power_of_two
from diamond_sim.tools.session.session import ChipSession
from diamond_sim.workloads.operator import Operator


def name_of(factors: Sequence[Operator]) -> str:
    return _joined([factor.name for factor in factors])


def simulate_factors(factors: Sequence[Operator], platform: Platform) -> Result:
    """Each result stays in the accelerator's memory, and is the next product's A."""
    if isinstance(window := platform.config.window, int):
        raise UsageError(f"--window {window} applies to products with states, and not to those of matrices")
    matrices, name = [factor.matrix for factor in factors], name_of(factors)
    require_same_size([(factor.name, factor.matrix.shape[0]) for factor in factors])
    estimates.require_working_room(platform.host, name, *matrices[:2])
    config, letters = platform.config, letters_for(len(factors))
    format, labels = format_for(config, *matrices), _labels(letters)
    rehearsed = _rehearsed(matrices, format, labels, config)
    steps: list[Step] = []
    effort = multiplying(_expected_multiplies(matrices, rehearsed))
    with ChipSession(platform) as session, session.run(rehearsed, effort) as ledger:
        product, *others = map(ScaledMatrix, letters, matrices)
        for label in labels:
            product, step = multiplied(session, product, others.pop(0), format, label)
            steps.append(step)
        session.close()
    hardware = hardware_report(session, ledger)
    error, explained = steps[0].error, all(step.explained for step in steps)
    if len(steps) > 1:
        # A later factor may keep only what an earlier product lost beside its larger entries.
        error, magnitude = _whole_error(matrices, steps[-1].image, product.exponent)
        explained &= error <= magnitude * sum(step.rounding for step in steps)
    notes = [*hardware.pop("notes"), *_scaling_notes(steps, letters, config.precision)]
    if not ledger.failed:
        notes += accuracy_notes(config.number(), error, explained)
    notes += masks_note(session, ledger.log, partial(_rehearsed, matrices, MASKS, labels), *matrices)
    operands = [matrix_report(factor, format) for factor in factors]
    report = {
        "workload": operands[0],
        "operands": [operand | {"label": letter} for operand, letter in zip(operands, letters, strict=True)],
        **hardware,
        "check": check_report(error, explained, ledger),
        "notes": notes,
    }
    form_matrix = partial(unscaled, name, product.values, product.exponent, platform.host.memory_bytes)
    return Result(report, form_matrix, ledger)


def require_same_size(factors: Sequence[tuple[str, int]]) -> None:
    """Refuse factors, each given by its name and dimension, that cannot be multiplied."""
    (first, size), *others = factors
    for name, other in others:
        if other != size:
            raise UsageError(
                f"the sizes do not match: {first} is {size}x{size} but {name} is {other}x{other}"
            )


def letters_for(count: int) -> list[str]:
    return (
        list(ascii_uppercase[:count])
        if count <= len(ascii_uppercase)
        else [f"F{n + 1}" for n in range(count)]
    )


def _joined(names: list[str]) -> str:
    return " x ".join(names if len(names) <= 3 else [names[0], "...", names[-1]])


def _labels(letters: list[str]) -> list[str]:
    return [_joined(letters[:count]) for count in range(2, len(letters) + 1)]


def _rehearsed(matrices: list[csr_array], format: Format, labels: list[str], config: Config) -> Log:
    product, *others = (Handle(new_name("factor"), layout_of(matrix, format, config)) for matrix in matrices)
    rehearsal = Rehearsal()
    for right, label in zip(others, labels, strict=True):
        product = rehearsal.multiply(product, right, label)
    # The grid is for the widest A and the tallest B.
    sides = zip(*rehearsal.log.operands(), strict=True)
    a, b = (max(side, key=lambda layout: len(layout.keys)) for side in sides)
    rehearsal.log.sizing = partial(grid_for_product, a=a, b=b)
    return rehearsal.log


def _expected_multiplies(matrices: list[csr_array], rehearsed: Log) -> float:
    """The multiplies of non-zeros, if those are spread evenly over the rows."""
    entries, total = float(matrices[0].nnz), 0.0
    for entry, right in zip(rehearsed, matrices[1:], strict=True):
        entries = min(entries, entry.left.layout.stored_values) * right.nnz / right.shape[0]
        total += entries
    return total


def _whole_error(matrices: list[csr_array], image: np.ndarray, exponent: int) -> tuple[float, float]:
    """The error of the result, which is too large by 2^exponent, against the unrounded factors.

    Beside it is the size of all its terms, relative to the result.
    """
    probes = make_probes(len(image))
    with np.errstate(all="ignore"):
        expected, shift = _applied(reversed(matrices), probes)
        magnitudes, their_shift = _applied(map(abs, reversed(matrices)), np.abs(probes))
        magnitude = np.ldexp(np.linalg.norm(magnitudes), their_shift - shift)
        difference = np.linalg.norm(times_power_of_two(image, -exponent - shift) - expected)
        size = np.linalg.norm(expected) or magnitude or 1.0
        return float(difference / size), float(magnitude / size)


def _applied(matrices: Iterable[csr_array], vectors: np.ndarray) -> tuple[np.ndarray, int]:
    """Apply each matrix in turn, and give the result as vectors and a power of two.

    Only the power may grow, since a later matrix may undo it.
    """
    exponent = 0
    for matrix in matrices:
        vectors = matrix @ vectors
        peak = int(np.frexp(np.abs(vectors).max())[1])
        vectors, exponent = times_power_of_two(vectors, -peak), exponent + peak
    return vectors, exponent


def _scaling_notes(steps: list[Step], letters: list[str], precision: str) -> list[str]:
    return [
        f"{_joined(letters[:number])} is scaled by 2^{step.exponents[0]} and {letters[number]} by "
        f"2^{step.exponents[1]} to fit {precision}, and the result back."
        for number, step in enumerate(steps, start=1)
        if any(step.exponents)
    ]
