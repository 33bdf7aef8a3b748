"""Read a spec: the TOML file that describes a package of blocks."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from modgen._base import limits
from modgen._base.errors import did_you_mean, naming_file, quoted
from modgen._base.names import class_name_fault
from modgen._read.spec.entries import BLOCK_KEYS, Entry, read_defaults, read_entry
from modgen._read.spec.toml_values import TomlNode, read_toml

__all__ = ["Entry", "Spec", "read_spec"]

FORMAT = 1

_TOP_KEYS = ("format", "package", "defaults", "packages", "blocks")
_PACKAGE_KEYS = ("name", "version", "description", "uses", "output")
_VERSION = re.compile(r"[A-Za-z0-9][A-Za-z0-9 ._+-]{0,99}")
_NOT_IN_FOLDER_NAMES = re.compile(r'[\x00-\x1f<>:"|?*]')

type ClassPath = tuple[str, ...]


@dataclass(frozen=True)
class Spec:
    """A package of blocks as its spec describes it."""

    path: Path
    name: str
    description: str | None
    version: str | None
    uses: Mapping[str, str]
    output: Path  # the folder that holds the package's folder, joined to the spec's folder
    packages: Mapping[ClassPath, str]  # only the nested packages that have a description
    entries: tuple[Entry, ...]

    @property
    def generated(self) -> tuple[Entry, ...]:
        """The entries that the package holds. The others name classes that are only verified."""
        return tuple(entry for entry in self.entries if entry.block is None)


def read_spec(path: str | Path, output: str | Path | None = None) -> Spec:
    """Return the spec in a file, with `output` in place of its own folder if that is given."""
    path = Path(path)
    document = read_toml(path)
    _check_format(document)
    top = _read_top_level(document)
    package = top["package"].table(_PACKAGE_KEYS) if "package" in top else {}
    defaults = read_defaults(top["defaults"]) if "defaults" in top else {}
    blocks = list(_find_blocks(top["blocks"], ())) if "blocks" in top else []
    if not blocks:
        raise document.error(
            'the spec has no blocks. Add a table such as [blocks.Lag] with source = "1/(s+1)".'
        )
    blocks.sort(key=lambda block: block[1].position)
    _check_names_differ(blocks)
    entries = tuple(read_entry(class_path, node, defaults) for class_path, node in blocks)
    spec = Spec(
        path=path,
        name=_read_name(package["name"]) if "name" in package else _name_after_file(document),
        description=package["description"].text() if "description" in package else None,
        version=_read_version(package["version"]) if "version" in package else None,
        uses=_read_uses(package["uses"]) if "uses" in package else {},
        output=_read_output(package["output"]) if "output" in package else path.parent,
        packages=_read_descriptions(top["packages"], entries) if "packages" in top else {},
        entries=entries,
    )
    return spec if output is None else replace(spec, output=Path(output))


def _check_format(document: TomlNode) -> None:
    # This comes first, because a later format may have keys that are unknown here.
    node = document.table().get("format")
    if node is None:
        return
    if type(node.content) is not int or node.content < 1:
        raise node.error(f"'format' must be a whole number: write format = {FORMAT}.")
    if node.content > FORMAT:
        raise node.error(
            f"the spec has a newer format than {FORMAT}, the last that this release reads: "
            "upgrade modgen."
        )


def _read_top_level(document: TomlNode) -> dict[str, TomlNode]:
    for key, node in document.table().items():
        if key in _PACKAGE_KEYS:
            raise node.error(f"{quoted(key)} belongs under [package].")
        if key in BLOCK_KEYS and not (key == "block" and node.is_table):  # else a misspelt [blocks]
            raise node.error(f"{quoted(key)} belongs in the table of a block: [blocks.NAME].")
    return document.table(_TOP_KEYS)


def _checked_name(name: str, node: TomlNode) -> str:
    if fault := class_name_fault(name):
        raise node.error(fault)
    return name


def _read_name(node: TomlNode) -> str:
    return _checked_name(node.text(), node)


def _name_after_file(document: TomlNode) -> str:
    stem = document.path.stem
    name = stem[:1].upper() + stem[1:]
    if fault := class_name_fault(name):
        raise document.error(
            f'the package cannot be named after the file. {fault} Add name = "..." under [package].'
        )
    return name


def _read_version(node: TomlNode) -> str:
    if not _VERSION.fullmatch(node.text()):
        raise node.error(f'{quoted(node.text())} is not a version such as "1.0.0" or "2.1 Beta 1".')
    return node.text()


def _read_uses(node: TomlNode) -> dict[str, str]:
    return {_checked_name(name, used): _read_version(used) for name, used in node.table().items()}


def _read_output(node: TomlNode) -> Path:
    written = node.text()
    parts = [part for part in re.split(r"[/\\]", written) if part != "."]
    outside = node.error(
        f"'output' must stay inside the spec's folder, and {quoted(written)} does not. "
        "Leave it out, and name the folder with -o."
    )
    # Windows drops trailing dots and spaces, so there ".. " leads upward too.
    if re.match(r"[/\\~]|[A-Za-z]:", written) or any(re.fullmatch("[. ]+", part) for part in parts):
        raise outside
    if _NOT_IN_FOLDER_NAMES.search(written) or len(written) > 1000:
        raise node.error(f'{quoted(written)} is not a folder name. Write one such as "lib/MyLib".')
    output = node.path.parent.joinpath(*parts)
    with naming_file("use", output):
        if not Path(os.path.realpath(output)).is_relative_to(os.path.realpath(node.path.parent)):
            raise outside
    return output


def _extended(parent: ClassPath, node: TomlNode) -> ClassPath:
    names = node.key.split(".", limits.NESTING)
    if len(parent) + len(names) > limits.NESTING:
        raise node.error(f"packages are nested more than {limits.NESTING} deep.")
    return (*parent, *(_checked_name(name, node) for name in names))


def _find_blocks(package: TomlNode, parent: ClassPath) -> Iterator[tuple[ClassPath, TomlNode]]:
    for key, node in package.table().items():
        if not node.is_table:
            raise node.error(
                f"{quoted(key)} is not a block. Give each block a table of its own, such as "
                '[blocks.Lag] with source = "1/(s+1)". Describe a package under [packages.NAME].'
            )
        if _is_package(node):
            yield from _find_blocks(node, _extended(parent, node))
        else:
            yield _extended(parent, node), node


def _is_package(node: TomlNode) -> bool:
    children = node.table()
    if children.keys() & {"source", "set", "parameters"}:
        return False
    settings = [key for key, child in children.items() if not child.is_table]
    # Any other key may be a misspelt `source`, which reading it as a block points out.
    return len(settings) < len(children) and all(key in BLOCK_KEYS for key in settings)


def _check_names_differ(blocks: list[tuple[ClassPath, TomlNode]]) -> None:
    seen: dict[str, tuple[str, bool, TomlNode]] = {}
    for class_path, node in blocks:
        for length in range(1, len(class_path) + 1):
            name, is_block = ".".join(class_path[:length]), length == len(class_path)
            first_name, first_is_block, first = seen.setdefault(
                name.lower(), (name, is_block, node)
            )
            there = f"on line {first.position.line}"
            if first_name != name:
                raise node.error(
                    f"'{name}' differs only by case from '{first_name}' {there}, "
                    "so they would be one file on Windows and macOS."
                )
            if first_is_block != is_block:
                raise node.error(f"'{name}' is both a block and a package, here and {there}.")
            if is_block and first is not node:
                raise node.error(f"the block '{name}' is given twice: here and {there}.")


def _read_descriptions(packages: TomlNode, entries: tuple[Entry, ...]) -> dict[ClassPath, str]:
    known = {entry.path[:length] for entry in entries for length in range(1, len(entry.path))}
    descriptions: dict[ClassPath, str] = {}

    def read_package(node: TomlNode, parent: ClassPath) -> None:
        children = node.table()
        class_path = _extended(parent, node)
        if class_path not in known:
            name = ".".join(class_path)
            nearest = did_you_mean(name, sorted(".".join(other) for other in known)[:200])
            advice = nearest if known else "Describe the top package under [package]."
            raise node.error(f"no block is in a package {quoted(name)}. {advice}")
        for key, child in children.items():
            if child.is_table:
                read_package(child, class_path)
            elif key != "description":
                raise child.error(f"unknown key {quoted(key)}. Did you mean 'description'?")
            elif class_path in descriptions:
                raise child.error("the description of this package is given twice.")
            else:
                descriptions[class_path] = child.text()

    for node in packages.table().values():
        read_package(node, ())
    return descriptions
