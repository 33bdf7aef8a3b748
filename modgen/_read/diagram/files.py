"""A diagram in a text file, whatever its suffix."""

import os
from collections.abc import Collection
from pathlib import Path

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._base.text_files import decode, read_bytes, read_text
from modgen._read.diagram.reader import read_diagram
from modgen._read.syntax.statements import is_diagram
from modgen._system.model import Diagram

_BYTES = 4 * limits.SOURCE_CHARACTERS + 4  # of the longest diagram, in UTF-32


def diagram_in_file(path: Path, given: Collection[str]) -> Diagram | None:
    """Return None for any other file, and for one that is missing. Its reader then says so."""
    # Unlike Path.is_file, this is false for a name that no file can have.
    if not os.path.isfile(path) or path.stat().st_size > _BYTES:  # noqa: PTH113
        return None
    try:
        saved = decode(read_bytes(path))
    except InputError:
        return None
    if saved is None or not is_diagram(saved.text):
        return None
    text = read_text(path)
    try:
        return read_diagram(text, given, path.parent)
    except InputError as error:
        raise InputError(f"Cannot use {path}. {error}") from None
