"""From the command line's words to a spec or a block."""

import sys
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from modgen._base.errors import InputError
from modgen._base.options import Options, Parameter
from modgen._generate.block.assembly import BlockDefinition
from modgen._generate.stages import design_block
from modgen._library.base_class import for_base_class
from modgen._read.options import input_names, limit_mode, signals_of_flags
from modgen._read.spec.package import Spec, read_spec

_DESCRIBING = (
    "name", "init", "msl", "sample_period", "method", "prewarp", "clocked", "inverse",
    "allow_unstable", "rate_limit", "bypass", "reset", "enable", "extends",
)  # fmt: skip


def spec_of(arguments: Namespace) -> Spec | None:
    if arguments.model is None and arguments.command != "verify":
        refuse_flags(arguments, ("library", "engine", "timeout"), "goes with --model")
    if arguments.model is not None or not arguments.source.lower().endswith(".toml"):
        return None
    flags = ("set", "limit", "input", "free", "signal", *_DESCRIBING)
    refuse_flags(arguments, flags, "describes one block: write it in the spec")
    return read_spec(arguments.source, getattr(arguments, "output", None))


def block_of_flags(arguments: Namespace) -> BlockDefinition:
    given = {name: getattr(arguments, name) for name in _DESCRIBING}
    options = Options(
        parameters=_settings(arguments.set or ()),
        limit=limit_mode(arguments.limit),
        inputs=input_names(arguments.input or ()),
        free=input_names(arguments.free or (), "free"),
        signals=signals_of_flags(arguments.signal or ()),
        **{name: value for name, value in given.items() if value is not None},
    )
    places = map(Path, filter(None, [getattr(arguments, "output", None), *arguments.library]))
    options = for_base_class(options, [p.parent if p.is_file() else p for p in places])
    if arguments.model is None:
        block = design_block(arguments.source, options)
    else:
        block = _linearized_block(arguments, options)
    print_notes(block.notes)
    return block


def _linearized_block(arguments: Namespace, options: Options) -> BlockDefinition:
    # Imported here, as generating from an expression loads neither an engine nor numpy.
    from modgen._verify.connectors import class_named
    from modgen._verify.engines.selection import engine_named
    from modgen._verify.linearized_class import linearized

    tested = class_named(arguments.model, [Path(path) for path in arguments.library], "--model")
    engine = engine_named(arguments.engine or "auto", arguments.timeout)
    system = linearized(tested, engine, options.signals)
    name = options.name or f"{tested.name.rpartition('.')[2]}Linearized"
    subject = "Linearization" if options.inverse is None else "Inverse of the linearization"
    description = f"{subject} of {tested.name} at its start"
    return design_block(system, replace(options, name=name, description=description, signals={}))


def refuse_flags(arguments: Namespace, names: Iterable[str], reason: str) -> None:
    for name in names:
        if getattr(arguments, name) not in (None, False, []):
            raise InputError(f"--{name.replace('_', '-')} {reason}.")


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"modgen: note: {note}", file=sys.stderr)


def _settings(assignments: Iterable[str]) -> dict[str, Parameter]:
    settings = {}
    for assignment in assignments:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not (name and equals and value):
            raise InputError(f"--set takes SYMBOL=VALUE, but got {assignment[:60]!r}.")
        if name in settings:
            raise InputError(f"--set gives {name} twice.")
        settings[name] = Parameter(value)
    return settings
