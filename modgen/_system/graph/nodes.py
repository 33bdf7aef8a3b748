"""The kinds of node. Each sets some signals, and reads others by name."""

from dataclasses import dataclass

from sympy import Expr

from modgen._system.graph.forms import LinearForm
from modgen._system.graph.labels import Label
from modgen._system.graph.pid import ParallelPid
from modgen._system.model import Series, SparseStateSpace, StateSpace, System

type Signals = tuple[str, ...]  # the names of scalars


@dataclass(frozen=True)
class Linear:
    """A part that owns states: a transfer function, matrices or a PID controller."""

    system: Series | StateSpace | SparseStateSpace | ParallelPid
    inputs: Signals
    states: Signals
    outputs: Signals
    source: System  # the part as the user wrote it
    label: Label | None = None  # None where it is the whole system


@dataclass(frozen=True)
class DeadTime:
    """The output is the input of `time` ago, or with `is_mean` its mean since then."""

    input: str
    output: str
    time: Expr
    is_mean: bool
    acts_on_input: bool  # No state and no loop lies between it and the inputs of the system.
    is_in_loop: bool
    label: Label


@dataclass(frozen=True)
class Static:
    """Signals that are weighted sums of others."""

    outputs: Signals
    values: tuple[LinearForm, ...]
    description: str = ""
    loop: Label | None = None  # of the loop whose summing point it is


type Node = Linear | DeadTime | Static


@dataclass(frozen=True)
class Graph:
    """The nodes stand in the order of the signal, and the last one sets the outputs.

    Only a summing point reads a signal that a later node sets.
    """

    inputs: Signals
    states: Signals
    outputs: Signals
    nodes: tuple[Node, ...]
    loops: tuple[Static, ...] = ()  # the summing points, inner loops first

    @property
    def dead_times(self) -> tuple[DeadTime, ...]:
        return tuple(node for node in self.nodes if isinstance(node, DeadTime))

    @property
    def parts(self) -> tuple[Linear, ...]:
        return tuple(node for node in self.nodes if isinstance(node, Linear))

    @property
    def delays_only_inputs(self) -> bool:
        return all(node.acts_on_input for node in self.dead_times)
