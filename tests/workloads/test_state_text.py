import gzip

import numpy as np
import pytest

from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.states import load_state
from support.needs import need_library

STATE = [0.5, 0, -0.25j, 1.5 + 2j]
PARTS = "0.5 0\n0 0\n0 -0.25\n1.5 2\n"


@pytest.mark.parametrize(
    "text",
    [
        PARTS,
        f"4\n{PARTS}",
        f"The initial state\nN = 4\n# re im\n{PARTS}",
        f"%%MatrixMarket matrix array complex general\n%\n4 1\n{PARTS}",
        PARTS.replace(" ", ","),
        PARTS.replace(" ", ";").replace(".", ",").encode("utf-16"),
        gzip.compress(PARTS.encode(), mtime=0),
        "imag,real\n0,0.5\n0,0\n-0.25,0\n2,1.5",
        "0 0.5 0\n1 0 0\n2 0 -0.25\n3 1.5 2",
        "0.0e+00 0.5 0\n1.0e+00 0 0\n2.0e+00 0 -0.25\n3.0e+00 1.5 2",
        ",re,im\n0,0.5,0\n1,0,0\n2,0,-0.25\n3,1.5,2",
        " (5.0e-01+0.0e+00j)\n (0+0j)\n (0-0.25j)\n (1.5+2j)",
        "(0.5,0)\n(0,0)\n(0,-0.25)\n(1.5,2)",
        "psi =\n\n  0.5 + 0i\n  0 + 0i\n  0 - 0.25i\n  1.5 + 2i",
        "4-element Vector{ComplexF64}:\n 0.5 + 0.0im\n 0.0 + 0.0im\n 0.0 - 0.25im\n 1.5 + 2.0im",
        "0.5, 0, -0.25j, 1.5+2j",
        "4\n0.5 0 -0.25j 1.5+2j",
        ",0\n0,(0.5+0j)\n1,0j\n2,-0.25j\n3,(1.5+2j)",
        '"","x"\n"1",0.5+0i\n"2",0+0i\n"3",0-0.25i\n"4",1.5+2i',
        '"x"\n"1" 0.5+0i\n"2" 0+0i\n"3" 0-0.25i\n"4" 1.5+2i',
        "|00> 0.5\n|01> 0\n|10> -0.25j\n|11> 1.5+2j",
        np.array2string(np.array(STATE), max_line_width=30),
        repr(np.array(STATE)[:, None]),
        str(STATE),
        "[[0.5, 0], [0, 0], [0, -0.25], [1.5, 2]]",
        "psi = [0.5; 0; -0.25i; 1.5+2i];",
    ],
    ids=lambda text: repr(text)[:30],
)
def test_forms(text, saved):
    assert load_state(saved(text), 4).tolist() == STATE


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 0", [1, 0]),
        ("0,1", [0, 1]),
        ("2\n1", [2, 1]),
        ("2\n2\n1", [2, 1]),
        ("0 0\n1 0", [0, 1]),
        ("index,amplitude\n0,0.6\n1,0.8", [0.6, 0.8]),
        ("re,im\n0,0.6\n1,0.8", [0.6j, 1 + 0.8j]),
        ('"0,6"\n"0,8"', [0.6, 0.8]),
    ],
)
def test_two_amplitudes(text, expected, saved):
    assert load_state(saved(text), 2).tolist() == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 0.6\n1 0.8", ":1: the columns are ambiguous.*an index and an amplitude"),
        ("0,6\n0,8", ":1: the columns are ambiguous.*decimal comma"),
        ("2\n0.6", ":1: '2' is ambiguous"),
        ("2\n0.6 0", ":2: has 1 row"),
        ("3\n0.6 0\n0.8 0", ":1: declares '3' amplitudes"),
        ("0.6\n0.8\n0", ":3: has more than 2 amplitudes"),
        ("0.6 0\n0.8", ":2: this row has 1 numbers"),
        ("0.6\n(0.8)", ":2: .* negative numbers"),
        ("0.6\n#N/A", ":2: '#N/A' is not a number"),
        ("abs,phase\n0.6,0\n0.8,1.5", ":1: the column 'abs'"),
        ("1 0.6 0\n0 0.8 0", ":1: the first column does not number"),
        ("0.6 0\n0 nan", "non-finite"),
        ("Quantum object: dims=[[1], [2]], type='bra'\nQobj data =\n[[0.6 0.8j]]", ":1: this is a QuTiP bra"),
        ("", "holds no amplitudes"),
    ],
)
def test_refusals(text, cause, saved):
    with pytest.raises(WorkloadError, match=cause):
        load_state(saved(text), 2)


@pytest.mark.filterwarnings("ignore:matplotlib not found")
def test_only_a_ket_is_a_state():
    qutip = need_library("qutip")
    ket = qutip.Qobj([0.6, 0.8j])
    assert load_state(ket, 2).tolist() == [0.6, 0.8j]
    for other in (ket.dag(), ket.proj(), qutip.operator_to_vector(ket.proj())):
        with pytest.raises(WorkloadError, match=f"of type '{other.type}', and not a ket"):
            load_state(other, max(other.shape))
    with pytest.raises(WorkloadError, match="this dict is not"):
        load_state({"0": 1}, 2)
