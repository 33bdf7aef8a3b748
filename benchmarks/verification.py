"""`modgen verify` of a library, beside a plain OMPython loop with one build for each block."""

import logging
import tempfile
from pathlib import Path

import OMPython

import modgen
from benchmarks.measuring import MODGEN, Table, medians, omc, run
from benchmarks.specs import write_spec

_BLOCKS = 50


def measure(folder: Path) -> Table:
    logging.getLogger("OMPython").setLevel(logging.ERROR)
    spec = write_spec(folder, _BLOCKS)
    modgen.generate_library(spec)
    works = (
        lambda: run([*MODGEN, "verify", spec, "--engine", "openmodelica"], folder),
        lambda: _plain_loop(folder, spec.stem.capitalize()),
    )
    own, plain = medians(works, 3)
    return [
        ["Blocks", "`modgen verify`", "Plain loop", "Faster by", "Target"],
        [str(_BLOCKS), f"{own:.1f} s", f"{plain:.1f} s", f"{plain / own:.1f}", "4"],
    ]


def _plain_loop(folder: Path, package: str) -> None:
    """It only simulates one step for each block: no sine, no retuning, and no comparison."""
    for number in range(_BLOCKS):
        model = f"model M {package}.B{number} b; equation b.u = 1; end M;"
        work = Path(tempfile.mkdtemp(dir=folder))
        # From a script, as omc refuses to be OMPython's server when run as root.
        omc(f'loadFile("../{package}/package.mo"); loadString("{model}"); buildModel(M);', work)
        runner = OMPython.ModelicaSystemRunner(work_directory=work)
        runner.setup(model_name="M")
        runner.simulate()
