"""modgen verify"""

import itertools
import json
import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from modgen._cli.source import block_of_flags, refuse_flags, spec_of
from modgen._library import entries
from modgen._library.files.writing import write_file
from modgen._read.spec.package import Entry, Spec
from modgen._report import results
from modgen._report.page import html_report
from modgen._report.results import junit_report
from modgen._verify.engines.selection import engine_named
from modgen._verify.entry import SOURCE, verify_block, verify_entries
from modgen._verify.reference_results import write_reference
from modgen._verify.verdict import Check, Verdict, broken_down, in_full, strictly


def run(arguments: Namespace) -> int:
    spec = spec_of(arguments)
    verdicts = _of_block(arguments) if spec is None else _of_spec(spec, arguments)
    if arguments.strict:  # A reference result that is not written counts too.
        verdicts = list(map(strictly, verdicts))
    if arguments.json:
        print(json.dumps(results.as_json(verdicts), indent=2))
    elif spec is None:
        print(in_full(verdicts[0]) if arguments.verbose else verdicts[0])
    else:
        print(results.table(verdicts, arguments.verbose))
    for path, report in ((arguments.junit, junit_report), (arguments.report, html_report)):
        if path is not None:
            write_file(Path(path), report(verdicts).encode("utf-8", "replace"))
    return _exit_status(verdicts)


def _of_block(arguments: Namespace) -> list[Verdict]:
    refuse_flags(arguments, ["output"], "goes with a spec. For one file, use --block FILE")
    if arguments.block is None and arguments.model is None and arguments.extends is None:
        refuse_flags(arguments, ["library"], "goes with --block, --model or --extends")
    block = block_of_flags(arguments)
    verdict = verify_block(
        block,
        engine_named(arguments.engine or "auto", arguments.timeout),
        arguments.block,
        [Path(library) for library in arguments.library],
        arguments.tolerance,
        arguments.index_check,
        arguments.strict,
    )
    if arguments.references is not None:
        written = write_reference(Path(arguments.references), (block.problem.name,), block, False)
        return [verdict if written else _without_reference(verdict)]
    return [verdict]


def _without_reference(verdict: Verdict) -> Verdict:
    reason = "None is written for a diagram, or for a block with limits, reset or further inputs."
    return replace(verdict, checks=(*verdict.checks, Check("reference result", "not run", reason)))


def _of_spec(spec: Spec, arguments: Namespace) -> list[Verdict]:
    refuse_flags(arguments, ("block", "library"), "goes with one expression, not with a spec")
    done = itertools.count(1)

    def show_progress(verdict: Verdict) -> None:
        place = f"[{next(done)}/{len(spec.entries)}]"
        print(place, verdict.name, verdict.status, file=sys.stderr, flush=True)

    verdicts = verify_entries(
        spec,
        spec.entries,
        spec.output if arguments.output is None else Path(arguments.output),
        engine_named(arguments.engine or "auto", arguments.timeout),
        arguments.tolerance,
        arguments.index_check,
        arguments.strict,
        show_progress,
    )
    if arguments.references is None:
        return verdicts
    pairs = zip(spec.entries, verdicts, strict=True)
    return [_with_reference(Path(arguments.references), spec, *pair) for pair in pairs]


def _with_reference(folder: Path, spec: Spec, entry: Entry, verdict: Verdict) -> Verdict:
    """Write the entry's reference result. If that fails, its verdict says why."""
    if verdict.checks[0].name == SOURCE:
        return verdict
    try:
        block = entries.block_of(entry, spec)
        written = write_reference(folder, (spec.name, *entry.path), block, entry.example)
    except Exception as error:
        return replace(verdict, checks=(*verdict.checks, broken_down("reference result", error)))
    return verdict if written else _without_reference(verdict)


def _exit_status(verdicts: Sequence[Verdict]) -> int:
    statuses = {verdict.status for verdict in verdicts}
    return 1 if "failed" in statuses else 0 if statuses == {"passed"} else 2
