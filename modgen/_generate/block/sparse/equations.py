"""E*der(x) = A*x + B*u row by row, written straight from the non-zeros."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from modgen._generate.block.dynamics import Dynamics, EquationGroup
from modgen._generate.cascade.bindings import Binder
from modgen._generate.problem.naming import IndexedName
from modgen._generate.statements.expressions import Floats, FloatSum, call, product
from modgen._system.graph.forms import Conversion, LinearForm, Operand, as_is, signal
from modgen._system.graph.nodes import Signals
from modgen._system.numbers import exact
from modgen._system.sparse_model import Sparse, SparseStateSpace


@dataclass(frozen=True, kw_only=True)
class SparseDynamics(Dynamics):
    """Its matrices answer questions about it, far sooner than its equations would."""

    system: SparseStateSpace

    def rows(self, convert: Conversion = as_is) -> tuple[list[list[Any]], list[list[Any]]]:
        A, B, C, D = self.system.explicit()
        upper, lower = (
            [[convert(exact(entry)) for entry in row] for row in np.hstack(pair).tolist()]
            for pair in ((A, B), (C, D))
        )
        return upper, lower

    def differentiability(self) -> int | None:
        A, B, C, D = (abs(m) for m in (self.system.A, self.system.B, self.system.C, self.system.D))
        if D.nnz or (C @ self.system.algebraic[1]).any():
            return 0
        if self.system.has_coupled_mass:
            return 1  # each derivative may depend on every equation
        reached = B.sum(axis=1) > 0
        for count in range(1, self.system.order + 1):
            if (C @ reached).any():
                return count
            reached, before = reached | (A @ reached > 0), reached
            if (reached == before).all():
                break
        return None


def sparse_dynamics(
    system: SparseStateSpace, inputs: Signals, states: Signals, outputs: Signals, binder: Binder
) -> SparseDynamics:
    signals = (*states, *inputs)
    upper, lower = (
        scipy.sparse.hstack(pair, format="csr")
        for pair in ((system.A, system.B), (system.C, system.D))
    )
    values = []
    for place, (name, row) in enumerate(
        zip(outputs, _terms_by_row(lower, signals), strict=True), 1
    ):
        if len(outputs) > 1 and row:
            # As in with_named_weights: omc before 1.27 confuses outputs whose weights are numbers.
            numbers = Floats(tuple(weight for weight, _ in row), (len(row),))
            table = binder.formula(f"c{place}", numbers, numbers.shape, f"Weights in {name}")
            row = [(1.0, product(IndexedName(table, k), x)) for k, (_, x) in enumerate(row, 1)]
        values.append((name, sum_form(row)))
    slopes = [call("der", state) for state in states]
    group = EquationGroup(
        None,
        states,
        tuple(map(sum_form, _terms_by_row(upper, signals))),
        tuple(values),
        left_sides=()
        if system.E is None
        else tuple(map(sum_form, _terms_by_row(system.E, slopes))),
    )
    return SparseDynamics(inputs, (group,), system=system)


def _terms_by_row(matrix: Sparse, names: Sequence[Operand]) -> list[list[tuple[float, Operand]]]:
    terms = list(zip(matrix.data.tolist(), map(names.__getitem__, matrix.indices), strict=True))
    return [terms[start:end] for start, end in zip(matrix.indptr, matrix.indptr[1:], strict=False)]


def sum_form(terms: Iterable[tuple[float, Operand]]) -> LinearForm:
    kept = [term for term in terms if term[0]]
    if not kept:
        return LinearForm()
    return signal(FloatSum(tuple(w for w, _ in kept), tuple(operand for _, operand in kept)))
