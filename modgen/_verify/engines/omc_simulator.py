"""The executable that omc builds. OMPython prepares its command line for the platform."""

import json
import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

import numpy as np
import OMPython

from modgen._base.errors import EngineError, ModelError
from modgen._verify.engines.fork_server import ForkServer
from modgen._verify.engines.linear_model_file import read_linear_model
from modgen._verify.engines.omc_installation import version_numbers
from modgen._verify.engines.processes import Processes, StartError
from modgen._verify.engines.protocol import Linearization, Run, SolverError, Trajectories
from modgen._verify.engines.result_file import read_result

PREFIX = "model"
_LONGEST_MESSAGE = 3000
# The scratch folder in a file's path, and the warning at each override to 0.
_NOISE = re.compile(r"(?<=\[)[^\[\]\n]*sources/\d+/|^.*You are overriding .*\n.*", re.MULTILINE)
_GIVES_UP = re.compile(r"Integrator failed|too many event iterations")
_ASSERTION = re.compile(r"assertion has been violated|division by zero|Model error")
_DERIVATIVE = re.compile(r"\$DER\.([\w.\[\],]+)|der\(([\w.\[\],]+)\)")
# Attributes that are there for people and other tools, and not for the simulator.
_UNREAD = ("description", "variability", "isDiscrete", "causality", "initNonlinear")
_UNUSABLE = (
    StartError,
    OSError,
    UnicodeError,
    ElementTree.ParseError,
    OMPython.ModelExecutionException,
)


class Simulator:
    def __init__(
        self,
        folder: Path,
        version: str,
        processes: Processes,
        server: ForkServer | None,
        linearized: bool,
    ) -> None:
        self._folder, self._linearized = folder, linearized
        self._processes, self._server = processes, server
        self._settings_are_flags = version_numbers(version) >= (1, 26)
        try:
            status, output = self._execute({"help": "help"}, processes)
            if status:
                raise cannot_execute(folder, excerpt(output) or f"It ended with status {status}.")
            # Not through OMPython, which on Python 3.14 decodes the file in the locale's encoding.
            description = ElementTree.parse(folder / f"{PREFIX}_init.xml")
        except _UNUSABLE as error:
            raise cannot_execute(folder, str(error)) from None
        self._parameters = {
            variable.attrib["name"]: variable.get("isValueChangeable") == "true"
            for variable in description.iter("ScalarVariable")
            if variable.get("variability") == "parameter"
        }
        # Reading this file is most of a short run.
        for variable in description.iter("ScalarVariable"):
            for name in _UNREAD:
                variable.attrib.pop(name, None)
            variable.set("fileName", "")
            for element in variable.iter():
                element.text = element.tail = None
        description.write(folder / f"{PREFIX}_init.xml", "utf-8", xml_declaration=True)

    def parameters(self) -> Mapping[str, bool]:
        return self._parameters

    def differentiated(self) -> frozenset[str]:
        solved = json.loads((self._folder / f"{PREFIX}_info.json").read_bytes(), strict=False)
        found = _DERIVATIVE.findall(json.dumps([list(solved["variables"]), solved["equations"]]))
        return frozenset(first or second for first, second in found)

    def run(self, run: Run) -> Trajectories:
        settings = {
            "stopTime": run.stop_time,
            "stepSize": run.stop_time / run.intervals,
            "tolerance": run.tolerance,
        }
        flags = {"maxStepSize": repr(run.longest_step)} if run.longest_step else {}
        result = self._produce("result.mat", run.overrides, settings, flags)
        return read_result(result, run.signals)

    def linearize(self, overrides: Mapping[str, float]) -> Linearization | None:
        if not self._linearized:
            return None
        # Without states or symbolic derivatives, the simulator takes difference quotients. Huge
        # steps make those exact for a linear model, and two such steps tell whether it is one.
        try:
            up, down = (self.matrices(overrides, step) for step in (2.0**200, -(2.0**240)))
        except ModelError:
            self.matrices(overrides, 1e-8)  # raises again, unless the steps were the cause
            return None
        pairs = zip((up.A, up.B, up.C, up.D), (down.A, down.B, down.C, down.D), strict=True)
        agree = all(np.allclose(*pair, rtol=1e-12, atol=0, equal_nan=True) for pair in pairs)
        return up if agree else None

    def matrices(self, overrides: Mapping[str, float], step: float) -> Linearization:
        """`step` is that of the difference quotients, where the simulator takes any."""
        flags = {"l": "0", "deltaXLinearize": repr(step)}
        return read_linear_model(self._produce("linearized_model.mo", overrides, {}, flags))

    def _produce(
        self,
        name: str,
        overrides: Mapping[str, float],
        settings: Mapping[str, float],
        flags: Mapping[str, str],
    ) -> Path:
        """Simulate, and return the file of that name, which the simulation must write."""
        refused = [key for key in overrides if not self._parameters.get(key)]
        if refused:
            # The executable would only warn, and keep the old value.
            raise ModelError(f"The built model does not let a run change {', '.join(refused)}.")
        # The server has read all flags already, but for the settings and the files of a run.
        launcher = self._server if self._server and overrides and settings else self._processes
        flags = {**flags, "r": "result.mat"}
        if self._settings_are_flags:
            flags |= {key: repr(float(value)) for key, value in settings.items()}
        else:
            overrides = {**overrides, **settings}
        if overrides:
            lines = "".join(f"{key}={float(value)!r}\n" for key, value in overrides.items())
            (self._folder / "overrides.txt").write_bytes(lines.encode())
            flags["overrideFile"] = "overrides.txt"
        written = self._folder / name
        written.unlink(missing_ok=True)
        status, output = self._execute(flags, launcher)
        if (
            status
            or not written.is_file()
            or re.search(r"not possible to override|not found in model", output)
        ):
            gave_up = _GIVES_UP.search(output) and not _ASSERTION.search(output)
            kind = SolverError if gave_up else ModelError
            raise kind(f"The simulation failed:\n{excerpt(output)}")
        return written

    def _execute(
        self, flags: Mapping[str, str], launcher: Processes | ForkServer
    ) -> tuple[int, str]:
        configuration = OMPython.ModelExecutionConfig(
            runpath=PurePosixPath(self._folder.as_posix()),
            cmd_prefix=[],
            cmd_local=True,
            cmd_windows=sys.platform == "win32",
            model_name=PREFIX,
        )
        configuration.args_set(dict(flags))
        command = configuration.definition()
        search = os.pathsep.join(filter(None, [command.cmd_library_path, os.environ.get("PATH")]))
        # OMPython's own way of running it drops standard output, which holds the reason.
        settings = {"PATH": search, "OPENBLAS_NUM_THREADS": "1"}  # The builds use all cores.
        return launcher.run("The simulation", command.get_cmd(), self._folder, settings)


def cannot_execute(folder: Path, reason: str) -> EngineError:
    return EngineError(
        f"OpenModelica's simulator cannot be run in {folder.parent}:\n{reason}\n"
        "Set TMPDIR to a folder where programs may run, or use --engine rumoca. An omc that runs "
        "in a container cannot build a simulator for this machine."
    )


def excerpt(output: str) -> str:
    """Return what a user needs of the output of omc or a simulator."""
    lines = (line.rstrip().removeprefix('"') for line in _NOISE.sub("", output).splitlines())
    text = "\n".join(
        dict.fromkeys(line for line in lines if line not in ("", '"', "true", "false"))
    )
    half = _LONGEST_MESSAGE // 2
    return text if len(text) <= _LONGEST_MESSAGE else f"{text[:half]}\n...\n{text[-half:]}"
