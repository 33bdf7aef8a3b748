"""Starts of a system of tunable matrices: as many independent equations as it has states."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import flint
import sympy
from sympy import Expr
from sympy.polys.matrices import DomainMatrix

from modgen._base.errors import InputError
from modgen._generate.block.dynamics import Dynamics
from modgen._generate.block.linear import LinearForm, combination, factored, signal, substituted
from modgen._generate.block.starts.model import (
    Initialization,
    StartCheck,
    Starts,
    StartSignals,
    no_drift,
    reaches,
)
from modgen._generate.cascade.bindings import Binder
from modgen._generate.problem.naming import IndexedName
from modgen._system.conditions import first_of, nonzero
from modgen._system.model import Matrix
from modgen._system.numbers import ONE, ZERO, Values, evaluate_real, exact, symbol
from modgen._system.transfer import exact_matrix

_PRIME = 2**61 - 1  # ranks modulo a large prime are exact for all purposes, and quick at any size
_NULL_SPACE_SYMBOLS = 12  # of A, up to which its null space is worked out
_SOLVED_HERE = 20  # states, up to which a numeric start is written out
_INVERTED_HERE = 8  # states, up to which a tunable matrix is inverted in closed form


@dataclass(frozen=True)
class _Row:
    """weights*x = value, which the block may write as `equation`."""

    weights: tuple[Expr, ...]
    value: LinearForm
    equation: tuple[LinearForm, LinearForm]


class TunableStart:
    """Which equations are independent is decided at the default values."""

    def __init__(
        self, dynamics: Dynamics, signals: StartSignals, in_z: bool, values: Values
    ) -> None:
        self._dynamics, self._signals, self._values = dynamics, signals, values
        self._size = size = len(dynamics.states)
        self._upper, self._lower = dynamics.rows()
        if in_z:
            for k in range(size):
                self._upper[k][k] -= 1

    def as_equations(self) -> Starts:
        steady, output = (
            Initialization(equations=tuple(row.equation for row in rows), checks=checks)
            for rows, checks in self._modes(self._upper)
        )
        return Starts(steady, output)

    def as_states(self, binder: Binder, at_rest: Sequence[Sequence[Expr]] | None = None) -> Starts:
        """`at_rest` replaces the rows [A B] where a method has an equilibrium of its own."""
        modes = self._modes(at_rest or self._upper)
        first, second = (tuple(row.weights for row in rows) for rows, _ in modes)
        is_numeric = all(e.is_number for matrix in (first, second) for row in matrix for e in row)
        solved = None
        if is_numeric and self._size <= _SOLVED_HERE:
            inverses = [_exact_inverse(first), _exact_inverse(second)]
        elif self._signals.is_explicit:
            inverses = [_written_inverse(matrix, binder) for matrix in (first, second)]
        else:
            solved, span = (binder.names.fresh("startMap"), first, second), range(1, self._size + 1)
            inverses = [
                tuple(tuple(symbol(IndexedName(solved[0], i, j)) for j in span) for i in span)
            ] * 2
        steady, output = (
            Initialization(
                tuple(
                    combination(zip(line, (row.value for row in rows), strict=True))
                    for line in inverse
                ),
                checks=checks,
            )
            for inverse, (rows, checks) in zip(inverses, modes, strict=True)
        )
        states = dict(zip(self._dynamics.states, steady.states, strict=True))
        outputs = tuple(substituted(self._linear(row), states) for row in self._lower)
        return Starts(steady, output, outputs, solved)

    def _modes(
        self, at_rest: Sequence[Sequence[Expr]]
    ) -> list[tuple[list[_Row], tuple[StartCheck, ...]]]:
        size, states, starts = self._size, self._dynamics.states, self._signals.targets
        resting = [
            self._row(row, LinearForm(), (signal(f"der({state})"), LinearForm()))
            for row, state in zip(at_rest, states, strict=True)
        ]
        reaching = [
            self._row(row, signal(start), (signal(name), signal(start)))
            for row, name, start in zip(self._lower, self._dynamics.outputs, starts, strict=True)
        ]
        identity = [[ONE if j == k else ZERO for j in range(size)] for k in range(size)]
        held = [
            _Row(tuple(row), signal(level), (signal(state), signal(level)))
            for row, state, level in zip(identity, states, self._signals.levels, strict=True)
        ]
        upper, lower = self._residues(self._upper), self._residues(self._lower)
        units = self._residues(identity)

        A, count = flint.nmod_mat([row[:size] for row in upper], _PRIME), 0
        rank, power = size, A
        while power.rank() < rank:
            rank, power, count = power.rank(), power * A, count + 1
        # A^count*der(x) = 0 brings every mode to rest but those of the integrators.
        settled, residues = [list(row) for row in at_rest], flint.nmod_mat(upper, _PRIME)
        for _ in range(count):
            settled, residues = self._product(self._upper, settled), A * residues
        others = [[int(entry) for entry in row] for row in residues.tolist()]
        settling = [self._row(row, LinearForm()) for row in settled] if count else resting

        chosen = _independent([row[:size] for row in upper + units])
        steady = [(resting + held)[k] for k in chosen]
        residuals = [list(at_rest[k]) for k in range(size) if k not in chosen]
        if count and (levels := self._hidden_levels(count, size - rank)):
            steady = [settling[k] for k in _independent([row[:size] for row in others])] + levels
            residuals = self._product(self._lower, at_rest)
        drifts = filter(lambda linear: linear.terms, map(self._linear, residuals))
        steady_checks = tuple(no_drift(drift, ()) for drift in drifts)

        # The equations that the input enters are the ones to give up.
        order = sorted(range(size), key=lambda k: any(upper[k][size:]))
        candidates = lower + [others[k] for k in order] + [upper[k] for k in order] + units
        chosen = _independent([row[:size] for row in candidates])
        rows = reaching + [settling[k] for k in order] + [resting[k] for k in order] + held
        misses = tuple(
            reaches(self._linear(row), start)
            for k, (row, start) in enumerate(zip(self._lower, starts, strict=True))
            if k not in chosen
        )
        return [(steady, steady_checks), ([rows[k] for k in chosen], misses)]

    def _product(
        self, left: Sequence[Sequence[Expr]], right: Sequence[Sequence[Expr]]
    ) -> list[list[Expr]]:
        """Only the columns of `left` that belong to the states count."""
        return [
            [
                sympy.Add(*(a * b for a, b in zip(row, column, strict=False) if a != 0))
                for column in zip(*right, strict=True)
            ]
            for row in left
        ]

    def _hidden_levels(self, count: int, integrators: int) -> list[_Row]:
        """Return rows that put the integrators at 0, if none of them is a pole of the system."""
        size = self._size
        system = flint.nmod_mat(self._residues(self._upper + self._lower), _PRIME).tolist()
        A, B, C = (
            flint.nmod_mat([row[columns] for row in system[rows]], _PRIME)
            for rows, columns in (
                (slice(size), slice(size)),
                (slice(size), slice(size, None)),
                (slice(size, None), slice(size)),
            )
        )
        right, left = (_null_columns(M**count) for M in (A, A.transpose()))
        projected = right * (left.transpose() * right).inv() * left.transpose() * B
        if size > _SOLVED_HERE or any((C * A**k * projected).rank() for k in range(count)):
            return []
        matrix = sympy.Matrix([row[:size] for row in self._upper])
        zeros = {s: ZERO for s in matrix.free_symbols if not self._values[s.name]}
        if len(matrix.free_symbols) > _NULL_SPACE_SYMBOLS:
            return []
        exact_form = DomainMatrix.from_Matrix(matrix.xreplace(zeros).T).to_field()
        rows = (exact_form**count).nullspace().to_Matrix().tolist()
        padding = [ZERO] * len(self._signals.inputs)
        found = [self._row([*map(sympy.factor, row), *padding], LinearForm()) for row in rows]
        return found if len(found) == integrators else []

    def _linear(self, row: Sequence[Expr]) -> LinearForm:
        signals = (*self._dynamics.states, *self._signals.inputs)
        return combination(zip(row, signals, strict=True))

    def _row(
        self,
        row: Sequence[Expr],
        goal: LinearForm,
        equation: tuple[LinearForm, LinearForm] | None = None,
    ) -> _Row:
        of_inputs = zip(row[self._size :], self._signals.inputs, strict=True)
        value = combination([(ONE, goal), *((-weight, name) for weight, name in of_inputs)])
        if self._dynamics.dead_times:
            equation = None  # Rumoca takes delay(...) as 0 in an initial equation
        return _Row(
            tuple(row[: self._size]), value, equation or (factored(self._linear(row)), goal)
        )

    def _residues(self, rows: Sequence[Sequence[Expr]]) -> list[list[int]]:
        def residue(entry: Expr) -> int:
            if not entry.is_Rational:
                entry = exact(float(evaluate_real(entry, self._values)))
            return int(entry.p * pow(entry.q, -1, _PRIME) % _PRIME)

        return [[residue(entry) for entry in row] for row in rows]


def _independent(rows: list[list[int]]) -> list[int]:
    """Return the places of the rows that do not depend on earlier ones."""
    echelon, rank = flint.nmod_mat(rows, _PRIME).transpose().rref()
    places, column = [], 0
    for row in range(rank):
        while not int(echelon[row, column]):
            column += 1
        places.append(column)
    return places


def _null_columns(matrix: flint.nmod_mat) -> flint.nmod_mat:
    columns, count = matrix.nullspace()
    return flint.nmod_mat([row[:count] for row in columns.tolist()], _PRIME)


def _written_inverse(matrix: Matrix, binder: Binder) -> Matrix:
    """Return the inverse as protected parameters, which are 0 for values that leave none."""
    if len(matrix) > _INVERTED_HERE:
        raise InputError(
            f"For a connection or tunable matrices, --reset and anti-windup take up to "
            f"{_INVERTED_HERE} states, and this system has {len(matrix)}."
        )
    square = sympy.Matrix(matrix)
    determinant = square.det(method="berkowitz")
    name = symbol(
        binder.bind("startDeterminant", determinant, "Determinant of a start's equations")
    )
    value = first_of([(1 / name, nonzero(name))], ZERO)
    scale = symbol(binder.bind("startScale", value, f"1/{name}, or 0 if that is 0"))
    rows = square.adjugate(method="berkowitz").tolist() if len(matrix) > 1 else [[ONE]]
    return tuple(tuple(scale * entry for entry in row) for row in rows)


def _exact_inverse(matrix: Matrix) -> Matrix:
    rows = exact_matrix(matrix).inv().tolist()
    return tuple(tuple(exact(Fraction(int(e.p), int(e.q))) for e in row) for row in rows)
