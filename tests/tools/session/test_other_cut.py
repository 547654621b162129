"""The note that masks would halve the cycles, held against the run that it proposes."""

import re

import numpy as np
import pytest

import diamond_sim
from support.model import banded


def promised(report):
    found = re.findall(r"--diagonals xor.* cycles \(([\d,]+)\)", " ".join(report["notes"]))
    return int(found[0].replace(",", "")) if found else None


@pytest.mark.parametrize(
    "command",
    [
        "run heisenberg-8",
        "run tfim-7 --preset buildable",
        "multiply tfim-8 tfim-8 --grid 4x4",
        "run flips.npy --grid 2x4 --state 5 --method vector --time 9",
        "run heisenberg-3",
        "run maxcut-6",
    ],
)
def test_the_note_comes_where_masks_halve_the_cycles_and_has_their_number(
    cli, command, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    np.save("flips.npy", np.eye(64)[::-1])
    by_offsets, by_masks = (
        cli(*command.split(), "--diagonals", cut, "--json").json for cut in ("offset", "xor")
    )
    own, other = (report["cycles"]["total"] for report in (by_offsets, by_masks))
    assert promised(by_offsets) == (pytest.approx(other, rel=0.05) if other <= own / 2 else None)
    assert promised(by_masks) is None


def test_a_size_that_masks_cannot_cut_has_no_note():
    band = banded(12, (-1, 0, 1))
    assert diamond_sim.multiply(band, band).report["notes"] == []
