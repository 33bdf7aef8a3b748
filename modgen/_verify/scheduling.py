"""Verify many blocks at once: builds run on all cores while later blocks are planned."""

import os
from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import nullcontext
from dataclasses import dataclass, field

from threadpoolctl import threadpool_limits

from modgen._base.errors import InputError
from modgen._base.progress import working
from modgen._verify import reach
from modgen._verify.batches import Batches
from modgen._verify.bench import Results, Work, measure
from modgen._verify.checks import KINDS, planned_checks
from modgen._verify.diagram.plan import planned_diagram_checks
from modgen._verify.engines.protocol import Engine
from modgen._verify.instances import Instance, Job
from modgen._verify.measurements import Measurement, PlannedCheck, Simulation, judged, not_run
from modgen._verify.verdict import Check, Verdict, strictly


@dataclass(eq=False)
class _Pending:
    """A job whose checks wait for results."""

    place: int
    job: Job
    plan: list[PlannedCheck]
    missing: int = 0  # measurements
    has_neighbours: bool = False  # in one of its builds
    results: Results = field(default_factory=dict)


def verify_jobs(
    jobs: Iterable[Job],
    engine: Engine,
    on_verdict: Callable[[Verdict], None] | None = None,
    kinds: Collection[str] = KINDS.keys(),
) -> list[Verdict]:
    """Return a verdict for each job, in order. `on_verdict` sees each as soon as it is complete."""
    verdicts: dict[int, Verdict] = {}
    owners: dict[Measurement, _Pending] = {}
    running: set[Future[Results]] = set()
    shared = Batches(engine)

    def start(pending: _Pending, batches: Batches) -> None:
        wanted = dict.fromkeys(m for check in pending.plan for m in check.measurements)
        owners.update(dict.fromkeys(wanted, pending))
        pending.missing = len(wanted)
        if not wanted:
            conclude(pending)
        submit(batches.add(_work(wanted)))

    def submit(works: Iterable[Work]) -> None:
        for work in works:
            members = {owners[measurements[0]] for measurements in work.values()}
            for pending in members:
                pending.has_neighbours |= len(members) > 1
            running.add(pool.submit(measure, work, engine))

    def conclude(pending: _Pending) -> None:
        checks = tuple(judged(check, pending.results) for check in pending.plan)
        if pending.has_neighbours and _may_be_the_solvers(pending, checks):
            alone = Batches(engine)
            start(_Pending(pending.place, pending.job, pending.plan), alone)
            submit(alone.rest())
            return
        verdict = Verdict(pending.job.name, engine.name, engine.version, checks)
        verdict = strictly(verdict) if pending.job.strict else verdict
        verdicts[pending.place] = verdict
        if on_verdict:
            on_verdict(verdict)

    def collect(future: Future[Results]) -> None:
        running.remove(future)
        for measurement, result in future.result().items():
            pending = owners.pop(measurement)
            pending.results[measurement] = result
            pending.missing -= 1
            if not pending.missing:
                conclude(pending)

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = (cores or 1) + 1  # Between two runs, a worker waits for the interpreter's lock.
    progress = nullcontext() if on_verdict else working("verifying")  # verdicts show it too
    # Only this thread plans and judges, as all threads share mpmath's precision.
    # The threads of BLAS would spin between its calls, on the cores that the builds need.
    with progress, threadpool_limits(1, "blas"), ThreadPoolExecutor(workers) as pool:
        try:
            for place, job in enumerate(jobs):
                start(_Pending(place, job, _plan(job, engine, kinds)), shared)
                for future in [future for future in running if future.done()]:
                    collect(future)
            submit(shared.rest())
            while running:
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    collect(future)
        except BaseException:
            engine.cancel()
            pool.shutdown(cancel_futures=True)
            raise
    return [verdicts[place] for place in range(len(verdicts))]


def _may_be_the_solvers(pending: _Pending, checks: Sequence[Check]) -> bool:
    """Neighbours change a solver's steps, so a block that fails only by those is tried alone."""
    failed = [
        planned
        for planned, check in zip(pending.plan, checks, strict=True)
        if check.status == "failed"
    ]
    if not failed or pending.job.block.problem.sampling:
        return False
    return all(any(isinstance(m, Simulation) for m in check.measurements) for check in failed)


def _plan(job: Job, engine: Engine, kinds: Collection[str]) -> list[PlannedCheck]:
    if job.tolerance is not None and not 0 < job.tolerance < 1:
        raise InputError("The tolerance must be between 0 and 1, as a fraction of the peak.")
    if job.block.problem.diagram:
        return planned_diagram_checks(job, engine, kinds)
    reason = reach.why_out_of_reach(job.block.problem.given, engine)
    return [not_run(reach.NAME, reason)] if reason else planned_checks(job, kinds)


def _work(measurements: Collection[Measurement]) -> Work:
    work: dict[Instance, list[Measurement]] = {}
    for measurement in measurements:
        work.setdefault(measurement.instance, []).append(measurement)
    return work
