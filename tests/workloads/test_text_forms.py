"""Every text format, saved in the ways that editors and spreadsheets save it."""

import gzip
import marshal
import re

import numpy as np
import pytest

from diamond_sim.workloads.readers import text as text_module

EXPECTED = [[-1.5, -0.25j], [0.25j, 1.5]]
BANNER = "%%MatrixMarket matrix"
CLEAN = {
    "openfermion": "(-1.5+0j) [Z0] +\n0.25 [Y0]\n",
    "labels": "-1.5 Z\n(0.25+0j) Y\n",
    "alternate": "Z\n-1.5\nY\n(0.25+0j)\n",
    "json": '{\n"Z": -1.5,\n"Y": 0.25\n}\n',
    "market": f"{BANNER} coordinate complex hermitian\n2 2 3\n1 1 -1.5 0\n2 1 0 0.25\n2 2 1.5 0\n",
    "array": f"{BANNER} array complex hermitian\n2 2\n-1.5 0\n0 0.25\n1.5 0\n",
    "dense": "(-1.5+0j) (0-0.25j)\n0.25j 1.5\n",
    "coordinates": "(0,0): -1.5\n(0,1): -0.25j\n(1,0): 0+0.25j\n(1,1): 1.5\n",
}
CHANGES = {
    "clean": lambda text: text,
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be-unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: f"# Schrödinger\n{text}".encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n") + "\x1a",
    "cr": lambda text: text.replace("\n", "\r"),
    "no-last-newline": str.rstrip,
    "blank-lines": lambda text: "\n \n" + text.replace("\n", "  \n\n\t"),
    "comments": lambda text: "# 1 X\n" + text.replace("\n", " # 2 [X0]\n% 3\n"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "no-break-spaces": lambda text: text.replace(" ", "\xa0"),
    "lower-case": str.lower,
    "i-for-j": lambda text: text.replace("j", "i"),
    "fortran": lambda text: text.replace("0.25", "2.5D-01"),
    "minus": lambda text: text.replace("-", "\u2212"),
    "full-width": lambda text: text.replace("1", "\uff11").replace("(", "\uff08"),
    "fenced": lambda text: f"```text\n{text}```\n",
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_clean_files_result(change, read, caplog):
    for name, text in CLEAN.items():
        np.testing.assert_array_equal(read(CHANGES[change](text)), EXPECTED, err_msg=name)
    assert not caplog.messages


@pytest.mark.parametrize("name", CLEAN)
@pytest.mark.parametrize(("plain", "typed"), [("-1.5", "\u20131.5"), ("1.5", "1.5\xa0"), ("0.25", "0.25 × ")])
def test_data_in_windows_1252_is_told_to_be_saved_again(name, plain, typed, refusal):
    assert "save it as UTF-8" in refusal(CLEAN[name].replace(plain, typed).encode("cp1252"))


@pytest.mark.parametrize("name", sorted(CLEAN.keys() - {"json"}))
def test_semicolons_with_decimal_commas(name, read):
    np.testing.assert_array_equal(read(CLEAN[name].replace(".", ",").replace(" ", ";")), EXPECTED)


@pytest.mark.parametrize(
    "title",
    [
        "My Hamiltonian",
        "H2",
        "XY model",
        "Hubbard 2x2",
        "4x4 lattice",
        "Identity, 2 qubits",
        "The Pauli sum",
        "4-qubit XXZ chain, J = 1.0",
        "=======",
        "sep=|",
    ],
)
def test_a_title_is_skipped_aloud(title, read, caplog):
    for name, text in CLEAN.items():
        caplog.clear()
        np.testing.assert_array_equal(read(f"\n{title}\n{text}"), EXPECTED, err_msg=name)
        assert re.fullmatch(rf"note: .*h:2: skipped '{re.escape(title)}' as a title", *caplog.messages)


@pytest.mark.parametrize("block", [3, 1 << 20])
@pytest.mark.parametrize("name", CLEAN)
def test_a_stray_line_is_refused_with_its_number(name, block, refusal, monkeypatch):
    monkeypatch.setattr(text_module, "_BLOCK", block)
    *lines, last = CLEAN[name].splitlines()
    stray = "\r\n".join([*lines, "", "and one more", last])
    assert refusal(stray).startswith(f"h:{len(lines) + 2}: ")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\n# nothing\n", "holds no matrix"),
        (b"hello world\n", "holds no matrix"),
        (b"this is not a matrix", "holds no matrix"),
        (b"<!DOCTYPE html>\n<html lang='en'>\n", "holds no matrix"),
        (b"1 1 0.5\n2 2 1\n", "%%MatrixMarket"),
        (bytes(range(1, 256)) + bytes(1), "binary data"),
        (b"\x80\x04K\x01.", "pickle, which is never loaded"),
        (marshal.dumps(("QubitOperator", {(): 1j})), "plain_text=True"),
        (b"BZh91AY", "bzip2"),
    ],
)
def test_files_of_no_format(content, cause, refusal):
    assert cause in refusal(content)


def test_text_named_npz_is_not_taken_for_a_pickle(cli, saved):
    message = cli("info", saved("nothing here\n", "h.npz")).refusal()
    assert "holds no matrix" in message
    assert "pickl" not in message.rpartition("/")[2]
