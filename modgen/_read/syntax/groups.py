"""Pair the brackets, so that each stretch of tokens can be read in its own context."""

from collections.abc import Iterable
from typing import NamedTuple

from modgen._base import limits
from modgen._read.syntax.messages import Refusal
from modgen._read.syntax.scanner import Token

_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_OPERANDS = ("NUMBER", "NUMBERS", "NAME", "TEXT")


class Group(NamedTuple):
    opener: Token
    pieces: list[Piece]
    closer: Token


type Piece = Token | Group


def pair_brackets(tokens: Iterable[Token]) -> list[Piece]:
    pieces: list[Piece] = []
    enclosing: list[tuple[Token, list[Piece]]] = []
    for count, token in enumerate(tokens):
        if count == limits.SOURCE_TOKENS:
            raise Refusal(
                token.start,
                f"The text is past the limit of {count} names, numbers and signs. "
                "Large matrices can come from a .mat or .npz file.",
            )
        if token.kind in ("OPEN", "OPEN_ARRAY"):
            if len(enclosing) == limits.NESTING:
                raise Refusal(
                    token.start, f"Brackets are nested past the limit of {limits.NESTING} levels."
                )
            enclosing.append((token, pieces))
            pieces = []
        elif token.kind in ("CLOSE", "CLOSE_ARRAY"):
            if not enclosing:
                raise Refusal(token.start, f"Found '{token.text}', but no bracket is open.")
            opener, outer = enclosing.pop()
            if token.text != _CLOSERS[opener.text]:
                raise _unclosed(opener, f"'{token.text}'")
            outer.append(Group(opener, pieces, token))
            pieces = outer
        else:
            pieces.append(token)
    if enclosing:
        raise _unclosed(enclosing[-1][0], "the end of the text")
    return pieces


def first(piece: Piece) -> Token:
    return piece.opener if isinstance(piece, Group) else piece


def last(piece: Piece) -> Token:
    return piece.closer if isinstance(piece, Group) else piece


def kinds(pieces: list[Piece]) -> list[str]:
    return [first(piece).kind for piece in pieces]


def starts_operand(token: Token) -> bool:
    return token.kind in _OPERANDS or token.kind in ("FUNCTION", "ROOT", "OPEN", "OPEN_ARRAY")


def ends_operand(token: Token) -> bool:
    return token.kind in _OPERANDS or token.kind in ("SUPERSCRIPT", "CLOSE", "CLOSE_ARRAY")


def _unclosed(opener: Token, found: str) -> Refusal:
    return Refusal(
        opener.start,
        f"This '{opener.text}' is never closed: "
        f"expected '{_CLOSERS[opener.text]}', but found {found}.",
    )
