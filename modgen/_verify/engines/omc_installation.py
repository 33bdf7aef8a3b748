"""Where OpenModelica and its libraries are."""

import ctypes
import os
import re
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from modgen._base.errors import InputError
from modgen._library.files.outline import read_outline


def find_omc() -> str | None:
    home = os.environ.get("OPENMODELICAHOME")
    in_home = shutil.which("omc", path=str(Path(home, "bin"))) if home else None
    found = in_home or shutil.which("omc")
    return found and str(Path(found).absolute())


def library_path(omc: str) -> str:
    """Return where omc looks for libraries, after MODELICAPATH, which omc itself ignores."""
    usual = (
        _home() / ".openmodelica" / "libraries",
        Path(omc).resolve().parents[1] / "lib" / "omlibrary",
    )
    stated, added = _listed("OPENMODELICALIBRARY"), _listed("MODELICAPATH")
    folders = [*stated, *added] if stated else [*added, *usual]
    return os.pathsep.join(dict.fromkeys(str(short_form(f.absolute())) for f in folders))


def installed_msl(omc: str) -> dict[str, Path]:
    """Return the top file of each version of the Modelica Standard Library, newest first."""
    found: dict[str, Path] = {}
    for folder in map(Path, library_path(omc).split(os.pathsep)):
        with suppress(OSError):
            for entry in sorted(folder.iterdir()):
                name = re.fullmatch(r"Modelica(?: (.+?))?(\.mo)?", entry.name)
                file = entry if name and name[2] else entry / "package.mo"
                if name and file.is_file():
                    found.setdefault(_version(name[1] or "", file), file)
    return {version: found[version] for version in sorted(found, key=version_numbers, reverse=True)}


def msl_to_load(omc: str, wanted: str) -> Path | None:
    """Prefer the version asked for, then the newest of its major version. "" asks for any."""
    installed = installed_msl(omc)
    same = [version for version in installed if version.partition("+")[0] == wanted]
    alike = [version for version in installed if version.startswith(wanted[:1])]
    return next((installed[version] for version in same + alike), None)


def omc_environment(omc: str, folder: Path) -> dict[str, str]:
    """Make the folder a home in which omc stays off the network, and return the settings for it.

    omc fetches its package index if its home's library folder is on the library path and has no
    index, and also if that folder has no subfolder.
    """
    (folder / ".openmodelica" / "libraries" / "none").mkdir(parents=True, exist_ok=True)
    home = {"HOME": str(folder), "APPDATA": str(folder)}
    return {"OPENMODELICALIBRARY": library_path(omc), "PATH": program_path(omc), **home}


def version_numbers(version: str) -> tuple[int, ...]:
    """Return (1, 27, 1) for 1.27.1-cmake."""
    return tuple(int(number) for number in re.findall(r"\d+", version)[:3])


def program_path(omc: str) -> str:
    """Return PATH, and then omc's own folder, in which conda keeps make and the C compiler."""
    return os.pathsep.join([*os.get_exec_path(), str(Path(omc).resolve().parent)])


def short_form(path: Path) -> Path:
    """On Windows, omc opens a path with other characters than ASCII only by its 8.3 name."""
    if sys.platform == "win32" and not str(path).isascii():
        name = ctypes.create_unicode_buffer(32768)
        if ctypes.windll.kernel32.GetShortPathNameW(str(path), name, len(name)):
            return Path(name.value)
    return path


def _home() -> Path:
    application_data = os.environ.get("APPDATA") if sys.platform == "win32" else None
    if stated := application_data or os.environ.get("HOME"):
        return Path(stated)
    with suppress(RuntimeError):
        return Path.home()
    return Path("/")


def _listed(variable: str) -> list[Path]:
    return [Path(folder) for folder in os.environ.get(variable, "").split(os.pathsep) if folder]


def _version(in_name: str, file: Path) -> str:
    if not in_name[:1].isdigit():
        with suppress(InputError):
            for package in read_outline(file).classes:
                in_name = package.version or in_name
    return in_name or "unversioned"
