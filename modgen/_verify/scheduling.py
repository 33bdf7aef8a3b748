"""Verify many blocks at once: share the builds, and use the cores."""

import math
import os
import threading
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from modgen._engines.protocol import Engine
from modgen._errors import InputError
from modgen._verify.bench import run_rigs
from modgen._verify.rigs import Job, Rig, rigs_for
from modgen._verify.verdict import Check, Verdict

# Every run of a shared build carries the idle rigs along, so larger builds stop paying.
_STATES_PER_BUILD = 60


def verify_jobs(
    jobs: Sequence[Job], engine: Engine, on_verdict: Callable[[Verdict], None] | None = None
) -> list[Verdict]:
    """Return a verdict for each job, in order. `on_verdict` sees each as soon as it is complete."""
    for job in jobs:
        if job.tolerance is not None and not 0 < job.tolerance < 1:
            raise InputError("The tolerance must be between 0 and 1, as a fraction of the peak.")
    plans = [rigs_for(job) for job in jobs]
    owner = {rig: place for place, (rigs, _) in enumerate(plans) for rig in rigs}
    results: dict[Rig, list[Check]] = {}
    verdicts: dict[int, Verdict] = {}
    lock = threading.Lock()

    def work(batch: list[Rig]) -> None:
        for rig, checks in run_rigs(batch, engine):
            with lock:
                results[rig] = checks
                rigs, skipped = plans[owner[rig]]
                if all(other in results for other in rigs):
                    found = (*(check for other in rigs for check in results[other]), *skipped)
                    verdict = Verdict(rig.job.name, engine.name, engine.version, found)
                    verdicts[owner[rig]] = verdict
                    if on_verdict:
                        on_verdict(verdict)

    workers = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with ThreadPoolExecutor(workers or 1) as pool:
        try:
            for future in as_completed(
                [pool.submit(work, b) for b in _batches(list(owner), engine)]
            ):
                future.result()
        except BaseException:
            engine.cancel()
            pool.shutdown(cancel_futures=True)
            raise
    return [verdicts[place] for place in range(len(jobs))]


def _batches(rigs: Sequence[Rig], engine: Engine) -> list[list[Rig]]:
    groups: dict[Hashable, list[Rig]] = {}
    for rig in rigs:
        groups.setdefault(_company(rig) if engine.builds_are_costly else rig, []).append(rig)
    batches: list[list[Rig]] = []
    for group in groups.values():
        total = sum(map(_weight, group))
        share, load = total / math.ceil(total / _STATES_PER_BUILD), math.inf
        for rig in group:
            if load + _weight(rig) / 2 > share:
                batches.append([])
                load = 0
            batches[-1].append(rig)
            load += _weight(rig)
    return sorted(batches, key=lambda batch: -sum(map(_weight, batch)))


def _weight(rig: Rig) -> int:
    return rig.size + rig.plant_order + 1


def _company(rig: Rig) -> Hashable:
    """Rigs with the same key may share a build. Only generated ones are known to idle quietly."""
    if not rig.subject.is_generated or not rig.from_rest or rig.clock:
        return rig
    return rig.problem.sampling is None, rig.subject.msl_version, rig.subject.libraries
