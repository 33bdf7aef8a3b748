"""The states that a block starts from in the modes SteadyState and InitialOutput."""

from collections.abc import Iterator
from dataclasses import dataclass

from sympy import Expr

from modgen._block.linear import Linear, walk
from modgen._system.model import Matrix

INTEGRATOR = "No steady state: the input of an integrator is not 0. Use InitialState or NoInit"
BLOCKS_DC = "y_start must be 0: the block passes no constant signal, so its steady output is 0"
NO_STATE = "y_start cannot be reached: no state of the block acts on y"


@dataclass(frozen=True)
class Check:
    """A start exists only if `unless` holds or `residual` is zero."""

    unless: Expr
    residual: Linear | None
    message: str


@dataclass(frozen=True)
class Start:
    """Either the states themselves, or as many `equations` that the engine solves for them."""

    states: tuple[Linear, ...] = ()
    equations: tuple[tuple[Linear, Linear], ...] = ()
    checks: tuple[Check, ...] = ()


@dataclass(frozen=True)
class Starts:
    steady: Start
    output: Start
    steady_outputs: tuple[Linear, ...] = ()
    # The name of a parameter that inverts one matrix or the other, according to the mode.
    solved: tuple[str, Matrix, Matrix] | None = None

    @property
    def by_mode(self) -> dict[str, Start]:
        return {"SteadyState": self.steady, "InitialOutput": self.output}

    @property
    def checks_on_inputs(self) -> list[tuple[str, Check]]:
        return [(m, c) for m, start in self.by_mode.items() for c in start.checks if c.residual]

    def expressions(self, with_outputs: bool) -> Iterator[Expr]:
        linears = list(self.steady_outputs) if with_outputs else []
        for start in (self.steady, self.output):
            linears += [*start.states, *(side for pair in start.equations for side in pair)]
            linears += [check.residual for check in start.checks if check.residual]
            yield from (check.unless for check in start.checks)
        for linear in linears:
            yield from (item for item in walk(linear) if not isinstance(item, str))
