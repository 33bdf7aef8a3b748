"""What several test modules need, and their one way to the engines."""

import os
import re
import subprocess
import tomllib
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np

import modgen
from modgen._base.errors import ModelError as ModelError
from modgen._system.numbers import evaluate
from modgen._verify.checks import KINDS
from modgen._verify.class_under_test import from_text
from modgen._verify.engines.omc_installation import find_omc, msl_to_load, omc_environment
from modgen._verify.engines.protocol import Model, Run
from modgen._verify.engines.selection import engine_named as engine_named
from modgen._verify.instances import Job
from modgen._verify.scheduling import verify_jobs

ROOT = Path(__file__).parents[1]
FAMILIES = ("critical_damping", "bessel", "butterworth", "chebyshev1", "chebyshev2", "elliptic")
TYPES = ("lowpass", "highpass", "bandpass", "bandstop")
STEP_CASES = tomllib.loads((ROOT / "tests/step_responses.toml").read_text("utf-8"))["step"]


def model(declarations, equations, *blocks, msl=None, libraries=()):
    files = {f"{block.name}.mo": block.text for block in blocks}
    files["Test.mo"] = f"model Test\n{declarations}\nequation\n{equations}\nend Test;\n"
    return Model("Test", files, tuple(libraries), msl)


def at(result, signal, instants):
    """Return the values after any event at each instant, which must be in the result."""
    slack = 1e-9 * result.time[-1]
    rows = np.searchsorted(result.time, np.asarray(instants) + slack, side="right") - 1
    np.testing.assert_allclose(result.time[rows], instants, rtol=0, atol=slack)
    return result.signals[signal][rows]


def response(engine, block, stop, intervals=10, u="1", modifiers=""):
    """Simulate one block on its own, and return y at intervals + 1 instants."""
    bench = model(f"{block.name} b({modifiers}); Real y = b.y;", f"b.u = {u};", block)
    with engine.build(bench) as executable:
        result = executable.run(Run(stop, intervals, ("y",)))
    return at(result, "y", np.linspace(0, stop, intervals + 1))


def verify_texts(engine, pairs, kinds=tuple(KINDS), **options):
    """Verify pairs of a block and the text that stands for it, in shared builds."""
    jobs = [
        Job(str(block).partition("\n")[0], block._block, from_text(block.name, text), **options)
        for block, text in pairs
    ]
    return verify_jobs(jobs, engine, kinds=kinds)


def verify_all(engine, blocks, **options):
    """Verify blocks in shared builds, and insist that each passes."""
    verdicts = verify_texts(engine, [(block, block.text) for block in blocks], **options)
    assert all(verdicts), "\n".join(str(verdict) for verdict in verdicts if not verdict)
    return verdicts


def verify_responses(engine, blocks, **options):
    """The same without the start modes, which take most of the time and have tests of their own."""
    kinds = ("step", "frequency response", "index reduction")
    return verify_all(engine, blocks, kinds=kinds, **options)


@contextmanager
def only_checks(*kinds):
    """Let `modgen.verify` run only these kinds. A block that fails one of them fails as a whole."""
    chosen = {kind: KINDS[kind] for kind in kinds}
    with mock.patch.dict(KINDS, chosen, clear=True):
        yield


def statuses(verdict):
    return {check.name: check.status for check in verdict.checks}


def equations_of(block):
    """Return the statements of the block's equation section, without comments or line breaks."""
    section = block.text.partition("\nequation\n")[2].partition("\n  annotation (")[0]
    statements = re.sub(r"//.*", "", section).split(";")
    return [" ".join(statement.split()) for statement in statements if statement.strip()]


def frequency_response(block, points):
    """Evaluate the matrices of the block's equations, with its states scaled to nominal size."""
    A, B, C, D = block.matrices
    scale = np.array([float(abs(n)) for n in _nominals(block)]) if len(A) else np.ones(0)
    A, B, C = A * scale / scale[:, None], B / scale[:, None], C * scale
    return np.array([(C @ np.linalg.solve(p * np.eye(len(A)) - A, B) + D).item() for p in points])


def _nominals(block):
    inner = block._block
    return [evaluate(value, inner.values) for value in inner.nominal] or [1] * len(block.poles)


def msl_folder(major):
    """The folder's name need not hold the version, and omc's loadModel may then take another."""
    return msl_to_load(find_omc(), major).parent


def omc_script(script, folder):
    """Run a .mos script as a user would, and return what omc prints."""
    omc = find_omc()
    (folder / "script.mos").write_text(script, encoding="utf-8")
    environment = {**os.environ, **omc_environment(omc, folder)}
    done = subprocess.run(
        [omc, "script.mos"], cwd=folder, env=environment, capture_output=True, timeout=280
    )
    return done.stdout.decode() + done.stderr.decode()


def design(family, order, kind="lowpass", low=2.0, high=5.0, **arguments):
    edges = {"f_min": low} if kind.startswith("band") else {}
    return getattr(modgen, family)(order, high, kind, **edges, **arguments)
