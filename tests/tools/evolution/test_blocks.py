import numpy as np
import pytest
from scipy import sparse

import diamond_sim
from diamond_sim import Config
from diamond_sim.components.schedule import passes
from diamond_sim.components.storage import sparse as host_sparse
from diamond_sim.tools.evolution.powers import blocks, fill, propagation
from diamond_sim.tools.host.resources import parse_memory
from diamond_sim.workloads import memory
from support.model import counters, hermitian


@pytest.mark.parametrize(
    ("h", "config"),
    [
        ("heisenberg-8", Config()),
        ("bose-hubbard-8", Config(tile=50, grid=(5, 7))),
        ("maxcut-8", Config(pipeline=True, grid=(1, 3))),
        (hermitian(101, (0, 3, 40, 100)), Config(feed="aligned")),
        (np.diag([0.0] * 90 + [1.0] * 10), Config()),
    ],
)
def test_blocks_of_rows_give_the_same_counters_state_and_matrix(monkeypatch, h, config):
    whole = diamond_sim.evolve(h, config=config, state=95)
    monkeypatch.setattr(propagation, "_WHOLE_POWERS_BYTES", 0)
    monkeypatch.setattr(blocks, "_BLOCK_BYTES", 1)
    monkeypatch.setattr(host_sparse, "_CHUNK_ENTRIES", 50)
    blocked = diamond_sim.evolve(h, config=config, state=95)
    others = [note for note in blocked.report["notes"] if "blocks of rows" not in note]
    assert others == whole.report["notes"] and len(blocked.report["notes"]) == len(others) + 1
    assert counters(blocked.report) | {"state": None} == counters(whole.report) | {"state": None}
    assert blocked.ok
    np.testing.assert_allclose(blocked.state, whole.state, atol=1e-15)
    assert np.array_equal(blocked.matrix.toarray(), whole.matrix.toarray())


@pytest.fixture
def empty_process(monkeypatch):
    """So that `--memory` is the room for the run alone."""
    monkeypatch.setattr(memory, "resident_bytes", lambda: 0)


def test_a_memory_cap_switches_to_blocks(cli, empty_process):
    free, capped = (cli("run", "heisenberg-12", "--json", *cap).json for cap in ([], ["--memory", "8MB"]))
    assert "blocks of rows" in capped["notes"][0] and capped["notes"][1:] == free["notes"]
    assert counters(free) == counters(capped)


def test_blocks_are_lower_where_the_rows_are_fuller():
    crowd = sparse.diags_array([1.0] * 41, offsets=range(-20, 21), shape=(200, 200))
    h = sparse.csr_array(sparse.block_diag([sparse.eye_array(3896), crowd]))
    lengths = np.diff((h @ h @ h).indptr)
    cut = blocks._cut(fill.row_shares(h, 3), 256)
    assert [row for rows in cut for row in rows] == list(range(4096)) and len(cut[0]) == 256
    assert max(lengths[rows].sum() for rows in cut) <= 2 * 256 * lengths.mean()


def test_the_estimate_sees_a_few_rows_that_fill_up():
    crowd = sparse.random_array((500, 500), density=0.005, random_state=0)
    h = sparse.csr_array(sparse.block_diag([sparse.eye_array(200_000), crowd + crowd.T]))
    assert fill.power_entries(h, 5)[-1] == pytest.approx((h @ h @ h @ h @ h).nnz, rel=0.25)


@pytest.mark.parametrize("at_once", [1, 20])
def test_a_grid_taken_some_rows_at_a_time_gives_the_same_counters(monkeypatch, at_once):
    config = Config(grid=(7, 9), tile=20)
    whole = diamond_sim.evolve("heisenberg-6", config=config)
    monkeypatch.setattr(passes, "_DPES_AT_ONCE", at_once)
    assert diamond_sim.evolve("heisenberg-6", config=config).report == whole.report


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "heisenberg-12", "--memory", "1MB"], "the working copies"),
        (["run", "heisenberg-12", "--memory", "8MB", "--out", "u.npz"], "U as a matrix"),
        (["multiply", "maxcut-16", "maxcut-16", "--memory", "8MB"], "the working copies"),
        (["multiply", "star.npz", "star.npz", "--memory", "4MB"], "product 1, with about 1e+06 non-zeros"),
        (
            ["multiply", "star.npz", "star.npz", "--memory", "20MB", "--out", "c.npz"],
            "the result as a matrix",
        ),
        (
            ["run", "tfim-10", "--time", "1", "--products", "1", "--steps", "16", "--memory", "20MB"],
            "1e+06 non-zeros",
        ),
        (
            ["run", "tfim-12", "--time", "10", "--state", "0", "--memory", "99MB", "--method", "powers"],
            "use --method vector",
        ),
    ],
)
def test_work_that_cannot_fit_is_refused_with_the_estimate(
    cli, empty_process, monkeypatch, tmp_path, arguments, cause
):
    monkeypatch.chdir(tmp_path)
    star = np.zeros((1000, 1000))
    star[0] = star[:, 0] = 1
    sparse.save_npz("star.npz", sparse.csr_array(star))
    message = cli(*arguments).refusal()
    assert cause in message and "would need about" in message and "under --memory" in message
    assert [path.name for path in tmp_path.iterdir()] == ["star.npz"]


@pytest.mark.parametrize(
    ("text", "size"),
    [("2GB", 2 * 10**9), ("1.5 g", 15 * 10**8), ("800MiB", 800 * 2**20), (4096, 4096), (2e9, 2 * 10**9)],
)
def test_memory_sizes(text, size):
    assert parse_memory(text) == size


def test_the_cap_holds_for_loading_too(cli, empty_process):
    message = cli("run", "heisenberg-20", "--memory", "50MB").refusal()
    assert "a matrix of dimension 1,048,576" in message and "50 MB is available" in message
