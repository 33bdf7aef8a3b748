"""What to build around a block, and what to run on it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from modgen._block.assembly import Block
from modgen._problem.model import Problem, ports_of
from modgen._reference.realization import from_roots
from modgen._reference.response import Stimulus, frequency_response
from modgen._reference.zero_pole import ZeroPole, zero_pole
from modgen._system.connection import as_series
from modgen._system.model import StateSpace
from modgen._system.numbers import exact, mp, symbol
from modgen._verify.experiments import Experiment, Reference, reference_of, steps_and_sines
from modgen._verify.retuning import retuned
from modgen._verify.subject import Subject
from modgen._verify.verdict import Check

INDEX_REDUCTION = "index reduction"
NO_INPUT_DERIVATIVE = "no der(u)"
HIGHEST_INDEX = 12  # the relative degree up to which a plant is run backwards


@dataclass(frozen=True)
class Job:
    """One block to verify."""

    name: str
    block: Block
    subject: Subject
    tolerance: float | None = None
    index_check: bool | None = None


@dataclass(frozen=True, eq=False)
class Rig:
    """One instance of a block in a test bench."""

    job: Job
    experiments: tuple[Experiment, ...]
    from_rest: bool = True
    plant_order: int = 0
    plant_rate: float = 1.0

    @property
    def subject(self) -> Subject:
        return self.job.subject

    @property
    def problem(self) -> Problem:
        return self.job.block.problem

    @property
    def size(self) -> int:
        return len(self.job.block.dynamics.states)

    @property
    def inputs(self) -> tuple[int, ...]:
        ports = ports_of(self.problem.tunable)
        return () if ports == (1, 1) else ports[:1]

    @property
    def outputs(self) -> tuple[int, ...]:
        return ports_of(self.problem.tunable)[1:] if self.inputs else ()

    @property
    def clock(self) -> float | None:
        sampling = self.problem.sampling
        return self.experiments[0].period if sampling and sampling.clocked else None

    @property
    def resets_init(self) -> bool:
        has_own_start = self.problem.init in ("SteadyState", "InitialOutput")
        return self.from_rest and self.subject.is_generated and has_own_start

    @property
    def resets_states(self) -> int:
        is_set = self.from_rest and self.subject.is_generated and any(self.problem.x_start)
        return self.size if is_set else 0

    @property
    def tolerance(self) -> float:
        if self.job.tolerance is not None:
            return self.job.tolerance
        return 1e-9 if self.problem.sampling else 1e-6


def rigs_for(job: Job) -> tuple[list[Rig], list[Check]]:
    """Return the rigs, and the checks that are known already not to run."""
    problem, skipped = job.block.problem, []
    reference = reference_of(problem, problem.given, problem.values)
    # Only a generated cascade gives its slow states the nominal values that short runs need.
    floor = 1e-5 if job.subject.is_generated and job.block.cascade else 1e-2
    experiments = steps_and_sines(problem, reference, floor)
    values = retuned(problem) if problem.declarations else None
    if values is not None:
        overrides = {name: float(value) for name, value in values.items()}
        changed = steps_and_sines(problem, reference_of(problem, problem.tunable, values), floor)
        experiments += [replace(e, name=f"{e.name}, retuned", overrides=overrides) for e in changed]
    elif problem.declarations:
        skipped.append(Check("retuned", "not run", "No other values meet the requirements."))
    rigs = [Rig(job, tuple(experiments))]
    slowest = min((abs(pole) for pole in reference.poles if pole), default=math.inf)
    if problem.sampling is None and slowest * reference.spans[0] < 1:
        span = reference.spans[0]
        reason = f"Faster modes limit a run to {span:.2g} s, and it takes {1 / slowest:.2g} s."
        skipped.append(Check("slowest mode", "not run", reason))

    start = _start(job, reference, experiments[0]) if job.subject.is_generated else None
    if start is not None:
        rigs.append(Rig(job, (start,), from_rest=False))
    if problem.sampling is None and job.block.dynamics.differentiability():
        inverse = _inverse_rig(job, reference)
        if isinstance(inverse, Rig):
            rigs.append(inverse)
        else:
            skipped.append(Check(INDEX_REDUCTION, "not run", inverse))
    return rigs, skipped


def _inverse_rig(job: Job, reference: Reference) -> Rig | str:
    """Return the rig in which the block drives a plant's output, or why there is none."""
    problem, order = job.block.problem, job.block.dynamics.differentiability() or 0
    if not (job.subject.is_file if job.index_check is None else job.index_check):
        return "Add --index-check to run it."
    if ports_of(problem.given) != (1, 1):
        return "It needs one input and one output."
    if order > HIGHEST_INDEX and not job.index_check:
        return f"The relative degree is above {HIGHEST_INDEX}. Add --index-check to try it."
    rate = float(f"{max(map(abs, reference.poles)) or 1 / reference.spans[0]:.3g}")
    numbers = {symbol(name): exact(float(value)) for name, value in problem.values.items()}
    system = problem.given
    if isinstance(system, StateSpace):
        system = as_series(system.substituted(numbers))
    plant_inverse = ZeroPole((-mp.mpf(rate),) * order, (), mp.mpf(rate) ** -order)
    solved = replace(
        reference, realization=from_roots(zero_pole(system, problem.values) * plant_inverse)
    )
    span = reference.spans[0]
    stimulus = Stimulus((1.0,), (1.0,), reference.frequency(span))
    return Rig(job, (solved.experiment(INDEX_REDUCTION, stimulus, span),), True, order, rate)


def _start(job: Job, reference: Reference, step: Experiment) -> Experiment | None:
    """Check the start that the block has by default, unless that is rest."""
    problem, matrices = job.block.problem, reference.realization
    inputs, span = len(step.stimulus.levels), reference.spans[0]
    nothing, ones = (0.0,) * inputs, (1.0,) * inputs
    peak = np.abs(step.expected).max(axis=0)
    if not len(matrices.A):
        return None
    if problem.init == "InitialOutput":
        run = reference.experiment("initial output", Stimulus(ones, nothing), span)
        return replace(
            run, time=run.time[:1], expected=np.array([problem.y_start]), least_peak=peak
        )
    if problem.init == "SteadyState":
        integrates = job.block.starts.steady.checks and _has_mode_at_rest(reference)
        run = reference.experiment(
            "steady start", Stimulus(nothing if integrates else ones, nothing), span
        )
        if integrates:
            return None if any(problem.x_start) else replace(run, least_peak=peak)
        rest = np.array([0.0 if reference.period is None else 1.0])
        level = frequency_response(matrices, rest)[0].sum(axis=1).real
        return replace(run, expected=np.tile(level, (len(run.time), 1)), least_peak=peak)
    if any(problem.x_start) and isinstance(problem.given, StateSpace):
        start = np.array(problem.x_start)
        return reference.experiment("free response", Stimulus(nothing, nothing), span, start)
    return None


def _has_mode_at_rest(reference: Reference) -> bool:
    if reference.poles or reference.period is None:
        return 0 in reference.poles
    A = reference.realization.A
    return bool(np.linalg.matrix_rank(A - np.eye(len(A))) < len(A))
