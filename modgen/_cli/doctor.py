"""modgen doctor"""

import platform
from argparse import Namespace
from importlib import metadata

from modgen import __version__
from modgen._base.errors import EngineError
from modgen._generate.render.environment import render
from modgen._verify.engines.omc_installation import find_omc, installed_msl
from modgen._verify.engines.protocol import Engine, Model, Run
from modgen._verify.engines.rumoca import INSTALL_RUMOCA, rumoca_version
from modgen._verify.engines.selection import engine_named

_INSTALL_OMC = (
    "Install it from https://openmodelica.org/download (the package omc is enough), then put omc\n"
    "on PATH or set OPENMODELICAHOME. It needs make and a C compiler. On Linux, conda-forge's\n"
    "package openmodelica brings both."
)
_INSTALL_MSL = (
    "Only --msl blocks and MSL's own classes need it. Put installPackage(Modelica); in a file\n"
    "install.mos and run `omc install.mos`, or add the folder that holds it to MODELICAPATH."
)


def run(arguments: Namespace) -> int:
    print(f"modgen {__version__} on Python {platform.python_version()}")
    omc = find_omc()
    working: dict[str, bool] = {}  # by installed engine, the preferred one first
    if omc is None:
        _say("OpenModelica", "not found", _INSTALL_OMC)
    else:
        working["OpenModelica"] = _try("OpenModelica", f" at {omc}")
        versions = installed_msl(omc)
        _say("MSL", ", ".join(versions) or "not found", "" if versions else _INSTALL_MSL)
    if rumoca_version() is None:
        _say("Rumoca", "not found", INSTALL_RUMOCA)
    else:
        working["Rumoca"] = _try("Rumoca", "")
    _say("OMPython", _version("OMPython") or "not found")
    plotting = _version("matplotlib")
    _say(
        "matplotlib",
        plotting or "not found",
        "" if plotting else "For plots: pip install matplotlib",
    )
    if not working:
        print("Without an engine, modgen can generate blocks but not verify them.")
        return 2
    chosen = next(iter(working))
    print(f"--engine auto uses {chosen}.")
    return 0 if working[chosen] else 2


def _try(name: str, place: str) -> bool:
    try:
        engine = engine_named(name, 120)
        _simulate(engine)
    except EngineError as error:
        _say(name, f"found{place}, but it does not work", str(error))
        return False
    _say(name, f"{engine.version}{place}, simulates a test model")
    return True


def _simulate(engine: Engine) -> None:
    with engine.build(Model("Probe", {"Probe.mo": render("engines/probe.mo.j2")})) as executable:
        result = executable.run(Run(1.0, 10, ("y",), {"slope": 3.0}))
    if "y" not in result.signals or abs(result.signals["y"][-1] - 3) > 1e-6:
        raise EngineError("Its result for a ramp is wrong.")


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _say(subject: str, state: str, advice: str = "") -> None:
    print(f"{subject + ':':14}{state}")
    for line in advice.splitlines():
        print(f"{'':14}{line}")
