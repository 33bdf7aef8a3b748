"""What limits and reset add to the equations of a block."""

from dataclasses import dataclass

from modgen._system.conditions import Requirement
from modgen._system.graph.forms import LinearForm, Operand, Value


@dataclass(frozen=True)
class Variable:
    """A protected variable and its equation."""

    name: str
    value: Value
    description: str
    type: str = "Real"


@dataclass(frozen=True)
class Stop:
    """How a sampled block holds its only state back, before it works out the output."""

    free: str  # the array of the state as it would be
    variables: tuple[Variable, ...]
    state: LinearForm
    restarts: str | None  # a Boolean for the ticks that place the state anew


@dataclass(frozen=True)
class Limiter:
    outputs: tuple[LinearForm, ...] = ()  # in terms of those of the linear part, if they differ
    variables: tuple[Variable, ...] = ()
    derivatives: tuple[LinearForm, ...] = ()  # in place of those of the linear part
    given_states: tuple[LinearForm, ...] = ()  # in place of x_start
    stop: Stop | None = None
    correction: Operand | None = None  # of the states that a tick leaves for the next


@dataclass(frozen=True)
class Reset:
    name: str
    states: Operand
    requirements: tuple[Requirement, ...]  # that hold if the states give y_reset
    running: Variable | None = None  # in a sampled block, all states as they would be without it
