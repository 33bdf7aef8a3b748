"""Run the stages from text to tree: scan, pair the brackets, settle the context, parse, build."""

from collections.abc import Callable, Collection, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import lark
from lark.exceptions import UnexpectedToken
from lark.lexer import Lexer

from modgen._base import limits
from modgen._base.spelling import Choices
from modgen._read.syntax.builder import build
from modgen._read.syntax.context import Words, check_neighbours, source_tokens, value_tokens
from modgen._read.syntax.groups import Piece, ends_operand, pair_brackets
from modgen._read.syntax.messages import Refusal, error_at, pointing_into, shortened
from modgen._read.syntax.scanner import Token, scan
from modgen._read.syntax.tree import Node

_NONE = Choices(())
_OPERAND = "a number, a name or an opening bracket"
_FEW = 4  # tokens that may follow, where only the next word of an if is missing
_MISPLACED = {
    "RELATION": "Join two comparisons with and, as in a < b and b < c.",
    "COMMA": "A list goes in square brackets, as in [1, 2].",
    "SEMICOLON": "Give one expression; within square brackets, ';' separates rows.",
    "EQUALS": "'=' can only follow the name of an argument, or a leading G(s), G(p) or G(z).",
}


def parse(text: str, constructors: Choices = _NONE, parameters: Collection[str] = ()) -> Node:
    """Return the tree of a source, or raise an `InputError` that points at the fault.

    The name of one of the `constructors` before a bracket starts a call, unless it is among the
    `parameters`.
    """
    return _read(text, Words(constructors, parameters), source_tokens)


def parse_value(text: str, constructors: Choices = _NONE) -> Node:
    """Like `parse`, for the value of an option. The whole text may be a quantity: ``10ms``."""
    return _read(text, Words(constructors, ()), value_tokens)


def _read(text: str, words: Words, in_context: Callable[[list[Piece], Words], list[Token]]) -> Node:
    check_length(text)
    with pointing_into(text):
        tokens = in_context(pair_brackets(scan(text)), words)
        return tree_of(text, tokens, len(text.rstrip()))


def check_length(text: str) -> None:
    if len(text) > (limit := limits.SOURCE_CHARACTERS):
        raise error_at(text, limit, f"The text is past the limit of {limit} characters.")


def tree_of(text: str, tokens: list[Token], end: int, has_conditions: bool = False) -> Node:
    """`end` is the position in `text` at which the expression of these tokens ends."""
    check_neighbours(tokens)
    return build(text, _derive(tokens, end, _grammar(has_conditions)))


def _derive(tokens: list[Token], end: int, grammar: lark.Lark) -> lark.ParseTree:
    parser = grammar.parse_interactive("")
    previous = None
    for token in [*tokens, Token("$END", "", end, end)]:
        try:
            tree: lark.ParseTree = parser.feed_token(
                lark.Token(token.kind, token.text, start_pos=token.start, end_pos=token.end)
            )
        except UnexpectedToken as error:
            expected = error.expected if len(error.expected) < _FEW else ()
            raise Refusal(token.start, _unexpected(previous, token, expected)) from None
        previous = token
    return tree


def _unexpected(previous: Token | None, token: Token, expected: Collection[str]) -> str:
    found = "the end of the text" if token.kind == "$END" else f"'{shortened(token.text)}'"
    if previous is None:
        return f"Expected {_OPERAND}, but found {found}."
    if token.kind == "IF":
        return "Within a formula, an if stands in brackets, as in 2*(if a > b then c else d)."
    if previous.kind == "ROOT":
        return f"Expected a number or '(' after '√', but found {found}."
    if not (ends_operand(previous) or previous.kind == "UNIT"):
        return f"Expected {_OPERAND} after '{previous.text}', but found {found}."
    if wanted := next((word for word in ("then", "else") if word.upper() in expected), None):
        return f"Expected '{wanted}', but found {found}. Write: if a > b then c else d."
    if token.kind in ("POWER", "SUPERSCRIPT"):
        return "A power of a power is ambiguous. Write (a^b)^c or a^(b^c)."
    return f"Expected an operator, but found {found}. {_MISPLACED.get(token.kind, '')}".rstrip()


class _NoLexer(Lexer):
    """Spares lark from building a lexer, as it is fed with finished tokens."""

    def __init__(self, configuration: object) -> None:
        pass

    def lex(self, lexer_state: Any, parser_state: Any = None) -> Iterator[lark.Token]:
        return iter(())


@cache
def _grammar(has_conditions: bool) -> lark.Lark:
    files = ("grammar.lark", "conditions.lark")[: 1 + has_conditions]
    grammar = "".join(Path(__file__).with_name(file).read_text(encoding="utf-8") for file in files)
    return lark.Lark(grammar, parser="lalr", lexer=_NoLexer, strict=True)
