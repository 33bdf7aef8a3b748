"""Work out what is a parameter, what a variable, and what changes only at a tick.

Those who write the statements say what a thing is, and not when it is known. That follows from what
it reads, and decides where it stands:

- A definition that reads only parameters is a parameter. One that reads an input is a variable,
  whose conditions raise no events. If only the tick needs it, it is worked out there.
- A variable that a when-clause sets is discrete, and has a fixed start.
- An assertion on parameters is made once, at the start. Any other is watched throughout.
- OpenModelica ignores an assertion during an event. So one in a when-clause sets a lasting flag,
  and an assertion on that flag stops the run.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy

from modgen._generate.problem.naming import Names, declared_name
from modgen._generate.statements.expressions import Call, Named, both, call, either, opposite
from modgen._generate.statements.model import (
    Assertion,
    Body,
    Component,
    Equation,
    If,
    Statement,
    Statements,
    When,
    mapped,
    paragraphs,
    values_of,
)
from modgen._system.graph.forms import Compound, IfExpression, Value, names_in
from modgen._system.numbers import ZERO


@dataclass(frozen=True)
class Tick:
    """What a sampled or clocked block does at each tick."""

    clause: When
    is_first: Value  # true at the first tick
    is_clocked: bool


@dataclass(frozen=True)
class Draft:
    """A body whose statements have not yet been put in their places."""

    body: Body
    requirements: tuple[Assertion, ...] = ()  # that hold at all times
    tick: Tick | None = None


def previous(name: str, is_clocked: bool) -> Call:
    """Return the value of a variable before this tick or event."""
    return call("previous" if is_clocked else "pre", name)


def read_by(values: Iterable[Value]) -> set[str]:
    """Return the names of the components that the expressions read."""
    return {declared_name(name) for value in values for name in names_in(value)}


def reached_from(names: Iterable[str], definitions: Sequence[Component]) -> set[str]:
    """Return these names, and all that their definitions read, by any path."""
    values, found, pending = {d.name: d.values for d in definitions}, set(), set(names)
    while pending:
        found |= pending
        pending = read_by(value for name in pending for value in values.get(name, ())) - found
    return found


def settled(
    draft: Draft, connectors: Collection[str], tuning: Collection[str], names: Names
) -> Body:
    """Put each statement in its place. `tuning` are the connectors that stand for parameters."""
    return _Placement(draft, connectors, tuning, names).body()


class _Placement:
    def __init__(
        self, draft: Draft, connectors: Collection[str], tuning: Collection[str], names: Names
    ) -> None:
        self._draft, self._tick, self._names = draft, draft.tick, names
        self._is_clocked = bool(draft.tick and draft.tick.is_clocked)
        declared = [s for s in draft.body.public + draft.body.protected if isinstance(s, Component)]
        self._definitions = [c for c in declared if c.value is not None]
        signals = {"time", *connectors} - set(tuning)
        signals |= {c.name for c in declared if c.value is None and not c.prefix}
        self._signals = self._depending_on(signals)
        self._variables = self._signals | self._depending_on(tuning)
        self._flags: list[Component] = []
        self._alarms: list[Statement] = []

    def body(self) -> Body:
        body, requirements = self._draft.body, self._draft.requirements
        watched = [a for a in requirements if self._varies(a)]
        initial = [*(a for a in requirements if a not in watched), *body.initial]
        equations, in_tick = mapped(body.equations, self._without_events), []
        if tick := self._tick:
            # Rumoca's initial equations cannot read the input of a sampled block.
            late = [a for a in initial if isinstance(a, Assertion) and self._varies(a)]
            initial = [statement for statement in initial if statement not in late]
            late = [replace(a, applies=both(tick.is_first, a.applies)) for a in late]
            if tick.is_clocked:
                late, watched = [*watched, *late], []
            in_tick = self._worked_out_at_ticks([*watched, *equations])
            first = [Equation(d.name, d.value) for d in in_tick if d.value is not None]
            clause = replace(tick.clause, body=paragraphs(first, tick.clause.body, late))
            equations = (clause, *equations)
        equations = (*watched, *map(self._latched, equations))
        discrete = {name for s in equations if isinstance(s, When) for name in _assigned(s.body)}

        def declared(statement: Statement) -> Statement:
            if not isinstance(statement, Component):
                return statement
            component = replace(statement, value=None) if statement in in_tick else statement
            return self._declared(component, component.name in discrete)

        return Body(
            tuple(map(declared, body.public)),
            tuple(map(declared, (*body.protected, *self._flags))),
            tuple(_conditional(initial)),
            paragraphs(equations, self._alarms),
        )

    def _depending_on(self, sources: Iterable[str]) -> set[str]:
        reads = {definition.name: read_by(definition.values) for definition in self._definitions}
        found = set(sources)
        while more := {name for name, read in reads.items() if name not in found and read & found}:
            found |= more
        return found

    def _varies(self, assertion: Assertion) -> bool:
        return not self._variables.isdisjoint(read_by(assertion.values))

    def _worked_out_at_ticks(self, between_ticks: Iterable[Statement]) -> list[Component]:
        """Return the varying definitions that nothing reads between the ticks."""
        needed = reached_from(read_by(values_of(between_ticks)), self._definitions)
        return [d for d in self._definitions if d.name in self._variables - needed]

    def _without_events(self, value: Any) -> Any:
        """A test of a parameter that is an input raises no event."""
        if not isinstance(value, Compound) or self._variables == self._signals:
            return value
        value = value.mapped(self._without_events)
        if not isinstance(value, IfExpression):
            return value
        read = read_by([value.condition])
        is_tuned = read & self._variables and not read & self._signals
        return replace(value, no_event=True) if is_tuned else value

    def _latched(self, statement: Statement) -> Statement:
        if not isinstance(statement, When):
            return statement
        body = (self._flag_of(s) if isinstance(s, Assertion) else s for s in statement.body)
        return replace(statement, body=tuple(body))

    def _flag_of(self, assertion: Assertion) -> Equation:
        flag = seen = self._names.fresh(f"failed{len(self._alarms) + 1}")
        description = f"True once check {len(self._alarms) + 1} at the end has failed"
        self._flags.append(Component(flag, description, type="Boolean"))
        if self._is_clocked:
            seen, description = self._names.fresh(f"{flag}Held"), f"{flag} between the ticks"
            self._flags.append(Component(seen, description, (), call("hold", flag), "Boolean"))
            self._variables.add(seen)
        self._alarms.append(Assertion(opposite(seen), assertion.message))
        fails = both(assertion.applies, opposite(assertion.condition))
        return Equation(flag, either(previous(flag, self._is_clocked), fails))

    def _declared(self, component: Component, is_discrete: bool) -> Component:
        if component.prefix:
            return component
        if component.value is not None:
            if component.name not in self._variables:
                return replace(component, prefix="parameter")
            return component.mapped(self._eventless)
        is_boolean = component.type == "Boolean"
        if not (is_discrete or is_boolean):
            return component
        is_array, attributes = bool(component.shape), component.attributes
        if not any(attribute.name == "start" for attribute in attributes):
            attributes += (Named("start", sympy.false if is_boolean else ZERO, is_array),)
        if self._is_clocked:
            return replace(component, attributes=attributes)
        attributes += (Named("fixed", sympy.true, is_array),)
        return replace(component, attributes=attributes, prefix="discrete" if is_discrete else None)

    def _eventless(self, value: Any) -> Any:
        """Keep the comparisons in a definition from raising events."""
        if isinstance(value, Compound):
            return value.mapped(self._eventless)
        compares = isinstance(value, sympy.Basic) and value.has(sympy.Rel)
        return call("noEvent", value) if compares and read_by([value]) & self._variables else value


def _assigned(statements: Statements) -> Iterator[str]:
    for statement in statements:
        if isinstance(statement, Equation) and isinstance(statement.left, str):
            yield statement.left
        elif isinstance(statement, If):
            yield from (name for _, body in statement.branches for name in _assigned(body))


def _conditional(statements: Iterable[Statement]) -> Iterator[Statement]:
    for statement in statements:
        if isinstance(statement, Assertion) and statement.applies is not sympy.true:
            yield If(((statement.applies, (replace(statement, applies=sympy.true),)),))
        else:
            yield statement
