"""The state and output equations of a graph, node by node."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

from sympy import Expr

from modgen._generate.cascade.bindings import Binder
from modgen._generate.problem.naming import IndexedName
from modgen._system.graph.forms import (
    Conversion,
    LinearForm,
    Weights,
    as_is,
    combination,
    expressions_in,
    first_branches,
    signal,
    signals_in,
    weights,
)
from modgen._system.graph.linear_view import Arithmetic, LinearView, expanded
from modgen._system.graph.nodes import DeadTime, Signals
from modgen._system.model import StateSpace
from modgen._system.numbers import ZERO, symbol

type Definitions = tuple[tuple[str, LinearForm], ...]  # signals, each with its value


@dataclass(frozen=True)
class EquationGroup:
    """A section, or a whole node. In z, the derivatives are the next states."""

    comment: str | None
    states: Signals = ()
    derivatives: tuple[LinearForm, ...] = ()
    outputs: Definitions = ()
    description: str = ""  # of the outputs
    left_sides: tuple[LinearForm, ...] = ()  # of the state equations, where they are not der(x)
    # Its output is defined as its input. That is its value at rest, and so in the matrices.
    dead_time: DeadTime | None = None


@dataclass(frozen=True)
class Dynamics:
    inputs: Signals
    groups: tuple[EquationGroup, ...]  # The last one sets the outputs.
    # With the dead times taken as 1, more comes straight back to some summing points. These are
    # their values then.
    undelayed_sums: Definitions = ()

    @property
    def states(self) -> Signals:
        return tuple(state for group in self.groups for state in group.states)

    @property
    def derivatives(self) -> tuple[LinearForm, ...]:
        return tuple(derivative for group in self.groups for derivative in group.derivatives)

    @property
    def outputs(self) -> Signals:
        return tuple(name for name, _ in self.groups[-1].outputs)

    @property
    def definitions(self) -> dict[str, LinearForm]:
        return {name: value for group in self.groups for name, value in group.outputs}

    @property
    def right_sides(self) -> list[LinearForm]:
        return [*self.derivatives, *self.definitions.values()]

    @property
    def is_numeric(self) -> bool:
        return all(coefficient.is_number for coefficient in expressions_in(self.right_sides))

    @property
    def dead_times(self) -> tuple[DeadTime, ...]:
        return tuple(group.dead_time for group in self.groups if group.dead_time)

    def without_bypass(self) -> Dynamics:
        """Return the equations for values that remove no factor."""
        groups = (
            replace(
                group,
                derivatives=tuple(map(first_branches, group.derivatives)),
                outputs=tuple((name, first_branches(value)) for name, value in group.outputs),
            )
            for group in self.groups
        )
        return replace(self, groups=tuple(groups))

    def without_dead_times(self) -> Dynamics:
        """Return the other equations, with the delayed signals as further inputs."""
        return self.cut(tuple(node.output for node in self.dead_times)) if self.dead_times else self

    def cut(self, signals: Collection[str], keeps_outputs: bool = True) -> Dynamics:
        """Make inputs of these signals, and leave out those that no state or output then needs."""
        groups = tuple(
            replace(group, outputs=tuple(o for o in group.outputs if o[0] not in signals))
            for group in self.groups
            if not group.dead_time
        )
        rest = Dynamics((*self.inputs, *signals), groups)
        found = rest.weights(*rest.derivatives, *map(signal, self.outputs * keeps_outputs))
        needed = tuple(u for u in rest.inputs if any(u in w for w in found))
        return replace(rest, inputs=needed or rest.inputs[:1])

    def weights(self, *forms: LinearForm, convert: Conversion = as_is) -> list[Weights]:
        """Return each form as weights of the states and the inputs."""
        arithmetic, values = Arithmetic(), self.definitions | dict(self.undelayed_sums)
        known = expanded({name: weights(v, convert) for name, v in values.items()}, arithmetic)
        return [arithmetic.inserted(weights(form, convert), known) for form in forms]

    def rows(self, convert: Conversion = as_is) -> tuple[list[list[Any]], list[list[Any]]]:
        """Return [A B] and [C D], with each coefficient passed through `convert`."""
        size = len(self.states)
        found = self.weights(*self.derivatives, *map(signal, self.outputs), convert=convert)
        return LinearView(self.states, self.inputs, found[:size], found[size:]).rows(convert(ZERO))

    def differentiability(self) -> int | None:
        """Count the integrations on the shortest path from u to y, or None if there is no path.

        A term counts even if its coefficient could be retuned to 0, as it does for a compiler.
        """
        readers: dict[str, list[tuple[str, int]]] = {}
        for group in self.groups:
            for delay, equations in (
                (1, zip(group.states, group.derivatives, strict=True)),
                (int(bool(group.dead_time and group.dead_time.is_mean)), group.outputs),
            ):
                for target, value in equations:
                    for source in signals_in(value):
                        readers.setdefault(source, []).append((target, delay))
        outputs = set(self.outputs)
        seen: set[str] = set()
        count, reached = 0, list(self.inputs)
        while reached:
            later: list[str] = []
            while reached:
                name = reached.pop()
                if name in outputs:
                    return count
                if name not in seen:
                    seen.add(name)
                    for target, delay in readers.get(name, ()):
                        (later if delay else reached).append(target)
            count, reached = count + 1, later
        return None


def state_space_dynamics(
    system: StateSpace, inputs: Signals, states: Signals, outputs: Signals
) -> Dynamics:
    def rows(left: Sequence[Sequence[Expr]], right: Sequence[Sequence[Expr]]) -> list[LinearForm]:
        return [
            combination(zip((*a, *b), (*states, *inputs), strict=True))
            for a, b in zip(left, right, strict=True)
        ]

    values = tuple(zip(outputs, rows(system.C, system.D), strict=True))
    return Dynamics(inputs, (EquationGroup(None, states, tuple(rows(system.A, system.B)), values),))


def with_named_weights(dynamics: Dynamics, binder: Binder) -> Dynamics:
    """Turn the numbers in the outputs of a state-space system into protected parameters.

    OpenModelica before 1.27 simplifies y1 = 2*x1 + 3*x2 beside y2 = 4*x1 + 5*x2 to y1 = y2,
    without a warning. It leaves products with parameters alone.
    """
    groups = (_with_named_weights(g, binder) if g.outputs[1:] else g for g in dynamics.groups)
    return replace(dynamics, groups=tuple(groups))


def _with_named_weights(group: EquationGroup, binder: Binder) -> EquationGroup:
    outputs = []
    for number, (name, value) in enumerate(group.outputs, 1):
        terms = list(value.terms)
        places = [k for k, (weight, _) in enumerate(terms) if weight.is_number and weight**2 != 1]
        if places:
            numbers = tuple(terms[k][0] for k in places)
            table = binder.bind(f"c{number}", numbers, f"Weights in {name}")
            for index, k in enumerate(places, 1):
                terms[k] = symbol(IndexedName(table, index)), terms[k][1]
        outputs.append((name, LinearForm(tuple(terms))))
    return replace(group, outputs=tuple(outputs))
