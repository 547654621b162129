import numpy as np
import pytest

LAYOUTS = [
    "0.5 [X0 Z1] +\n-2 [Y1]",
    "QubitOperator:\n(0.5+0j) [X0 Z1] +\n(-2-0j) [Y1]\n",
    "0.5 [X0 Z1] - 2 [Y1]",
    "0.5 [X0 Z1] -\n2 [Y1]",
    "0.25 [X0 Z1]\n0.25 [Z1 X0]\n-[Y1] +\n-1 [I0 y1]",
    "(0.5,0) [X0, Z1]\n+ (-2) [Y1]",
    "np.float64(0.5) [X0 Z1] +\nnp.complex128(-2+0j) [Y1]",
    "0.5 X0 Z1 -\n2 Y1",
    "(0.5) * XZ - (2) * IY",
    "0.5 * X(0) @ Z(1) + -2 * Y(1)",
    "0.5 XZ\n-2 IY",
    "XZ 0.5\nIY -2",
    "XZ: 0.5\nIY: -2.",
    "+ 0.5 * XZ\n\n- 2 * IY",
    "H = 0.5XZ - IY - IY",
    "XZ\n- 0.5 XZ\n- 2 IY",
    "XZ\n0.5\nIY\n(-2+0j)",
    "0.5\nXZ\n- 2\nIY",
    "0.5,XZ\n-2,IY",
    "XZ,0.5,0\nIY,-2,0",
    "0.5 0.0 XZ\n-2 0 IY",
    '"XZ","0,5"\n"IY","-2"',
    "XZ;0,5;;\n;;;\nIY;-2,0;;",
    "0,5 xz\n-2 iy",
    "coefficient,label\n.5,XZ\n-2,IY",
    "label,imag,real\nXZ,0,0.5\nIY,0,-2",
    ",Pauli string,coeff\n0,XZ,0.5\n1,IY,-2",
    "label;re;im\nXZ;0,5;0\nIY;-2;0",
    "5.0D-01 XZ # first\n% second\n-.2d+1 IY // last",
    "0.5 [X 0 Z 1]\n-2 [Y 1]",
    "0.5 * (X(0) @ Z(1)) + -2 * Y(1) + 0 * I()",
    "(\n    0 * I([0, 1])\n  + 0.5 * (X(0) @ Z(1))\n  + -2 * Y(1)\n)",
    ",0,1\n0,XZ,0.5\n1,IY,-2",
    ",0\nXZ,0.5\nIY,-2",
    ",Pauli,Coefficient (Ha)\n0,XZ,0.5\n1,IY,-2",
    "\tcoeff\tpauli\n0\t0.5\tXZ\n1\t-2\tIY",
    "   coeff pauli\n0    0.5    XZ\n1   -2.0    IY",
    "pauli,coeff\n,0.0\nX0 Z1,0.5\nY1,-2",
    '"","pauli","coeff"\n"1","XZ",0.5\n"2","IY",-2',
    '"pauli" "coeff"\n"1" "X0 Z1" 0.5\n"2" "Y1" -2',
    "1 XZ -1.5 IY\n-0.5 XZ\n-0.5 IY",
    "(0.5) XZ\n(-1) IY\n-1 IY",
    "H = (\n  0.5 * (X(0) @ Z(1)\n  - 4 * Y(1))\n)",
    '"XZ",0.5,0\n"IY",-2,0',
    "'XZ', 0.5\n'IY', -2",
    "label,real (Ha),imag (Ha)\nXZ,0.5,0\nIY,-2,0",
    ",pauli,coeff\n0,XZ,0.25\n1,IY,-2\n2,XZ,0.25",
    "#a/b, c\n0.5 XZ #why?, see\n-2 IY #WARNING! it is negative",
    "########\n## XZ\n0.5 XZ ## first\n#####,,\n#1,ZZ\n#### The rest\n-2 IY",
    "(0.25 * (2 * X(0))) @ (Z(1) @ I(0)) - ((2) * (Y(1)))",
    "0.5 * (X(0) @ Z(1) - 4 * Y(1))",
    "(X(0) + Y(1)) @ (0.5 * Z(1)) -\n0.5j * (X(1)) + (-2 * Y(1))",
    "(\n    0.5 * (\n        X(0) @ Z(1)\n      + -2 * Y(1)\n    )\n  + -1 * Y(1)\n)",
    "(((0.5+0j))) [X0 Z1]\n+ ((-2)) [Y1]",
    "0.5 * (XZ - 4 IY)",
    "0.5*(PauliX(wires=[0]) @ PauliZ(wires=[1])) + -2*(Identity(wires=[0]) @ PauliY(wires=[1]))",
    "0.500*X(q(0))*Z(q(1))-2.000*Y(q(1))",
]


@pytest.mark.parametrize("text", LAYOUTS)
def test_layouts(text, read, kron_sum, caplog):
    np.testing.assert_array_equal(read(text), kron_sum(("XZ", 0.5), ("IY", -2)))
    assert not caplog.messages


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2j [Y0] +\n(1-0j) [Z0]", [[1, 2], [-2, -1]]),
        ("- 3 * ZI\n+ 1 * IZ", np.diag([-2, -4, 4, 2])),
        ("2i Y\n(1-0i) Z", [[1, 2], [-2, -1]]),
        ("-1+2j I", np.diag([-1 + 2j] * 2)),
        ("- (1+2j) I", np.diag([-1 - 2j] * 2)),
        ("I 0.5 -2", np.diag([0.5 - 2j] * 2)),
        ("i\n0.5i", np.diag([0.5j] * 2)),
        ("0.5 i", np.diag([0.5] * 2)),
        ("1 [X0 Y0]", np.diag([1j, -1j])),
        ("X(0) @ Y(0)", np.diag([1j, -1j])),
        ("3 []", [[3]]),
        ("1 X\n-1 X", np.zeros((2, 2))),
        ("2x0", [[0, 2], [2, 0]]),
        ("1e-24 Z", np.diag([1e-24, -1e-24])),
        ("1,500;Z", np.diag([1.5, -1.5])),
    ],
)
def test_values(text, expected, read):
    np.testing.assert_array_equal(read(text), expected)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("0.5 [X0] +\n", 1, "cut off"),
        ("0.5 [X0] +\n0.2 [Z", 2, "cannot read"),
        ("0.5 [X0] +\n0.2 [Q1]", 2, "not a Pauli string"),
        ("0.5 [X-1]", 1, "not a Pauli string"),
        ("theta [X0] +\n1 [Z0]", 1, "cannot read"),
        ("0.7 [] +\n0.5 [0^ 1]", 2, "FermionOperator, not mapped to qubits"),
        ("FermionOperator:\n0.7 []", 1, "FermionOperator, not mapped to qubits"),
        ("0.5 XQ\n1 ZZ", 1, "cannot read"),
        ("XQ 0.5\nZZ 1", 1, "cannot read"),
        ("O.5 XX\n1 ZZ", 1, "cannot read"),
        ("0.5 XX the first term\n1 ZZ", 1, "cannot read"),
        ("1 XX\nthe rest follows\n1 ZZ", 2, "cannot read"),
        ("1,XX\n#N/A,ZZ", 2, "cannot read"),
        ("1 XX\n\n1 ZZZ", 3, "has 3 qubits"),
        ("XX\n1\nZZZ\n1", 3, "has 3 qubits"),
        ("XX\n1\nZZ", 3, "no coefficient"),
        ("XX\nZZ\n1", 1, "no coefficient"),
        ("XX\n1\n2\nZZ", 3, "without a Pauli string"),
        ("-1.5\n+ 2 * ZZ", 1, "without a Pauli string"),
        ("XX - 0.5", 1, "cannot read"),
        ("1 XX\nnan ZZ", 2, "non-finite"),
        ("1e999 XX", 1, "non-finite"),
        ("XX,1\nZZ,(0.5)", 2, "spreadsheets write negative numbers so"),
        ("XX\t0.5-\nZZ\t1", 1, "last minus"),
        ("Some name,0.5\nZZ,1", 1, "cannot read"),
        ("XX,0,5", 1, "ambiguous"),
        ("0,5,XX", 1, "ambiguous"),
        ("1,500 XX", 1, "write 1.500 or 1500"),
        ("1.500;XX\n0,5;ZZ", 2, "one decimal mark"),
        ("1,234.5 XX", 1, "ambiguous"),
        ("0 0.5 XX\n1 0.25 ZZ", 2, "ambiguous"),
        ("- 1+2j XX", 1, "parentheses"),
        ("0.5iXX", 1, "cannot read"),
        ("1_0 XX", 1, "cannot read"),
        ("label,real,imag\nXX,1,0\nZZ,1,5,0", 3, "does not fit"),
        ("pauli,coeff,weight\nXX,0.5,2", 1, "columns 'pauli,coeff,weight' are ambiguous"),
        ("P,h,group\nXX,0.5,0\nZZ,0.5,1", 1, "columns 'P,h,group' are ambiguous"),
        ("label,coeff\nXX,0.5,3", 2, "no column for the second number"),
        ("pauli,qubits,coeff\nZZ,0 1,0.5\nZZ,1 2,0.5", 1, "the column 'qubits' may change the terms"),
        ("pauli,i,j,coeff\nZZ,1,2,0.5", 1, "the column 'j' may change the terms"),
        ("pauli,coeff,sign\nZ,1,-1", 1, "the column 'sign' may change the terms"),
        ("pauli,coeff\n,1\nZZ,1", 2, "a label is missing"),
        ("  pauli  coeff\n0  XX  1.0\n..  ...  ...\n99  ZZ  1.0", 3, "leaves entries out"),
        ("Identity -1.5\nZZ 1", 1, "cannot read"),
        ("0.5 X0 Z1 +\n2 Z", 2, "ambiguous where the label Z acts"),
        ("H = 1 XX\nH = 2 ZZ", 2, "a second Hamiltonian"),
        ("(\n  1 * X(0)\n  + 2 * Z(0)", 3, "cut off"),
        (f"1 [{'X0 ' * 4000}]", 1, "past the limit of 10,000 characters"),
        ('"XX",0,5\n"ZZ",0,25', 1, "ambiguous"),
        ("'XX',2,5", 1, "ambiguous"),
        ("coeff,pauli\n0,5,XX\n0,25,ZZ", 2, "ambiguous"),
        ("XX;2\nZZ;(1,5)", 2, "negative numbers so"),
        ('XX,2.5\nZZ,"(1,234.50)"', 2, "negative numbers so"),
        ("XX 1.00\nZZ (0.50)", 2, "negative numbers so"),
        ("2;XX\n50 %;ZZ", 2, "cannot read"),
        ('XX,2\nZZ,"50 %"', 2, "cannot read"),
        ("1\tXX\n-\tZZ", 2, "a spreadsheet's zero"),
        *((f"1{gap}XX\n{lost}{gap}ZZ", 2, "cannot read") for gap in ",;\t" for lost in ("#####", "#WERT!")),
        *((f"{lost};ZZ\n1;XX", 1, "cannot read") for lost in ("###", "#NV", "#N/D", "#¡VALOR!", "Err:502")),
        *((f"XX{gap}####", 1, "has lost a value") for gap in ",;"),
        *((f"coeff{gap}pauli\n1{gap}XX\n###{gap}ZZ", 3, "has lost a value") for gap in ",;\t"),
        ("coeff;pauli\n#;ZZ\n1;XX", 2, "has lost a value"),
        ("coeff,pauli,note\n####,XX,the first one\n1,ZZ,b", 2, "'####' is not a number"),
        ("pauli,coeff\n,1\n,2\nX0,1", 2, "a label is missing"),
        ("pauli;coeff;note\n;1;a", 2, "the labels are blank"),
        ("0.5 0.5 XX\n0.5 1.5 ZZ\n0.7 0.25 XX\n0.7 2.5 ZZ", 1, "ambiguous"),
        ("1,XX,0.5\n1,ZZ,2", 2, "either number beside the label"),
        ("XX,2\nZZ,(1.00E-03)", 2, "negative numbers so"),
        ("1,XX\n####,####\n1,ZZ", 2, "cannot read"),
        ("1 X0 +\n(2 * X1 +\n1 Z0", 2, "is not closed"),
        (f"1 [{'Z0 ' * 30}Q1]", 1, "from 'Q1' on"),
        ("0.5 * XZ - 2 * + 1 * ZZ", 1, "cannot read"),
        ("Z 1 0.5", 1, "may be a site"),
        ("0.5 * X0 + " * 9 + "0.5 * Q1 + 2 * Z0", 1, "at 'Q1'"),
        ("0.5 * (X(0) + 1)", 1, "cannot read"),
        ("0.5 [X0] [Z1]", 1, "cannot read"),
        ("(0.5 * X) @ Z", 1, "a Kronecker or a matrix product"),
        ("(" * 70 + "X0" + ")" * 70, 1, "limit of 64 levels"),
        ("@".join([f"({'+'.join(['X0'] * 1001)})"] * 2), 1, "limit of 1,000,000 Pauli terms"),
        ("1 [X999]", 1, "1000 qubits are past the limit of 28"),
        (f"1 [X{'9' * 5000}]", 1, "past the limit of 28"),
        (f"1 {'X' * 29}", 1, "29 qubits are past the limit"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals_name_the_line_and_the_cause(text, line, cause, refusal):
    message = refusal(text)
    assert message.startswith(f"h:{line}: ")
    assert cause in message


@pytest.mark.parametrize("text", ["H2, STO-3G, JW\nZ,2.0,0.0", "Pauli terms below\nZ 2.0 0.0"])
def test_a_title_with_as_many_cells_as_the_rows(text, read, caplog):
    assert read(text).tolist() == [[2, 0], [0, -2]]
    assert "as a title" in caplog.text


def test_an_unused_column_is_reported(read, caplog):
    assert read("label,coeff,group\nZ,2,7").tolist() == [[2, 0], [0, -2]]
    assert "the column 'group' is not used" in caplog.text
    assert read("label,coeff,R,note\nZ,2,0.7,field\nI,1,0.7,\nX,0,0.7,none").tolist() == [[3, 0], [0, -1]]
