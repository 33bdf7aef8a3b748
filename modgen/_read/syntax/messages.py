"""Errors that point into the text as typed."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager

from modgen._base.characters import INVISIBLE
from modgen._base.errors import InputError

_CONTEXT = 36  # characters on each side of the caret
_QUOTED = 60
_LINE_BREAK = re.compile("\r\n|[\n\r\x85\u2028\u2029]")


class Refusal(Exception):
    """A fault at a position, raised by the stages that do not hold the whole text."""

    def __init__(self, position: int, message: str) -> None:
        super().__init__(message)
        self.position = position


def error_at(text: str, position: int, message: str) -> InputError:
    """Return an error with `message`, the place of `position` and an excerpt with a caret."""
    position = max(0, min(position, len(text)))
    lines_before = _LINE_BREAK.split(text[:position])
    before = lines_before[-1]
    after = _LINE_BREAK.split(text[position : position + _CONTEXT + 1])[0]
    place = f"column {len(before) + 1}"
    if len(lines_before) > 1 or _LINE_BREAK.search(text.rstrip()):
        place = f"line {len(lines_before)}, {place}"
    left = _harmless(before if len(before) <= _CONTEXT else "..." + before[-_CONTEXT:])
    right = _harmless(after if len(after) <= _CONTEXT else after[:_CONTEXT] + "...")
    lines = [
        *map(_harmless, message.split("\n")),
        f"At {place}:",
        f"  {left}{right}".rstrip(),
        f"  {' ' * _width(left)}^",
    ]
    return InputError("\n".join(lines))


def line_of(text: str, position: int) -> int:
    return len(_LINE_BREAK.findall(text, 0, position)) + 1


@contextmanager
def pointing_into(text: str) -> Iterator[None]:
    """Turn a Refusal into an error that shows its place."""
    try:
        yield
    except Refusal as refusal:
        raise error_at(text, refusal.position, str(refusal)) from None


def shortened(text: str) -> str:
    """Return a piece of the input on one line, short enough to stand in a message."""
    text = " ".join(text.split())
    if len(text) <= _QUOTED:
        return text
    return f"{text[: _QUOTED // 2]} ... {text[-_QUOTED // 2 :]}"


def _harmless(text: str) -> str:
    visible = (c for c in text if c not in INVISIBLE)
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in visible)


def _width(text: str) -> int:
    """Count the columns that a terminal gives to `text`."""
    spacing = (c for c in text if not unicodedata.combining(c))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in spacing)
