"""Find where each key of a TOML text stands, which tomllib does not tell."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from modgen._base import limits
from modgen._base.errors import InputError

type Keys = tuple[str, ...]

_MOST_TOKENS = 600_000  # room for a full matrix of the highest order
_MOST_KEYS = 150_000  # room for 2,000 blocks with several described parameters each
_NUMBER_CHARACTERS = 1000  # well below the length at which Python refuses to read an integer
_TOO_LONG = "the spec is too long. Split it into several"

# Closing quotes are optional, so that a broken text cannot make the pattern backtrack.
TOKEN = re.compile(
    r'''\#[^\n]*
    | """[^"\\]*(?:(?:\\.|"(?!""))[^"\\]*)*"{0,5}
    | \'\'\'.*?(?:\'{3,5}|\Z)
    | "[^"\\\n]*(?:\\[^\n][^"\\\n]*)*"?
    | '[^'\n]*'?
    | [^ \t\n\#"'\[\]{}=,]+
    | [^ \t]''',
    re.VERBOSE | re.DOTALL,
)


class Position(NamedTuple):
    line: int
    offset: int


def find_positions(text: str, path: Path) -> dict[Keys, Position]:
    """Return where each table and key first appears.

    This takes any text, and refuses those on which tomllib would spend much time or memory.
    """
    positions: dict[Keys, Position] = {}
    brackets: list[tuple[str, Keys]] = []  # the open arrays and inline tables
    table: Keys = ()
    owner: Keys = ()  # the key whose value is being read
    key: list[str] = []
    in_key, in_header, after_dot = True, False, False
    line, key_count = 1, 0

    def refuse(reason: str) -> InputError:
        return InputError(f"{path}, line {line}: {reason}.")

    def record(parent: Keys, offset: int) -> Keys:
        keys = (*parent, *key)
        for length in range(len(parent) + 1, len(keys) + 1):
            positions.setdefault(keys[:length], Position(line, offset))
        key.clear()
        return keys

    # The pattern needs memory for each of these inside a string.
    if text.count("\\") + text.count('"') > _MOST_TOKENS:
        raise InputError(f"{path}: {_TOO_LONG}.")
    for count, match in enumerate(TOKEN.finditer(text)):
        token = match[0]
        if token == "\n":
            line += 1
            if not brackets:
                in_key, in_header = True, False
                key.clear()
        elif token[0] == "#":
            pass
        elif token == "[" and in_key and not brackets:
            in_header = True
        elif token == "]" and in_header:
            table, in_header, in_key = record((), match.start()), False, False
        elif token == "=" and in_key:
            owner, in_key = record(brackets[-1][1] if brackets else table, match.start()), False
        elif token in ("[", "{"):
            brackets.append((token, owner))
            in_key = token == "{"
        elif token in ("]", "}"):
            owner, in_key = (brackets.pop()[1] if brackets else ()), False
        elif token == ",":
            in_key = bool(brackets) and brackets[-1][0] == "{"
        elif in_key:
            if key and not (after_dot or token[0] == "."):
                break  # words in a row: tomllib stops here too, and says why
            key += _key_parts(token)
            key_count += 1 + token.count(".")
            after_dot = token[-1] == "."
        elif token[0] in "\"'":
            line += token.count("\n")
        elif len(token) > _NUMBER_CHARACTERS and token.lstrip("+-")[:1].isdigit():
            raise refuse(f"a number is longer than {_NUMBER_CHARACTERS} characters")
        if max(len(brackets), len(key), len(owner)) > limits.NESTING:
            raise refuse(f"keys or brackets are nested more than {limits.NESTING} deep")
        if count > _MOST_TOKENS or key_count > _MOST_KEYS:
            raise refuse(_TOO_LONG)
    return positions


def _key_parts(token: str) -> list[str]:
    if token[0] not in "\"'":
        return [part for part in token.split(".", limits.NESTING + 1) if part]
    if "\\" in token:
        with suppress(tomllib.TOMLDecodeError):
            return [tomllib.loads(f"key = {token}")["key"]]
    return [token[1:-1]]
