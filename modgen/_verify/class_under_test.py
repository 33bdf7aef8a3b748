"""The Modelica class under test: fresh text, a file on disk, or a class of a library."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from modgen._base.errors import InputError
from modgen._base.text_files import read_text
from modgen._generate.render.blocks import COMMON
from modgen._library.files.host import PACKAGE_FILE, locate
from modgen._library.files.lookup import check_place, full_name_of
from modgen._library.files.outline import without_within
from modgen._library.files.stamping import Origin, is_stamped, origin_of

_NOT_CODE = re.compile(r'"(?:[^"\\]|\\.)*"|//[^\n]*|/\*.*?\*/', re.DOTALL)
_DELAY = re.compile(r"\.?\bdelay\(([^,()]+),(?:[^()]|\([^()]*\))*\)")
_BASE = re.compile(r"\bextends\s+\.?(?!Modelica\b)(\w+)")
_INIT_TYPE = re.compile(r"\bparameter\s+\.?(\w+)([\w.]*\.Init)\s+init\b")
_STATES = re.compile(r"\bReal\s+x\[\d+\]\s*\(\s*start\s*=\s*x_start\b")
_BODY = re.compile(r"^(protected|initial equation|equation)\b.*?^  annotation", re.M | re.DOTALL)
_START_MODIFIER = re.compile(r"\b(init|x_start|y_start)\s*[=(]")
_CLASS = re.compile(r"([A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*)\s*(?:\((.*)\))?", re.DOTALL | re.ASCII)


@dataclass(frozen=True)
class ClassUnderTest:
    name: str
    text: str | None = None  # loaded apart from the library that it may stand in
    common: str = ""  # the classes that it shares with the other blocks of its package
    modifiers: str = ""
    libraries: tuple[Path, ...] = ()
    msl_version: str | None = None
    is_generated: bool = False
    is_file: bool = True
    definition: str = ""  # the text of a class that is loaded with its library
    init_type: str = ""  # the full name of the type of init in that text, if it is declared outside

    @cached_property
    def _code(self) -> str:
        return _NOT_CODE.sub(" ", self.text or self.definition)

    @property
    def declares_init_type(self) -> bool:
        return re.search(r"\btype\s+Init\b", self._code) is not None

    @cached_property
    def start_size(self) -> int | None:
        """The length of x_start, if the text has init, x_start and y_start as generated ones do."""
        init, x_start, y_start = (
            re.search(declaration, self._code)
            for declaration in (
                r"\bparameter\s+[\w.]*Init\s+init\b",
                r"\bparameter\s+Real\s+x_start\[(\d+)\]",
                r"\b(parameter\s+Real|RealInput)\s+y_start\b",
            )
        )
        is_outside = self.common or self.msl_version is not None if self.text else self.init_type
        has_type = self.declares_init_type or is_outside
        return int(x_start.group(1)) if init and x_start and y_start and has_type else None

    @property
    def has_generated_interface(self) -> bool:
        """Whether the code declares the start parameters, and the states that they set."""
        return self.start_size == 0 or bool(self.start_size and _STATES.search(self._code))

    @property
    def has_first_release_starts(self) -> bool:
        """Release 0.1.0 wrote starts for the default values. Only it has these descriptions.

        The checksum must hold, so that no edit can claim the allowance.
        """
        wordings = ("Whether a tick has come", "where this block is the plant that is inverted")
        text = self.text or self.definition
        return any(wording in text for wording in wordings) and self.is_unedited

    @cached_property
    def is_unedited(self) -> bool:
        """Whether the text is just as some release of modgen wrote it."""
        return origin_of(self.text or self.definition) is Origin.GENERATED

    @property
    def body(self) -> str:
        """The protected part and the equations of a generated block, wherever it is placed."""
        found = _BODY.search(self._code)
        return "".join(found[0].replace(f"{COMMON}.", "").split()) if found else ""

    @property
    def has_delay(self) -> bool:
        return re.search(r"\bdelay\s*\(", self._code) is not None

    @cached_property
    def without_delays(self) -> ClassUnderTest:
        return replace(self, text=_DELAY.sub(r"\1", self.text or ""))


def from_text(name: str, text: str) -> ClassUnderTest:
    return ClassUnderTest(
        name, text, msl_version="" if _uses(text, "Modelica") else None, is_generated=True
    )


def from_file(path: Path, is_generated: bool = False) -> ClassUnderTest:
    """A file counts as generated if it is said to be, or if it declares what such a block does."""
    tested = _loaded(path, is_apart=is_generated)
    return replace(tested, is_generated=is_generated or tested.has_generated_interface)


def _loaded(path: Path, is_apart: bool) -> ClassUnderTest:
    text, place = read_text(path), locate(path)
    msl_version = place.uses.get("Modelica", "")
    if is_apart or is_stamped(text) or place.root.name != PACKAGE_FILE:
        # Apart from its library, a broken neighbour cannot hide its result.
        check_place(path, ("Modelica", COMMON))
        shared = _common_classes(path) if _uses(text, COMMON) else ""
        base = _BASE.search(_NOT_CODE.sub(" ", text))
        found = base and full_name_of(base[1], path)  # A base class of the host needs that loaded.
        needs_msl = _uses(text, "Modelica") or (found and "Modelica" in place.uses)
        return ClassUnderTest(
            place.name.rpartition(".")[2],
            without_within(text),
            shared + (f"\nimport {found};" if found and "." in found else ""),
            libraries=(place.root,) if found else (),
            msl_version=msl_version if needs_msl else None,
        )
    needs_msl = "Modelica" in place.uses and not place.name.startswith("Modelica.")
    tested = ClassUnderTest(
        place.name, libraries=(place.root,), msl_version=msl_version if needs_msl else None
    )
    return _defined_in(path, tested)


def from_argument(block: str | Path, libraries: Sequence[Path] = ()) -> ClassUnderTest:
    """Read what --block was given: a file, or a class name with modifiers."""
    text = str(block).strip()
    match = _CLASS.fullmatch(text)
    if isinstance(block, Path) or text.lower().endswith(".mo") or match is None:
        if not text.lower().endswith(".mo"):
            raise InputError(f"--block takes a .mo file or a class, but got {text[:80]!r}.")
        tested = from_file(Path(block))
        extra = tuple(map(_library_file, libraries))
        return replace(tested, libraries=(*extra, *tested.libraries))
    name, modifiers = match.group(1), match.group(2) or ""
    _check_modifiers(modifiers)
    files = tuple(map(_library_file, libraries))
    if not files and not name.startswith("Modelica."):
        raise InputError(f"Say where the class {name} is, with --library PATH.")
    versions = [locate(file).uses.get("Modelica") for file in files]
    wanted = next((version for version in versions if version), None)
    if wanted is None and any(_uses(t, "Modelica") for t in (text, *map(read_text, files))):
        wanted = ""
    if any(locate(file).name == "Modelica" for file in files):
        wanted = None
    tested = ClassUnderTest(name, None, "", modifiers, files, wanted, is_file=False)
    own_file = next(filter(None, (_file_of(name, file) for file in files)), None)
    if own_file is None or _START_MODIFIER.search(modifiers):
        return tested
    return _defined_in(own_file, tested)


def _file_of(name: str, library: Path) -> Path | None:
    """Return the file that holds this class alone, given the top file of a library."""
    top, *inner = name.split(".")
    if locate(library).name != top or bool(inner) != (library.name == PACKAGE_FILE):
        return None
    file = library.parent.joinpath(*inner).with_suffix(".mo") if inner else library
    return file if file.is_file() else None


def _defined_in(file: Path, tested: ClassUnderTest) -> ClassUnderTest:
    """Add the text of a library's class, which tells whether it has the start modes."""
    text = read_text(file)
    declared = _INIT_TYPE.search(_NOT_CODE.sub(" ", text))
    first, rest = declared.groups() if declared else ("", "")
    package = first if first in ("", "Modelica") else full_name_of(first, file)
    return replace(tested, definition=text, init_type=package + rest if package else "")


def _library_file(path: Path) -> Path:
    return locate(path / PACKAGE_FILE if path.is_dir() else path).root


def _check_modifiers(modifiers: str) -> None:
    """They go into the test bench as written, so they must not be able to close their bracket."""
    code, depth = re.sub(r'"(?:[^"\\]|\\.)*"', "0", modifiers), 0
    for character in code:
        depth += (character in "([{") - (character in ")]}")
        if depth < 0 or (character == ";" and depth == 0):
            break
    if depth or re.search(r"""["']|//|/\*""", code) or (";" in code and "[" not in code):
        raise InputError("The modifiers of --block must be balanced, and hold no comment.")
    if re.search(r"\b(external|system|Utilities|OpenModelica|ModelicaServices)\b", code):
        raise InputError("The modifiers of --block must be values, not calls to the system.")


def _uses(text: str, package: str) -> bool:
    return re.search(rf"(?<![\w.]){package}\s*\.", _NOT_CODE.sub(" ", text)) is not None


def _common_classes(path: Path) -> str:
    for folder in path.absolute().parents:
        if not (folder / PACKAGE_FILE).is_file():
            break
        if (folder / f"{COMMON}.mo").is_file():
            return without_within(read_text(folder / f"{COMMON}.mo"))
    raise InputError(f"{path} uses the package {COMMON}, but there is no {COMMON}.mo above it.")
