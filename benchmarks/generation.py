"""Whole processes of `modgen generate`, from start to exit."""

import shutil
import sys
from functools import partial
from pathlib import Path

from benchmarks.measuring import MODGEN, Table, medians, peak_megabytes, run
from benchmarks.specs import write_spec

_SCIPY = "from scipy import signal; print(signal.butter(10, 62.8, analog=True, output='zpk'))"


def measure(folder: Path) -> Table:
    def filter_of(order: int) -> list[str]:
        return [*MODGEN, "generate", f"butterworth(order={order}, f_cut=10)"]

    def generate(spec: Path) -> None:
        run([*MODGEN, "generate", spec, "-o", "out"], folder)
        shutil.rmtree(folder / "out")

    commands = (
        filter_of(10),
        [sys.executable, "-c", _SCIPY],
        filter_of(100),
        [*MODGEN, "--help"],
        [sys.executable, "-c", "pass"],
    )
    works = [partial(run, command, folder) for command in commands]
    medians(works, 1)  # to fill the caches of bytecode and files
    ten, scipy, hundred, usage, bare = medians(works, 9)
    specs = [partial(generate, write_spec(folder, count)) for count in (1, 200, 2000)]
    one, some, many = medians(specs, 3)
    memory = peak_megabytes(filter_of(100), folder)
    rows = (
        ("Order-10 Butterworth", ten, "`scipy.signal` designing it", scipy, "below 1"),
        (f"Order 100 ({memory:.0f} MB)", hundred, "order 10", ten, "at most 3, under 300 MB"),
        ("Spec of 200 mixed blocks", some, "one block", one, "at most 10"),
        ("Spec of 2,000", many, "200 blocks", some, "at most 10"),
        ("`modgen --help`", usage, "bare Python", bare, "at most 8"),
    )
    return [
        ["Work", "Time", "Beside", "Time", "Ratio", "Target"],
        *(
            [work, f"{a:.3f} s", peer, f"{b:.3f} s", f"{a / b:.2f}", aim]
            for work, a, peer, b, aim in rows
        ),
    ]
