"""OpenModelica: omc builds a simulator from a script.

A script needs no server, which omc refuses to be as root.
"""

import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from modgen._base.errors import EngineError, ModelError
from modgen._generate.render.environment import environment
from modgen._verify.engines.fork_server import OUTPUT, ForkServer
from modgen._verify.engines.omc_installation import (
    msl_to_load,
    omc_environment,
    program_path,
    short_form,
    version_numbers,
)
from modgen._verify.engines.omc_simulator import PREFIX, Simulator, cannot_execute, excerpt
from modgen._verify.engines.processes import Processes
from modgen._verify.engines.protocol import Executable, Model

# Symbolic linearization doubles the time of a build. This is about 60 states in a dense matrix.
_LONGEST_DIFFERENTIATED_TEXT = 100_000
# In the log of a failed build: all before it, the compiler's command lines, and make's summary.
_BUILD_NOISE = re.compile(r"\A(?s:.*)Build log: ?|.* -c -o .*|make(\[\d+\])?: \*\*\* [\[W].*")
# Where gold is installed, it links in a fifth of the time. The libraries inherit the search path.
_GOLD = "-fuse-ld=gold -Wl,--disable-new-dtags"
_FORKS = sys.platform == "linux"  # The libraries of macOS do not all survive a fork.
# The releases whose simulator is known to start in the order that unit.c.j2 describes.
_PARSES_ONCE = ((1, 25), (1, 26), (1, 27))
# From its own small heap, omc spends a third of its time on collecting garbage.
_TUNING = {"GC_INITIAL_HEAP_SIZE": "256M", "OPENBLAS_NUM_THREADS": "1"}


class OpenModelica:
    name = "OpenModelica"
    builds_are_costly = True
    stores_delays_finely = True
    reduces_any_index = True
    solves_any_start = True

    def __init__(self, omc: str, time_limit: float) -> None:
        self.omc = omc
        self.processes = Processes(time_limit)
        status, output = self.processes.run("omc --version", [omc, "--version"], Path.cwd(), {})
        version = re.search(r"\d+\.\d+\.\d+\S*", output)
        if status or not version:
            raise EngineError(f"{omc} does not run: {output.strip()[:500] or status}")
        self.version = version.group()

    def cancel(self) -> None:
        self.processes.cancel()

    @contextmanager
    def build(self, model: Model) -> Iterator[Executable]:
        with (
            tempfile.TemporaryDirectory(prefix="modgen-", ignore_cleanup_errors=True) as name,
            ExitStack() as lifetime,
        ):
            folder, server = short_form(Path(name)), None
            if not self._build_as_one_unit(model, folder):
                self._run_script("buildModel", model, folder)
            elif _FORKS:
                server = ForkServer(self.processes, lifetime)
            yield Simulator(folder, self.version, self.processes, server, model.linearized)

    def _build_as_one_unit(self, model: Model, folder: Path) -> bool:
        """Compile omc's twenty C files as one. Most of a plain build is reading their headers."""
        settings = {"MAKEFLAGS": "", "PATH": program_path(self.omc)}
        make = shutil.which("make", path=settings["PATH"])
        if make is None or sys.platform == "win32":
            return False
        self._run_script("translateModel", model, folder)
        for header in folder.glob(f"{PREFIX}*.h"):
            header.write_bytes(b"#pragma once\n" + header.read_bytes())
        sources = sorted(source.name for source in folder.glob(f"{PREFIX}*.c"))
        template = environment().get_template("engines/unit.c.j2")
        once = version_numbers(self.version)[:2] in _PARSES_ONCE
        unit = template.render(sources=sources, forks=_FORKS, parses_once=once, output=OUTPUT)
        (folder / "unit.c").write_text(unit)

        def made(*words: str, flags: str = "") -> bool:
            command = [make, "-f", f"{PREFIX}.makefile", "MAINOBJ=unit.o", "OFILES=", *words]
            command.append(f"DEBUG_FLAGS=-O0 {flags}")
            return self.processes.run("The C compiler", command, folder, settings)[0] == 0

        # clang takes less than half the time of gcc. Only omc's own compiler knows how to link.
        by_clang = shutil.which("clang", path=settings["PATH"]) and made("CC=clang", "unit.o")
        if not (by_clang or made("unit.o")):
            return False
        return made(flags=_GOLD) or made() or made("--always-make")

    def _run_script(self, action: str, model: Model, folder: Path) -> None:
        files = [path.absolute().as_posix() for path in model.libraries]
        for number, (name, text) in enumerate(model.files.items()):
            files.append(f"sources/{number}/{Path(name).name}")
            (folder / files[-1]).parent.mkdir(parents=True, exist_ok=True)
            (folder / files[-1]).write_text(text, encoding="utf-8")
        template = environment().get_template("engines/build.mos.j2")
        msl = None if model.msl_version is None else msl_to_load(self.omc, model.msl_version)
        script = template.render(
            action=action,
            model=model,
            prefix=PREFIX,
            msl=msl and msl.as_posix(),
            files=files,
            is_small=sum(map(len, model.files.values())) <= _LONGEST_DIFFERENTIATED_TEXT,
        )
        (folder / "build.mos").write_text(script, encoding="utf-8")
        settings = omc_environment(self.omc, folder) | _TUNING
        status, output = self.processes.run(
            "omc", [self.omc, "--locale=C", "build.mos"], folder, settings
        )
        if "modgen: done" in output:
            return
        message = excerpt(output) or "It gave no reason."
        if "modgen: no MSL" in output:
            message = message.replace("modgen: no MSL\n", "")
            raise EngineError(
                "omc cannot load the Modelica Standard Library. `modgen doctor` says how to "
                f"install it.\n{message}"
            )
        if re.search(r"(not found|not exist).*build\.mos", output):
            raise cannot_execute(folder, "omc does not see the files there.")
        if status or "Error building simulator" in output:
            raise EngineError(
                "omc could not build the simulator. It needs make and a C compiler. If it comes "
                f"from conda, activate its environment.\n{excerpt(_BUILD_NOISE.sub('', output))}"
            )
        raise ModelError(f"omc rejects the model:\n{message}")
