"""Whole processes of `modgen generate`, from start to exit."""

import shutil
import sys
import tomllib
from functools import partial
from pathlib import Path

from benchmarks.measuring import MODGEN, Table, medians, peak_megabytes, run
from benchmarks.specs import write_spec

_SCIPY = "from scipy import signal; print(signal.butter(10, 62.8, analog=True, output='zpk'))"
_DIAGRAMS = Path(__file__).parents[1] / "models/diagrams.toml"
_PARTS = (
    "limit(K{k}/(T{k}*s + 1), -5, 5, non_windup)*(v{j} - f)",
    "(K{k}*s + 1)/(T{k}*s + 1)*v{j}",
    "K{k}/(s^2 + T{k}*s + 1)*max(v{j}, -1)",
    "K{k}*s/(T{k}*s + 1)*v{j} + v{j}",
)


def _st1a() -> list[str]:
    entry = tomllib.loads(_DIAGRAMS.read_text("utf-8"))["blocks"]["ST1A"]
    values = [f"--set={name}={value}" for name, value in entry["set"].items()]
    options = ["--init", entry["init"], "--free", entry["free"], *values]
    return [*MODGEN, "generate", entry["source"], *options]


def _diagram_of(parts: int) -> list[str]:
    """A chain with one loop around it. Each part has parameters of its own."""
    places = range(1, parts)
    chain = (f"v{k} = " + _PARTS[k % len(_PARTS)].format(k=k, j=k - 1) for k in places)
    source = "\n".join(["input v0", *chain, f"output f = 0.1/(s + 1)*v{parts - 1}"])
    values = (f"--set={name}{k}={1 + k / 100:g}" for k in places for name in "KT")
    return [*MODGEN, "generate", source, *values]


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
        _st1a(),
        _diagram_of(20),
        _diagram_of(200),
    )
    works = [partial(run, command, folder) for command in commands]
    medians(works, 1)  # to fill the caches of bytecode and files
    ten, scipy, hundred, usage, bare, exciter, small, large = medians(works, 9)
    specs = [partial(generate, write_spec(folder, count)) for count in (1, 200, 2000)]
    one, some, many = medians(specs, 3)
    memory = peak_megabytes(filter_of(100), folder)
    rows = (
        ("Order-10 Butterworth", ten, "`scipy.signal` designing it", scipy, "below 1"),
        (f"Order 100 ({memory:.0f} MB)", hundred, "order 10", ten, "at most 3, under 300 MB"),
        ("Spec of 200 mixed blocks", some, "one block", one, "at most 10"),
        ("Spec of 2,000", many, "200 blocks", some, "at most 10"),
        ("The exciter ST1A", exciter, "order 10", ten, "at most 2"),
        ("Diagram of 200 parts", large, "20 parts", small, "at most 10"),
        ("`modgen --help`", usage, "bare Python", bare, "at most 8"),
    )
    return [
        ["Work", "Time", "Beside", "Time", "Ratio", "Target"],
        *(
            [work, f"{a:.3f} s", peer, f"{b:.3f} s", f"{a / b:.2f}", aim]
            for work, a, peer, b, aim in rows
        ),
    ]
