"""Fermionic operators and molecules, against ladder operators built from Kronecker products."""

import io
import itertools
import json
from functools import reduce
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.linalg import expm

import diamond_sim
from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError

FAULTS = Path(__file__).parents[1] / "data" / "faults"
JW = {"mapping": "jordan-wigner"}
ORBITALS, CORE = 3, 0.75
HEADER = "&FCI NORB=3,NELEC=2,MS2=0,\n ORBSYM=1,1,1,\n ISYM=1,\n&END\n"


def lowering(mode, modes):
    return reduce(
        np.kron, [np.diag([1, -1])] * mode + [[[0, 1], [0, 0]]] + [np.eye(2)] * (modes - mode - 1), 1.0
    )


@pytest.fixture(scope="module")
def molecule():
    """Random integrals h(pq) and (pq|rs), and their Hamiltonian."""
    generator = np.random.default_rng(0)
    one, two = generator.normal(size=(ORBITALS,) * 2), generator.normal(size=(ORBITALS,) * 4)
    for order in ((1, 0, 2, 3), (0, 1, 3, 2), (2, 3, 0, 1)):
        two = two + two.transpose(order)
    one = one + one.T
    a = np.array([lowering(mode, 2 * ORBITALS) for mode in range(2 * ORBITALS)]).reshape(ORBITALS, 2, 64, 64)
    hops = np.einsum("psji,qsjk->pqik", a, a, optimize=True)
    pairs = np.einsum("pqrs,pqij,rsjk->ik", two, hops, hops, optimize=True)
    single = np.einsum("pq,pqij->ij", one - np.einsum("prrq->pq", two) / 2, hops)
    return one, two, CORE * np.eye(64) + single + pairs / 2


def integral_lines(molecule, kept, spell=repr):
    one, two, _ = molecule
    rows = [(two[at], *np.add(at, 1)) for at in np.ndindex(two.shape) if kept(*at)]
    rows += [(one[at], *np.add(at, 1), 0, 0) for at in np.ndindex(one.shape) if kept(*at, 0, 0)]
    rows.append((CORE, 0, 0, 0, 0))
    return [f"{spell(float(value))} {i:4} {j:4} {k:4} {m:4}\n" for value, i, j, k, m in rows]


def once(i, j, k, m):
    return i >= j and k >= m and (i, j) >= (k, m)


def test_products_of_any_order_and_length(read):
    generator = np.random.default_rng(1)
    for _ in range(40):
        terms, expected = [], 0
        for length in generator.integers(7, size=6):
            factors = [(generator.integers(4), generator.random() < 0.5) for _ in range(length)]
            weight = complex(*generator.normal(size=2))
            terms.append(f"{weight} [{' '.join(f'{mode}' + '^' * up for mode, up in factors)}]")
            matrices = [lowering(mode, 4).T if up else lowering(mode, 4) for mode, up in factors]
            expected = expected + weight * reduce(np.matmul, matrices, np.eye(16))
        found = read(" +\n".join(terms), qubits=4, **JW)
        np.testing.assert_allclose(found, expected, atol=1e-14)
        np.testing.assert_array_equal(found != 0, expected != 0)


@pytest.mark.parametrize(
    "text",
    [
        "FermionOperator:\n0.25 [] +\n-1.0 [0^ 0]",
        "(0.25+0j) [] + -1 [0^ 0]",
        '{"": 0.25, "0^ 0": -1}',
        "term,coefficient\n[],0.25\n[0^ 0],-1",
    ],
)
def test_forms_of_fermionic_text(text, read, refusal):
    assert read(text, **JW).tolist() == [[0.25, 0], [0, -0.75]]
    assert "FermionOperator, not mapped to qubits; add --mapping jordan-wigner" in refusal(text)


def test_terms_that_cancel_leave_no_residue(read):
    assert not read("0.1 [0^ 1] + 0.2 [0^ 1] + 0.3 [1 0^]", **JW).any()
    assert not read("0.1 [0^ 0] + 0.1 [0 0^] + 0.2 [] + -0.3 []", **JW).any()
    hop = "100000.1 [0^ 1] + -100000 [0^ 1] + -0.1 [0^ 1 2^ 2] + -0.1 [0^ 1 2 2^]"
    assert np.count_nonzero(read(f"{hop} + 1 []", **JW)) == 8


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 [0^ 0] +\n1 [X0]", "both Pauli strings and fermionic terms"),
        ("1 [0^ 0] +\n1 [28^ 0]", "h:2: the fermionic mode 28 is past the limit of 28 qubits"),
        (f"1 [{'9' * 5000}^ 0]", "past the limit"),
        (f"1 [{'0^ 0 ' * 51}]", "limit of 100 ladder operators"),
        (f"1 [{' '.join(f'{mode}^' for mode in range(28))}]", "limit of 1,000,000 Pauli terms"),
        ("1e308 [0^ 0] + 1e308 [0^ 0]", "overflows"),
        ("1 [0^ 0] +", "cut off"),
        ("BosonOperator:\n1 [0^ 0]", "BosonOperator"),
    ],
    ids=lambda value: value[:20],
)
def test_refused_fermionic_text(text, cause, refusal):
    assert cause in refusal(text, **JW)


@pytest.mark.parametrize("name", ["one_orbital", "core_in_header"])
def test_one_orbital(name, caplog):
    matrix = diamond_sim.load(FAULTS / f"{name}.fcidump", **JW).toarray()
    np.testing.assert_array_equal(matrix, np.diag([0.25, -0.75, -0.75, -1.25]))
    assert not caplog.text


@pytest.mark.parametrize(
    ("key", "line", "core", "is_noted"),
    [
        ("ecore = -2.5D-1", "", -0.25, False),
        ("CORE=0.25", "0.25 0 0 0 0", 0.25, False),
        ("CORE=0.25", "0.0 0 0 0 0", 0.25, False),
        ("CORE=1,0,0,0", "0.5 0 0 0 0", 0.5, True),
        ("CORE=1", "0.0 0 0 0 0", 0, True),
    ],
)
def test_the_core_energy_counts_once(key, line, core, is_noted, read, caplog):
    assert read(f"&FCI NORB=1,{key}/\n1 1 1 0 0\n{line}", **JW)[0, 0] == core
    assert bool(caplog.text) == is_noted


@pytest.mark.parametrize(
    ("name", "cause"), [("beta_after_norb", "unrestricted"), ("re_im_columns", "complex")]
)
def test_unmarked_kinds_are_named(name, cause, cli):
    assert (
        cause
        in cli("info", FAULTS / f"{name}.fcidump", "--mapping", "jordan-wigner").refusal().partition(":")[2]
    )


def test_orbitals_of_lz_keep_their_pair():
    matrix = diamond_sim.load(FAULTS / "lz_pair.fcidump", **JW)
    assert matrix.nnz == 17
    assert abs(expm(-4j * matrix.toarray())[0b1100, 0b1100]) == pytest.approx(1)


def test_real_orbitals_among_those_of_lz(read, refusal):
    start = "&FCI NORB=3,SYMLZ=2*0,1,{}/\n1 0 0 0 0\n0.25 3 1 1 3\n0.5 2 1 2 1\n"
    whole = read(start.format("PERMSYM=4") + "0.5 1 2 2 1", **JW)
    np.testing.assert_array_equal(read(start.format(""), **JW), whole)
    assert "h:5: this integral does not conserve" in refusal(start.format("") + "0.25 3 1 3 1", **JW)


def test_hubbards_model_in_momentum_orbitals():
    matrix = diamond_sim.load(FAULTS / "hubbard3_momentum.fcidump", **JW)
    assert matrix.nnz == 133
    assert np.linalg.eigvalsh(matrix.toarray())[0] == pytest.approx(-3.123106)


@pytest.mark.parametrize("sites", [2, 3, 4])
def test_momentum_orbitals_have_the_spectrum_of_the_sites(sites, read, refusal):
    def spectrum(text):
        return np.linalg.eigvalsh(read(text, **JW))

    def fcidump(rows, keys=""):
        return f"&FCI NORB={sites},{keys}/\n" + "".join(f"{v} {i} {j} {k} {m}\n" for v, i, j, k, m in rows)

    ring = range(1, sites + 1)
    hops = [(-2 if sites == 2 else -1, i, i % sites + 1, 0, 0) for i in ring]
    expected = spectrum(fcidump([*hops, *((4, i, i, i, i) for i in ring)]))
    bands = [(-2 * np.cos(2 * np.pi * i / sites), i, i, 0, 0) for i in ring]
    every = [(i, j, k, m) for i, j, k, m in itertools.product(ring, repeat=4) if (i - j + k - m) % sites == 0]
    distinct = [
        (i, j, k, m) for i, j, k, m in every if (i, j, k, m) >= max((k, m, i, j), (j, i, m, k), (m, k, j, i))
    ]
    whole, short = ([*bands, *((4 / sites, *at) for at in listed)] for listed in (every, distinct))
    zeros = [(0, *at) for at in itertools.product(ring, repeat=4) if at not in every]
    for text in (fcidump(whole), fcidump(short, "PERMSYM=4"), fcidump(whole + zeros, "permsym=4")):
        np.testing.assert_allclose(spectrum(text), expected, atol=1e-12)
    for rows in (short, whole + zeros) if sites > 2 else ():
        assert "PERMSYM=4" in refusal(fcidump(rows), **JW)


def test_real_orbitals_in_other_orders(molecule, read, refusal, caplog):
    lines = [line.split() for line in integral_lines(molecule, once)]
    rising = "".join(f"{v} {j} {i} {m} {k}\n" for v, i, j, k, m in lines)
    crossed = [f"{v} {i} {j} {m} {k}\n" for v, i, j, k, m in lines]
    mixed = "".join(text if at % 2 else " ".join(lines[at]) + "\n" for at, text in enumerate(crossed))
    for keys, text in (("SYMLZ=3*0", rising), ("SYMLZ=0,0,0", mixed), ("PERMSYM=8", "".join(crossed))):
        np.testing.assert_allclose(read(f"&FCI NORB=3,{keys}/\n{text}", **JW), molecule[2], atol=1e-12)
    assert not caplog.text
    assert "add PERMSYM=8 to the header" in refusal(HEADER + "".join(crossed), **JW)


@pytest.mark.parametrize(
    ("header", "kept", "spell"),
    [
        (HEADER, once, repr),
        (HEADER, lambda i, j, k, m: i >= j and k >= m, repr),
        (HEADER, lambda *_: True, repr),
        (" &FCI NORB=  3,NELEC= 2,MS2= 0,\n  ORBSYM=3*1,\n  ISYM=1,\n /\n", once, "{:.16E}".format),
        (
            "&FCI\nNORB=3,\nNELEC=2,\nUHF=.FALSE.,\nORBSYM=1,\n1,1,\n&END\n-9 1 0 0 0\n-8 2 0 0 0\n",
            once,
            repr,
        ),
        ("$fci norb = 3 iuhf=0 $end\r\n", once, lambda value: f"{value:.16e}".replace("e", "D")),
    ],
    ids=["eight-fold", "four-fold", "every order", "Molpro", "Psi4", "one line"],
)
def test_fcidump_as_programs_write_it(header, kept, spell, molecule, read, caplog):
    found = read(header + "".join(integral_lines(molecule, kept, spell)), **JW)
    np.testing.assert_allclose(found, molecule[2], atol=1e-12)
    assert not caplog.text


def test_fcidump_gives_one_pattern_in_any_unit(molecule, read):
    for unit in (1, 219474.6, 4.36e-18, 6.58e15):
        lines = integral_lines(molecule, once, lambda value, unit=unit: repr(value * unit))
        np.testing.assert_array_equal(read(HEADER + "".join(lines), **JW) != 0, abs(molecule[2]) > 1e-12)


def test_fortran_exponents_of_three_digits(read):
    assert read("&FCI NORB=1/\n0.25-100 0 0 0 0", **JW)[0, 0] == 0.25e-100


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "&FCI NORB=1,UHF=.TRUE.,\n&END\n1 0 0 0 0",
            "h:1: 'UHF=.TRUE.' says that the integrals are unrestricted",
        ),
        ("&FCI NORB=1,\nIUHF=1,\n/\n1 0 0 0 0", "unrestricted"),
        ("&FCI NORB=1,TREL=T/\n1 0 0 0 0", "complex"),
        ("&FCI NORB=1,ST=1/\n1 0 0 0 0", "of lower symmetry"),
        ("&FCI NORB=15/\n?", "15 orbitals need 30 qubits"),
        ("&FCI NELEC=2/\n1 0 0 0 0", "needs one NORB"),
        ("&FCI NORB=1,NORB=2/\n1 0 0 0 0", "needs one NORB"),
        ("&FCI NORB=1,\n1 0 0 0 0", "does not end"),
        ("&FCI NORB=1/ 1 1 1 0 0\n1 0 0 0 0", "follows the end"),
        (
            HEADER + "1 1 2 1 1\n2 1 1 2 1\n0 0 0 0 0",
            "h:6: the integral 1 1 2 1 is 2.0 here and 1.0 on line 5",
        ),
        (HEADER + "0 0 0 0 0\n1 1 1 0 0\n2 0 0 0 0", "h:7: the integral 0 0 0 0"),
        (HEADER + "1 4 1 0 0", "h:5: the index 4 is past NORB = 3"),
        (HEADER + "1 1 0 1 0", "orbitals count from 1"),
        (HEADER + "1 0 1 0 0", "orbitals count from 1"),
        (HEADER + "1 1 1 0 0\n0.5 0 0", "h:6: cannot read"),
        (HEADER + "1 0.5 1 1 0 0", "complex"),
        (HEADER + "(1.0,0.0) 1 1 0 0", "complex"),
        (HEADER + "( 1.0D0, 0.5D0) 1 1 0 0", "complex"),
        (HEADER + "1 6 6 1 1", "unrestricted"),
        ("&FCI NORB=1,CORE=0,25/\n1 1 1 0 0", "should be one number"),
        (HEADER + "nan 1 1 0 0", "non-finite"),
        (HEADER + "1 1 1 1 1", "cut off"),
        (HEADER + "1 0 0 0 0\n" + HEADER, "h:6: cannot read"),
    ],
    ids=itertools.count(),
)
def test_refused_fcidump(text, cause, refusal):
    assert cause in refusal(text, **JW)


def test_too_many_integrals(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_INTEGRALS", 2)
    assert "limit of 2 integrals" in refusal(HEADER + "1 0 0 0 0\n" * 3, **JW)


def test_what_an_fcidump_lacks_or_adds_gets_a_note(read, caplog):
    assert read("&FCI NORB=1,NROOT=2/\n1 1 1 0 0", **JW).diagonal().tolist() == [0, 1, 1, 2]
    assert "'NROOT' is not used" in caplog.text
    assert "no core energy" in caplog.text


def hdf5(**datasets):
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        file.update(datasets)
    return buffer.getvalue()


def test_molecular_data_files(molecule, read, refusal):
    one, two, expected = molecule
    rest = {"basis": "sto-3g", "multiplicity": 1, "n_orbitals": 3, "overlap_integrals": np.eye(3)}
    rest["nuclear_repulsion"] = CORE
    content = hdf5(one_body_integrals=one, two_body_integrals=np.einsum("psqr->pqrs", two), **rest)
    np.testing.assert_allclose(read(content, **JW), expected, atol=1e-12)
    assert "h: this is OpenFermion's MolecularData, not mapped to qubits; add --mapping" in refusal(content)
    assert "lacks its integrals" in refusal(hdf5(one_body_integrals=False, two_body_integrals=False, **rest))
    assert "15 orbitals" in refusal(
        hdf5(one_body_integrals=np.eye(15), two_body_integrals=False, **rest), **JW
    )


def test_the_mapping_chooses_among_hamlibs_datasets(read, refusal):
    content = hdf5(ham_molec="2 [0^ 0]", ham_BK="1 [Z0]", overlap=np.ones((2, 2)))
    assert read(content).diagonal().tolist() == [1, -1]
    assert read(content, **JW).diagonal().tolist() == [0, 2]
    assert "add --mapping" in refusal(hdf5(a="2 [0^ 0]", b="1 [1^ 1]", overlap=np.ones((2, 2))))


def test_the_mapping_leaves_other_workloads_alone(read, caplog):
    assert (diamond_sim.load("tfim-3", **JW) != diamond_sim.load("tfim-3")).nnz == 0
    assert read("1 Z", **JW).diagonal().tolist() == [1, -1]
    assert "is not fermionic" in caplog.text
    with pytest.raises(WorkloadError, match="must be 'jordan-wigner', not 'parity'"):
        diamond_sim.load("tfim-3", mapping="parity")


@pytest.mark.parametrize(
    "command",
    [["info"], ["run"], ["compare"], ["multiply", "tfim-2"], ["sweep", "--vary", "grid=2x2"]],
    ids=str,
)
def test_every_command_takes_the_mapping(command, cli):
    arguments = [command[0], FAULTS / "one_orbital.fcidump", *command[1:]]
    unmapped = cli(*arguments)  # To a sweep, a workload that cannot be loaded is a failed point.
    message = unmapped.out if command[0] == "sweep" else unmapped.refusal()
    assert "FCIDUMP file, not mapped to qubits; add --mapping jordan-wigner" in message
    assert cli(*arguments, "--mapping", "jordan-wigner").status == 0


def test_a_fermionic_file_is_listed(cli, saved):
    assert "(needs --mapping)" in cli("list", FAULTS / "one_orbital.fcidump").out
    (listed,) = cli("list", saved(json.dumps({"2^ 0": 1})), "--json").json["datasets"]
    assert (listed["kind"], listed["qubits"]) == ("fermionic", 3)


def test_only_an_operator_without_a_size_is_fitted(read):
    sizes = {"1 [0^ 0]": 8, "1 Z0": 8, "1 Z3": 16, "1 Z": 2, "&FCI NORB=1/\n1 0 0 0 0": 4}
    assert {text: len(read(text, fit_qubits=3, **JW)) for text in sizes} == sizes
