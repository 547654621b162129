"""What stands in a comment, a title or a gap, and still changes the matrix."""

import numpy as np
import pytest

from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.loading import load_workload
from diamond_sim.workloads.states import load_state


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("XX,1//2\nZZ,-5//4\n", 1, "1//2"),
        ("0.5 1//2\n0.5 1//2\n", 1, "1//2"),
        ("H = 0.5 *\n[[3, -1],\n[-1, 4]]", 1, "H = 0.5 *"),
        ("H = 1e-3 *\n3 -1\n-1 4", 1, "H = 1e-3 *"),
        ("# R = 0.7\n0.5 XX\n-1 ZZ\n# R = 0.8\n0.6 XX\n-2 ZZ\n", 5, "start again"),
        ("XX\n0.5\nZZ\n-1\n\nZZ\n-2\nXX\n0.6\n\nXX\n1\n", 6, "start again"),
        ("0.5 [X0] +\n-1 [Z0]\n0.6 [X0] +\n-2 [Z0]\n", 3, "start again"),
        ("# pauli coeff phase\nXX 0.5 3.14\n", 1, "'phase'"),
    ],
)
def test_it_is_refused_at_its_line(refusal, content, line, cause):
    message = refusal(content)
    assert message.startswith(f"h:{line}: ")
    assert cause in message


@pytest.mark.parametrize(
    "content",
    [
        "XX 0.5//2nd term\nZZ -1 //3\n",
        "0.25 XX\n-2 ZZ\n0.25 XX\n1 ZZ\n",
        "# hopping\n0.25 XX\n-1 ZZ\n# more of it\n0.25 XX\n",
        "0.25 XX\n-0.5 ZZ\n\n0.25 XX\n-0.5 ZZ\n",
        "# pauli value error\nXX 0.5 0.01\nZZ -1 0.02\n",
        "# label,imag,real\nXX,0,0.5\nZZ,0,-1\n",
        "% index coeff pauli\n1 0.5 XX\n2 -1 ZZ\n",
        "# label real imag\nXX 0.5 0\n-1 ZZ\n",
        "# coefficient * pauli\n0.5 * XX\n-1 * ZZ\n",
    ],
)
def test_one_reading_is_taken(read, kron_sum, content):
    assert np.array_equal(read(content), kron_sum(("XX", 0.5), ("ZZ", -1)))


def test_a_factor_beside_a_sum_gets_a_note(read, caplog):
    assert read('{"scale": 2, "terms": {"Z": 1}}').tolist() == [[1, 0], [0, -1]]
    assert "'scale' (2) does not multiply the terms" in caplog.text


@pytest.mark.parametrize("name", ["loop", "loop/inside.txt"])
@pytest.mark.parametrize("load", [load_workload, lambda path: load_state(path, 2)])
def test_a_loop_of_links_is_named(tmp_path, load, name):
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(WorkloadError, match="symbolic links"):
        load(tmp_path / name)


def test_a_comment_names_a_states_columns(saved):
    assert load_state(saved("# imag real\n0 0.6\n0.8 0\n"), 2).tolist() == [0.6, 0.8j]
    assert load_state(saved("# model XY\n0.6 0\n0 0.8\n"), 2).tolist() == [0.6, 0.8j]
    with pytest.raises(WorkloadError, match="h:1: the column 'abs'"):
        load_state(saved("# abs phase\n0.6 0\n0.8 1.57\n"), 2)


@pytest.mark.parametrize("name", ["H_imag", "imag", "Him", "im_H"])
def test_a_real_part_is_not_taken_for_the_whole(tmp_path, name):
    np.savez(path := tmp_path / "h.npz", **{"H": np.eye(2), name: np.ones((2, 2))})
    with pytest.raises(WorkloadError, match=f"'{name}' may be the imaginary part of 'H'"):
        load_workload(path)
    assert load_workload(path, dataset="H").matrix.nnz == 2
    np.savez(path, **{"H": np.eye(2), "H_real": np.eye(2), name: np.zeros((2, 2))})
    assert load_workload(path).matrix.nnz == 2


def test_a_matrix_that_stands_in_for_the_hamiltonian_gets_a_note(tmp_path, caplog):
    np.savez(path := tmp_path / "h.npz", H=np.ones((3, 2, 2)), overlap=np.eye(2))
    load_workload(path, dataset="overlap")
    assert not caplog.text
    load_workload(path)
    assert "'overlap' is taken, since 'H' is no workload" in caplog.text
