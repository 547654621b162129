import json

import numpy as np
import pytest

from diamond_sim.workloads.loading import load_workload
from diamond_sim.workloads.matrices import describe
from support.needs import SHARED, needs_shared

pytestmark = needs_shared

SAMPLES = SHARED / "samples"
MANIFEST = json.loads((SAMPLES / "manifest.json").read_text()) if SAMPLES.is_dir() else []


@pytest.mark.parametrize("sample", MANIFEST, ids=[sample["file"] for sample in MANIFEST])
def test_public_files(sample, cli):
    path = SAMPLES / sample["file"]
    if "refuse" in sample:
        assert sample["refuse"] in cli("info", path).refusal()
        return
    matrix = load_workload(path).matrix
    entries = matrix.tocoo()
    found = describe("", matrix) | {
        "frobenius": np.linalg.norm(matrix.data),
        "frobenius_of_square": np.linalg.norm((matrix @ matrix).data),
        "order_checksum": abs(np.sum(entries.data * (entries.row + 1.0) * (entries.col + 2.0))),
    }
    assert {key: found[key] for key in sample["expect"]} == pytest.approx(sample["expect"], rel=1e-11)
