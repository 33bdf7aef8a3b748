"""Generate and verify the package that a spec describes."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from modgen._library.files.planning import plan
from modgen._library.files.writing import apply
from modgen._library.package import package_class
from modgen._read.spec.package import read_spec
from modgen._verify.engines.selection import engine_named
from modgen._verify.entry import full_name, verify_entries
from modgen._verify.verdict import Verdict


def generate_library(
    spec: str | Path, output: str | Path | None = None, *, check: bool = False, force: bool = False
) -> list[Path]:
    """Write the package of a spec, and return the files that changed.

    With `check` nothing is written, and the result lists the files that have drifted. Each note
    that the command would print is issued as a ``UserWarning``.
    """
    read = read_spec(spec, output)
    if not read.generated:
        return []
    top, notes = package_class(read, read.output)
    planned = plan(read.output, top, force=force or check)
    if not check or planned.conflicts:
        apply(planned)  # which refuses conflicts before it writes anything
    for note in (*notes, *planned.notes):
        warnings.warn(note, UserWarning, stacklevel=2)
    return [change.path for change in planned.changes]


def verify_library(
    spec: str | Path,
    output: str | Path | None = None,
    *,
    engine: str = "auto",
    timeout: float | None = None,
    strict: bool = False,
) -> list[Verdict]:
    """Verify the package of a spec as it is on disk, and return a verdict for each block."""
    read = read_spec(spec, output)
    chosen = engine_named(engine, timeout)
    return verify_entries(read, read.entries, read.output, chosen, strict=strict)


def library_tests(
    spec: str | Path,
    output: str | Path | None = None,
    *,
    engine: str = "auto",
    timeout: float | None = None,
    strict: bool = False,
) -> Callable[..., None]:
    """Return a pytest test that runs once for each block of a spec.

    Assign it to a name that pytest collects: ``test_block = modgen.library_tests("filters.toml")``.
    The first of the tests verifies all the selected blocks, so that they can share builds.
    """
    import pytest

    read = read_spec(Path(spec).absolute(), None if output is None else Path(output).absolute())
    entries = {full_name(read, entry): entry for entry in read.entries}
    verdicts: dict[str, Verdict] = {}

    @pytest.mark.parametrize("block", entries)
    def test_block(block: str, request: Any) -> None:
        if block not in verdicts:
            siblings = (
                i for i in request.session.items if getattr(i, "function", None) is test_block
            )
            # Under pytest-xdist the others may run in another process.
            is_worker = hasattr(request.config, "workerinput")
            names = [block] if is_worker else [item.callspec.params["block"] for item in siblings]
            chosen = [entries[name] for name in dict.fromkeys([block, *names])]
            simulator = engine_named(engine, timeout)
            found = verify_entries(read, chosen, read.output, simulator, strict=strict)
            verdicts.update({verdict.name: verdict for verdict in found})
        if not verdicts[block].passed:
            pytest.fail(str(verdicts[block]), pytrace=False)

    parametrized: Callable[..., None] = test_block
    return parametrized
