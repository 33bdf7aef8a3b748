"""The classes to write, for one block or for a whole spec."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from modgen._base.errors import InputError
from modgen._generate.block.assembly import BlockDefinition
from modgen._generate.problem.signals import check_scalars
from modgen._generate.render.blocks import (
    COMMON,
    DEFAULT_MSL,
    Placement,
    functions_of,
    render_block,
    types_of,
)
from modgen._generate.render.built_ins import check_top_level_name
from modgen._generate.render.environment import render
from modgen._library.base_class import inherited_connectors, inherited_scalars
from modgen._library.entries import block_of
from modgen._library.examples import EXAMPLES, Example, example_of
from modgen._library.files.host import Host, find_host
from modgen._library.files.planning import Class
from modgen._read.spec.package import Entry, Spec


def single_class(block: BlockDefinition, folder: Path) -> tuple[Class, list[str]]:
    """Return the block as it belongs in `folder`, and notes for the user."""
    host = find_host(folder)
    placement = Placement(host.uses.get("Modelica", DEFAULT_MSL), is_top_level=not host.within)
    notes = _host_notes(host, block.problem.needs_msl)
    return Class(block.problem.name, _placed(block, placement, host), None), notes


def _placed(block: BlockDefinition, placement: Placement, host: Host) -> str:
    base = block.problem.extends
    check_scalars(block.problem.ports, inherited_scalars(base, host), base)
    inherited = inherited_connectors(base, host)
    neighbours = placement.neighbours.union(host.within, host.members)
    return render_block(block, replace(placement, inherited=inherited, neighbours=neighbours))


def package_class(spec: Spec, folder: Path) -> tuple[Class, list[str]]:
    _check_names(spec)
    host = find_host(folder)
    version = host.uses.get("Modelica") or spec.uses.get("Modelica", DEFAULT_MSL)
    if not host.within:
        check_top_level_name(spec.name)
    classes = frozenset([spec.name, *(name for entry in spec.generated for name in entry.path)])
    placement = Placement(version, is_top_level=False, shares_classes=True, neighbours=classes)
    blocks = [(entry, block_of(entry, spec)) for entry in spec.generated]
    uses_msl = any(block.problem.needs_msl for _, block in blocks)
    notes = [f"{'.'.join(entry.path)}: {note}" for entry, block in blocks for note in block.notes]

    files = {e.path: Class(e.path[-1], _placed(b, placement, host), None) for e, b in blocks}
    children = [*_examples(spec, blocks), *_nested(files, (), spec), *_common(blocks)]
    uses = {**({"Modelica": version} if uses_msl else {}), **spec.uses}
    # Only a top-level package has a version, and says what it uses.
    if host.within:
        text = _package(spec.name, spec.description)
    else:
        text = _package(spec.name, spec.description, spec.version, uses)
    return Class(spec.name, text, tuple(children)), notes + _host_notes(host, uses_msl)


def block_file(spec: Spec, entry: Entry, folder: Path) -> Path:
    return folder.joinpath(spec.name, *entry.path[:-1], f"{entry.path[-1]}.mo")


def _package(
    name: str, description: str | None, version: str | None = None, uses: Mapping[str, str] = {}
) -> str:
    return render("package.mo.j2", name=name, description=description, version=version, uses=uses)


def _host_notes(host: Host, uses_msl: bool) -> list[str]:
    if uses_msl and host.within and "Modelica" not in host.uses:
        return [
            f'The library {host.within[0]} should say uses(Modelica(version="{DEFAULT_MSL}")) in '
            "its annotation: blocks that extend MSL's interfaces need it."
        ]
    return []


def _check_names(spec: Spec) -> None:
    """The blocks and examples find these packages by name, so nothing may shadow them."""
    has_examples = any(entry.example for entry in spec.generated)
    taken = {COMMON, "Modelica", *([spec.name] if has_examples else [])}
    seen: dict[str, Entry] = {}
    if spec.name in (COMMON, "Modelica") or (has_examples and spec.name == EXAMPLES):
        raise InputError(f"{spec.path}: a generated package cannot be named {spec.name}.")
    for entry in spec.generated:
        clashes = taken & set(entry.path)
        if has_examples and entry.path[0].lower() == EXAMPLES.lower():
            clashes = {entry.path[0]}
        if entry.path[0].lower() == COMMON.lower():
            clashes = {entry.path[0]}
        for name in clashes:
            raise InputError(f"{entry.place}: the package needs the name {name} for itself.")
        if entry.example and seen.setdefault("_".join(entry.path).lower(), entry) is not entry:
            raise InputError(f"{entry.place}: another block's example has the same name.")


def _nested(
    files: Mapping[tuple[str, ...], Class], path: tuple[str, ...], spec: Spec
) -> list[Class]:
    groups: dict[str, dict[tuple[str, ...], Class]] = {}
    for place, file in files.items():
        groups.setdefault(place[len(path)], {})[place] = file
    return [
        members.get((*path, name))
        or Class(
            name,
            _package(name, spec.packages.get((*path, name))),
            tuple(_nested(members, (*path, name), spec)),
        )
        for name, members in groups.items()
    ]


def _examples(spec: Spec, blocks: Sequence[tuple[Entry, BlockDefinition]]) -> list[Class]:
    examples = [example_of((spec.name, *e.path), block) for e, block in blocks if e.example]
    if not examples:
        return []
    text = _package(EXAMPLES, "Step responses of the blocks")
    return [Class(EXAMPLES, text, tuple(map(_example_class, examples)))]


def _example_class(example: Example) -> Class:
    template = "example.mo.j2" if example.is_plain else "driven_example.mo.j2"
    text = render(template, example=example, interval=example.interval, common=COMMON)
    return Class(example.name, text, None)


def _common(blocks: Sequence[tuple[Entry, BlockDefinition]]) -> list[Class]:
    types = max((types_of(block) for _, block in blocks), key=len, default=[])
    classes = types + sorted({name for _, block in blocks for name in functions_of(block)})
    if not classes:
        return []
    return [Class(COMMON, render("common.mo.j2", name=COMMON, classes=classes), None)]
