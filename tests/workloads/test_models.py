from functools import partial, reduce
from itertools import combinations, product

import numpy as np
import pytest
from scipy.sparse import csr_array, eye_array, kron

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.loading import load_operator, load_workload
from diamond_sim.workloads.matrices import describe, describe_terms
from diamond_sim.workloads.models import FAMILIES
from support.needs import DATA

# Non-zeros and diagonals, from the paper's table of benchmarks.
PAPER = {
    "maxcut-10": (1024, 1),
    "maxcut-12": (1936, 1),
    "maxcut-14": (16384, 1),
    "heisenberg-10": (5632, 19),
    "heisenberg-12": (26624, 23),
    "heisenberg-14": (122880, 27),
    "tsp-8": (256, 1),
    "tsp-15": (32768, 1),
    "tfim-8": (2240, 17),
    "tfim-10": (11264, 21),
    "fermi-hubbard-8": (916, 13),
    "fermi-hubbard-10": (5120, 17),
    "qmaxcut-8": (1152, 15),
    "qmaxcut-10": (5632, 19),
    "bose-hubbard-8": (480, 19),
    "bose-hubbard-10": (6663, 33),
}


def on(qubits, letter, *targets):
    return "".join(letter if q in targets else "I" for q in range(qubits))


def at(operator, site, sites):
    return reduce(np.kron, [operator if s == site else np.eye(len(operator)) for s in range(sites)])


def assert_model(name, expected):
    traceless = expected - np.trace(expected) / len(expected) * np.eye(len(expected))
    np.testing.assert_allclose(load_workload(name).matrix.toarray(), traceless, rtol=0, atol=1e-13)


@pytest.mark.parametrize("name", PAPER)
def test_the_papers_counts(name):
    matrix = load_workload(name).matrix
    facts = describe(name, matrix)
    assert (facts["nonzeros"], facts["diagonals"]) == PAPER[name]
    assert facts["hermitian"]
    assert (matrix.dtype, matrix.indices.dtype, matrix.has_canonical_format) == (float, np.int32, True)
    assert abs(matrix.trace()) < 1e-9


def test_the_families_name_the_papers_instances():
    assert {f"{name}-{size}" for name, family in FAMILIES.items() for size in family.in_paper} == set(PAPER)


@pytest.mark.parametrize("n", [2, 3, 5, 8])
def test_spin_models(n, kron_sum):
    chain = [(q, q + 1) for q in range(n - 1)]
    assert_model(f"heisenberg-{n}", kron_sum(*[(on(n, p, *bond), 1) for bond in chain for p in "XYZ"]))
    assert_model(f"qmaxcut-{n}", kron_sum(*[(on(n, p, 0, q), -1 / 4) for q in range(1, n) for p in "XYZ"]))
    cut = product(range(n // 2), range(n // 2, n))
    assert_model(f"maxcut-{n}", kron_sum(*[(on(n, "Z", *edge), -1 / 2) for edge in cut]))
    cube = [pair for pair in combinations(range(8), 2) if (pair[0] ^ pair[1]).bit_count() == 1]
    bonds = [(on(n, "Z", *bond), 1) for bond in (cube if n == 8 else chain)]
    assert_model(f"tfim-{n}", kron_sum(*bonds, *[(on(n, "X", q), 3) for q in range(n)]))


def neighbours(rows, columns):
    places = enumerate(product(range(rows), range(columns)))
    return [(i, j) for (i, a), (j, b) in combinations(places, 2) if abs(a[0] - b[0]) + abs(a[1] - b[1]) == 1]


@pytest.mark.parametrize(("rows", "columns"), [(1, 3), (3, 1), (2, 3), (3, 2), (2, 4)])
def test_spin_lattices(rows, columns, kron_sum):
    n, bonds, size = rows * columns, neighbours(rows, columns), f"{rows}x{columns}"
    assert_model(f"heisenberg-{size}", kron_sum(*[(on(n, p, *bond), 1) for bond in bonds for p in "XYZ"]))
    field = [(on(n, "X", q), 3) for q in range(n)]
    assert_model(f"tfim-{size}", kron_sum(*[(on(n, "Z", *bond), 1) for bond in bonds], *field))
    assert not load_workload(f"tfim-{size}").notes


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (2, 2), (2, 3), (3, 2)])
def test_the_fermi_hubbard_lattice(rows, columns):
    sites = rows * columns
    n, lower, sign = 2 * sites, csr_array([[0, 1], [0, 0]]), csr_array([[1, 0], [0, -1]])
    c = [
        csr_array(reduce(partial(kron, format="csr"), [sign] * q + [lower, eye_array(2 ** (n - q - 1))]))
        for q in range(n)
    ]
    h = sum(2 * c[s].T @ c[s] @ c[s + sites].T @ c[s + sites] for s in range(sites))
    for spin, (i, j) in product((0, sites), neighbours(rows, columns)):
        h -= c[spin + i].T @ c[spin + j] + c[spin + j].T @ c[spin + i]
    h -= sites / 2 * eye_array(2**n)
    assert abs(load_workload(f"fermi-hubbard-{rows}x{columns}").matrix - h).max() < 1e-13


@pytest.mark.parametrize(
    ("name", "qubits", "terms"),
    [("heisenberg-5x8", 40, 3 * 67), ("tfim-5x6", 30, 49 + 30), ("fermi-hubbard-4x5", 40, 4 * 31 + 3 * 20)],
)
def test_a_large_lattice_is_described_by_its_terms(name, qubits, terms):
    operator = load_operator(name)
    operator.require_hermitian()
    unknown = dict.fromkeys(describe("", eye_array(2, format="csr")))
    known = {"name": name, "dimension": 2**qubits, "hermitian": True, "terms": terms}
    assert describe_terms(operator) == unknown | known


@pytest.mark.parametrize("sites", [1, 2, 3])
def test_fermi_hubbard_from_jordan_wigner_operators(sites):
    n = 2 * sites
    c = [
        reduce(np.kron, [np.diag([1, -1])] * q + [np.array([[0, 1], [0, 0]])] + [np.eye(2)] * (n - q - 1))
        for q in range(n)
    ]
    hop = sum((c[q].T @ c[q + 1] for q in range(n - 1) if (q + 1) % sites), np.zeros((2**n, 2**n)))
    double = sum(c[s].T @ c[s] @ c[s + sites].T @ c[s + sites] for s in range(sites))
    assert_model(f"fermi-hubbard-{n}", 2 * double - hop - hop.T)


@pytest.mark.parametrize(("sites", "bonds"), [(1, []), (2, [(0, 1)]), (3, [(0, 1), (1, 2), (2, 0)])])
def test_bose_hubbard_ring(sites, bonds):
    low_bit_first = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])
    b = [at(np.diag(np.sqrt([1, 2, 3]), 1)[low_bit_first], site, sites) for site in range(sites)]
    hop = sum(b[i].T @ b[j] + b[j].T @ b[i] for i, j in bonds)
    assert_model(f"bose-hubbard-{2 * sites}", hop + sum(one.T @ one.T @ one @ one for one in b))


def test_bose_hubbard_8_has_one_qubit_a_level():
    up = [at(np.array([[0, 0], [1, 0]]), q, 8) for q in range(8)]
    create = [sum(np.sqrt(v + 1) * up[s + v].T @ up[s + v + 1] for v in range(3)) for s in (0, 4)]
    on_site = sum(v * (v - 1) * up[s + v] @ up[s + v].T for s in (0, 4) for v in range(4))
    assert_model("bose-hubbard-8", create[0] @ create[1].T + create[1] @ create[0].T + on_site)


@pytest.mark.parametrize(("cities", "width"), [(2, 1), (3, 2), (4, 2)])
def test_tsp_counts_clashes(cities, width):
    n = cities * width
    tours = [[int(f"{i:0{n}b}"[q : q + width][::-1], 2) for q in range(0, n, width)] for i in range(2**n)]
    assert_model(f"tsp-{n}", np.diag([sum(a == b < cities for a, b in combinations(t, 2)) for t in tours]))


@pytest.mark.parametrize("name", ["bose-hubbard-8", "fermi-hubbard-10", "qmaxcut-10", "tfim-10", "tsp-8"])
def test_patterns_match_the_reference(name):
    case = np.load(DATA / "baselines" / "cases" / f"{name}_HH.npz")
    rows, columns = load_workload(name).matrix.nonzero()
    assert set(zip(rows, columns, strict=True)) == set(zip(case["b_row"], case["b_col"], strict=True))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("hiesenberg-8", "did you mean heisenberg-8?"),
        ("Heisenberg_12", "did you mean heisenberg-12?"),
        ("tfim", "did you mean tfim-8?"),
        ("fermi-7", "did you mean fermi-hubbard-8?"),
        ("Heisenberg_4X6", "did you mean heisenberg-4x6?"),
        ("hubbard-3×4", "did you mean fermi-hubbard-3x4?"),
        ("maxcut-2x3", "maxcut has no lattice; these have: heisenberg, tfim, fermi-hubbard"),
        ("heisenberg-1x1", "too few sites"),
        ("tfim-0x99999999999", "too few sites"),
        ("tfim-8x8", "62 for Pauli terms"),
        ("qqq", "no built-in workload and no file; `list` shows the names"),
        ("", "no built-in workload and no file"),
        ("absent.mtx", "absent.mtx: no such file"),
        ("heisenberg-0", "takes N = 2 or more"),
        ("bose-hubbard-7", "takes N = 2, 4, 6"),
        ("tsp-9", "takes N = 2, 6, 8, 15, 18, 21, 24"),
        ("tfim-40", "would take about 1.12 PB of memory"),
        ("heisenberg-40", "TB of memory (40 qubits"),
        ("heisenberg-1000000000", "the limit is 28 qubits"),
    ],
)
def test_refused_names(name, message):
    with pytest.raises(WorkloadError) as caught:
        load_workload(name)
    assert message in str(caught.value)


def test_a_model_that_would_not_fit_is_refused_with_the_estimate(monkeypatch):
    monkeypatch.setattr(limits, "available_bytes", lambda: 100_000_000)
    with pytest.raises(WorkloadError, match="would take about 566 MB of memory, and 100 MB is available"):
        load_workload("tfim-20")
