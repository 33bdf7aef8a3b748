"""Starts from given values: the defaults, x_start, and parameters that the block must refuse."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from modgen._base.errors import InputError
from modgen._reference.diagram.rest import from_rest
from modgen._reference.diagram.rules import Side
from modgen._reference.diagram.stops import HELD
from modgen._reference.realization import Array
from modgen._reference.response import Stimulus
from modgen._verify.checks import default_start, refusals
from modgen._verify.comparison import values_at
from modgen._verify.diagram.case import DiagramCase
from modgen._verify.diagram.comparison import Comparison, simulation_of
from modgen._verify.diagram.starts import REFUSALS, beyond_engine
from modgen._verify.diagram.stimuli import searched
from modgen._verify.engines.protocol import Trajectories
from modgen._verify.measurements import PlannedCheck, Simulation, Unmeasured, combined, not_run
from modgen._verify.retuning import GOLDEN, meets_requirements
from modgen._verify.verdict import Check

NAME, BEYOND = "initial state", "start at a limit"
_FAR = 1e12  # beyond any limit
_SMALL = 1e-3
_CLEAR = 1e-6  # of an output, by which it lies within its limits


def _first_instant(diagram: DiagramCase) -> Simulation:
    """A run from rest at the usual levels, too short to cost the solver anything."""
    levels, case = diagram.problem.levels, diagram.case
    stop = 1.75 * diagram.period if diagram.period else diagram.stops[-1] / 1000
    return Simulation(
        case.instance, Stimulus(levels, (0.0,) * len(levels)), stop, 7, case.overrides
    )


def plan_default_start(diagram: DiagramCase) -> Iterator[PlannedCheck]:
    if not diagram.suffix:
        own = replace(
            _first_instant(diagram),
            instance=diagram.case.instances[diagram.problem.init],
            variables=("init", "x_start", "y_start"),
            is_from_rest=False,
            refusals=REFUSALS,
        )
        yield PlannedCheck(default_start.NAME, (own,), partial(_of_defaults, diagram), optional=1)


def plan_refusals(diagram: DiagramCase) -> Iterator[PlannedCheck]:
    """Where a function has no value from rest, a stop would say nothing about an assertion."""
    case = diagram.case
    has_value = diagram.period or from_rest(diagram.network, diagram.inputs)
    if diagram.suffix and not diagram.is_brief and case.job.tested.is_generated and has_value:
        is_allowed = partial(meets_requirements, case.job.block)
        yield from refusals.planned_refusals(case, _first_instant(diagram), is_allowed)


def plan_given_start(diagram: DiagramCase) -> Iterator[PlannedCheck]:
    case, method = diagram.case, diagram.case.method
    if diagram.suffix or (method and (method.is_implicit or method.hold in (0, 2))):
        return  # Under such a method, the first tick moves the states already.
    count, parts = len(diagram.problem.x_start), []
    # Limits may move a large state, so a limited part gets small ones too.
    is_limited = any(p.controls.acts_on_states for p in diagram.problem.elements)
    for size in (1, _SMALL)[: 1 + is_limited] if count and case.has_expected_states else ():
        given = size * (0.1 + np.arange(1, count + 1) * GOLDEN % 1)
        overrides = dict(zip(case.instance.names("x_start"), given.tolist(), strict=True))
        run = replace(_first_instant(diagram), overrides=overrides, variables=("x", "watched"))
        parts.append(PlannedCheck(NAME, (run,), partial(_of_states, diagram, given), optional=1))
    if parts:
        yield combined(NAME, list(zip(("states near 1", "small states"), parts, strict=False)))


def plan_start_beyond_limits(diagram: DiagramCase) -> Iterator[PlannedCheck]:
    """A state that stops at its limits starts on one, if its x_start lies beyond that."""
    trials, instance = searched(diagram).trials, diagram.case.instance
    if diagram.period or not (trials and diagram.suffix and diagram.case.has_expected_states):
        return
    network, owners = diagram.network, [p.name for p in diagram.problem.elements for _ in p.x_start]
    names = [getattr(network.nodes[place], "signal", "") for place, _ in network.clamped]
    names = [
        name
        for name in names
        if name in diagram.signals
        and all(Side(name, -1, text) in network.sides for text in HELD.values())
    ]
    places = [
        x for x, owner in zip(instance.names("x_start"), owners, strict=True) if owner in names
    ]
    stimulus, stop, parts = replace(trials[0].stimulus, jumps=()), trials[0].stop, []
    title = BEYOND + diagram.suffix * diagram.is_brief

    def judge(run: Simulation, result: Trajectories) -> Check:
        first = values_at(result, instance.names("watched"), diagram.instants(stop)[:2], None)[0]
        near = {name: first[diagram.signals.index(name)] for name in names}
        inputs = np.append(stimulus.levels, diagram.inputs[len(stimulus.levels) :])
        comparison = Comparison(diagram, title, run, stop, from_rest(network, inputs, near))
        try:
            return comparison.judged(result)
        except InputError as error:  # The reference cannot follow the diagram from there.
            return Check(title, "not run", str(error))

    for far in (_FAR, -_FAR) if places else ():
        given = {x: far * (x in places) for x in instance.names("x_start")}
        run = simulation_of(diagram, instance, stimulus, stop, given)
        run = replace(run, is_fine=True)
        parts.append((f"x_start = {far:g}", PlannedCheck(title, (run,), partial(judge, run))))
    if parts and not diagram.engine.solves_any_start:
        yield not_run(title, beyond_engine(diagram))
    elif parts:
        yield combined(title, parts)


def _of_defaults(diagram: DiagramCase, result: Trajectories | Unmeasured) -> Check:
    if not isinstance(result, Unmeasured):
        return default_start.judged_defaults(diagram.case, result)
    if result.is_run and not (result.is_refusal or diagram.engine.solves_any_start):
        return Check(default_start.NAME, "not run", beyond_engine(diagram))
    if result.is_refusal or (result.is_run and result.status == "failed"):
        reason = (
            "The block does not start at the usual levels of its inputs. Give those with --set."
        )
        return Check(default_start.NAME, "not run", f"{reason} {result.message}")
    return Check(default_start.NAME, result.status, result.message)


def _of_states(diagram: DiagramCase, given: Array, result: Trajectories | Unmeasured) -> Check:
    if isinstance(result, Unmeasured):  # Such states may be beyond what a function takes.
        return Check(NAME, "not run" if result.is_run else result.status, result.message)
    time = np.array([0, diagram.period or result.time[-1] / 7])
    names, watched = map(diagram.case.instance.names, ("x", "watched"))
    x, signals = (values_at(result, own, time, diagram.period)[0] for own in (names, watched))
    first = dict(zip(diagram.signals, signals, strict=True))
    is_free = list(_is_free(diagram, first))
    errors = np.abs(x / given - 1) * is_free
    if not errors.max() <= diagram.case.tolerance:
        return Check(NAME, "failed", f"{names[errors.argmax()]} does not start at its x_start.")
    return Check(NAME, "passed")


def _is_free(diagram: DiagramCase, first: Mapping[str, float]) -> Iterator[bool]:
    """Yield for each state whether its part is known to start clear of its limits."""
    assert diagram.problem.diagram is not None
    netlist, values = diagram.problem.diagram.netlist, diagram.case.bound_values
    for element, part in zip(netlist.elements, diagram.problem.elements, strict=True):
        is_free = not part.controls.acts_on_states
        if element.mode and not (is_free or diagram.period or "rateMax" in element.bounds):
            low, y, high = (
                first.get(name, np.nan) if netlist.is_signal(name) else float(values[name])
                for name in (element.bounds["yMin"], element.outputs[0], element.bounds["yMax"])
            )
            is_free = min(y - low, high - y) > _CLEAR * abs(y) and not np.isnan(low + high)
        yield from [is_free] * len(part.x_start)
