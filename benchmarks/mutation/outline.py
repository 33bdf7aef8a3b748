"""The declarations, equations and assertions of a block."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from benchmarks.mutation.expressions import Node, Parser
from benchmarks.mutation.statements import Statement

TRUE: Node = ("name", "true")


@dataclass(frozen=True)
class Declaration:
    words: list[str]  # those before the name
    is_public: bool
    sizes: tuple[Node, ...]
    attributes: dict[str, Node]
    binding: Node | None

    @property
    def is_parameter(self) -> bool:
        return self.words[0] in ("parameter", "constant")


@dataclass(frozen=True)
class Equation:
    """An assertion has no right side, and a reinit has the call's first argument as its left."""

    left: Node
    right: Node | None
    condition: Node  # of the branches that it stands in
    event: Node | None  # of its when


@dataclass
class Outline:
    declarations: dict[str, Declaration] = field(default_factory=dict)
    modifiers: list[str] = field(default_factory=list)  # of the base class
    starts: list[Equation] = field(default_factory=list)
    start_assertions: list[Equation] = field(default_factory=list)
    assertions: list[Equation] = field(default_factory=list)
    resets: list[Equation] = field(default_factory=list)
    rates: list[Equation] = field(default_factory=list)
    definitions: dict[str, list[Equation]] = field(default_factory=dict)  # by their variable
    may_divide_by_zero: bool = False  # which then gives any value


def outline_of(statements: Iterable[Statement]) -> Outline:
    outline, branches, event = Outline(), [], None
    for statement in statements:
        words, depth = statement.words, len(statement.heads)
        if name := statement.declared:
            outline.declarations[name] = _declaration(statement, name)
        elif words[0] == "extends":
            outline.modifiers += words
            for name, size in (("u", "nin"), ("y", "nout")):
                sizes = (("number", words[words.index(size) + 2]),) if size in words else ()
                outline.declarations[name] = Declaration(["Real"], True, sizes, {}, None)
        elif words[0] == "when":
            branches[depth - 1 :], event = [[TRUE]], Parser(words[1:]).expression()
        elif words[0] in ("if", "elseif"):
            earlier = branches[depth - 1] if words[0] == "elseif" else []
            branches[depth - 1 :] = [[*earlier, Parser(words[1:]).expression()]]
        elif statement.section.endswith("equation"):
            is_in_when = any(head.startswith("when") for head in statement.heads)
            _add(outline, statement, _condition(statement, branches), event if is_in_when else None)
    return outline


def _declaration(statement: Statement, name: str) -> Declaration:
    place = statement.words.index(name)
    parser = Parser(statement.words[place:])
    node, attributes = parser.expression(), {}
    if node[0] == "call":
        node, attributes = node[1], {item[1]: item[2] for item in node[2:] if item[0] == "named"}
    binding = parser.expression() if parser.takes("=") else None
    is_public = statement.section == "public"
    return Declaration(statement.words[:place], is_public, node[2:], attributes, binding)


def _condition(statement: Statement, branches: list[list[Node]]) -> Node:
    condition = TRUE
    for head, tests in zip(statement.heads, branches, strict=False):
        *refused, own = [*tests, TRUE] if head == "else" else tests
        for test in (*(("not", test) for test in refused), own):
            condition = "and", condition, test
    return condition


def _add(outline: Outline, statement: Statement, condition: Node, event: Node | None) -> None:
    parser, is_initial = Parser(statement.words), statement.section == "initial equation"
    left = parser.expression()
    if not parser.takes("="):
        if statement.words[0] == "reinit":
            outline.resets.append(Equation(left[2], left[3], condition, event))
        else:
            assertions = outline.start_assertions if is_initial else outline.assertions
            assertions.append(Equation(left[2], None, condition, event))
        return
    equation = Equation(left, parser.expression(), condition, event)
    if is_initial:
        outline.starts.append(equation)
    elif statement.words[0] == "der":
        outline.rates.append(equation)
    else:
        outline.definitions.setdefault(statement.words[0], []).append(equation)
