"""A diagram whose parts have their equations, and the statements that any diagram has."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from modgen._generate.block.context import StateNames
from modgen._generate.block.dynamics import Dynamics
from modgen._generate.block.unit import Unit
from modgen._generate.cascade.bindings import Binder
from modgen._generate.problem.model import Problem
from modgen._generate.statements.model import Comment, Component, Equation, Statement
from modgen._system import describe
from modgen._system.diagram.netlist import Element, Netlist
from modgen._system.graph.forms import Value
from modgen._system.numbers import Values

_LONGEST_COMMENT = 200


@dataclass(frozen=True)
class PlacedUnit:
    element: Element
    name: str  # of its first output, as the block's user knows it
    unit: Unit
    states: StateNames
    values: Values  # the defaults of all that it reads

    @property
    def dynamics(self) -> Dynamics:
        return self.unit.contents.part.dynamics

    def paragraph(self, statements: Iterable[Statement]) -> list[Statement]:
        """Put its statements under one heading. Only several sections keep their own."""
        formula = describe.formula(self.unit.contents.inner.problem.given)
        limits = [f"{self.element.mode} limits"] * bool(self.element.mode)
        limits += ["a rate limit"] * ("rateMax" in self.element.bounds)
        title = self.name + f": {formula}" * (len(formula) < _LONGEST_COMMENT)
        title += f", with {' and '.join(limits)}" * bool(limits)
        kept = {group.comment for group in self.dynamics.groups if self.dynamics.groups[1:]}
        own = (s for s in statements if not isinstance(s, Comment) or s.text in kept)
        return [Comment(title), *own]

    def described(self, components: Iterable[Component]) -> Iterator[Component]:
        """Say whose variables these are."""
        return (replace(c, description=owned(c.description, self.name)) for c in components)


@dataclass(frozen=True)
class Assembled:
    problem: Problem
    netlist: Netlist
    units: Mapping[str, PlacedUnit]  # by the first output of each element
    binder: Binder
    values: Values
    held: Mapping[str, str]  # in a sampled block, the variable that a tick sets for each output

    def signals(self, is_named: bool) -> tuple[Component, ...]:
        """Declare the inner signals that the user has named, or else the others."""
        netlist, found = self.netlist, []
        outputs = {held: name for name, held in self.held.items()}
        for name in netlist.setters:
            wire = netlist.wires[name]
            if name in outputs and not is_named:
                found.append(Component(name, f"{outputs[name]} at the latest tick"))
            elif wire.is_named == is_named and name not in netlist.outputs:
                found.append(Component(name, wire.description or "Signal of the diagram"))
        return tuple(found)


def owned(description: str, name: str) -> str:
    """Say to which part a protected variable belongs, unless its description does."""
    return description if name in description.split() else f"{description} ({name})"


def with_values(statements: Iterable[Statement], values: Mapping[str, Value]) -> list[Statement]:
    """Put these values in the equations of their signals."""
    return [
        Equation(s.left, values[s.left])
        if isinstance(s, Equation) and isinstance(s.left, str) and s.left in values
        else s
        for s in statements
    ]
