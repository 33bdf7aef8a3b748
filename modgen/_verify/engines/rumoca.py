"""Rumoca, in a process of its own so that it can be timed out, and survived if it crashes.

A run is a fresh compilation with modifiers, as an override of a value that Rumoca has built into
the model, such as a sample period, is silently ignored. Where the model says which values those
are, runs that differ only in the others share a compilation.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from modgen._base.errors import EngineError, ModelError
from modgen._generate.render.environment import environment
from modgen._verify.engines.modifiers import MODIFIED, by_component, modified_text
from modgen._verify.engines.processes import Processes
from modgen._verify.engines.protocol import (
    FinalError,
    Linearization,
    Model,
    Run,
    SolverError,
    Trajectories,
)
from modgen._verify.engines.rumoca_equations import Equations, elements
from modgen._verify.engines.rumoca_linearization import linearize

_WORKER = Path(__file__).with_name("rumoca_worker.py")
_PARAMETER = re.compile(r'("(?:[^"\\]|\\.)*"|//[^\n]*|/\*.*?\*/)|\bparameter\b', re.DOTALL)
_ERRORS = (
    ("is declared final", FinalError),
    ("made no progress|[Ss]tep size (is|became) too small|[Tt]oo many (steps|events)", SolverError),
)
REFUSES_DELAY = "delayTime must evaluate"  # when it compiles, and so before any assertion
INSTALL_RUMOCA = (
    'Install it with: pip install --only-binary rumoca "rumoca>=0.11.1,<0.12"\n'
    "If it has no wheel for this machine, use OpenModelica."
)


def rumoca_version() -> str | None:
    try:
        return metadata.version("rumoca")
    except metadata.PackageNotFoundError:
        return None


class Rumoca:
    name = "Rumoca"
    builds_are_costly = False
    stores_delays_finely = False
    reduces_any_index = False
    solves_any_start = False

    def __init__(self, time_limit: float) -> None:
        version = rumoca_version()
        if version is None:
            raise EngineError(f"Rumoca is not installed. {INSTALL_RUMOCA}")
        self.version = version
        self.processes = Processes(time_limit)

    def cancel(self) -> None:
        self.processes.cancel()

    @contextmanager
    def build(self, model: Model) -> Iterator[Compiled]:
        if model.msl_version is not None:
            raise EngineError(
                "This block needs the Modelica Standard Library, which modgen loads on "
                "OpenModelica only. `modgen doctor` says how to install both."
            )
        with ExitStack() as stack:
            # Rumoca reads every library on this path, and fails on any that it cannot take.
            try:
                compiled = stack.enter_context(self._compiled(model, {"MODELICAPATH": ""}))
            except ModelError as error:
                if "unresolved" not in str(error) or not os.environ.get("MODELICAPATH"):
                    raise
                compiled = stack.enter_context(self._compiled(model, {}))
            yield compiled

    @contextmanager
    def _compiled(self, model: Model, settings: Mapping[str, str]) -> Iterator[Compiled]:
        command = [sys.executable, "-P", str(_WORKER)]
        with (
            tempfile.TemporaryDirectory(prefix="modgen-", ignore_cleanup_errors=True) as folder,
            self.processes.started(command, Path(folder), settings, subprocess.DEVNULL) as worker,
        ):
            yield Compiled(model, worker, self.processes)


class Compiled:
    def __init__(self, model: Model, worker: subprocess.Popen[bytes], processes: Processes) -> None:
        self._model, self._worker, self._processes = model, worker, processes
        self._text = "\n".join(model.files.values())
        self._texts: dict[tuple[tuple[str, str], ...], str] = {}
        variables = self._ask("variables")
        self._parameters = dict.fromkeys(variables["parameters"], True)
        self._inputs = {name: 0.0 for name in variables["inputs"] if "." not in name}
        if model.has_heavy_bindings:
            # Where bindings call functions, constants can halve the time that Rumoca takes.
            self._text = _PARAMETER.sub(lambda found: found.group(1) or "constant", self._text)

    def parameters(self) -> Mapping[str, bool]:
        return self._parameters

    def differentiated(self) -> None:
        return None

    def run(self, run: Run) -> Trajectories:
        if self._model.structural is not None and not self._model.has_heavy_bindings:
            try:
                return self._simulated(run, *self._tunable(run.overrides, self._model.structural))
            except ModelError as error:
                # Rumoca freezes some parameters of its own accord, and says so.
                if "is a structural parameter" not in str(error):
                    raise
        return self._simulated(run, self._modified(run.overrides), {})

    def _simulated(self, run: Run, text: str, scalars: Mapping[str, float]) -> Trajectories:
        answer = self._ask(
            "simulate",
            text,
            run={
                "parameters": scalars,
                "stop": run.stop_time,
                "step": run.stop_time / run.intervals,
                "tolerance": run.tolerance,
                "signals": run.signals,
            },
        )
        signals = {name: np.array(values) for name, values in answer["signals"].items()}
        return Trajectories(np.array(answer["time"]), signals)

    def linearize(self, overrides: Mapping[str, float]) -> Linearization | None:
        if not self._model.linearized:
            return None
        equations = Equations(self.dae(self._modified(overrides)))
        # Results hold no parameters, so a variable copies each one that only Rumoca can evaluate.
        probes = equations.opaque_parameters()
        start = self._ask("start", self._modified(overrides, probes))["start"]
        for number, (name, shape) in enumerate(probes):
            copies = elements(f"modgenProbe{number}", shape)
            start.update(zip(elements(name, shape), map(start.pop, copies), strict=True))
        return linearize(equations, start)

    def dae(self, modified: str = "") -> Any:
        """Return Rumoca's export of the flat model, or of the text of a modified one."""
        return self._ask("equations", modified)["equations"]

    def _tunable(
        self, overrides: Mapping[str, float], structural: Collection[str]
    ) -> tuple[str, dict[str, float]]:
        """Return a text with a scalar parameter for each override, and the values of those."""
        self._check_names(overrides)
        values = {name: float(v) for name, v in sorted({**self._inputs, **overrides}.items())}
        words = {
            name: repr(value) if name in structural else f"modgenValue{number}"
            for number, (name, value) in enumerate(values.items())
        }
        scalars = {words[name]: value for name, value in values.items() if name not in structural}
        if (key := tuple(words.items())) not in self._texts:
            modifiers = {
                component: [(name, np.reshape(flat, shape).tolist()) for name, flat, shape in own]
                for component, own in by_component(words).items()
            }
            template = environment().get_template("engines/tunable.mo.j2")
            self._texts[key] = template.render(
                base=self._model.name, modifiers=modifiers, scalars=scalars
            )
        return self._texts[key], scalars

    def _check_names(self, overrides: Mapping[str, float]) -> None:
        unknown = [name for name in overrides if name not in self._parameters]
        if unknown:
            raise ModelError(f"The model has no parameter {', '.join(unknown)}.")

    def _modified(
        self, overrides: Mapping[str, float], probes: Sequence[tuple[str, tuple[int, ...]]] = ()
    ) -> str:
        self._check_names(overrides)
        return modified_text(self._model.name, {**self._inputs, **overrides}, probes)

    def _ask(self, task: str, modified: str = "", run: Mapping[str, Any] | None = None) -> Any:
        """Ask about the model, or about the text of a modified one."""
        libraries = (path.absolute() for path in self._model.libraries)
        roots = [str(path.parent if path.name == "package.mo" else path) for path in libraries]
        text, name = f"{self._text}\n{modified}", MODIFIED if modified else self._model.name
        request = json.dumps(
            {"task": task, "text": text, "model": name, "roots": roots, "run": run}
        )
        answer = json.loads(self._processes.ask("Rumoca", self._worker, request))
        if "error" in answer:
            blamed = (kind for words, kind in _ERRORS if re.search(words, answer["error"]))
            kind = EngineError if answer["is_own_fault"] else next(blamed, ModelError)
            raise kind(f"Rumoca: {answer['error'][:3000]}")
        return answer
