"""Settle what depends on white space and on the enclosing bracket, which the grammar cannot see."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from modgen._base.characters import GREEK
from modgen._base.spelling import Choices, folded
from modgen._read.syntax.arrays import (
    refuse_ambiguous_commas,
    refuse_decimal_commas,
    separate_items,
)
from modgen._read.syntax.groups import Group, Piece, ends_operand, first, kinds, starts_operand
from modgen._read.syntax.messages import Refusal, shortened
from modgen._read.syntax.scanner import Token
from modgen._read.syntax.units import MISPLACED_UNIT, is_only_a_unit, mark_unit

FUNCTIONS = frozenset(
    {"sqrt", "exp", "log", "ln", "log10", "abs"}
    | {"sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"}
)
_LABELS = (
    ["NAME", "EQUALS"],
    ["NAME", "OPEN", "EQUALS"],
    ["NAME", "OPEN", "DIVIDE", "NAME", "OPEN", "EQUALS"],
)


class Words(NamedTuple):
    """The names that start a call, and those that have a value and so are no call or hour."""

    constructors: Choices
    parameters: Collection[str]


def source_tokens(pieces: list[Piece], words: Words) -> list[Token]:
    return list(expression_tokens(_without_semicolon(_without_label(pieces)), words))


def value_tokens(pieces: list[Piece], words: Words) -> list[Token]:
    return list(expression_tokens(mark_unit(_without_semicolon(pieces), words.parameters), words))


def _without_label(pieces: list[Piece]) -> list[Piece]:
    """Drop ``G =``, ``G(s) =`` or ``Y(s)/U(s) =``."""
    for label in _LABELS:
        head = pieces[: len(label)]
        variables = (piece.pieces for piece in head if isinstance(piece, Group))
        if kinds(head) == label and all(
            variable and first(variable[0]).text in ("s", "p", "z") for variable in variables
        ):
            return pieces[len(label) :]
    return pieces


def _without_semicolon(pieces: list[Piece]) -> list[Piece]:
    return pieces[:-1] if kinds(pieces[-1:]) == ["SEMICOLON"] else pieces


def expression_tokens(pieces: list[Piece], words: Words) -> Iterator[Token]:
    refuse_decimal_commas(pieces)
    return _flattened(_mark_calls(pieces, words), words)


def _flattened(pieces: list[Piece], words: Words) -> Iterator[Token]:
    for index, piece in enumerate(pieces):
        if not isinstance(piece, Group):
            yield piece
            continue
        yield piece.opener
        if piece.opener.kind == "OPEN_ARRAY":
            content = _mark_calls(piece.pieces, words, spaces_separate=True)
            yield from _flattened(separate_items(piece._replace(pieces=content)), words)
        elif index and (function := first(pieces[index - 1])).kind == "FUNCTION":
            arguments = _arguments(function.text, piece.pieces, words)
            yield from _flattened(_mark_calls(arguments, words), words)
        else:
            yield from expression_tokens(piece.pieces, words)
        yield piece.closer


def _mark_calls(pieces: list[Piece], words: Words, *, spaces_separate: bool = False) -> list[Piece]:
    """Tell a call, such as ``sqrt(2)``, from a product, such as ``K(s+1)``."""
    marked = list(pieces)
    for index, group in enumerate(pieces[1:]):
        name = first(pieces[index])
        if name.kind == "NAME" and isinstance(group, Group) and group.opener.kind == "OPEN":
            next_item = spaces_separate and group.opener.gap
            constructs = words.constructors.find(name.text) and name.text not in words.parameters
            is_known = folded(name.text) in FUNCTIONS or constructs
            if is_known or (_holds_arguments(group) and not next_item):
                marked[index] = name._replace(kind="FUNCTION")
    return marked


def _holds_arguments(parentheses: Group) -> bool:
    """Whether the content cannot be a factor, so that the name before it must be a function."""
    return not parentheses.pieces or not {"COMMA", "EQUALS"}.isdisjoint(kinds(parentheses.pieces))


def _arguments(function: str, pieces: list[Piece], words: Words) -> list[Piece]:
    if folded(function) in FUNCTIONS:
        refuse_decimal_commas(pieces)
        return pieces  # the s of exp(-2s) is no unit
    shape = kinds(pieces)
    if "EQUALS" in shape:
        refuse_decimal_commas(pieces[shape.index("EQUALS") :])
    elif not words.constructors.find(function) and {"SIGN", "TIMES"} & set(shape):
        refuse_decimal_commas(pieces)  # K(0,5s+1) is a product, not a misspelt family
    refuse_ambiguous_commas(pieces)
    marked: list[Piece] = []
    value: list[Piece] = []
    for kind, piece in zip(shape, pieces, strict=True):
        if kind in ("COMMA", "EQUALS"):
            marked += [*mark_unit(value, words.parameters), piece]
            value = []
        else:
            value.append(piece)
    return marked + mark_unit(value, words.parameters)


def check_neighbours(tokens: list[Token]) -> None:
    for index in range(1, len(tokens)):
        left, right = tokens[index - 1 : index + 1]
        raised = right.kind in ("POWER", "SUPERSCRIPT")
        if left.kind == "NAME" and left.text in FUNCTIONS and (raised or starts_operand(right)):
            raise Refusal(right.start, f"Expected '(' after the function, as in {left.text}(2*x).")
        if raised and left.text == "x10" and index > 1 and tokens[index - 2].kind == "NUMBER":
            raise Refusal(left.start, "Write '*' for the letter x, as in 1.5*10^3 or 1.5e3.")
        if ends_operand(left) and starts_operand(right) and (message := _ambiguity(left, right)):
            raise Refusal(right.start, message)


def _ambiguity(left: Token, right: Token) -> str | None:
    found = shortened(right.text)
    if right.gap == "\n":
        return (
            f"Expected an operator at the line break, but found '{found}'. "
            "Write '*' for a product or '/' for a fraction."
        )
    if left.kind == right.kind == "NUMBER":
        return (
            f"Two numbers stand side by side: '{shortened(left.text)}' and '{found}'. Write one "
            "number without spaces, put an operator between them, or put a list in [ ]."
        )
    if right.kind == "NUMBER":
        # A power pasted from a PDF file arrives as (s+1)2.
        return f"Expected an operator before '{found}': '*' for a product or '^' for a power."
    if "TEXT" in (left.kind, right.kind) or left.kind == "CLOSE_ARRAY":
        return f"Expected an operator or a comma, but found '{found}'."
    if right.kind == "OPEN_ARRAY":
        return f"Expected an operator or a comma, but found '{found}'. Group terms with ( )."
    if right.kind == "NAME" and is_only_a_unit(right.text):
        return f"{MISPLACED_UNIT} If '{found}' is a parameter, write '*' before it."
    if left.kind == right.kind == "NAME" and not right.gap and _may_be_one_name(left, right):
        return (
            f"'{left.text}{right.text}' is ambiguous. Write {left.text}_{right.text} "
            f"for one name or {left.text}*{right.text} for a product."
        )
    return None


def _may_be_one_name(left: Token, right: Token) -> bool:
    """``τs``, ``πf`` and ``ζω`` are products, but ``ωn`` and ``Δω`` are mostly single names."""
    if left.text == "Δ":
        return True
    if left.text == "π" or right.text == "s" or right.text[0] in GREEK:
        return False
    return re.search(f"[{GREEK}][0-9]*$", left.text) is not None
