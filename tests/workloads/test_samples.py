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
    assert_as_expected(load_workload(path).matrix, sample)


@pytest.mark.parametrize("file", ["h2.fcidump", "edlib_4ring.h5"])
def test_public_integrals_and_arrays(file):
    folder = SHARED / "faults" / "public"
    (sample,) = (one for one in json.loads((folder / "manifest.json").read_text()) if one["file"] == file)
    assert_as_expected(load_workload(folder / file, **sample["options"]).matrix, sample)


def assert_as_expected(matrix, sample):
    entries = matrix.tocoo()
    found = describe("", matrix) | {
        "frobenius": np.linalg.norm(matrix.data),
        "frobenius_of_square": np.linalg.norm((matrix @ matrix).data),
        "order_checksum": abs(np.sum(entries.data * (entries.row + 1.0) * (entries.col + 2.0))),
    }
    assert {key: found[key] for key in sample["expect"]} == pytest.approx(sample["expect"], rel=1e-11)
