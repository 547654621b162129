"""What a simulation returns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.tools.session.ledger import Ledger
from diamond_sim.tools.session.platform import Platform


class Reporting:
    """Something with a `report`. It prints as the readable report, in a terminal or in a notebook."""

    report: dict[str, Any]

    def __str__(self) -> str:
        from diamond_sim.tools.text.run import report_text

        return report_text(self.report)

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        # Unlike `_repr_pretty_`, this leaves each result in a list its short repr.
        return {"text/plain": str(self)}

    @property
    def ok(self) -> bool | None:
        """Whether every check passed. A run without values has none."""
        passed = self.report["check"]["ok"]
        return None if passed is None else bool(passed)

    @property
    def _verdict(self) -> str:
        return {True: "ok", False: "FAILED", None: "not checked"}[self.ok]


@dataclass(frozen=True, eq=False, repr=False)
class Result(Reporting):
    """A finished run. `report`, `ok`, `matrix`, `state`, `states` and `series` are public."""

    report: dict[str, Any]
    form_matrix: Callable[[], csr_array]
    ledger: Ledger
    state: np.ndarray | None = None
    states: np.ndarray | None = None

    def __repr__(self) -> str:
        report = self.report
        name = " x ".join(matrix["name"] for matrix in report.get("operands", [report["workload"]]))
        cost = f"{report['cycles']['total']:,} cycles"
        if steps := report.get("evolution", {}).get("host_steps"):
            cost += f" and {steps:,} steps on the host"
        return f"<Result of {name!r}: {cost}, {self._verdict}>"

    @cached_property
    def series(self) -> dict[str, np.ndarray] | None:
        """The report's `series` as arrays, with a row for each time."""
        series = self.report.get("series")
        return series and {name: np.array(values, float) for name, values in series.items()}

    @cached_property
    def matrix(self) -> csr_array:
        """A·B, or U = e^(−iHt). U is formed when it is first asked for."""
        return self.form_matrix()


Simulation = Callable[[Platform], Result]
