"""`Session`."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from copy import deepcopy
from types import TracebackType
from typing import Any, NoReturn, Self

import numpy as np
from scipy.sparse.linalg import LinearOperator

from diamond_sim._chip_operator import ChipOperator, operator_in
from diamond_sim._inputs import operand
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.parts import Parts
from diamond_sim.components.storage.states import states_layout
from diamond_sim.tools.evolution.initial_states import load_states
from diamond_sim.tools.evolution.request import DEFAULT_TOLERANCE, Request
from diamond_sim.tools.evolution.run import evolve_on
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.launching.launch import Launch
from diamond_sim.tools.session.algebra import Algebra
from diamond_sim.tools.session.result import Reporting, Result
from diamond_sim.tools.session.session import ChipSession
from diamond_sim.workloads.circuits import qubits_reached
from diamond_sim.workloads.gates import gates_from
from diamond_sim.workloads.loading import load_operator
from diamond_sim.workloads.matrices import qubit_count
from diamond_sim.workloads.operator import Operator


class Session(Reporting):
    """One chip for any number of products, with one report for all of them. Use it in a `with` block."""

    def __init__(
        self,
        config: Config | None = None,
        *,
        parts: Parts | None = None,
        verilog: str | os.PathLike[str] | None = None,
        memory: str | int | None = None,
        trace: str | os.PathLike[str] | None = None,
        trace_pass: int | None = None,
        trace_cycles: Any = None,
        trace_dpes: Any = None,
        trace_limit: str | int | None = None,
    ) -> None:
        self._launch = Launch.from_arguments((), locals())
        self._session = ChipSession(self._launch.start("a session"))
        self._algebra = Algebra(self._session)
        self._wires: tuple[Any, ...] = ()

    def __enter__(self) -> Self:
        with self._in_use():
            return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._end(keep_trace=error is None)

    def __repr__(self) -> str:
        report = self.report
        cost = f"{report['session']['products']:,} products in {report['cycles']['total']:,} cycles"
        return f"<Session of {cost}, {self._verdict}>"

    @property
    def report(self) -> dict[str, Any]:  # type: ignore[override]
        """The costs and checks of all products so far."""
        report = self._algebra.report()
        self._launch.annotate(report)
        return report

    def put(
        self, h: Any, *, dataset: str | None = None, qubits: int | None = None, mapping: str | None = None
    ) -> LinearOperator:
        """Anything that `load` takes, Hermitian or not, as an operator whose products run on this chip."""
        with self._in_use() as algebra:
            if isinstance(h, ChipOperator):
                operator_in(self._in_use, h)
                return h
            if dataset is None and qubits is None:
                operator = operand(h, "matrix", mapping, self._wires)
            else:
                operator = load_operator(
                    h, dataset=dataset, qubits=qubits, mapping=mapping, wires=self._wires
                )
            algebra.admit(operator)
        # A wire's label means the same qubit in every operator of the session.
        self._wires = operator.wires or self._wires
        return ChipOperator(self._in_use, operator)

    def evolve(
        self,
        h: Any,
        time: float | Iterable[float] | None = None,
        *,
        tol: float = DEFAULT_TOLERANCE,
        products: int | None = None,
        steps: int | None = None,
        state: Any = None,
        method: str = "auto",
        observe: Mapping[str, Any] | None = None,
        keep_states: bool = False,
        trotter_order: int | None = None,
        values: bool = True,
        mapping: str | None = None,
    ) -> Result:
        """`evolve` on this chip. `h` may come from `put`. The result has this run's share of the cost."""
        request = Request.from_arguments(locals())
        with self._in_use() as algebra:
            if isinstance(h, ChipOperator):
                operator = operator_in(self._in_use, h)
            else:
                operator = load_operator(h, mapping=mapping, wires=self._wires)
            result = evolve_on(self._session, operator, request)
            algebra.add_evolution(result.report)
        self._launch.annotate(result.report)
        return result

    def apply(self, gates: Any, state: Any, *, values: bool = True) -> np.ndarray | None:
        """The state after some gates: pairs of a matrix and its qubits, or a Qiskit or Cirq circuit.

        `state` is anything that `evolve` takes as one. Without `values` the gates are only costed.
        """
        with self._in_use() as algebra:
            gates = list(gates) if isinstance(gates, Iterator) else gates
            qubits = _qubits_of(gates, state)
            circuit, states = (
                gates_from(gates, qubits),
                load_states(state, Operator.of_terms("the circuit", qubits, ())),
            )
            is_real = states.is_real and not any(np.iscomplexobj(gate.matrix) for gate in circuit)
            layout = states_layout(1 << qubits, states.count, self._session.config.number(not is_real))
            given = (lambda: states.columns.real if is_real else states.columns) if values else None
            product = algebra.apply_gates(circuit, layout, given)
        return None if product is None else states.as_given(product)

    def close(self) -> None:
        """End the session, as the end of its `with` block does: flush the cache, and write the trace."""
        self._end(keep_trace=True)

    def _so_far(self) -> Result:
        """What later products will not change."""
        return Result(self.report, _no_matrix, deepcopy(self._session.summary))

    def _end(self, keep_trace: bool) -> None:
        if self._session.is_closed:
            return
        with closing(self._launch):
            with self._launch.running():
                self._algebra.close()
            if keep_trace and not self._session.is_broken:
                self._launch.finish()

    @contextmanager
    def _in_use(self) -> Iterator[Algebra]:
        if self._session.is_closed:
            raise UsageError(
                "this session has ended; make its products within its with block, or start another"
            )
        if self._session.is_broken:
            raise UsageError(
                "this session cannot go on, since an error stopped a product halfway; start another"
            )
        with self._launch.running():
            yield self._algebra


def _qubits_of(gates: Any, state: Any) -> int:
    """The number of qubits that the state shows that it has, or else that the gates reach."""
    if isinstance(state, str) and set(state) <= set("01") and len(state) > 1:
        return len(state)
    if isinstance(state, np.ndarray) and state.ndim and (qubits := qubit_count(max(state.shape))):
        return qubits
    return qubits_reached(gates)


def _no_matrix() -> NoReturn:
    raise UsageError("the comparison of a session has no matrix")
