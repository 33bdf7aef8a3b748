"""Where OpenModelica and its libraries are."""

import os
import shutil
from pathlib import Path


def find_omc() -> str | None:
    home = os.environ.get("OPENMODELICAHOME")
    in_home = shutil.which("omc", path=str(Path(home, "bin"))) if home else None
    found = in_home or shutil.which("omc")
    return found and str(Path(found).absolute())


def library_path(omc: str) -> str:
    """Return where omc looks for libraries."""
    stated = os.environ.get("OPENMODELICALIBRARY") or os.environ.get("MODELICAPATH")
    home = Path(os.environ.get("APPDATA") or os.environ.get("HOME") or "/")
    usual = (
        home / ".openmodelica" / "libraries",
        Path(omc).resolve().parents[1] / "lib" / "omlibrary",
    )
    folders = stated.split(os.pathsep) if stated else usual
    return os.pathsep.join(str(Path(folder).absolute()) for folder in folders)


def installed_msl(omc: str) -> list[str]:
    """Return the versions of the Modelica Standard Library that omc can load, newest first."""
    folders = (Path(folder) for folder in library_path(omc).split(os.pathsep))
    found = (entry.parent.name for f in folders for entry in f.glob("Modelica */package.mo"))
    return sorted({name.removeprefix("Modelica ") for name in found}, reverse=True)


def omc_environment(omc: str, folder: Path) -> dict[str, str]:
    """With the user's home folder, omc would fetch a package index from the network into it."""
    return {"OPENMODELICALIBRARY": library_path(omc), "HOME": str(folder), "APPDATA": str(folder)}
