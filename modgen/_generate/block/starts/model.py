"""The states that a block starts from in the modes SteadyState and InitialOutput.

Under a constant input, a mode is at rest if it adds no exponential to the states. They are then
constant, or polynomials in time behind an integrator. Every sampling method but impulse invariance
keeps such a motion, so a sampled block starts from the same states as the continuous one.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import sympy
from sympy import Expr

from modgen._generate.block.controls.model import Variable
from modgen._generate.problem.model import Y_START
from modgen._generate.statements.expressions import Operation, Vector, call, either, in_mode
from modgen._system.graph.forms import (
    IfExpression,
    LinearForm,
    Operand,
    Value,
    combination,
    difference,
    substituted,
    total,
)
from modgen._system.numbers import ZERO, exact

INTEGRATOR = "No steady state: the input of an integrator is not 0. Use InitialState or NoInit"
UNREACHABLE = "{} cannot be reached: no state sets the output to it"
RESIDUAL_SHARE = sympy.Rational(1, 10**9)  # of the signals' size, from which a start is missed
STEADY, OUTPUT = "SteadyState", "InitialOutput"


@dataclass(frozen=True)
class StartRequest:
    """The names that a start is written in, and what the block needs of it."""

    inputs: tuple[str, ...]
    targets: tuple[str, ...]  # the value that InitialOutput gives each output, such as y_start
    levels: tuple[str, ...]  # the value of each state where nothing else sets it, such as x_start
    in_z: bool = False
    is_sampled: bool = False
    # Reset and anti-windup place the states as InitialOutput does, at any time and for any target.
    is_reused: bool = False
    needs_integral_gains: bool = False

    @property
    def needs_states(self) -> bool:
        """Whether the states are needed as formulas, so that equations for them will not do."""
        return self.is_sampled or self.is_reused

    def form(self, weights: Iterable[Expr]) -> LinearForm:
        """Weight the inputs, then the targets, then the levels, as far as `weights` goes."""
        return combination(zip(weights, (*self.inputs, *self.targets, *self.levels), strict=False))

    def rounded_form(self, weights: Iterable[float]) -> LinearForm:
        """The last digits of a float hold only rounding, which differs between machines."""
        return self.form(exact(float(f"{weight:.14g}")) if weight else ZERO for weight in weights)


@dataclass(frozen=True)
class StartCheck:
    """A start exists if `unless` holds, or `residual` is only rounding beside `sizes`."""

    unless: Expr
    residual: LinearForm | None
    message: str
    sizes: tuple[LinearForm, ...] = ()
    # An integrator's input is often a difference of two signals, whose size the block cannot see.
    floor: Expr = ZERO

    @property
    def condition(self) -> Value:
        if self.residual is None:
            return self.unless
        size = total(*(call("abs", size) for size in self.sizes))
        margins = [self.floor] * bool(self.floor) + [combination([(RESIDUAL_SHARE, size)])]
        allowed = Operation("+", tuple(margins)) if self.floor and self.sizes else margins[0]
        return either(self.unless, Operation("<=", (call("abs", self.residual), allowed)))

    def substituted(self, signals: Mapping[str, LinearForm]) -> StartCheck:
        return replace(
            self,
            unless=substituted(self.unless, signals),
            residual=self.residual and substituted(self.residual, signals),
            sizes=tuple(substituted(size, signals) for size in self.sizes),
        )


HIDDEN_BY_ROUNDING = StartCheck(
    sympy.false, None, "Rounding hides which modes are integrators. Use InitialState or NoInit"
)


def no_drift(
    drift: LinearForm, held: Sequence[LinearForm], unless: Expr = sympy.false
) -> StartCheck:
    """`drift` is what the integrators get of the inputs, and `held` is where they stand."""
    sizes = (*(_single_terms(drift) if len(drift.terms) > 1 else ()), *held)
    return StartCheck(unless, drift, INTEGRATOR, sizes, sympy.Rational(1, 10**13))


def reaches(output: LinearForm, target: str, unless: Expr = sympy.false) -> StartCheck:
    miss = difference(output, target)
    return StartCheck(unless, miss, UNREACHABLE.format(Y_START), _single_terms(output))


def leaves_no_miss(miss: LinearForm, unless: Expr) -> StartCheck:
    """`miss` is the difference of an output and its target."""
    return StartCheck(unless, miss, UNREACHABLE.format(Y_START), _single_terms(miss))


def open_checks(checks: Iterable[StartCheck]) -> tuple[StartCheck, ...]:
    """Leave out the checks that cannot fail."""
    return tuple(check for check in checks if check.unless is not sympy.true)


def only_in(modes: Sequence[str], value: Value, shape: tuple[int, ...]) -> Value:
    """Spare the other modes the work for a value that only these need."""
    return IfExpression(in_mode(*modes), value, call("zeros", *shape) if shape else ZERO)


def _single_terms(linear: LinearForm) -> tuple[LinearForm, ...]:
    return tuple(LinearForm((term,)) for term in linear.terms)


@dataclass(frozen=True)
class Initialization:
    """Either the states themselves, or as many `equations` that the engine solves for them."""

    states: tuple[LinearForm, ...] = ()
    equations: tuple[tuple[LinearForm, LinearForm], ...] = ()
    checks: tuple[StartCheck, ...] = ()
    vector: LinearForm | None = None  # `states` in one piece, where arrays hold their weights

    @property
    def whole(self) -> Operand:
        """The value of x."""
        return self.vector or Vector(self.states)

    def substituted(self, signals: Mapping[str, LinearForm]) -> Initialization:
        return Initialization(
            tuple(substituted(state, signals) for state in self.states),
            tuple((substituted(a, signals), substituted(b, signals)) for a, b in self.equations),
            tuple(check.substituted(signals) for check in self.checks),
            self.vector and substituted(self.vector, signals),
        )


@dataclass(frozen=True)
class Starts:
    steady: Initialization
    output: Initialization
    steady_outputs: tuple[LinearForm, ...] = ()
    drifts: tuple[StartCheck, ...] = ()  # A steady start also needs these: the integrators stand.
    integral_gains: tuple[Expr, ...] = ()  # Ki for each input, of a system with one integrator
    at_rest: tuple[Variable, ...] = ()  # values that the steady start reads by name

    @property
    def by_mode(self) -> dict[str, Initialization]:
        steady = replace(self.steady, checks=self.drifts + self.steady.checks)
        return {STEADY: steady, OUTPUT: self.output}

    def substituted(self, signals: Mapping[str, LinearForm]) -> Starts:
        return replace(
            self,
            steady=self.steady.substituted(signals),
            output=self.output.substituted(signals),
            steady_outputs=tuple(substituted(y, signals) for y in self.steady_outputs),
            drifts=tuple(check.substituted(signals) for check in self.drifts),
            at_rest=tuple(replace(v, value=substituted(v.value, signals)) for v in self.at_rest),
        )
