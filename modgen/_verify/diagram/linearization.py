"""The engine's linearization of the block at rest, against the diagram's linear view there."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from modgen._reference.diagram.rest import Point
from modgen._reference.realization import Array, Realization, closed
from modgen._reference.resolvent import bounded_response, entry_rounding
from modgen._verify.checks.frequency_response import compared_responses
from modgen._verify.diagram.case import DiagramCase
from modgen._verify.diagram.starts import NO_POINT, STEADY, Start, starts_to_try
from modgen._verify.engines.protocol import Trajectories
from modgen._verify.identification import NO_MATRICES
from modgen._verify.instances import Instance
from modgen._verify.measurements import Linearize, PlannedCheck, Unmeasured, not_run
from modgen._verify.verdict import Check

NAME = "linearization"
_BEYOND = 1e2  # how far the frequencies go past the slowest and the fastest pole
_SOLVED = 1e-9  # of a slope, since the engine has solved for the point at which it is taken


def plan_linearization(diagram: DiagramCase) -> Iterator[PlannedCheck]:
    if diagram.period or diagram.is_brief or not diagram.problem.x_start:
        return  # Without continuous states, the responses show all that there is.
    case, name = diagram.case, NAME + diagram.suffix
    instance, tested = case.instances[STEADY], case.job.tested
    if instance.has_window or (tested.has_delay and not tested.text):
        yield not_run(name, NO_MATRICES)
        return
    if not (inner := [start for start in starts_to_try(diagram, STEADY) if start.point]):
        yield not_run(name, NO_POINT)
        return
    if tested.has_delay:  # No engine differentiates through a delay.
        instance = Instance(replace(case.job, tested=tested.without_delays), STEADY)
    measurements = (
        measurement
        for start in inner
        for measurement in (
            start.simulation,
            Linearize(instance, case.overrides, start.simulation.stimulus.levels),
        )
    )
    yield PlannedCheck(name, tuple(measurements), partial(_judge, name, inner), 2 * len(inner))


def _judge(name: str, starts: list[Start], *results: object) -> Check:
    checks = [
        _at_start(name, *each) for each in zip(starts, results[::2], results[1::2], strict=True)
    ]
    ranks = ("not run", "passed", "error", "failed")
    return max(checks, key=lambda check: (ranks.index(check.status), check.error or 0))


def _at_start(name: str, start: Start, run: object, matrices: object) -> Check:
    for result in (run, matrices):
        if isinstance(result, Unmeasured):  # The check of that start says whether it is a fault.
            return Check(name, "not run", result.message)
    assert isinstance(run, Trajectories) and isinstance(matrices, Realization)
    point = start.found_point(run)
    if point is None or not (passing := Point(point.network, point.values, True)).is_clear:
        return Check(name, "not run", "The block starts on a limit, where it has no one slope.")
    if not all(np.isfinite(m).all() for m in (matrices.A, matrices.B, matrices.C, matrices.D)):
        return Check(name, "failed", "The block's matrices are not finite.")
    case, outputs = start.diagram.case, len(matrices.D)
    view = closed(passing.view(matrices.D.shape[1]), np.ones(len(point.network.cuts)))
    view = replace(view, C=view.C[:outputs], D=view.D[:outputs])
    is_linear = point.network.has_only_limits
    rounding = entry_rounding(len(view.A)) if is_linear else _SOLVED

    def response(system: Realization, rates: Array) -> tuple[Array, Array]:
        gains, bound = bounded_response(system, 1j * rates, rounding)
        # A slope that is 0 at rest, as that of w*(u - v) in w, has the error of the point.
        return gains, bound + (not is_linear) * _SOLVED * np.abs(gains).max(axis=2, keepdims=True)

    rates = _frequencies(view)
    found = response(matrices, rates)
    return compared_responses(case, name, rates, *found, partial(response, view), rounding)


def _frequencies(view: Realization) -> Array:
    sizes = np.abs(np.linalg.eigvals(view.A))
    sizes = sizes[sizes > _SOLVED * sizes.max(initial=0)] if sizes.any() else np.ones(1)
    low, high = sizes.min() / _BEYOND, sizes.max() * _BEYOND
    # An even count keeps clear of the middle, where an undamped pole may be.
    return np.geomspace(low, high, 2 * int(5 * np.log10(high / low)) + 2)
