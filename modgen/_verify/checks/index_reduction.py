"""The block prescribes the output of a chain of lags, and the engine solves for their input."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from modgen._generate.problem.model import ports_of
from modgen._reference.continuous import ContinuousModel, path_response, without_windows
from modgen._reference.paths import Path
from modgen._reference.realization import Realization, from_roots
from modgen._reference.response import Stimulus
from modgen._reference.zero_pole import ZeroPole, zero_pole
from modgen._system.model import Series
from modgen._system.numbers import mp
from modgen._system.roots.time_scales import easy_span
from modgen._verify.case import Case
from modgen._verify.comparison import planned_linear_response
from modgen._verify.experiments import binary_instants, experiment_of, instants, sine_frequency
from modgen._verify.instances import Instance
from modgen._verify.measurements import PlannedCheck, TraceInput, not_run
from modgen._verify.verdict import Check

NAME = "index reduction"
NO_INPUT_DERIVATIVE = "no der(u)"
HIGHEST_INDEX = 12  # the relative degree up to which a plant is run backwards


def plan_checks(case: Case) -> Iterator[PlannedCheck]:
    if case.is_retuned or case.problem.sampling:
        return
    order = case.job.block.dynamics.differentiability()
    if not order or (case.job.strict and case.job.index_check is False):
        return
    if reason := _why_not(case, order):
        yield not_run(NAME, reason)
        return
    span = case.reference.spans[0]
    if case.is_plain:  # Derivatives magnify the error that a solver gathers in a long oscillation.
        span = min(span, easy_span(case.reference.poles))
    rate = float(f"{max(map(abs, case.reference.poles), default=0) or 1 / span:.3g}")
    instance = Instance(case.job, plant_order=order, plant_rate=rate)
    reference, time = case.reference, instants(case.reference, span)
    if case.is_plain:
        time = binary_instants(span)
    stimulus = Stimulus((1.0,), (1.0,), sine_frequency(reference, span))
    solved = sum(path_response(path, stimulus, time) for path in _over_lags(case, order, rate))
    experiment = experiment_of(reference, NAME, stimulus, time, np.asarray(solved))
    yield planned_linear_response(case, instance, experiment)
    yield PlannedCheck(NO_INPUT_DERIVATIVE, (TraceInput(instance),), _judge_derivative)


def _why_not(case: Case, order: int) -> str | None:
    job = case.job
    if not (job.tested.is_file if job.index_check is None else job.index_check):
        return "Add --index-check to run it."
    if ports_of(case.system) != (1, 1):
        return "It needs one input and one output."
    if case.problem.controls:
        return "It needs a block without limits, reset, bypass and further inputs."
    if case.instance.delays_dynamics:
        return "Engines cannot differentiate a dead time in a loop or after other dynamics."
    if order > HIGHEST_INDEX and not job.index_check:
        return f"The relative degree is above {HIGHEST_INDEX}. Add --index-check to try it."
    return None


def _over_lags(case: Case, order: int, rate: float) -> list[Path]:
    """Return the system times (1 + s/rate)^order."""
    if isinstance(case.system, Series):
        inverse = ZeroPole((-mp.mpf(rate),) * order, (), mp.mpf(rate) ** -order)
        return [Path(from_roots(zero_pole(case.system, case.values) * inverse))]
    paths = ContinuousModel(case.system, case.values).paths
    return [
        replace(part, realization=_differentiated(part.realization, order, rate))
        for path in paths
        for part in without_windows(path)
    ]


def _differentiated(matrices: Realization, order: int, rate: float) -> Realization:
    C, D = matrices.C, np.zeros((1, 1))
    for _ in range(order):
        # u enters only the last derivative of y, so D is 0 in each earlier round.
        C, D = C + C @ matrices.A / rate, C @ matrices.B / rate
    return replace(matrices, C=C, D=D)


def _judge_derivative(is_differentiated: bool) -> Check:
    """Compiling proves nothing: omc differentiates even an external input without a warning."""
    if is_differentiated:
        return Check(NO_INPUT_DERIVATIVE, "failed", "The solved equations need a derivative of u.")
    return Check(NO_INPUT_DERIVATIVE, "passed")
