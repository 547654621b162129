"""The figures that the DIAMOND paper (Su, Chundury, Li and Mueller) states in its tables and its text.

They are only shown beside ours. None enters a simulation.
"""

from typing import NamedTuple


class Span(NamedTuple):
    """A range of figures, or with equal ends a single one."""

    low: float
    high: float

    @classmethod
    def of(cls, *figures: float) -> "Span":
        return cls(min(figures), max(figures))

    def nearest(self, figure: float) -> float:
        return min(max(figure, self.low), self.high)


class Benchmark(NamedTuple):
    """A row of the paper's benchmark table. `products` is its Iter."""

    sparsity: float
    diagonal_sparsity: float
    nonzeros: int
    diagonals: int
    products: int


BENCHMARKS = {
    "maxcut-10": Benchmark(0.9990, 0.9995, 1_024, 1, 4),
    "maxcut-12": Benchmark(0.9999, 0.9999, 1_936, 1, 4),
    "maxcut-14": Benchmark(0.9999, 0.9999, 16_384, 1, 5),
    "heisenberg-10": Benchmark(0.9946, 0.9907, 5_632, 19, 4),
    "heisenberg-12": Benchmark(0.9984, 0.9972, 26_624, 23, 4),
    "heisenberg-14": Benchmark(0.9995, 0.9991, 122_880, 27, 4),
    "tsp-8": Benchmark(0.9961, 0.9980, 256, 1, 4),
    "tsp-15": Benchmark(0.9999, 0.9999, 32_768, 1, 4),
    "tfim-8": Benchmark(0.9658, 0.9667, 2_240, 17, 4),
    "tfim-10": Benchmark(0.9893, 0.9897, 11_264, 21, 4),
    "fermi-hubbard-8": Benchmark(0.9860, 0.9746, 916, 13, 4),
    "fermi-hubbard-10": Benchmark(0.9951, 0.9917, 5_120, 17, 4),
    "qmaxcut-8": Benchmark(0.9824, 0.9706, 1_152, 15, 3),
    "qmaxcut-10": Benchmark(0.9946, 0.9907, 5_632, 19, 3),
    "bose-hubbard-8": Benchmark(0.9927, 0.9628, 480, 19, 4),
    "bose-hubbard-10": Benchmark(0.9936, 0.9839, 6_663, 33, 5),
}
FAMILIES = {
    "maxcut": "Max-Cut",
    "tsp": "TSP",
    "heisenberg": "Heisenberg",
    "tfim": "TFIM",
    "fermi-hubbard": "Fermi-Hubbard",
    "qmaxcut": "Q-Max-Cut",
    "bose-hubbard": "Bose-Hubbard",
}

# On larger workloads the paper's baselines did not finish.
MOST_BASELINE_QUBITS = 12


def _over(sigma: Span, outer_product: Span, gustavson: Span | None = None) -> dict[str, Span]:
    """The speed-ups by baseline. Some sentences give one range for both of Flexagon's dataflows."""
    return {"sigma": sigma, "outer_product": outer_product, "gustavson": gustavson or outer_product}


SPEEDUPS = {
    "maxcut": _over(Span.of(28), Span.of(62), Span.of(113)),
    "tsp": _over(Span.of(28), Span.of(56), Span.of(106)),
    "heisenberg": _over(Span.of(6), Span(77, 88)),
    "tfim": _over(Span.of(6.7), Span.of(13), Span.of(24)),
    "fermi-hubbard": _over(Span(4, 6), Span(12, 33)),
    "qmaxcut": _over(Span(4, 6), Span(12, 33)),
    "bose-hubbard": _over(Span.of(1.4), Span(8, 16)),
}
MEAN_SPEEDUPS = {"sigma": 10.26, "outer_product": 33.58, "gustavson": 53.15}
PEAK_SPEEDUP = 127.03
# On these the advantage is said to be smaller than on one diagonal.
DENSER_FAMILIES = ("heisenberg", "fermi-hubbard", "qmaxcut")

# SIGMA's energy over DIAMOND's.
ENERGY_RATIOS = {
    "maxcut-10": 1158,
    "maxcut-12": 4630,
    "tsp-8": 290,
    "heisenberg-10": 1.59,
    "tfim-10": 5.86,
    "fermi-hubbard-10": 1.92,
    "qmaxcut-10": 4.26,
    "bose-hubbard-10": 1.25,
}
MEAN_ENERGY_RATIO = 471.55
PEAK_ENERGY_RATIO = 4630.58


class StorageSaving(NamedTuple):
    families: tuple[str, ...]
    early: Span
    at_convergence: Span | None


STORAGE_SAVINGS = (
    StorageSaving(("maxcut", "tsp"), Span(0.99, 1), Span(0.99, 1)),
    StorageSaving(("heisenberg", "fermi-hubbard", "qmaxcut"), Span(0.60, 0.98), Span(0.31, 0.48)),
    StorageSaving(("bose-hubbard", "tfim"), Span(0.67, 0.87), None),
)
TSP_15_BITMAP_BYTES = 2 * 2**30

HIT_RATES = {
    "heisenberg-10": 0.980,
    "heisenberg-12": 0.994,
    "heisenberg-14": 0.996,
    "tfim-10": 0.923,
    "fermi-hubbard-10": 0.961,
    "qmaxcut-10": 0.946,
    "bose-hubbard-10": 0.939,
}
ONE_DIAGONAL_HIT_RATE = 0.583
MANY_DIAGONAL_HIT_RATES = Span(0.90, 1)

# By workload and product.
DIAGONALS = {("heisenberg-10", 3): 783}
