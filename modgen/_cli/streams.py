"""Standard output and standard error, for which a failed write is an error like any other."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

from modgen._base.errors import ModgenError


@contextmanager
def checked_streams() -> Iterator[None]:
    """Write UTF-8, and raise ModgenError if the text does not arrive, as on a full disk."""
    output = _Stream(sys.stdout, "standard output")
    # Nobody misses the notes if standard error was closed on purpose.
    errors = _Stream(sys.stderr or io.StringIO(), "standard error")
    with redirect_stdout(output), redirect_stderr(errors):
        yield


class _Stream:
    def __init__(self, stream: TextIO | None, name: str) -> None:
        self._stream, self._name = stream, name
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._writing() as stream:
            return stream.write(text)

    def flush(self) -> None:
        if self._stream is not None:
            with self._writing() as stream:
                stream.flush()

    @contextmanager
    def _writing(self) -> Iterator[TextIO]:
        if self._stream is None:
            raise ModgenError(f"Cannot write to {self._name}: it is closed.")
        try:
            yield self._stream
        except OSError as error:
            # Python would try the rest of the text again at exit, and change the exit status.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            if isinstance(error, BrokenPipeError):
                raise
            raise ModgenError(f"Cannot write to {self._name}: {error.strerror}.") from None
