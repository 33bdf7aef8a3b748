"""Why a block has failed: its file is out of date, or one of its parameters is wrong."""

from collections.abc import Sequence
from dataclasses import replace

from modgen._library.standalone import standalone_text
from modgen._verify.checks import each_parameter
from modgen._verify.class_under_test import from_text
from modgen._verify.connectors import flat_models
from modgen._verify.engines.flat_model import FlatModel
from modgen._verify.engines.protocol import Engine
from modgen._verify.instances import Job
from modgen._verify.scheduling import verify_jobs
from modgen._verify.verdict import NOT_RUN, Check, Verdict

_OUT_OF_DATE = "The file is out of date: its source now gives another block. Generate it anew."
_LISTED = 4  # parameters


def with_causes(pairs: Sequence[tuple[Job, Verdict]], engine: Engine) -> list[Verdict]:
    """Return the verdicts of the blocks that failed, each with what is found of its cause."""
    failed = [(job, verdict) for job, verdict in pairs if _failures(verdict)]
    unread = [job.tested for job, _ in failed if job.tested.is_generated]
    flat = flat_models(unread, engine)
    causes: dict[str, list[str]] = {}
    for job, verdict in failed:
        if isinstance(own := flat.get(job.tested), FlatModel):
            job = replace(job, defaults=own.parameters)
        causes[verdict.name] = _of_text(job)
    suspects = [
        replace(job, seeks_parameter=True, strict=False)
        for job, verdict in failed
        if job.tested.is_generated and not causes[verdict.name] and _is_mistuned(verdict)
    ]
    for verdict in verify_jobs(suspects, engine, kinds=[each_parameter.NAME]):
        causes[verdict.name] = [
            f"The {check.name} does not act as in the source. {check.message.splitlines()[0]}"
            for check in _failures(verdict)[:_LISTED]
        ]
    return [replace(verdict, cause="\n".join(causes[verdict.name])) for _, verdict in failed]


def _failures(verdict: Verdict) -> list[Check]:
    return [c for c in verdict.checks if c.status == "failed" and not c.message.startswith(NOT_RUN)]


def _is_mistuned(verdict: Verdict) -> bool:
    """Whether the response is right at the defaults, and wrong at other values."""
    names = {check.name for check in _failures(verdict)}
    return any(f"{n}, retuned" in names and n not in names for n in ("step", "frequency response"))


def _of_text(job: Job) -> list[str]:
    found = (each_parameter.other_default(job, d) for d in job.block.problem.declarations)
    defaults = list(filter(None, found))[:_LISTED]
    if not (job.tested.is_generated and job.tested.is_unedited):
        return defaults
    fresh = from_text(job.name, standalone_text(job.block))
    return [_OUT_OF_DATE, *defaults] if defaults or fresh.body != job.tested.body else []
