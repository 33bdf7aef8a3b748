"""OpenModelica: omc builds from a script, and OMPython prepares each run of the executable.

A script needs no server, which omc refuses to be as root.
"""

import copy
import json
import logging
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import OMPython

from modgen._engines.omc_installation import installed_msl, omc_environment
from modgen._engines.processes import Processes
from modgen._engines.protocol import Executable, Model, Run, Trajectories
from modgen._engines.result_file import read_result
from modgen._errors import EngineError, ModelError
from modgen._render.environment import environment

# On Python 3.11 OMPython warns at every path that it makes. Without a handler, that is printed.
logging.getLogger("OMPython").addHandler(logging.NullHandler())

_PREFIX = "model"
_LONGEST_MESSAGE = 3000
# The scratch folder in a file's path, and the warning at each override to 0.
_NOISE = re.compile(r"(?<=\[)[^\[\]\n]*sources/\d+/|^.*You are overriding .*\n.*", re.MULTILINE)
_DERIVATIVE = re.compile(r"\$DER\.([\w.\[\],]+)|der\(([\w.\[\],]+)\)")


class OpenModelica:
    name = "OpenModelica"
    builds_are_costly = True
    reduces_any_index = True

    def __init__(self, omc: str, time_limit: float) -> None:
        self.omc = omc
        self._processes = Processes(time_limit)
        status, output = self._processes.run("omc --version", [omc, "--version"], Path.cwd(), {})
        version = re.search(r"\d+\.\d+\.\d+\S*", output)
        if status or not version:
            raise EngineError(f"{omc} does not run: {output.strip()[:500] or status}")
        self.version = version.group()

    def cancel(self) -> None:
        self._processes.cancel()

    @contextmanager
    def build(self, model: Model) -> Iterator[Executable]:
        with tempfile.TemporaryDirectory(prefix="modgen-", ignore_cleanup_errors=True) as name:
            folder = Path(name)
            if not self._build_as_one_unit(model, folder):
                self._run_script("buildModel", model, folder)
            yield _Executable(folder, self.version, self._processes)

    def _build_as_one_unit(self, model: Model, folder: Path) -> bool:
        """Compile omc's twenty C files as one. Most of a plain build is reading their headers."""
        make = shutil.which("make")
        if make is None or sys.platform == "win32":
            return False
        self._run_script("translateModel", model, folder)
        for header in folder.glob(f"{_PREFIX}*.h"):
            header.write_bytes(b"#pragma once\n" + header.read_bytes())
        sources = sorted(source.name for source in folder.glob(f"{_PREFIX}*.c"))
        (folder / "unit.c").write_text("".join(f'#include "{name}"\n' for name in sources))
        command = [
            make,
            "-f",
            f"{_PREFIX}.makefile",
            "MAINOBJ=unit.o",
            "OFILES=",
            "DEBUG_FLAGS=-O0",
        ]
        return self._processes.run("The C compiler", command, folder, {"MAKEFLAGS": ""})[0] == 0

    def _run_script(self, action: str, model: Model, folder: Path) -> None:
        files = [path.absolute().as_posix() for path in model.libraries]
        for number, (name, text) in enumerate(model.files.items()):
            files.append(f"sources/{number}/{Path(name).name}")
            (folder / files[-1]).parent.mkdir(parents=True, exist_ok=True)
            (folder / files[-1]).write_text(text, encoding="utf-8")
        template = environment().get_template("engines/build.mos.j2")
        msl = self._msl_versions(model.msl_version)
        script = template.render(
            action=action, name=model.name, prefix=_PREFIX, msl=msl, files=files
        )
        (folder / "build.mos").write_text(script, encoding="utf-8")
        settings = omc_environment(self.omc, folder)
        status, output = self._processes.run(
            "omc", [self.omc, "--locale=C", "build.mos"], folder, settings
        )
        if "modgen: done" in output:
            return
        message = _excerpt(output) or "It gave no reason."
        if "modgen: no MSL" in output:
            message = message.replace("modgen: no MSL\n", "")
            raise EngineError(
                "omc cannot load the Modelica Standard Library. `modgen doctor` says how to "
                f"install it.\n{message}"
            )
        if status or "Error building simulator" in output:
            raise EngineError(f"omc could not build the simulator:\n{message}")
        raise ModelError(f"omc rejects the model:\n{message}")

    def _msl_versions(self, wanted: str | None) -> list[str] | None:
        """Prefer the version asked for, then others of its major version."""
        if wanted is None:
            return None
        alike = [v.split("+")[0] for v in installed_msl(self.omc) if v.startswith(wanted[:1])]
        return [wanted] if wanted in alike else alike[:1] or [wanted or "default"]


class _Executable:
    def __init__(self, folder: Path, version: str, processes: Processes) -> None:
        self._folder, self._processes = folder, processes
        session = OMPython.OMSessionRunner(timeout=processes.time_limit, version=version)
        self._runner: Any = OMPython.ModelicaSystemRunner(work_directory=folder, session=session)
        try:
            self._runner.setup(model_name=_PREFIX)
        except OMPython.ModelicaSystemError as error:
            raise EngineError(f"The simulator that omc built does not start: {error}") from None
        self._parameters = {
            quantity["name"]: quantity["changeable"] == "true"
            for quantity in self._runner.getQuantities()
            if quantity["variability"] == "parameter"
        }

    def parameters(self) -> Mapping[str, bool]:
        return self._parameters

    def differentiated(self) -> frozenset[str]:
        solved = json.loads((self._folder / f"{_PREFIX}_info.json").read_bytes(), strict=False)
        found = _DERIVATIVE.findall(json.dumps([list(solved["variables"]), solved["equations"]]))
        return frozenset(first or second for first, second in found)

    def run(self, run: Run) -> Trajectories:
        refused = [name for name in run.overrides if not self._parameters.get(name)]
        if refused:
            # The executable would only warn, and keep the old value.
            raise ModelError(f"The built model does not let a run change {', '.join(refused)}.")
        # OMPython keeps overrides from run to run, so each run gets a runner of its own.
        runner = copy.copy(self._runner)
        vars(runner).update({k: dict(v) for k, v in vars(runner).items() if isinstance(v, dict)})
        runner.setParameters(**{name: repr(float(v)) for name, v in run.overrides.items()})
        runner.setSimulationOptions(
            stopTime=repr(run.stop_time),
            stepSize=repr(run.stop_time / run.intervals),
            tolerance=repr(run.tolerance),
        )
        result = self._folder / "result.mat"
        result.unlink(missing_ok=True)
        command = runner.simulate_cmd(result_file=result).definition()
        search = os.pathsep.join(filter(None, [command.cmd_library_path, os.environ.get("PATH")]))
        # OMPython's own way of running it drops standard output, which holds the reason.
        status, output = self._processes.run(
            "The simulation", command.get_cmd(), self._folder, {"PATH": search}
        )
        if (
            status
            or not result.is_file()
            or re.search(r"not possible to override|not found in model", output)
        ):
            raise ModelError(f"The simulation failed:\n{_excerpt(output)}")
        return read_result(result, run.signals)


def _excerpt(output: str) -> str:
    lines = (line.rstrip().removeprefix('"') for line in _NOISE.sub("", output).splitlines())
    text = "\n".join(
        dict.fromkeys(line for line in lines if line not in ("", '"', "true", "false"))
    )
    half = _LONGEST_MESSAGE // 2
    return text if len(text) <= _LONGEST_MESSAGE else f"{text[:half]}\n...\n{text[-half:]}"
