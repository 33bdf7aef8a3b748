"""The kinds of statement, and the body of a block that they make up."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import sympy

from modgen._generate.statements.expressions import Named
from modgen._system.graph.forms import Change, Value, walk


@dataclass(frozen=True)
class Component:
    """A declaration. One with a value is a definition, which is left out if nothing reads it.

    `prefix` is set only for what can never be a variable. `variability.settled` works out the rest.
    """

    name: str
    description: str
    shape: tuple[int, ...] = ()
    value: Value | None = None
    type: str = "Real"
    unit: str | None = None
    attributes: tuple[Named, ...] = ()
    annotation: tuple[Value, ...] = ()
    prefix: str | None = None

    @property
    def values(self) -> Iterable[Value]:
        return (*self.attributes, *([] if self.value is None else [self.value]))

    def mapped(self, change: Change) -> Component:
        return self if self.value is None else replace(self, value=change(self.value))


@dataclass(frozen=True)
class Equation:
    left: Value
    right: Value

    @property
    def values(self) -> Iterable[Value]:
        return self.left, self.right

    def mapped(self, change: Change) -> Equation:
        return Equation(change(self.left), change(self.right))


@dataclass(frozen=True)
class Reinit:
    """In a when-clause, makes a state jump to a value."""

    state: str
    value: Value

    @property
    def values(self) -> Iterable[Value]:
        return self.state, self.value

    def mapped(self, change: Change) -> Reinit:
        return Reinit(self.state, change(self.value))


@dataclass(frozen=True)
class Assertion:
    """The condition must hold wherever `applies` does."""

    condition: Value
    message: str
    applies: Value = sympy.true

    @property
    def values(self) -> Iterable[Value]:
        return self.condition, self.applies

    def mapped(self, change: Change) -> Assertion:
        return replace(self, condition=change(self.condition))


@dataclass(frozen=True)
class Comment:
    """A line of comment, or without text an empty line."""

    text: str = ""

    @property
    def values(self) -> Iterable[Value]:
        return ()

    def mapped(self, change: Change) -> Comment:
        return self


@dataclass(frozen=True)
class If:
    """The statements of the first branch whose condition holds."""

    branches: tuple[tuple[Value, Statements], ...]
    otherwise: Statements = ()

    @property
    def values(self) -> Iterable[Value]:
        for condition, body in self.branches:
            yield from (condition, *values_of(body))
        yield from values_of(self.otherwise)

    def mapped(self, change: Change) -> If:
        branches = tuple((condition, mapped(body, change)) for condition, body in self.branches)
        return If(branches, mapped(self.otherwise, change))


@dataclass(frozen=True)
class When:
    condition: Value
    body: Statements

    @property
    def values(self) -> Iterable[Value]:
        return self.condition, *values_of(self.body)

    def mapped(self, change: Change) -> When:
        return When(self.condition, mapped(self.body, change))


type Statement = Component | Equation | Reinit | Assertion | Comment | If | When
type Statements = tuple[Statement, ...]


@dataclass(frozen=True)
class Body:
    """All of a block but its interface and its annotation."""

    public: Statements = ()
    protected: Statements = ()
    initial: Statements = ()
    equations: Statements = ()

    @property
    def sections(self) -> tuple[Statements, ...]:
        return self.public, self.protected, self.initial, self.equations

    @property
    def values(self) -> Iterator[Value]:
        return (value for section in self.sections for value in values_of(section))

    @cached_property
    def parts(self) -> list[Value]:
        """Every expression, and all that it is made of."""
        return [part for value in self.values for part in walk(value)]

    @cached_property
    def uses_pi(self) -> bool:
        expressions = {part for part in self.parts if isinstance(part, sympy.Basic)}
        return any(expression.has(sympy.pi) for expression in expressions)

    def mapped(self, change: Change) -> Body:
        return Body(*(mapped(section, change) for section in self.sections))


def values_of(statements: Iterable[Statement]) -> Iterator[Value]:
    return (value for statement in statements for value in statement.values)


def mapped(statements: Iterable[Statement], change: Change) -> Statements:
    """Apply `change` to each expression that the statements work out."""
    return tuple(statement.mapped(change) for statement in statements)


def paragraphs(*groups: Sequence[Statement]) -> Statements:
    """Put an empty line between the groups, and leave out those that hold only comments."""
    found: list[Statement] = []
    for group in groups:
        if not all(isinstance(statement, Comment) for statement in group):
            found += [Comment(), *group] if found else group
    return tuple(found)
