"""Each fast model against a slow reading of its rules, word for word, on lists of columns."""

from collections import Counter

import numpy as np
import pytest
from scipy.sparse import csc_array, csr_array

from diamond_sim.components.baselines import gustavson, outer_product, patterns, sigma
from diamond_sim.components.baselines.machine import Machine
from diamond_sim.components.baselines.patterns import Patterns


def pieces(items, size):
    return [items[first : first + size] for first in range(0, len(items), size)]


def outputs(ks, b):
    return len({column for k in ks for column in b[k]})


def slow_gustavson(a, b, machine):
    latency, lg = machine.mem_latency, machine.levels
    total = latency - 1
    for row in a:
        for chunk in pieces(row, machine.multipliers):
            most = max(len(b[k]) for k in chunk)
            total += (most + 1) * latency + lg + outputs(chunk, b) + 6 if most else latency + 3
        if len(row) > machine.multipliers:
            total += lg + outputs(row, b) + 4
    return total


def tail(loads, period):
    queue = 0
    for cycle in range((max(loads) - 1) * period + 1):
        arrivals = 0 if cycle % period else sum(load > cycle // period for load in loads)
        queue = (queue + arrivals) // 2
    return queue.bit_length()


def slow_multiply_round(wanted, machine):
    latency, sharing = machine.mem_latency, machine.multipliers // machine.rn_bandwidth
    if not max(wanted):
        return latency + 3
    own_lines = (max(wanted) + 1) * latency + 4 + tail(wanted, latency)
    if sharing == 1:
        return own_lines
    loads = [sum(block) for block in pieces(wanted, sharing)]
    shared_lines = 5 + max(loads) + tail(loads, 1)
    return shared_lines if latency == 1 else max(own_lines, shared_lines + 2 * (latency - 1))


def slow_outer_product(a, b, machine):
    wanted = [len(b[k]) for k in sorted(k for row in a for k in row)]
    total = sum(slow_multiply_round(part, machine) for part in pieces(wanted, machine.multipliers))
    for row in a:
        lists = [k for k in row if b[k]]
        if len(lists) > machine.multipliers:
            total += sum(machine.levels + 4 + outputs(ks, b) for ks in pieces(lists, machine.multipliers))
        total += machine.levels + outputs(row, b) + 4 if lists else 3
    return total + machine.mem_latency - 1


def exit_line(x, y, machine):
    height = 0
    while True:
        height += 1
        p, q = x // 2, y // 2
        if q > p and p % 2:
            if 2 * p + 2 - x < y - 2 * p - 1:
                p += 1
            else:
                q = p
        if q > p and q % 2 == 0:
            q -= 1
        if p == q:
            break
        x, y = p, q
    depth = machine.levels - height
    if 0 < p < 2**depth - 1:
        return (2 ** (depth - 1) - depth + (p - 1) // 2) % machine.rn_bandwidth
    edge = 0 if depth == 0 else 2 * depth - 1 if p == 0 else 2 * depth
    return (machine.multipliers - 2 * machine.levels + edge) % machine.rn_bandwidth


def sigma_rounds(a, size):
    rounds, is_open = [], False
    for row in filter(None, a):
        if len(row) > size:
            rounds += [[row[:size]], *([["partial sum", *part]] for part in pieces(row[size:], size - 1))]
        elif is_open and sum(map(len, rounds[-1])) + len(row) <= size:
            rounds[-1].append(row)
        else:
            rounds.append([row])
        is_open = len(row) <= size
    return rounds


def slow_sigma(a, b, machine):
    total, width = 0, machine.multipliers // machine.dn_bandwidth
    for rows in sigma_rounds(a, machine.multipliers):
        held, lines = [], Counter()
        for row in rows:
            lines[exit_line(len(held), len(held) + len(row) - 1, machine)] += 1
            held += row
        port_load = max(len(set(block)) for block in pieces(held, width))
        pace = max(*lines.values(), port_load, machine.mem_latency, 1)
        total += pace * len(a) + machine.levels + 3 + width + machine.mem_latency
    return total


def random_pattern(rng, n):
    """From empty to full, with rows of very different lengths, and often with empty rows and columns."""
    density = rng.choice([0, 0.03, 0.1, 0.3, 0.7, 3], p=[0.03, 0.2, 0.25, 0.25, 0.17, 0.1])
    marks = rng.random((n, n)) < density * (rng.random((n, 1)) if rng.random() < 0.5 else 1)
    for axis in (0, 1):
        if rng.random() < 0.4:
            marks &= np.expand_dims(rng.random(n) < 0.7, axis)
    return marks


def shuffled_columns(marks, rng):
    """As the accelerator's powers are stored: by column, unsorted, and with values that can cancel."""
    matrix = csc_array(marks * rng.choice([-1.0, 1.0], marks.shape))
    for first, last in zip(matrix.indptr, matrix.indptr[1:], strict=False):
        rng.shuffle(matrix.indices[first:last])
    return csc_array((matrix.data, matrix.indices, matrix.indptr), shape=marks.shape)


def random_case(seed):
    rng = np.random.default_rng(seed)
    n, levels = int(rng.integers(1, 48)), int(rng.integers(1, 9))
    dn, rn = (1 << int(rng.choice([levels, rng.integers(0, levels + 1)])) for _ in range(2))
    machine = Machine(1 << levels, dn, rn, int(rng.choice([1, 1, 2, 3, 7, 40])))
    sides = [random_pattern(rng, n) for _ in range(2)]
    lists = [[np.flatnonzero(row).tolist() for row in marks] for marks in sides]
    return Patterns(*(shuffled_columns(marks, rng) for marks in sides)), *lists, machine


@pytest.mark.parametrize(
    ("design", "slow"),
    [(sigma, slow_sigma), (outer_product, slow_outer_product), (gustavson, slow_gustavson)],
)
def test_the_fast_model_follows_the_rules(design, slow):
    long_rows = 0
    for seed in range(400):
        given, a, b, machine = random_case(seed)
        assert design.model(given, machine).cycles == slow(a, b, machine), (seed, machine)
        long_rows += max(map(len, a)) > machine.multipliers
    assert long_rows > 50


def test_the_pattern_of_c_is_the_same_in_small_blocks(monkeypatch):
    monkeypatch.setattr(patterns, "_BLOCK_ENTRIES", 16)
    for seed in range(30):
        given, a, b, _ = random_case(seed)
        assert given.c_lengths.tolist() == [outputs(row, b) for row in a]


def test_entries_that_cancel_or_have_256_terms_still_count():
    signs = csr_array(np.where(np.arange(256) % 2, 1.0, -1.0) * np.ones((256, 1)))
    assert Patterns(signs, csr_array(np.ones((256, 256)))).entries == (256**2,) * 3


def test_the_operands_are_left_as_they_were():
    rng = np.random.default_rng(1)
    matrix = shuffled_columns(rng.random((20, 20)) < 0.4, rng).T
    indices, values = matrix.indices.copy(), matrix.data.copy()
    for design in (sigma, outer_product, gustavson):
        design.model(Patterns(matrix, matrix), Machine(4, 2, 2, 1))
    assert np.array_equal(matrix.indices, indices) and np.array_equal(matrix.data, values)


@pytest.mark.parametrize(("design", "cycles"), [(sigma, 0), (outer_product, 5 * 3 + 6), (gustavson, 6)])
def test_a_zero_matrix_costs_only_the_fixed_parts(design, cycles):
    zero = csr_array((5, 5))
    assert design.model(Patterns(zero, zero), Machine(8, 2, 2, 7))[:4] == (cycles, 0, 0, 0)


def caveats(design, marks, machine):
    return " ".join(design.model(Patterns(csr_array(marks), csr_array(marks)), machine).caveats)


@pytest.mark.parametrize(
    ("design", "marks", "machine", "words"),
    [
        (sigma, np.triu(np.ones((4, 4))), Machine(4, 4, 4, 0), "fewer than three entries"),
        (sigma, np.eye(4)[::-1], Machine(4, 4, 4, 0), "fewer than three entries"),
        (sigma, np.ones((5, 5)), Machine(4, 2, 4, 0), "shared ports and a row longer"),
        (outer_product, np.eye(4, k=1), Machine(4, 4, 4, 1), "last row of A is empty"),
        (gustavson, np.eye(4), Machine(4, 2, 4, 1), "a port for each multiplier"),
        (outer_product, np.eye(4), Machine(4, 4, 4, 0), "memory latency of 1, the least"),
        (outer_product, np.eye(4), Machine(4, 4, 2, 2), "shared collection lines"),
        (outer_product, np.ones((5, 5)), Machine(2, 2, 2, 1), "further merge passes"),
        (gustavson, np.ones((5, 5)), Machine(2, 2, 2, 1), "further merge passes"),
    ],
)
def test_an_extrapolation_is_named(design, marks, machine, words):
    assert words in caveats(design, marks, machine)


@pytest.mark.parametrize("design", [sigma, outer_product, gustavson])
@pytest.mark.parametrize("marks", [np.eye(4), np.ones((4, 4))])
def test_what_stonne_confirmed_has_no_caveat(design, marks):
    assert caveats(design, marks, Machine(2, 2, 1, 1)) == ""
