import numpy as np
import pytest

from diamond_sim.workloads.loading import load_workload

LAYOUTS = [
    '{"XZ": {"__complex__": true, "real": 0.5, "imag": 0}, "IY": {"$complex": "-2+0j"}}',
    '[["XZ", {"__type__": "complex", "__value__": [0.5, 0]}], [{"complex": {"re": -2}}, "IY"]]',
    '[{"op": "XZ", "c": {"@module": "builtins", "@class": "complex", "real": 0.5}}, {"op": "IY", "c": -2}]',
    '[{"ops": [{"op": "X", "index": 0}, {"op": "Z", "index": 1}], "c": 0.5}, [[{"q": 1, "p": "Y"}], -2]]',
    '[{"string": [[["q", [0]], "X"], [["q", [1]], "Z"]], "coefficient": [0.5, 0]}, ["Y1", -2]]',
    '{"XZ": 0.5, "IY": -2}',
    '{"XZ": [0.25, 0], "IY": "(-2+0j)", "XZ": {"re": 0.25, "im": 0}}',
    '{"X0 Z1": 0.5, "[Y1]": -2, "": 0}',
    """{"((0, 'X'), (1, 'Z'))": 0.5, "((1, 'Y'),)": -2, "()": 0}""",
    '{"n_qubits": 2, "XZ": 0.5, "IY": -2}',
    '[["XZ", 0.5], ["IY", [-2, 0]]]',
    '[[0.5, "XZ"], [[-2, 0], "IY"], ["0", "II"]]',
    '[["XZ", 0.5, 0], [-2, 0, "IY"]]',
    '[["ZX", [1, 0], 0.5], ["Y", [1], -2], ["Z", [1], 1], ["Z1", {"r": -1, "i": 0}]]',
    '[[{"0": "X", "1": "Z"}, 0.5], [{"1": "Y"}, -2], [{}, 0]]',
    '[[[[0, "X"], [1, "Z"]], 0.5], [-2, [["Y", 1]]], [[], 0]]',
    '[{"XZ": 0.5}, {"IY": -2}]',
    '["0.5 XZ", "-2 IY"]',
    '{"paulis": [{"label": "XZ", "coeff": {"real": 0.5, "imag": 0}}, {"label": "IY", "coeff": -2}]}',
    '[{"pauli": "XZ", "real": 0.5, "imag": 0}, {"p": "IY", "w": -2}]',
    '[{"ops": {"0": "X", "1": "Z"}, "weight": 0.5}, {"paulis": "Y", "qubits": [1], "coefficient": -2}]',
    '{"labels": ["XZ", "IY"], "coeffs": [0.5, -2], "qubits": [0, 1]}',
    '{"name": "test", "x": 1, "y": 2, "result": [{"terms": {"XZ": 0.5, "IY": -2}}]}',
    '{"labels": ["XZ", "IY"], "coeffs": [0.5, -2], "field": {"X": 1}}',
    '{"size": "2X2", "lattice": {"x": 2, "y": 2}, "sum": {"xz": 0.5, "iy": -2}}',
    '{"number": {"ZZ": 1}, "qubit_hamiltonian": {"terms": [["XZ", 0.5], ["IY", -2]]}}',
    '{"mixer_hamiltonian": {"XX": 1}, "H": "0.5 [X0 Z1] +\\n-2 [Y1]"}',
    '{"label": "XZ", "coeff": 0.5}\n{"label": "IY", "coeff": -2}\n',
    "[('XZ', (0.5+0j)), ('IY', -2.), ]  // from Python",
    "('XZ', .5),\n('IY', np.float64(-2.0))",
    "H = [('XZ', 0.5), ('IY', -2)]",
    "{(): 0.0, ((0, 'X'), (1, 'Z')): np.complex128(0.5+0j), ((1, 'Y'),): -2.0}",
    "SparsePauliOp(['XZ', 'IY'],\n              coeffs=[ 0.5+0.j,\n -2. +0.j])",
    "Qubit Hamiltonian: SparsePauliOp(['XZ', 'IY'],\n coeffs=[ 5.e-01+0.j, -2.e+00-0.j])",
    '{"pauli": {"0": "XZ", "1": "IY"}, "coeff": {"0": 0.5, "1": -2}}',
    '{"0": {"pauli": "XZ", "coeff": 0.5}, "1": {"pauli": "IY", "coeff": -2}}',
    '{"columns": ["pauli", "imag", "real"], "index": [0, 1], "data": [["XZ", 0, 0.5], ["IY", 0, -2]]}',
]


@pytest.mark.parametrize("text", LAYOUTS)
def test_layouts(text, read, kron_sum, caplog):
    np.testing.assert_array_equal(read(text), kron_sum(("XZ", 0.5), ("IY", -2)))
    assert not caplog.messages


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"XZ": 0.5,\n"IY": ', "h:2: invalid JSON: it is cut off"),
        ('{"XZ": 0.5,\n"IY": 0,5}', "h:2: invalid JSON"),
        ('{"XZ": 0.5, "IQ": 1}', "term 2: 'IQ' is not a Pauli string"),
        ('{"XZ": 0.5, "IY": null}', "term 2"),
        ('{"XZ": 0.5, "IY": true}', "term 2"),
        ('{"XZ": NaN}', "non-finite"),
        ('{"XZ": [1, 2], "ZZ": [1, 2, 3]}', "not a number"),
        ('[["XZ", 1], ["IY"]]', "term 2"),
        ('[["XZ", 1], ["Y", 1]]', "has 1 qubits"),
        ('[[{"-1": "X"}, 1]]', "not a qubit index"),
        ('[[{"999": "X"}, 1]]', "limit of 28"),
        ('[{"label": "X", "coeff": 1}, {"label": "Z"}]', "term 2"),
        ('[{"label": "X", "coeff": 1, "weight": 2}]', "coefficient twice"),
        ('{"labels": ["X", "Z"], "coeffs": [1]}', "differ in length"),
        ('{"0^ 1": 0.5, "1^ 0": 0.5}', "FermionOperator"),
        ('{"hamiltonian": {"AB": 1}, "number": {"ZZ": 1}}', "h:hamiltonian: term 1"),
        ('{"hamiltonian": [], "number": {"ZZ": 1}}', "holds no Pauli terms"),
        ('{"a": {"X": 1}, "b": {"Z": 1}}', "holds 2 workloads ('a', 'b'); pick one with --dataset"),
        ('{"n_qubits": 99, "terms": {"X": 1}}', "limit of 28"),
        ('{"terms": [[1, 2]], "field": {"x": 1}}', "holds no Pauli terms"),
        ('[{"label": "X", "coeff": 1}, {"coeff": 1}]', "has no operator"),
        ("SparsePauliOp(['X', 'Y', 'Z'],\n coeffs=[1.+0.j, ..., 2.+0.j])", "h:2: this printout leaves"),
        ("SparsePauliOp(['X', 'Z'],\n coeffs=[1.+0.j, 2.", "h:2: invalid JSON: it is cut off"),
        ('[{"label": "X", "coeff": 1, "sign": -1}]', "the key 'sign' may change the terms"),
        ('[{"op": "X", "qubit": 1, "coeff": 1}]', "the key 'qubit' may change the terms"),
        ('[{"op": "X", "qubits": 2, "coeff": 1}]', "give them as a list"),
        ('{"labels": ["X"], "coeffs": [1], "signs": [-1]}', "the key 'signs' may change the terms"),
        ('{"labels": ["X"], "coeffs": [1], "weights": [2]}', "coefficient twice"),
        ('{"qubit_hamiltonian": {"AB": 1}, "number": {"ZZ": 1}}', "h:qubit_hamiltonian: term 1"),
        ('[["X", 0, 0.5], ["X", 1, 0.5]]', "term 2: the two numbers"),
        ('[[1, 0.5, "X"], [2, 0.5, "Z"]]', "term 1: the two numbers"),
        ('[["", 1], ["ZZ", 2]]', "a label is missing"),
        ('[["Z", 1, 0.5]]', "one may be an index"),
        ('[{"index": 1, "op": "Z"}]', "holds no Pauli terms"),
        ('[{"label": "", "coeff": 1}, {"label": "", "coeff": 2}]', "the labels are blank"),
        ('{"XZ": 1, "ZZ": {"type": "polar", "value": [1, 2]}}', "not a number"),
        ('{"XZ": 1, "ZZ": {"__complex__": true, "abs": 1, "arg": 2}}', "not a number"),
        ('[{"r": 0.5, "op": "ZZ", "c": 1}, {"r": 0.7, "op": "ZZ", "c": 2}]', "each group of the key 'r'"),
        ('{"name": "none"}', "holds no Pauli terms"),
        ("[]", "holds no Pauli terms"),
        ("[" * 65 + "]" * 65, "limit of 64 levels"),
        ("[" * 100_000, "limit of 64 levels"),
    ],
    ids=lambda value: value[:40],
)
def test_refusals(text, cause, refusal):
    assert cause in refusal(text)


def test_a_dataset_is_picked_by_its_path_or_a_clear_part_of_it(saved, refusal):
    text = '{"hamiltonian": {"Z": 1}, "extra": {"spin": {"terms": {"Z": 2}}, "number": {"Z": 3}}}'
    for dataset, value in ((None, 1), ("extra/number", 3), ("/extra/number", 3), ("number", 3), ("spin", 2)):
        assert load_workload(saved(text), dataset=dataset).matrix[0, 0] == value
    assert load_workload(saved(text), dataset="number").name.endswith("h:extra/number")
    assert "nearest: 'extra/number'" in refusal(text, dataset="extra/nmber")
    assert "fits 2 datasets" in refusal(text, dataset="extra")
    assert "no named datasets" in refusal('{"Z": 1}', dataset="a")


def test_real_and_imaginary_columns(read):
    assert read('[["I", 1.0, 2], [0, 0.5, "I"]]')[0, 0] == 1 + 2.5j


def test_the_files_qubit_count_pads(read, kron_sum):
    np.testing.assert_array_equal(read('{"num_qubits": 3, "terms": {"X1": 1}}'), kron_sum(("IXI", 1)))


def test_what_is_left_out_is_reported(read, caplog):
    read('{"constant": -1.5, "terms": [{"label": "Z", "coeff": 1, "group": 2}]}')
    assert "'constant' (-1.5) is not added" in caplog.text
    assert "'group' is not used" in caplog.text
    assert read('{"name": "a", "ZZ": 2, "energy": -1, "field": {"X": 1}}')[0, 0] == 2
    assert all(f"'{key}' is not used" in caplog.text for key in ("name", "energy", "field"))
