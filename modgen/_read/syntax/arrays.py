"""Settle what separates items: white space becomes commas, and a decimal comma is refused."""

import re
from collections.abc import Iterator

from modgen._read.syntax.groups import (
    Group,
    Piece,
    ends_operand,
    first,
    kinds,
    last,
    starts_operand,
)
from modgen._read.syntax.messages import Refusal, shortened
from modgen._read.syntax.scanner import Token
from modgen._read.syntax.units import MISPLACED_UNIT, is_only_a_unit


def separate_items(array: Group) -> list[Piece]:
    """Return the content of `array` with every separator written out, by MATLAB's rules."""
    square = array.opener.text == "["
    separated: list[Piece] = []
    row: list[Piece] = []
    for piece in array.pieces:
        token = first(piece)
        if token.kind == "SEMICOLON":
            separated += [*_separate_row(row, square), token]
            row = []
        elif square and row and _starts_row(last(row[-1]), token):
            separated += [*_separate_row(row, square), _before(token, "SEMICOLON")]
            row = [piece]
        else:
            row.append(piece)
    return separated + _separate_row(row, square)


def _starts_row(previous: Token, token: Token) -> bool:
    starts_value = starts_operand(token) or token.kind == "SIGN"
    return token.gap == "\n" and ends_operand(previous) and starts_value


def _separate_row(row: list[Piece], square: bool) -> list[Piece]:
    item_starts = {index for index in range(1, len(row)) if _starts_item(row, index)}
    refuse_ambiguous_commas(row, spaces_separate=bool(item_starts))
    if not item_starts:
        return row
    position = first(row[min(item_starts)]).start
    if "COMMA" in kinds(row):
        if not square:
            return row  # Modelica's {a -b, c} has two items
        raise Refusal(
            position,
            "This row has commas, so the space here is ambiguous. "
            "Put a comma between two items; within one item, write a*b or a - b.",
        )
    if not square:
        raise Refusal(
            position,
            "Between braces only commas separate items. "
            "Put a comma between two items; within one item, write a*b or a - b.",
        )
    separated: list[Piece] = []
    for index, piece in enumerate(row):
        if index in item_starts:
            _refuse_split_number(row, index)
            separated.append(_before(first(piece), "COMMA"))
        separated.append(piece)
    return separated


def _starts_item(row: list[Piece], index: int) -> bool:
    token = first(row[index])
    if not token.gap or not ends_operand(last(row[index - 1])):
        return False
    if token.kind == "SIGN":
        return index + 1 < len(row) and not first(row[index + 1]).gap
    return starts_operand(token)


def _refuse_split_number(row: list[Piece], index: int) -> None:
    """Refuse ``[1 000]``, ``[1 kHz]`` and ``[-2 +3j]``, which MATLAB would split in two."""
    previous, token = last(row[index - 1]), first(row[index])
    if previous.kind != "NUMBER" or previous.imaginary:
        return
    if token.kind == "NUMBER" and re.match("0[0-9]{2}(?![0-9])", token.text):
        raise Refusal(token.start, "Write a number without separators, as in 1000 or 1e3.")
    if token.kind == "NAME" and is_only_a_unit(token.text):
        raise Refusal(token.start, MISPLACED_UNIT)
    if token.text == "+" and first(row[index + 1]).imaginary:
        raise Refusal(
            token.start,
            "This may be one complex number or two items. "
            "Write a complex number without the space, as in -2+3j, or separate items by commas.",
        )


def _before(token: Token, kind: str) -> Token:
    return Token(kind, " ", token.start, token.start)


def refuse_decimal_commas(pieces: list[Piece]) -> None:
    """Check a place where no list of plain numbers can stand."""
    for index in _commas_between_digits(pieces):
        raise _decimal_comma(pieces, index, in_list=False)


def refuse_ambiguous_commas(pieces: list[Piece], *, spaces_separate: bool = False) -> None:
    """Check a list. ``[0,5]`` is two items, but ``[0,5 1]`` and ``[0,5, 1]`` are in doubt."""
    shape = kinds(pieces)
    suspects = dict.fromkeys(_commas_between_digits(pieces))
    spaced_commas = any(
        kind == "COMMA" and first(following).gap == " "
        for kind, following in zip(shape, pieces[1:], strict=False)
    )
    for index in suspects:
        in_a_run = index - 2 in suspects or index + 2 in suspects
        leading_zero = re.match("0[0-9]", first(pieces[index + 1]).text)
        if leading_zero or ((spaces_separate or spaced_commas) and not in_a_run):
            raise _decimal_comma(pieces, index, in_list=True)


def _commas_between_digits(pieces: list[Piece]) -> Iterator[int]:
    for index in range(1, len(pieces) - 1):
        whole, comma, decimals = map(first, pieces[index - 1 : index + 2])
        if (
            (whole.kind, comma.kind, decimals.kind) == ("NUMBER", "COMMA", "NUMBER")
            and not (comma.gap or decimals.gap)
            and whole.text.isdigit()
            and "." not in decimals.text
        ):
            yield index


def _decimal_comma(pieces: list[Piece], index: int, *, in_list: bool) -> Refusal:
    whole, comma, decimals = (first(piece) for piece in pieces[index - 1 : index + 2])
    left, right = shortened(whole.text), shortened(decimals.text)
    advice = f"Write {left}.{right} with a point"
    if len(right) == 3 and right.isdigit() and not left.startswith("0"):
        advice += f", or {left}{right} if the comma marks thousands"
    if in_list:
        advice += f", or '{left}, {right}' for two items, with the same separator throughout"
    return Refusal(comma.start, f"'{left},{right}' looks like a decimal comma. {advice}.")
