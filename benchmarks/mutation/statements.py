"""The statements of a generated class, as tokens without comments, descriptions or annotations."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

_TOKEN = re.compile(
    r'"(?:[^"\\]|\\.)*"|//[^\n]*|\d+\.?\d*(?:e[-+]?\d+)?|[A-Za-z_][\w.]*|[<>=:]=|<>|\S'
)
_DECLARES = ("parameter", "constant", "discrete", "input", "output", "Real", "Integer", "Boolean")
_SECTIONS = ("protected", "equation", "algorithm")


@dataclass(frozen=True)
class Token:
    text: str
    start: int
    owners: tuple[str, ...]  # of the open brackets, outermost first, such as "abs(" or "x["


@dataclass(frozen=True)
class Statement:
    """A declaration, an equation, or the head of an if, when or for."""

    tokens: tuple[Token, ...]
    description: str  # or the message of an assertion
    section: str  # "public", or the keyword that opened it
    function: str  # the one that it stands in, if any
    heads: tuple[str, ...]  # of the branches and loops that it stands in

    @property
    def words(self) -> list[str]:
        return [token.text for token in self.tokens]

    @property
    def code(self) -> str:
        return " ".join(self.words)

    @property
    def declared(self) -> str | None:
        """The name, if this is a declaration."""
        if self.section not in ("public", "protected") or "=" in self.words[:2]:
            return None
        if self.words[0] not in _DECLARES and not self.words[0].endswith(("Input", "Output")):
            return None
        return self.words[2 if self.words[0] in _DECLARES[:5] else 1]

    @property
    def equals(self) -> int | None:
        """The place of the = or := that is in no bracket."""
        places = (k for k, t in enumerate(self.tokens) if t.text in ("=", ":=") and not t.owners)
        return next(places, None)


def words_of(code: str) -> list[str]:
    return _TOKEN.findall(code)


def statements_of(text: str) -> Iterator[Statement]:
    tokens: list[Token] = []
    owners: list[str] = []
    heads: list[str] = []
    section, function, description, previous, is_annotation = "public", "", "", "", False
    for match in _TOKEN.finditer(text):
        word = match.group()
        if word.startswith("//"):
            continue
        if word in ")]}":
            owners.pop()
        token = Token(word, match.start(), tuple(owners))
        if word in "([{":
            owners.append(previous + word)
        previous, first = word, tokens[0].text if tokens else word
        is_annotation |= word == "annotation"
        if word == ";" and not owners:
            if first == "end":
                del heads[-1:]
            elif tokens:
                yield Statement(tuple(tokens), description, section, function, tuple(heads))
            tokens, description, is_annotation = [], "", False
        elif is_annotation or word == "encapsulated":
            continue
        elif word.startswith('"'):
            description = word[1:-1]
            if first in ("block", "package", "function"):
                function = tokens[1].text if first == "function" else ""
                tokens, section, description = [], "public", ""
        elif word in _SECTIONS:
            section, tokens = f"initial {word}" if tokens else word, []
        elif not tokens and word == "else":
            heads[-1] = word
        elif first in ("if", "elseif", "when", "for") and word in ("then", "loop") and not owners:
            head = " ".join(token.text for token in tokens)
            heads[len(heads) - (first == "elseif") :] = [head]
            yield Statement(tuple(tokens), "", section, function, tuple(heads))
            tokens = []
        else:
            tokens.append(token)
