"""Split the text of a diagram into statements, and parse the right side of each."""

import re
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from modgen._base.characters import ascii_name, normalize
from modgen._base.spelling import Choices
from modgen._read.syntax.context import Words, expression_tokens
from modgen._read.syntax.groups import Piece, ends_operand, first, kinds, last, pair_brackets
from modgen._read.syntax.messages import Refusal, shortened
from modgen._read.syntax.parser import tree_of
from modgen._read.syntax.scanner import Token, scan
from modgen._read.syntax.tree import Name, Node

# In "input s/(s + 1)" an operator follows, and input is a gain.
_OPENING = re.compile(r"(?:\s|%[^\n]*+)*+input +[^\W\d]\w*+(?! *[-+*/^(·])")
_LOOKED_AT = 20_000  # characters, which leaves room for a heading of comments
_DECLARING = ("input", "output")  # keywords only at the start, since input is a limit mode too
_KEYWORDS = ("if", "then", "else", "and", "or", "not")
_CONTINUING = ("THEN", "ELSE", "AND", "OR")  # a line that starts with one goes on with the last
_EQUALITY = "Signals compare with <, <=, > and >=: for K other than 0, write abs(K) > 0."
_SHAPE = "A statement is 'input a, b', 'name = ...' or 'output name = ...'."


class Target(NamedTuple):
    name: Name
    description: str | None


class Statement(NamedTuple):
    keyword: str | None  # input or output
    targets: tuple[Target, ...]
    value: Node | None


def is_diagram(text: str) -> bool:
    opening = text[:_LOOKED_AT]
    return "input" in opening and bool(_OPENING.match(normalize(opening)[0]))


def parse_statements(text: str, calls: Choices, parameters: Collection[str]) -> list[Statement]:
    """Raises a Refusal. The arguments after `text` are those of `parse`."""
    pieces, words = pair_brackets(_with_keywords(scan(text, True))), Words(calls, parameters)
    return [_statement(text, own, words) for own in _split(pieces) if own]


def _with_keywords(tokens: Iterable[Token]) -> Iterator[Token]:
    for token in tokens:
        if token.text == "<>":
            raise Refusal(token.start, _EQUALITY)
        if token.kind == "NAME" and token.text == "elseif":
            yield token._replace(kind="ELSE", text="else")
            yield token._replace(kind="IF", text="if", gap=" ")
        elif token.kind == "NAME" and token.text in _KEYWORDS:
            yield token._replace(kind=token.text.upper())
        else:
            yield token._replace(text={"≤": "<=", "≥": ">="}.get(token.text, token.text))


def _split(pieces: list[Piece]) -> Iterator[list[Piece]]:
    own: list[Piece] = []
    for piece in pieces:
        token = first(piece)
        goes_on = token.kind in _CONTINUING or (own and not ends_operand(last(own[-1])))
        if token.kind == "SEMICOLON" or (token.gap == "\n" and not goes_on):
            yield own
            own = []
        if token.kind != "SEMICOLON":
            own.append(piece)
    yield own


def _statement(text: str, pieces: list[Piece], words: Words) -> Statement:
    head = first(pieces[0])
    keyword = head.text if head.text in _DECLARING else None
    pieces, end = pieces[bool(keyword) :], last(pieces[-1]).end
    if "EQUALS" not in (shape := kinds(pieces)):
        if keyword is None:
            advice = "To go on with the line before, end that with the operator, or use brackets."
            raise Refusal(head.start, f"{_SHAPE} {advice}")
        return Statement(keyword, _targets(pieces, end), None)
    equals = shape.index("EQUALS")
    position, right = first(pieces[equals]).start, pieces[equals + 1 :]
    targets = _targets(pieces[:equals], position)
    if keyword == "input":
        raise Refusal(position, "An input comes from outside the block, and has no formula.")
    if "EQUALS" in kinds(right):
        raise Refusal(
            first(right[kinds(right).index("EQUALS")]).start,
            f"A statement has one '='. End it with ';' or a new line. {_EQUALITY}",
        )
    if right[1:] and kinds(right)[-1] == "TEXT":
        description = first(right.pop()).text[1:-1]
        targets = tuple(Target(name, own or description) for name, own in targets)
    tokens = list(expression_tokens(right, words))
    return Statement(keyword, targets, tree_of(text, tokens, end, has_conditions=True))


def _targets(pieces: list[Piece], end: int) -> tuple[Target, ...]:
    """Read names between commas. Each may have a description in quotes."""
    tokens, found = [*map(first, pieces), Token("END", "", end, end)], []
    while True:
        name, *tokens = tokens
        if name.text in _KEYWORDS + _DECLARING:
            raise Refusal(name.start, f"'{name.text}' is a keyword, and cannot name a signal.")
        if name.kind != "NAME":
            raise Refusal(name.start, f"Expected the name of a signal. {_SHAPE}")
        description = tokens.pop(0).text[1:-1] if tokens[0].kind == "TEXT" else None
        found.append(Target(Name(name.start, ascii_name(name.text)), description))
        following = tokens.pop(0)
        if following.kind == "END":
            return tuple(found)
        if following.kind != "COMMA":
            shown = shortened(following.text)
            raise Refusal(following.start, f"Found '{shown}' after a signal's name. {_SHAPE}")
