"""The exact matrices of a connection, from those of its parts."""

from collections.abc import Callable

import sympy

from modgen._base.errors import InputError
from modgen._system.described import StateMatrices
from modgen._system.graph.linear_view import Arithmetic, Equations, linear_view, of_matrices
from modgen._system.graph.lowering import lowered
from modgen._system.graph.nodes import DeadTime, Linear
from modgen._system.model import Series, SparseStateSpace, StateSpace, System
from modgen._system.sparse import exact_state_space

DEAD_TIME_HAS_NO_MATRICES = (
    "A continuous system with dead time or a moving average has no state-space matrices. "
    "Give a sample period, or write pade(...) for the dead time."
)


def connected(system: System, of_series: Callable[[Series], StateSpace]) -> StateSpace:
    """The states are those of the parts, in their order."""
    arithmetic = Arithmetic()

    def realized(node: Linear | DeadTime) -> Equations:
        if isinstance(node, DeadTime):
            if node.time != 0:
                raise InputError(DEAD_TIME_HAS_NO_MATRICES)
            return {}, [{node.input: 1}]
        part = node.system
        if isinstance(part, Series):
            part = of_series(part)
        elif isinstance(part, SparseStateSpace):
            part = exact_state_space(part, "An analysis")
        assert isinstance(part, StateSpace)
        return of_matrices(part.rows, node, arithmetic)

    upper, lower = linear_view(lowered(system), arithmetic, realized).rows(0)
    rows = [list(map(sympy.sympify, row)) for row in upper + lower]
    return StateSpace(*StateMatrices.of_rows(rows, len(upper)), system.domain or "s")
