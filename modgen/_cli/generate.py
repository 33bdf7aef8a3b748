"""modgen generate"""

import sys
from argparse import Namespace
from pathlib import Path

from modgen._cli.source import block_of_flags, print_notes, refuse_flags, spec_of
from modgen._library.files.planning import plan
from modgen._library.files.writing import apply
from modgen._library.package import package_class, single_class
from modgen._library.standalone import standalone_text

_LISTED_FILES = 20


def run(arguments: Namespace) -> int:
    spec = spec_of(arguments)
    if spec is not None and not spec.generated:
        print(f"Nothing to generate: each entry of {spec.path} names a block to verify.")
        return 0
    if spec is not None:
        folder = spec.output
        top, notes = package_class(spec, folder)
    elif arguments.output is not None:
        folder = Path(arguments.output)
        top, notes = single_class(block_of_flags(arguments), folder)
    else:
        refuse_flags(arguments, ("check", "force"), "is about a file: add -o DIR")
        sys.stdout.write(standalone_text(block_of_flags(arguments)))
        return 0

    planned = plan(folder, top, force=arguments.force and not arguments.check)
    print_notes([*notes, *planned.notes])
    if arguments.check:
        difference = planned.diff()
        print(difference or f"{top.name} is up to date.\n", end="")
        return int(bool(difference))
    apply(planned)
    if len(planned.changes) > _LISTED_FILES:
        print(f"Wrote {len(planned.changes)} files in {folder / top.name}")
    else:
        lines = [f"Wrote {change.path}" for change in planned.changes]
        print("\n".join(lines) or f"{top.name} is up to date.")
    return 0
