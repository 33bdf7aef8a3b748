"""Split text into tokens that remember the white space before them."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Literal, NamedTuple

from modgen._base import limits
from modgen._base.characters import (
    GREEK,
    SUBSCRIPT_DIGITS,
    SUBSCRIPT_LETTERS,
    SUPERSCRIPT_DIGITS,
    ascii_name,
    normalize,
)
from modgen._read.syntax.messages import Refusal


class Token(NamedTuple):
    """A terminal of the grammar. `text` is in plain characters; the span is of the typed ones."""

    kind: str
    text: str
    start: int
    end: int
    gap: Literal["", " ", "\n"] = ""

    @property
    def imaginary(self) -> bool:
        return self.kind == "NUMBER" and self.text[-1] in "ij"


_SUBSCRIPTS = SUBSCRIPT_DIGITS + SUBSCRIPT_LETTERS
_NAME_TAIL = f"[A-Za-z0-9_]*(?:(?<=_)[{GREEK}][0-9]*)?"
_PATTERNS = {
    "FRACTION_BAR": r"---+|(?<=\n) *--? *(?=\n)",  # as MATLAB prints a transfer function
    "COMMENT": r"%[^\n]*",
    "SPACE": r" +|(?:\.\.\.|…) *(?:%[^\n]*)?\n+",
    "BREAK": r"\n+",
    "NUMBER": (
        r"(?:[0-9]+(?:\.(?!\.\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
        f"(?:[ij](?![A-Za-z0-9_{_SUBSCRIPTS}]))?"
    ),
    "NAME": f"(?:(?:π|[{GREEK}][0-9]*)(?:_{_NAME_TAIL})?|[A-Za-z_]{_NAME_TAIL})[{_SUBSCRIPTS}]*",
    "TEXT": r""""[^"\n]*"|'[^'\n]*'""",
    "SUPERSCRIPT": f"[⁺⁻]?[{SUPERSCRIPT_DIGITS}]+",
    "SIGN": r"[-+]",
    "POWER": r"\*\*|\.?\^",
    "TIMES": r"\.?\*|·",
    "DIVIDE": r"\.?/",
    "ROOT": "√",
    "OPEN": r"\(",
    "CLOSE": r"\)",
    "OPEN_ARRAY": r"[\[{]",
    "CLOSE_ARRAY": r"[\]}]",
    "COMMA": ",",
    "SEMICOLON": ";",
    "RELATION": "<>|[<>]=?|[≤≥]",
    "EQUALS": "=",
    "UNKNOWN": ".",
}
_TOKEN = re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _PATTERNS.items()))
# A long row of plain numbers is one token, which spares large matrices the grammar.
_PLAIN = r"-?(?:0|[1-9][0-9]{0,99})(?:\.[0-9]{1,99})?(?:[eE][-+]?[0-9]{1,3})?"
_ROW = re.compile(
    "(?P<NUMBERS>"
    + "|".join(f"{_PLAIN}(?:{separator}{_PLAIN}){{30,}}+" for separator in (",", ", +", " +"))
    + r")(?=[ \n]*[;\]}]| *\n *[0-9]| *\n *-[0-9])"
)
_ADVICE = {
    "±": "Write both values, as in [-2+3j, -2-3j].",
    "\\": "LaTeX is not read: write a fraction as (s+1)/(s+2).",
    "#": "Start a comment with %.",
    ":": "Ranges are not read: list every value.",
    "°": "Give angles in radians, as in 45*pi/180.",
    "|": "Write abs(x) for a magnitude.",
    "∞": "Every number must be finite.",
}


def scan(text: str, compares: bool = False) -> Iterator[Token]:
    """Only a diagram `compares`. In any other text, < and > have no meaning."""
    plain, origins = normalize(text)
    gap: Literal["", " ", "\n"] = ""
    previous, position = None, 0
    while match := _TOKEN.match(plain, position):
        if previous in ("OPEN_ARRAY", "SEMICOLON", "NUMBERS"):
            match = _ROW.match(plain, position) or match
        kind, position = str(match.lastgroup), match.end()
        if kind == "COMMENT" and gap != "\n" and _is_percentage(match[0], previous, gap):
            raise Refusal(
                origins[match.start()],
                "Write a percentage as a fraction, as in 0.05. A comment starts with a space, "
                "'%' and a word.",
            )
        if kind in ("SPACE", "BREAK", "COMMENT"):
            gap = "\n" if kind == "BREAK" else gap or " "
            continue
        start, end = origins[match.start()], origins[match.end() - 1] + 1
        # Quoted text may be a file name, in which a dash is no minus sign.
        token = Token(kind, text[start:end] if kind == "TEXT" else match[0], start, end, gap)
        after_operand = not gap and previous in ("CLOSE", "CLOSE_ARRAY", "NAME")
        if after_operand and plain.startswith(("'", ".'"), match.start()):
            raise Refusal(start, "A transpose is not read. Write a column as [0; 1].")
        if kind == "UNKNOWN" or (kind == "RELATION" and not compares):
            raise Refusal(start, _unknown_character(match[0][0], plain[match.start() :]))
        _check(token, text)
        yield token
        gap, previous = "", kind


def _is_percentage(comment: str, previous: str | None, gap: str) -> bool:
    """Whether taking this as a comment could drop a part of the formula."""
    starts_with_word = re.match(r"%+ *[^\W\d]{2}|%+ +[^\W\d]", comment)
    return previous == "NUMBER" and not (gap and starts_with_word)


def _check(token: Token, text: str) -> None:
    if token.kind == "FRACTION_BAR":
        raise Refusal(
            token.start,
            "A fraction bar needs a line of its own, between the numerator and the denominator. "
            "Or write (numerator)/(denominator).",
        )
    if token.kind == "NAME" and len(ascii_name(token.text)) > limits.NAME_CHARACTERS:
        raise Refusal(
            token.start, f"This name is past the limit of {limits.NAME_CHARACTERS} characters."
        )
    if token.kind == "NUMBER":
        following = text[token.end : token.end + 4]
        if re.match("[\u2009\u202f'’_][0-9]{3}", following):
            raise Refusal(token.end, "Write a number without separators, as in 1000 or 1e3.")
        if token.text == "0" and re.match("·[0-9]", following):
            raise Refusal(token.end, "Write a decimal point on the line, as in 0.5.")


def _unknown_character(character: str, rest: str) -> str:
    if character in "\"'":
        return f"The quotation mark {character} is never closed."
    if rest.startswith(("...", "…")):
        return "'...' continues a line and can only stand at its end. Write out every term."
    shown = f"'{character}'"
    if not (character.isascii() and character.isprintable()):
        code = f"U+{ord(character):04X} {unicodedata.name(character, '').lower()}".strip()
        shown = f"{shown} ({code})" if character.isprintable() else code
    if unicodedata.category(character) in ("Lu", "Ll", "Lo", "Mn"):
        return f"A name cannot hold {shown}. Use A to Z, Greek letters, digits and '_'."
    advice = _ADVICE.get(character, "Expected a number, a name, an operator or a bracket.")
    return f"Found the character {shown}, which has no meaning here. {advice}"
