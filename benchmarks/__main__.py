"""Print each benchmark as a Markdown table."""

import argparse
import os
import platform
import random
import tempfile
from itertools import pairwise
from pathlib import Path

from benchmarks import (
    accuracy,
    combinations,
    diagrams,
    generation,
    mutation,
    simulation,
    size,
    state_space,
    translation,
    verification,
)
from benchmarks.measuring import BenchmarkError, Table
from modgen._verify.engines.omc_installation import find_omc
from modgen._verify.engines.selection import engine_named

BENCHMARKS = {
    "generation": generation,
    "translation": translation,
    "simulation": simulation,
    "size": size,
    "state_space": state_space,
    "verification": verification,
    "accuracy": accuracy,
    "combinations": combinations,
    "diagrams": diagrams,
    "mutation": mutation,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(BENCHMARKS)} (default: all)")
    parser.add_argument("--mutants", type=int, default=mutation.COUNT, help="how many to draw")
    parser.add_argument("--specs", default="*", help="for mutation: which of models/, as diagrams")
    parser.add_argument("--blocks", type=int, help="for combinations and diagrams")
    parser.add_argument(
        "--seed",
        type=int,
        default=random.randrange(10**6),
        help="of a sample (default: a fresh one)",
    )
    parser.add_argument(
        "--models", nargs="+", default=(), help="for state_space: files, or numbers of states"
    )
    arguments = parser.parse_args()
    names, failures = arguments.names or list(BENCHMARKS), []
    for name in set(names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {name}")
    omc = f"OpenModelica {engine_named('openmodelica').version}" if find_omc() else "no omc"
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, {omc}"
    )
    for name in names:
        print(f"\n## {name.capitalize().replace('_', ' ')}\n", flush=True)
        if name not in ("generation", "size") and not find_omc():
            print("Not run: it needs OpenModelica.")
            continue
        options = {
            "combinations": (arguments.blocks or combinations.COUNT, arguments.seed),
            "diagrams": (arguments.blocks or diagrams.COUNT, arguments.seed),
            "mutation": (arguments.mutants, arguments.seed, arguments.specs),
            "state_space": (arguments.models,),
        }.get(name, ())
        if name in ("combinations", "diagrams", "mutation"):
            print(f"Seed {arguments.seed}\n", flush=True)
        with tempfile.TemporaryDirectory(prefix="modgen-") as folder:
            try:
                _print(BENCHMARKS[name].measure(Path(folder), *options))
            except BenchmarkError as error:
                _print(error.table)
                failures.append(str(error))
    if failures:
        parser.exit(1, "".join(f"{failure}\n" for failure in failures))


def _print(table: Table) -> None:
    """An empty row starts another table."""
    for before, row in pairwise([[], *table]):
        print(f"| {' | '.join(row)} |" if row else "", flush=True)
        if not before:
            print("|" + " --- |" * len(row))


main()
