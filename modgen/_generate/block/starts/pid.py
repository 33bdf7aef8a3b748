"""The start of a PID controller in parallel form, whose parts rest independently of each other."""

from modgen._generate.block.pid import has_filter
from modgen._generate.block.starts.model import (
    Initialization,
    StartRequest,
    Starts,
    no_drift,
    open_checks,
    reaches,
)
from modgen._generate.cascade.scaling import NonzeroFactors
from modgen._system.conditions import all_of, negation
from modgen._system.graph.forms import choice, combination, difference, signal, total
from modgen._system.graph.pid import ParallelPid
from modgen._system.numbers import ONE


def pid_starts(pid: ParallelPid, request: StartRequest, known: NonzeroFactors) -> Starts:
    """The integral part takes up y_start. Without one, the derivative part does."""
    (target,), resting = request.targets, () if pid.lag is None else (pid.derived,)
    missing = difference(target, pid.proportional)
    if pid.Ki is not None:
        level = signal(request.levels[0])
        return Starts(
            Initialization((level, *resting)),
            Initialization((missing, *resting)),
            (total(pid.proportional, level),),
            open_checks([no_drift(pid.error, [level], negation(known.nonzero(pid.Ki)))]),
        )
    acts = all_of([has_filter(pid, known), known.nonzero(pid.peak)])
    moved = tuple(
        choice(acts, combination([(ONE, state), (-1 / pid.peak, missing)]), state)
        for state in resting
    )
    checks = open_checks([reaches(pid.proportional, target, acts)])
    return Starts(
        Initialization(resting), Initialization(moved, checks=checks), (pid.proportional,)
    )
