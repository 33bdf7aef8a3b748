"""The states that a block starts from in the modes SteadyState and InitialOutput.

Under a constant input, a mode is at rest if it adds no exponential to the states. They are then
constant, or polynomials in time behind an integrator. Every sampling method but impulse invariance
keeps such a motion, so a sampled block starts from the same states as the continuous one.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import sympy
from sympy import Expr

from modgen._generate.block.linear import (
    LinearForm,
    combination,
    expressions_in,
    signals_in,
)
from modgen._generate.problem.naming import declared_name
from modgen._system.model import Matrix
from modgen._system.numbers import ONE, ZERO, symbol

INTEGRATOR = "No steady state: the input of an integrator is not 0. Use InitialState or NoInit"
UNREACHABLE = "{} cannot be reached: no state sets the output to it"
ZERO_GAIN = "{} cannot be reached: the gain is 0"
RETUNED = "These values move too many roots to or from the origin. Generate the block again"


@dataclass(frozen=True)
class StartSignals:
    """The names that the start of a part is written in."""

    inputs: tuple[str, ...]
    targets: tuple[str, ...]  # the value that InitialOutput gives each output, such as y_start
    levels: tuple[str, ...]  # the value of each state where nothing else sets it, such as x_start
    is_explicit: bool = False  # whether the states are needed as formulas that hold in any mode

    def form(self, weights: Iterable[Expr]) -> LinearForm:
        """Weight the inputs, then the targets, then the levels, as far as `weights` goes."""
        return combination(zip(weights, (*self.inputs, *self.targets, *self.levels), strict=False))


@dataclass(frozen=True)
class StartCheck:
    """A start exists if `unless` holds, or `residual` is only rounding beside `sizes`."""

    unless: Expr
    residual: LinearForm | None
    message: str
    sizes: tuple[LinearForm, ...] = ()
    # An integrator's input is often a difference of two signals, whose size the block cannot see.
    floor: Expr = ZERO


def no_drift(
    drift: LinearForm, held: Sequence[LinearForm], unless: Expr = sympy.false
) -> StartCheck:
    """`drift` is what the integrators get of the inputs, and `held` is where they stand."""
    sizes = (*(_single_terms(drift) if len(drift.terms) > 1 else ()), *held)
    return StartCheck(unless, drift, INTEGRATOR, sizes, sympy.Rational(1, 10**13))


def reaches(output: LinearForm, target: str, unless: Expr = sympy.false) -> StartCheck:
    miss = combination([(ONE, output), (-ONE, target)])
    return StartCheck(
        unless, miss, UNREACHABLE.format(declared_name(target)), _single_terms(output)
    )


def open_checks(checks: Iterable[StartCheck]) -> tuple[StartCheck, ...]:
    """Leave out the checks that cannot fail."""
    return tuple(check for check in checks if check.unless is not sympy.true)


def _single_terms(linear: LinearForm) -> tuple[LinearForm, ...]:
    return tuple(LinearForm((term,)) for term in linear.terms)


@dataclass(frozen=True)
class Initialization:
    """Either the states themselves, or as many `equations` that the engine solves for them."""

    states: tuple[LinearForm, ...] = ()
    equations: tuple[tuple[LinearForm, LinearForm], ...] = ()
    checks: tuple[StartCheck, ...] = ()
    vector: LinearForm | None = None  # `states` in one piece, where arrays hold their weights


@dataclass(frozen=True)
class Starts:
    steady: Initialization
    output: Initialization
    steady_outputs: tuple[LinearForm, ...] = ()
    # The name of a parameter that inverts one matrix or the other, according to the mode.
    solved: tuple[str, Matrix, Matrix] | None = None

    @property
    def by_mode(self) -> dict[str, Initialization]:
        return {"SteadyState": self.steady, "InitialOutput": self.output}

    @property
    def has_tunable_equations(self) -> bool:
        """Whether the engine solves for the states, with weights that the block writes out."""
        sides = (
            side for start in self.by_mode.values() for pair in start.equations for side in pair
        )
        return not all(weight.is_number for weight in expressions_in(sides))

    @property
    def solved_entries(self) -> list[Expr]:
        matrices = self.solved[1:] if self.solved else ()
        return [entry for matrix in matrices for row in matrix for entry in row]

    def expressions(self, with_outputs: bool) -> Iterator[Expr]:
        linears = list(self.steady_outputs) if with_outputs else []
        for start in (self.steady, self.output):
            linears += [*start.states, *(side for pair in start.equations for side in pair)]
            linears += [check.residual for check in start.checks if check.residual]
            yield from (check.unless for check in start.checks)
        yield from expressions_in(linears)
        yield from self.solved_entries
        # A start may name a protected parameter as one of its signals.
        yield from (symbol(name) for linear in linears for name in signals_in(linear))
