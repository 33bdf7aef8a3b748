"""Start equations with tunable weights, which the block solves when it starts.

The default values decide which equations are independent. A continuous block hands them to the
engine. One that needs the states as formulas calls the function solveInOrder.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from itertools import groupby

import sympy
from sympy import Expr
from sympy.polys.matrices import DomainMatrix

from modgen._generate.block.context import BuildContext
from modgen._generate.block.parts import Part
from modgen._generate.block.starts.equilibria import Equilibria
from modgen._generate.block.starts.model import (
    OUTPUT,
    STEADY,
    Initialization,
    StartRequest,
    Starts,
    leaves_no_miss,
    no_drift,
    only_in,
    reaches,
)
from modgen._generate.problem.model import STATES
from modgen._generate.problem.naming import IndexedName
from modgen._generate.statements.expressions import Call, Slice, Span, call, product, table
from modgen._system.conditions import all_of, negation, nonzero
from modgen._system.graph.forms import (
    LinearForm,
    Value,
    combination,
    factor,
    factored,
    signal,
    substituted,
    total,
    weighted,
    weights,
)
from modgen._system.graph.linear_view import Rows
from modgen._system.numbers import ONE, ZERO, symbol

_NULL_SPACE_SYMBOLS = 12  # of A, up to which its null space is worked out
_NULL_SPACE_STATES = 20
_SETTLED_BY_ENGINE = 4  # states, up to which the engine solves for a start with integrators


class _Kind(Enum):
    REACHES = auto()  # y[k] = y_start[k]
    RESTS = auto()  # der(x[k]) = 0
    SETTLES = auto()  # row k of A^index*der(x) = 0, so all modes rest but the integrators
    HOLDS = auto()  # x[k] = x_start[k]
    HIDES = auto()  # Integrator k, which is no pole of the system, stands at 0.


@dataclass(frozen=True)
class _Equation:
    kind: _Kind
    place: int


class StartEquations:
    def __init__(
        self,
        part: Part,
        at_defaults: Equilibria,
        upper: Rows,
        lower: Rows,
        request: StartRequest,
        context: BuildContext,
    ) -> None:
        """`upper` holds the rows [A B] that are 0 at rest, and `lower` is [C D]."""
        self._part, self._found, self._request, self._context = part, at_defaults, request, context
        self._upper, self._lower, self._size = upper, lower, len(upper)
        self._states = part.dynamics.states

    def starts(self) -> Starts:
        found, places = self._found, range(self._size)
        rests = [_Equation(_Kind.RESTS, k) for k in found.order]
        settles = [_Equation(_Kind.SETTLES, k) for k in found.settling if found.index]
        holds = [_Equation(_Kind.HOLDS, k) for k in places]
        outputs = [_Equation(_Kind.REACHES, k) for k in range(len(self._lower))]
        if hidden := [_Equation(_Kind.HIDES, k) for k in range(len(self._hidden))]:
            steady = self._independent(settles) + hidden
            rates = list(map(self._linear, self._upper))
            # Multiplied out, since each rate is 0 at rest and so gives the margin no size.
            slopes = (combination(zip(row, rates, strict=False)) for row in self._lower)
            drifts = [weighted(weights(slope)) for slope in slopes]
        else:
            steady = self._independent([*sorted(rests, key=lambda e: e.place), *holds])
            drifts = [self._linear(self._upper[e.place]) for e in rests if e not in steady]
        given = self._independent([*outputs, *settles, *rests, *holds])
        misses = tuple(
            reaches(self._linear(self._lower[e.place]), self._request.targets[e.place])
            for e in outputs
            if e not in given
        )
        stays = tuple(no_drift(drift, ()) for drift in drifts if drift.terms)
        # OpenModelica loses all digits in many rows of A^2, whose sizes differ widely.
        is_delicate = bool(found.index) and self._size > _SETTLED_BY_ENGINE
        if not (self._request.needs_states or self._part.has_bypass or is_delicate):
            at_rest = tuple(map(self._written, steady))
            is_all_of_x = self._size > 1 and self._context.states.is_whole
            if is_all_of_x and all(map(self._is_derivative, steady)):
                at_rest = ((signal(call("der", STATES)), signal(call("zeros", self._size))),)
            return Starts(
                Initialization(equations=at_rest),
                Initialization(equations=tuple(map(self._written, given)), checks=misses),
                drifts=stays,
            )

        # Retuning can make one of the chosen equations dependent, and then the spare ones count.
        more = [_Equation(_Kind.SETTLES, k) for k in found.order if settles]
        spare = [e for e in (*(more if self._part.has_bypass else ()), *rests) if e not in given]
        reached = [e.place for e in outputs if e in given]
        # An integral part exists only while all the chosen equations hold.
        needed = len(given if self._request.needs_integral_gains else reached)
        resting, drift = self._solved(STEADY, steady, len(steady))
        placed, miss = self._solved(OUTPUT, given + spare, needed)
        missed = (weights(miss)[self._request.targets[k]] for k in reached)
        is_reached = all_of(negation(nonzero(weight)) for weight in missed)
        misses += (leaves_no_miss(miss, is_reached),) if reached else ()
        states = dict(zip(self._states, resting.states, strict=True))
        return Starts(
            replace(resting, checks=(no_drift(drift, ()),)),
            replace(placed, checks=misses),
            tuple(substituted(self._linear(row), states) for row in self._lower),
            stays,
        )

    def _independent(self, equations: Sequence[_Equation]) -> list[_Equation]:
        found = self._found
        rows = {
            _Kind.REACHES: found.reaches,
            _Kind.RESTS: found.rests,
            _Kind.SETTLES: found.power_times(found.rests),
            _Kind.HOLDS: found.holds,
        }
        return [
            equations[k] for k in found.independent(*(rows[e.kind][e.place] for e in equations))
        ]

    @cached_property
    def _hidden(self) -> Rows:
        """Rows that tell where the integrators stand, if none of them is a pole of the system."""
        found, values = self._found, self._context.values
        if not found.index or len(found.drifts) or self._part.has_bypass:
            return []
        A = sympy.Matrix([row[: self._size] for row in self._part.dynamics.rows()[0]])
        A -= sympy.eye(self._size) * int(self._request.in_z)
        if len(A.free_symbols) > _NULL_SPACE_SYMBOLS or self._size > _NULL_SPACE_STATES:
            return []
        zeros = {s: ZERO for s in A.free_symbols if not values[s.name]}
        power = DomainMatrix.from_Matrix(A.xreplace(zeros).T).to_field() ** found.index
        rows = [list(map(factor, row)) for row in power.nullspace().to_Matrix().tolist()]
        return rows if len(rows) == found.integrators else []

    def _linear(self, row: Sequence[Expr]) -> LinearForm:
        return combination(zip(row, (*self._states, *self._request.inputs), strict=False))

    @property
    def _is_plain(self) -> bool:
        """Rumoca takes delay(...) as 0 in an initial equation, so then only x and u stand in it."""
        return not self._part.dynamics.dead_times

    def _is_derivative(self, equation: _Equation) -> bool:
        return equation.kind is _Kind.RESTS and self._is_plain

    def _written(self, equation: _Equation) -> tuple[LinearForm, LinearForm]:
        """Return both sides of an initial equation."""
        k, outputs = equation.place, self._part.dynamics.outputs
        match equation.kind:
            case _Kind.REACHES:
                y = signal(outputs[k]) if self._is_plain else self._linear(self._lower[k])
                return factored(y), signal(self._request.targets[k])
            case _Kind.HOLDS:
                return signal(self._states[k]), signal(self._request.levels[k])
            case _Kind.HIDES:
                return factored(self._linear(self._hidden[k])), LinearForm()
        if self._is_derivative(equation):
            return signal(call("der", self._states[k])), LinearForm()
        rows = ([factor(weight, sympy.factor_terms) for weight in row] for row in self._upper)
        rates = [factored(self._linear(row)) for row in rows]
        for _ in range(self._found.index if equation.kind is _Kind.SETTLES else 0):
            rates = [combination(zip(row, rates, strict=False)) for row in self._upper]
        return _without_weight(rates[k]), LinearForm()

    def _solved(
        self, mode: str, equations: Sequence[_Equation], needed: int
    ) -> tuple[Initialization, LinearForm]:
        """Return the states, and by how much the first `needed` equations are missed."""
        request, size = self._request, self._size
        levels = [request.levels[e.place] for e in equations if e.kind is _Kind.HOLDS]
        signals = (*request.inputs, *(request.targets if mode == OUTPUT else ()), *levels)
        rows = [
            row
            for (kind, _), run in groupby(
                enumerate(equations), lambda p: (p[1].kind, p[1].place - p[0])
            )
            for row in self._rows(kind, [e.place for _, e in run], signals)
        ]
        shape, counts = (size + 1, len(signals)), map(sympy.Integer, (size, needed))
        value: Value = Call("solveInOrder", (table(rows, True), *counts), is_shared=True)
        if mode == STEADY or not request.is_reused:
            value = only_in((mode,), value, shape)
        description = f"Weights of {', '.join(signals)} in x under {mode}, and last in a miss"
        name = self._context.binder.formula(f"x{mode}", value, shape, description)
        columns = list(enumerate(signals, 1))
        *states, miss = (
            combination((symbol(IndexedName(name, row, column)), x) for column, x in columns)
            for row in range(1, size + 2)
        )
        vector = total(*(product(Slice(name, (Span(1, size), k)), x) for k, x in columns))
        return Initialization(tuple(states), vector=vector), miss

    def _rows(self, kind: _Kind, places: list[int], signals: Sequence[str]) -> list[list[Value]]:
        """Return equations of one kind that follow each other, as rows of solveInOrder's matrix."""
        request, size = self._request, self._size
        others = signals[len(request.inputs) :]
        if kind in (_Kind.RESTS, _Kind.SETTLES):
            rates, span = self._rates, Span(places[0] + 1, places[-1] + 1)
            block: Value = rates if len(places) == size else Slice(rates, (span, None))
            if kind is _Kind.SETTLES:
                powers = [Slice(rates, (None, Span(1, size)))] * (self._found.index - 1)
                block = product(Slice(rates, (span, Span(1, size))), *powers, rates)
            return [[block, *([call("zeros", len(places), len(others))] if others else [])]]
        rows: list[list[Value]] = []
        for k in places:
            if kind is _Kind.REACHES:
                entries, goal = self._solved_for_x(self._lower[k]), request.targets[k]
            elif kind is _Kind.HOLDS:
                entries, goal = [ONE * int(j == k) for j in range(size)], request.levels[k]
            else:
                entries, goal = self._hidden[k], ""
            padding = [ZERO] * (size + len(request.inputs) - len(entries))
            rows.append([*entries, *padding, *(ONE * int(name == goal) for name in others)])
        return rows

    @cached_property
    def _rates(self) -> str:
        rows = table(map(self._solved_for_x, self._upper))
        shape = self._size, len(self._upper[0])
        return self._context.binder.formula("atRest", rows, shape, "[A, -B] of A*x = -B*u, at rest")

    def _solved_for_x(self, row: Sequence[Expr]) -> list[Expr]:
        """Bring the inputs to the right side."""
        return [*row[: self._size], *(-weight for weight in row[self._size :])]


def _without_weight(side: LinearForm) -> LinearForm:
    """The other side is 0. So a single term needs no weight, which could be retuned to 0."""
    if len(side.terms) != 1:
        return side
    ((_, operand),) = side.terms
    return operand if isinstance(operand, LinearForm) else signal(operand)
