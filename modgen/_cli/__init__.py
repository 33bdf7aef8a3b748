"""The command line. Each command imports its own stages, so that --help starts at once."""

import gc
import importlib
import signal
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress

from modgen._base.errors import ModgenError
from modgen._cli.arguments import parse_arguments
from modgen._cli.streams import checked_streams


def main(argv: Sequence[str] | None = None) -> int:
    """Return the exit status: 0 done, 1 a check failed, 2 the work could not be done."""
    # Importing sympy makes many objects and no garbage. Collecting less saves a fifth of a run.
    gc.set_threshold(100_000)
    if threading.current_thread() is threading.main_thread():
        # So that being terminated cleans up as Ctrl-C does.
        for name in ("SIGTERM", "SIGHUP"):
            if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
                signal.signal(getattr(signal, name), signal.default_int_handler)
    with checked_streams():
        try:
            return _run(sys.argv[1:] if argv is None else argv)
        except ModgenError as error:
            message, status = f"error: {error}", 2
        except KeyboardInterrupt:
            message, status = "interrupted", 130
        except BrokenPipeError:
            return 141
        with suppress(ModgenError, BrokenPipeError):  # standard error may be full too
            print(f"modgen: {message}", file=sys.stderr)
        return status


def _run(argv: Sequence[str]) -> int:
    try:
        arguments = parse_arguments(argv)
        status: int = importlib.import_module(f"modgen._cli.{arguments.command}").run(arguments)
    finally:
        sys.stdout.flush()
    return status
