"""Run a simulator again and again without loading its libraries and its model each time.

`templates/engines/unit.c.j2` holds the other end. The server itself never simulates, so each run
starts from the same memory as a new process. Each run must name a file of overrides.
"""

import os
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

from modgen._verify.engines.processes import Processes

OUTPUT = "output.txt"


class ForkServer:
    def __init__(self, processes: Processes, lifetime: ExitStack) -> None:
        self._processes, self._lifetime = processes, lifetime
        self._server: subprocess.Popen[bytes] | None = None

    def run(
        self, step: str, command: Sequence[str], folder: Path, environment: Mapping[str, str]
    ) -> tuple[int, str]:
        """Do what `Processes.run` does. All commands have one program, and flags without spaces."""
        # A run that does not answer, as at the time limit, takes the server with it.
        server, self._server = self._server, None
        server = server or self._lifetime.enter_context(
            self._processes.started(command[:1], folder, environment, subprocess.DEVNULL)
        )
        answer = self._processes.ask(step, server, " ".join(command[1:]))
        self._server = server
        output = (folder / OUTPUT).read_bytes().decode(errors="replace")
        return os.waitstatus_to_exitcode(int(answer)), output
