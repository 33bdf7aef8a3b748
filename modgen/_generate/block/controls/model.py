"""What limits and reset add to the equations of a block."""

from collections.abc import Iterator
from dataclasses import dataclass

from sympy import Expr

from modgen._generate.block.linear import LinearForm, walk
from modgen._system.numbers import symbol


@dataclass(frozen=True)
class Variable:
    """A protected variable and its equation. A Boolean has a condition as its value."""

    name: str
    value: LinearForm | Expr
    description: str

    @property
    def is_boolean(self) -> bool:
        return not isinstance(self.value, LinearForm)


@dataclass(frozen=True)
class Stop:
    """How a sampled block holds its only state back, before it works out the output."""

    free: str  # the array of the state as it would be
    variables: tuple[Variable, ...]
    state: LinearForm
    restarts: str | None  # a Boolean for the ticks that place the state anew


@dataclass(frozen=True)
class Limiter:
    unlimited: tuple[str, ...] = ()  # the outputs of the linear part, if they are limited
    outputs: tuple[LinearForm, ...] = ()
    first_outputs: tuple[str, ...] = ()  # y_start within the limits
    variables: tuple[Variable, ...] = ()
    derivatives: tuple[LinearForm, ...] = ()  # in place of those of the linear part
    given_states: tuple[LinearForm, ...] = ()  # in place of x_start
    stop: Stop | None = None
    correction: LinearForm | None = None  # of the states that a tick leaves for the next

    def expressions(self) -> Iterator[Expr]:
        variables = self.variables + (self.stop.variables if self.stop else ())
        values = [*self.outputs, *self.derivatives, *self.given_states]
        values += [v.value for v in variables] + [self.correction, self.stop and self.stop.state]
        yield from map(symbol, self.first_outputs)
        for value in values:
            if isinstance(value, LinearForm):
                yield from everything_in(value)
            elif value is not None:
                yield value


@dataclass(frozen=True)
class ResetCheck:
    """What a reset needs. A failure sets a lasting flag: omc ignores assertions during an event."""

    condition: Expr
    message: str
    failed: str
    failed_held: str  # in a clocked block, the same between the ticks


@dataclass(frozen=True)
class Reset:
    name: str
    states: tuple[LinearForm, ...]
    earlier: str  # in a sampled block, its value at the latest tick
    checks: tuple[ResetCheck, ...]
    running: Variable | None = None  # in a sampled block, all states as they would be without it

    def expressions(self) -> Iterator[Expr]:
        yield from (check.condition for check in self.checks)
        yield from (item for state in self.states for item in everything_in(state))


def everything_in(form: LinearForm) -> Iterator[Expr]:
    """A signal may be the name of a protected parameter, so the signals count too."""
    return (symbol(item) if isinstance(item, str) else item for item in walk(form))
