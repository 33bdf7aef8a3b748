"""Time processes side by side."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from modgen._verify.engines.omc_installation import find_omc, omc_environment

Table = list[list[str]]

MODGEN = (sys.executable, "-m", "modgen")
# An installed package has its bytecode, so a checkout may keep it too.
_ENVIRONMENT = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}


class BenchmarkError(Exception):
    """The benchmark has a result, and that is a failure."""

    def __init__(self, message: str, table: Table) -> None:
        super().__init__(message)
        self.table = table


def run(command: Sequence[str | Path], folder: Path, **settings: str) -> str:
    environment = {**_ENVIRONMENT, **settings}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    return done.stdout


def omc(script: str, folder: Path) -> str:
    program = find_omc() or "omc"
    (folder / "script.mos").write_text(script, encoding="utf-8")
    return run([program, "script.mos"], folder, **omc_environment(program, folder))


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def processor_seconds(work: Callable[[], object]) -> float:
    """Count the processes that it runs, which other load on the machine hardly changes."""
    import resource  # which Windows lacks

    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    work()
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def time_at_error(results: Sequence[tuple[float, float]], error: float) -> float:
    """Fit a power law to times and errors: with the tolerance, a solver's steps jump about."""
    times, errors = np.log(results).T
    return float(np.exp(np.polyval(np.polyfit(errors, times, 1), np.log(error))))


def medians(
    works: Sequence[Callable[[], object]],
    rounds: int,
    clock: Callable[[Callable[[], object]], float] = seconds,
) -> list[float]:
    """Take turns, so that a busy moment of the machine falls on all alike."""
    times = [[clock(work) for work in works] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def peak_megabytes(command: Sequence[str], folder: Path) -> float:
    """Start it from a small process: a child's peak includes its parent's size at the fork."""
    script = (
        "import resource, subprocess, sys\n"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)\n"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    size = int(run([sys.executable, "-c", script, *command], folder))
    return size / (2**20 if sys.platform == "darwin" else 2**10)
