import pytest

from diamond_sim.workloads.memory import format_bytes
from diamond_sim.workloads.units import with_prefix


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(0, "0 s"), (5.87e-5, "58.7 µs"), (9.996e-4, "1 ms"), (-0.25, "-250 ms"), (2e-15, "2e-15 s")],
)
def test_a_prefix_leaves_three_digits(seconds, text):
    assert with_prefix(seconds, "s") == text


def test_bytes_are_decimal():
    counts = (0, 999, 999.5, 2**20, 1.5e9, 2**70)
    assert list(map(format_bytes, counts)) == ["0 B", "999 B", "1 kB", "1.05 MB", "1.5 GB", "1.18e+06 PB"]
