"""E*der(x) = A*x + B*u row by row, written straight from the non-zeros."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
from sympy import Expr

from modgen._generate.block.dynamics import Dynamics, EquationGroup, Signals
from modgen._generate.block.linear import Conversion, LinearForm, as_is, signal
from modgen._generate.cascade.bindings import ArrayFormula, Binder
from modgen._system.numbers import exact, symbol
from modgen._system.sparse_model import Sparse, SparseStateSpace

_TERMS_WIDTH = 76  # of the terms on one line, which leaves room for what stands before them


@dataclass(frozen=True)
class SparseDynamics(Dynamics):
    """Its forms hold finished text, so the matrices answer questions about it."""

    system: SparseStateSpace
    tables: tuple[Expr, ...]  # the protected parameters that the text uses

    @property
    def coefficients(self) -> list[Expr]:
        return list(self.tables)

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
    tables, values = [], []
    for place, (name, row) in enumerate(
        zip(outputs, _terms_by_row(lower, signals), strict=True), 1
    ):
        if len(outputs) > 1 and row:
            # As in with_named_weights: omc before 1.27 confuses outputs whose weights are numbers.
            formula = ArrayFormula(array_text(weight for weight, _ in row), (), (len(row),))
            tables.append(symbol(table := binder.bind(f"c{place}", formula, f"Weights in {name}")))
            row = [(1.0, f"{table}[{k}]*{operand}") for k, (_, operand) in enumerate(row, 1)]
        values.append((name, sum_form(row)))
    slopes = [f"der({state})" for state in states]
    group = EquationGroup(
        None,
        inputs,
        states,
        tuple(map(sum_form, _terms_by_row(upper, signals))),
        tuple(values),
        left_sides=()
        if system.E is None
        else tuple(map(sum_form, _terms_by_row(system.E, slopes))),
    )
    return SparseDynamics((group,), system, tuple(tables))


def _terms_by_row(matrix: Sparse, names: Sequence[str]) -> list[list[tuple[float, str]]]:
    terms = list(zip(matrix.data.tolist(), map(names.__getitem__, matrix.indices), strict=True))
    return [terms[start:end] for start, end in zip(matrix.indptr, matrix.indptr[1:], strict=False)]


def sum_form(terms: Iterable[tuple[float, str]]) -> LinearForm:
    words = [
        ("- " if weight < 0 else "+ ") + f"{_float_text(abs(weight))}*".removeprefix("1*") + name
        for weight, name in terms
        if weight
    ]
    if not words:
        return LinearForm()
    words[0] = words[0].removeprefix("+ ").replace("- ", "-", 1)
    return signal(_in_lines(words))


def array_text(values: Iterable[float]) -> str:
    return "{" + _in_lines([f"{_float_text(value)}," for value in values])[:-1] + "}"


def _float_text(value: float) -> str:
    return repr(value + 0.0).removesuffix(".0") if abs(value) < 1e6 else repr(value)


def _in_lines(words: Sequence[str]) -> str:
    lines, line = [], words[0]
    for word in words[1:]:
        if len(line) + len(word) >= _TERMS_WIDTH:
            lines.append(line)
            line = word
        else:
            line += " " + word
    return "\n      ".join([*lines, line])
