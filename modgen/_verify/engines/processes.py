"""Child processes that have a time limit, and that leave no descendant behind."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from modgen._base.errors import EngineError
from modgen._verify.engines.protocol import TimeLimitError


class StartError(EngineError):
    """The operating system does not execute the program."""


class Processes:
    def __init__(self, time_limit: float) -> None:
        self.time_limit = time_limit
        self._running: set[subprocess.Popen[bytes]] = set()
        self._lock = threading.Lock()
        self._cancelled = False

    def run(
        self, step: str, command: Sequence[str], folder: Path, environment: Mapping[str, str]
    ) -> tuple[int, str]:
        """Return the exit status, and standard output and error as one text."""
        with self.started(command, folder, environment, subprocess.STDOUT) as process:
            with self._limited(step, process):
                output = process.communicate()[0]
            return process.returncode, output.decode(errors="replace")

    def ask(self, step: str, process: subprocess.Popen[bytes], request: str) -> bytes:
        """Send a line to a process that stays, and return the line with which it answers."""
        pipe_in, pipe_out, line = process.stdin, process.stdout, b""
        assert pipe_in is not None and pipe_out is not None
        with self._limited(step, process), suppress(OSError):
            pipe_in.write(request.encode() + b"\n")
            pipe_in.flush()
            line = pipe_out.readline()
        if not line:
            raise EngineError(f"{step} ended with status {process.wait()}, without an answer.")
        return line

    @contextmanager
    def started(
        self, command: Sequence[str], folder: Path, environment: Mapping[str, str], stderr: int
    ) -> Iterator[subprocess.Popen[bytes]]:
        # Compilers' scratch files go with the folder, even if they are killed.
        scratch = dict.fromkeys(("TMPDIR", "TMP", "TEMP"), str(folder))
        with self._lock:
            self._check_cancelled()
            try:
                process = subprocess.Popen(
                    command,
                    cwd=folder,
                    env={**os.environ, **scratch, **environment},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=stderr,
                    start_new_session=True,
                )
            except OSError as error:
                raise StartError(f"Cannot start {command[0]}: {error.strerror}.") from None
            self._running.add(process)
        try:
            yield process
        finally:
            with self._lock:
                self._running.discard(process)
            _kill_tree(process)
            with suppress(OSError), process:
                pass

    @contextmanager
    def _limited(self, step: str, process: subprocess.Popen[bytes]) -> Iterator[None]:
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            _kill_tree(process)

        timer = threading.Timer(self.time_limit, expire)
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
        self._check_cancelled()
        if expired.is_set():
            raise TimeLimitError(
                f"{step} passed the time limit of {self.time_limit:g} s. Raise it with --timeout."
            )

    def cancel(self) -> None:
        with self._lock:
            self._cancelled = True
            for process in self._running:
                _kill_tree(process)

    def _check_cancelled(self) -> None:
        if self._cancelled:
            raise EngineError("The work was cancelled.")


def _kill_tree(process: subprocess.Popen[bytes]) -> None:
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    elif process.poll() is None:
        with suppress(psutil.Error):
            parent = psutil.Process(process.pid)
            for member in (*parent.children(recursive=True), parent):
                with suppress(psutil.Error):
                    member.kill()
