"""The starts of a diagram. One at rest is followed by a run, which shows its hidden states too."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from modgen._base.errors import InputError
from modgen._reference.diagram.rest import Point, equilibrium, point_of
from modgen._reference.realization import Array
from modgen._verify.comparison import values_at
from modgen._verify.diagram.case import STRETCHES, DiagramCase
from modgen._verify.diagram.comparison import Comparison, simulation_of
from modgen._verify.diagram.points import inner_points
from modgen._verify.diagram.stimuli import searched
from modgen._verify.engines.protocol import Trajectories
from modgen._verify.measurements import PlannedCheck, Simulation, Unmeasured, not_run
from modgen._verify.verdict import Check

STEADY, OUTPUT = "SteadyState", "InitialOutput"
NAMES = {STEADY: "steady start", OUTPUT: "initial output"}
REFUSALS = ("No steady state", "beyond a limit or a gate", "cannot be reached")
NO_POINT = "No inputs were found under which the diagram rests within its limits."
_LEAST_TARGET = 1e-3  # A smaller y_start is held to the error that is allowed for this one.
_OFF = 0.37  # by which the guess of a free parameter is wrong
_ELSEWHERE, _FAR = 1.03, 7.3  # times an output at rest


@dataclass(frozen=True, eq=False)
class Start:
    """One start of the block, under inputs that stay as they are for the first stretch."""

    diagram: DiagramCase
    mode: str
    inputs: Array  # and then the free parameters
    step: Array  # of the inputs after that
    targets: Array | None = None
    point: Point | None = None  # at which the reference rests under these inputs
    must_start: bool = False
    must_rest: bool = True
    is_unique: bool = False  # among the equilibria nearby

    @cached_property
    def simulation(self) -> Simulation:
        diagram, problem = self.diagram, self.diagram.problem
        count, instance = len(problem.levels), diagram.case.instances[self.mode]
        levels, overrides = self.inputs[:count] + np.array([0 * self.step, self.step]), {}
        if self.targets is not None:
            guesses = (self.inputs[count:] + _OFF).tolist()
            overrides = dict(zip(problem.free.values(), guesses, strict=True))
            if not problem.y_start_inputs:
                overrides |= zip(instance.names("y_start"), self.targets.tolist(), strict=True)
        stimulus = diagram.stimulus(diagram.stops[0], levels, np.zeros(count))
        simulation = simulation_of(diagram, instance, stimulus, diagram.stops[0], overrides)
        if not self.must_rest:  # Only its first instant counts.
            brief = 2 * float(diagram.instants(diagram.stops[0])[1])
            simulation = replace(simulation, stop_time=brief, intervals=2)
        refusals = () if self.must_start else REFUSALS
        return replace(simulation, refusals=refusals, is_fine=not diagram.period)

    def first_values(self, result: Trajectories) -> Array:
        time, names = (
            self.diagram.instants(self.diagram.stops[0]),
            self.simulation.instance.names("watched"),
        )
        return np.asarray(values_at(result, names, time[:2], self.diagram.period)[0])

    def found_point(self, result: Trajectories) -> Point | None:
        """Return the reference's equilibrium that is nearest to where the block has started."""
        diagram, first, inputs = self.diagram, self.first_values(result), self.inputs.copy()
        if self.targets is not None and diagram.problem.free:
            inputs[-len(diagram.problem.free) :] = first[-len(diagram.problem.free) :]
        guesses = [point_of(diagram.network, inputs, level) for level in (0, 1)]
        if self.point:
            values = np.append(self.point.values[: -len(inputs) - 1], [*inputs, 1])
            guesses.append(Point(diagram.network, values))
        found = filter(None, (equilibrium(g, observed=dict(enumerate(first))) for g in guesses))
        # Of several that are as near, the first has its undetermined states nearest to 0.
        scale = np.abs(first).max() + 1
        return min(
            found, key=lambda p: round(np.abs(p.signals - first).max() / scale, 7), default=None
        )


def plan_starts(diagram: DiagramCase, mode: str) -> Iterator[PlannedCheck]:
    name, problem = NAMES[mode] + diagram.suffix, diagram.problem
    assert problem.diagram is not None
    if problem.sampling and (mode == OUTPUT or problem.diagram.netlist.in_loops):
        return  # The block says that it has no such start.
    if starts := starts_to_try(diagram, mode):
        runs = tuple(start.simulation for start in starts)
        yield PlannedCheck(name, runs, partial(_judge, name, starts), optional=len(runs))
    else:
        yield not_run(name, NO_POINT)


def starts_to_try(diagram: DiagramCase, mode: str) -> list[Start]:
    """Return starts within the limits, and then those that the block may refuse."""
    if mode not in diagram.cache:
        trials, count = searched(diagram).trials, len(diagram.problem.levels)
        step = trials[0].swings[1] if trials else np.zeros(count)
        found = [_within_limits(diagram, mode, point, step) for point in inner_points(diagram)]
        if mode == OUTPUT and not diagram.is_brief:
            found += _other_outputs(
                found[0] if found else Start(diagram, mode, diagram.inputs, step)
            )
        for trial in trials[1 : 2 if diagram.original else 3] if mode == STEADY else ():
            for _, levels in trial.stimulus.jumps[:3:2]:
                found.append(Start(diagram, mode, np.append(levels, diagram.inputs[count:]), step))
        diagram.cache[mode] = found
    return list(diagram.cache[mode])


def _within_limits(diagram: DiagramCase, mode: str, point: Point, step: Array) -> Start:
    problem, count = diagram.problem, len(diagram.problem.levels)
    targets = range(len(problem.y_start) * (mode == OUTPUT))
    free = range(count, count + len(problem.free) * (mode == OUTPUT))
    # A start that is not unique, or that has more than limits in it, is not promised.
    is_unique = point.is_isolated(targets, free)
    is_simple = is_unique and point.network.has_only_limits
    goals = point.signals[: len(targets)] if targets else None
    must_rest = is_simple or not targets or bool(free)
    return Start(diagram, mode, point.inputs, step, goals, point, is_simple, must_rest, is_unique)


def _other_outputs(start: Start) -> Iterator[Start]:
    """Yield starts at an output nearby, and at two that are likely beyond the limits."""
    problem = start.diagram.problem
    given = np.array(problem.y_start) if start.targets is None else start.targets
    sources = [problem.ports.input_signals.index(name) for name in problem.y_start_inputs]
    # Where no start exists, not every engine says so.
    signs = (1, -1) if start.diagram.engine.solves_any_start else ()
    for targets in (given * _ELSEWHERE, *(sign * _FAR * (np.abs(given) + 1) for sign in signs)):
        inputs = start.inputs.copy()
        inputs[sources] = targets[: len(sources)]
        yield Start(
            start.diagram, OUTPUT, inputs, start.step, targets, must_rest=bool(problem.free)
        )


def _judge(name: str, starts: list[Start], *results: Trajectories | Unmeasured) -> Check:
    checks = [_of_one(name, *pair) for pair in zip(starts, results, strict=True)]
    for status in ("failed", "error", "passed"):
        if own := [check for check in checks if check.status == status]:
            return max(own, key=lambda check: check.error or 0)
    if starts[0].diagram.is_brief or not starts[0].diagram.engine.solves_any_start:
        return checks[0]
    for start, result in zip(starts, results, strict=True):
        # One refusal may be right, as where a gate is set another way. Nothing but those is not.
        is_refused = isinstance(result, Unmeasured) and result.is_refusal
        if is_refused and start.is_unique and start.must_rest:
            message = "The block refuses every start, although the diagram rests within its limits."
            return Check(name, "failed", message)
    return checks[0]


def _of_one(name: str, start: Start, result: Trajectories | Unmeasured) -> Check:
    check = (
        _unmeasured(name, start, result)
        if isinstance(result, Unmeasured)
        else _of_run(name, start, result)
    )
    if check.status != "failed":
        return check
    values: Mapping[str, float] = dict(
        zip(start.diagram.problem.ports.input_signals, start.inputs, strict=False)
    )
    listed = ", ".join(f"{signal} = {value:.6g}" for signal, value in values.items())
    return replace(check, message=f"At {listed}: {check.message}")


def beyond_engine(diagram: DiagramCase) -> str:
    return f"{diagram.engine.name} cannot solve this start. OpenModelica runs the check."


def _unmeasured(name: str, start: Start, result: Unmeasured) -> Check:
    if result.is_refusal:
        return Check(name, "not run", result.message)
    # The engine may find no start that is not promised, unless the block then has none by default.
    is_needed = start.must_start or (start.is_unique and start.mode == start.diagram.problem.init)
    if result.is_run and result.status == "failed" and not start.diagram.engine.solves_any_start:
        return Check(name, "not run", beyond_engine(start.diagram))
    if result.is_run and not is_needed:
        return Check(name, "not run", f"The engine finds no such start. {result.message}")
    return Check(name, result.status, result.message)


def _of_run(name: str, start: Start, result: Trajectories) -> Check:
    diagram, first = start.diagram, start.first_values(result)
    tolerance, stop = diagram.case.tolerance, diagram.stops[0]
    for signal, found, target in zip(
        diagram.signals, first, () if start.targets is None else start.targets, strict=False
    ):
        if not abs(found - target) <= tolerance * max(abs(target), _LEAST_TARGET):
            return Check(name, "failed", f"{signal} starts at {found:.9g}, not at {target:.9g}.")
    if not start.must_rest:
        return Check(name, "passed")
    if not diagram.period and (point := start.found_point(result)):
        try:
            return Comparison(diagram, name, start.simulation, stop, point).judged(result)
        except InputError:
            pass  # The swings take a function where it has no value. The rest itself still counts.
    time = diagram.instants(stop)
    names = start.simulation.instance.names("watched")
    rows = values_at(result, names, time[: len(time) // STRETCHES - 1], diagram.period)
    drifts = np.abs(rows - first).max(axis=0) / max(
        np.abs(first).max(), np.abs(start.inputs).max(), 1e-300
    )
    if not (error := float(drifts.max())) <= tolerance:
        message = f"{diagram.signals[int(drifts.argmax())]} does not stay at rest."
        return Check(name, "failed", message, error, tolerance)
    return Check(name, "passed", "", error, tolerance)
