"""The values of a TOML file, each with its place and with checked access to its type."""

import math
import re
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from modgen._base.errors import InputError, did_you_mean, quoted
from modgen._base.options import Value
from modgen._base.text_files import read_text
from modgen._read.spec.toml_positions import Keys, Position, find_positions
from modgen._read.spec.toml_syntax import parse_toml

_BARE_KEY = re.compile(r"[A-Za-z0-9_-]{1,100}")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
_TYPE_NAMES = {
    bool: "true or false",
    int: "a number",
    float: "a number",
    str: "text in quotes",
    list: "a list",
    dict: "a table",
}


@dataclass(frozen=True)
class TomlNode:
    """One value of the file. Each accessor raises an InputError that gives its place."""

    content: object
    keys: Keys
    path: Path
    positions: Mapping[Keys, Position]

    @property
    def key(self) -> str:
        return self.keys[-1]

    @property
    def is_table(self) -> bool:
        return isinstance(self.content, dict)

    @property
    def position(self) -> Position:
        return self.positions.get(self.keys, Position(1, 0))

    @property
    def place(self) -> str:
        """The file, the line, and the table that this value is or stands in."""
        if not self.keys:
            return str(self.path)
        table = self.keys if self.is_table else self.keys[:-1]
        header = ".".join(key if _BARE_KEY.fullmatch(key) else quoted(key) for key in table)
        return f"{self.path}, line {self.position.line}" + (f", [{header}]" if table else "")

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def table(self, known: Collection[str] | None = None) -> dict[str, TomlNode]:
        if not isinstance(self.content, dict):
            raise self._wrong_type("a table")
        children = {
            key: TomlNode(content, (*self.keys, key), self.path, self.positions)
            for key, content in self.content.items()
        }
        for key, child in children.items():
            if known is not None and key not in known:
                raise child.error(f"unknown key {quoted(key)}. {did_you_mean(key, known)}")
        return children

    def text(self) -> str:
        if not isinstance(self.content, str):
            raise self._wrong_type("text in quotes")
        if control := _CONTROL_CHARACTER.search(self.content):
            raise self.error(
                f"{quoted(self.key)} holds the control character {quoted(control[0])}. "
                "To write a backslash, double it or put the text in 'single quotes'."
            )
        return self.content

    def flag(self) -> bool:
        if not isinstance(self.content, bool):
            raise self._wrong_type("true or false")
        return self.content

    def number(self, expected: str = "a number") -> float:
        if isinstance(self.content, bool) or not isinstance(self.content, int | float):
            raise self._wrong_type(expected)
        if not abs(self.content) <= sys.float_info.max:
            raise self.error(
                f"{quoted(self.key)} must be a finite number: 0, or from 1e-308 to 1e308 in size."
            )
        return self.content

    def quantity(self) -> float | str:
        if isinstance(self.content, str):
            return self.text()
        return self.number('a number or text such as "10 ms"')

    def value(self) -> Value:
        if isinstance(self.content, list):
            return tuple(replace(self, content=item).value() for item in self.content)
        if isinstance(self.content, str):
            return self.text()
        if self.content in (math.inf, -math.inf):  # which a limit may be
            return str(self.content)
        return self.number('a number, text such as "10 ms" or a list of those')

    def _wrong_type(self, expected: str) -> InputError:
        found = _TYPE_NAMES.get(type(self.content), "a date or time")
        return self.error(f"{quoted(self.key)} must be {expected}, not {found}.")


def read_toml(path: Path) -> TomlNode:
    text = read_text(path)
    positions = find_positions(text, path)
    return TomlNode(parse_toml(text, path), (), path, positions)
