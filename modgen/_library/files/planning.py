"""Work out, without writing, how a tree of classes goes into a folder."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from modgen._base.errors import InputError, naming_file
from modgen._base.names import IDENTIFIER, check_class_name, class_name_fault
from modgen._base.text_files import SavedText, decode, decode_text, read_bytes, with_unix_line_ends
from modgen._library.files.host import PACKAGE_FILE, find_host, is_package, real_path
from modgen._library.files.outline import outline_of
from modgen._library.files.package_order import (
    ORDER_FILE,
    listed_names,
    with_name_appended,
    with_names_arranged,
)
from modgen._library.files.stamping import Origin, comparable, is_stamped, origin_of, stamp
from modgen._library.files.writing import Change, Plan

_WHY_PROTECTED = {
    Origin.FOREIGN: "was not written by modgen. Choose another name, or overwrite it with --force.",
    Origin.EDITED: "was edited after modgen wrote it. To discard the edits, use --force.",
    Origin.NEWER: "was written by a newer modgen. Upgrade modgen, or overwrite it with --force.",
}
_ONE_FILE = "so they would be one file on Windows and macOS. Rename one of them."


@dataclass(frozen=True)
class Class:
    """A class to write: a file NAME.mo, or with children a folder NAME."""

    name: str
    text: str  # its definition, without a within clause
    children: tuple[Class, ...] | None = None


def plan(folder: str | Path, cls: Class, *, force: bool = False) -> Plan:
    """Return what it takes to write `cls` into `folder`. Only reads."""
    folder = Path(folder)
    with naming_file("write to", folder):
        if ".." in folder.parts and not folder.exists():
            folder = real_path(folder)  # or the folders on the detour would be created too
        existing = next(path for path in (folder, *folder.parents) if path.exists())
        if not existing.is_dir():
            raise InputError(f"Cannot write to {folder}: {existing} is a file, not a folder.")
    planner = _Planner(folder, force)
    planner.add_top_class(cls)
    return Plan(
        tuple(planner.changes),
        tuple(planner.unchanged),
        tuple(planner.notes),
        tuple(dict.fromkeys(planner.conflicts)),
    )


class _Listing:
    """What a folder holds, read once so that planning takes linear time."""

    def __init__(self, folder: Path) -> None:
        self.by_lower_case: defaultdict[str, list[Path]] = defaultdict(list)
        with naming_file("read", folder):
            for path in sorted(folder.iterdir()) if folder.is_dir() else ():
                self.by_lower_case[path.name.lower()].append(path)

    def classes(self) -> dict[str, Path]:
        """Return the file that defines each class."""
        files = {}
        for paths in self.by_lower_case.values():
            for path in paths:
                if path.suffix == ".mo" and IDENTIFIER.fullmatch(path.stem):
                    files[path.stem] = path
                elif IDENTIFIER.fullmatch(path.name) and is_package(path):
                    files[path.name] = path / PACKAGE_FILE
        files.pop("package", None)
        return files

    def rivals_of(self, cls: Class) -> list[Path]:
        """Return what has the class's name, in any case, and could be taken for it."""
        name = cls.name.lower()
        folders = self.by_lower_case.get(name, [])
        if cls.children is None:
            folders = [path for path in folders if is_package(path)]
        return [*self.by_lower_case.get(f"{name}.mo", []), *folders]


class _Planner:
    def __init__(self, folder: Path, force: bool) -> None:
        self.folder, self.real_folder, self.force = folder, real_path(folder), force
        self.changes: list[Change] = []
        self.unchanged: list[Path] = []
        self.notes: list[str] = []
        self.conflicts: list[str] = []

    def add_top_class(self, cls: Class) -> None:
        host = find_host(self.folder)
        if not host.within:
            self._check_not_meant_as_package(cls)
        self._check_not_declared(cls.name, host.members, self.folder / PACKAGE_FILE)
        self._add_class(self.folder, _Listing(self.folder), host.within, cls)
        if host.within:
            self._add_to_host_order(cls.name)

    def _check_not_meant_as_package(self, cls: Class) -> None:
        package = next(filter(is_package, self.real_folder.parents), None)
        if package is None:
            return
        below = self.real_folder.relative_to(package).parts
        looks_like_package = all(
            name[0].isupper() and name != "Resources" and not class_name_fault(name)
            for name in below
        )
        if looks_like_package and not self.real_folder.exists():
            self.conflicts.append(
                f"{self.folder} does not exist, and {cls.name} would not be part of the library "
                f"around it. Create that package first, with its {PACKAGE_FILE}, or write to "
                f"{package}. For a class that stands alone, create the empty folder."
            )
        else:
            self.notes.append(
                f"{self.folder} has no {PACKAGE_FILE}, so {cls.name} is a top-level class and not "
                f"part of the package in {package}."
            )

    def _check_not_declared(self, name: str, members: Iterable[str], package_file: Path) -> None:
        for member in members:
            if member.lower() == name.lower():
                how = " already" if member == name else f", which differs from {name} only by case"
                self.conflicts.append(
                    f"{package_file} declares {member}{how}. Choose another name."
                )

    def _add_class(
        self, folder: Path, listing: _Listing, within: tuple[str, ...], cls: Class
    ) -> None:
        check_class_name(cls.name)
        path = folder / (f"{cls.name}.mo" if cls.children is None else cls.name)
        for rival in listing.rivals_of(cls):
            if rival.name != path.name:
                self.conflicts.append(
                    f"{rival} and {path.name} would both define {cls.name}. "
                    "Remove the former, or choose another name."
                    if rival.name in (cls.name, f"{cls.name}.mo")
                    else f"The name of {rival} differs from {cls.name} only by case, {_ONE_FILE}"
                )
        if cls.children is None:
            self._add_modelica_file(path, within, cls.text)
        else:
            self._add_package(path, within, cls, cls.children)

    def _add_package(
        self, folder: Path, within: tuple[str, ...], cls: Class, children: tuple[Class, ...]
    ) -> None:
        with naming_file("read", folder):
            if folder.exists() and not folder.is_dir():
                self.conflicts.append(f"{folder} is a file, but the package needs a folder there.")
        members = [name for outline in outline_of(cls.text).classes for name in outline.members]
        names = [*members, *(child.name for child in children)]
        _check_names_differ(names, cls.name)
        listing = _Listing(folder)
        self._add_modelica_file(folder / PACKAGE_FILE, within, cls.text)
        for child in children:
            self._add_class(folder, listing, (*within, cls.name), child)
        others = listing.classes()
        for child in children:
            others.pop(child.name, None)
        for name, file in others.items():
            self._check_not_declared(name, members, folder / PACKAGE_FILE)
            self._note_if_left_over(file, ".".join((*within, cls.name, name)))
        self._add_package_order(folder / ORDER_FILE, names, others)

    def _note_if_left_over(self, file: Path, full_name: str) -> None:
        saved = decode(read_bytes(file)) if file.is_file() else None
        if saved and is_stamped(saved.text):
            path = file.parent if file.name == PACKAGE_FILE else file
            self.notes.append(
                f"{full_name} was generated earlier and is not in the spec. It stays in the "
                f"library: to remove it, delete {path} and generate again."
            )

    def _add_modelica_file(self, path: Path, within: tuple[str, ...], definition: str) -> None:
        clause = f"within {'.'.join(within)};\n" if within else ""
        text = clause + stamp(with_unix_line_ends(definition).rstrip("\n") + "\n")
        old = self._read(path)
        saved = None if old is None else decode(old)
        if saved and comparable(saved.text) == comparable(text):
            self.unchanged.append(path)
            if saved.encoding != "utf-8":
                self.notes.append(
                    f"{path} is up to date, but Modelica tools expect UTF-8 and it is saved as "
                    f"{saved.encoding}. Delete it and generate again."
                )
            return
        origin = origin_of(saved.text) if saved else Origin.FOREIGN
        if old is not None and origin is not Origin.GENERATED and not self.force:
            self.conflicts.append(f"{path} {_WHY_PROTECTED[origin]}")
        if saved and saved.line_end == "\r\n":
            text = text.replace("\n", "\r\n")
        with naming_file("write", path):
            self._add(path, old, text.encode("utf-8"))

    def _add_package_order(self, path: Path, names: list[str], others: dict[str, Path]) -> None:
        old = self._read(path)
        if old is None:
            new = with_names_arranged(SavedText(""), [*names, *others], ())
        else:
            new = with_names_arranged(decode_text(old, path), names, others)
        self._add(path, old, new)

    def _add_to_host_order(self, name: str) -> None:
        path = self.folder / ORDER_FILE
        old = self._read(path)
        if old is None:
            return
        order = decode_text(old, path)
        listed = listed_names(order)
        self.conflicts += [
            f"{path} lists {other}, which differs from {name} only by case. Choose another name."
            for other in listed
            if other != name and other.lower() == name.lower()
        ]
        self._add(path, old, old if name in listed else with_name_appended(order, name))

    def _read(self, path: Path) -> bytes | None:
        with naming_file("read", path):
            if path.is_file():
                return read_bytes(path)
            if path.exists():
                self.conflicts.append(f"{path} is in the way, and is not a regular file.")
        return None

    def _add(self, path: Path, old: bytes | None, new: bytes) -> None:
        if old == new:
            self.unchanged.append(path)
            return
        target = real_path(path)
        if target != self.real_folder / path.relative_to(self.folder) or path.is_symlink():
            self.conflicts.append(
                f"{path} leads through a link to {target}, and modgen writes through no link "
                "inside the output folder."
            )
            return  # with no change, because a diff must not show what lies outside
        self.changes.append(Change(path, old, new))


def _check_names_differ(names: list[str], package: str) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if first := seen.get(name.lower()):
            raise InputError(
                f"The package {package} would have two classes named {name}. Rename one of them."
                if first == name
                else f"In {package}, {first} and {name} differ only by case, {_ONE_FILE}"
            )
        seen[name.lower()] = name
