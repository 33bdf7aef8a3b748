"""Build one model that holds several instances, and take their measurements."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain, compress
from typing import Any

import numpy as np

from modgen._base.errors import EngineError, ModelError
from modgen._generate.problem.model import SAMPLE_PERIOD, START_TIME, element_names
from modgen._reference.realization import Realization
from modgen._verify.bench_model import bench_model, has_ramps
from modgen._verify.engines.protocol import (
    FINE_TOLERANCE,
    Engine,
    Executable,
    FinalError,
    Linearization,
    Run,
    SolverError,
    TimeLimitError,
    Trajectories,
)
from modgen._verify.experiments import FINE_POINTS
from modgen._verify.instances import Instance
from modgen._verify.measurements import Linearize, Measurement, Simulation, TraceInput, Unmeasured
from modgen._verify.rebuilding import rebuilding
from modgen._verify.sharing import groups, timing
from modgen._verify.verdict import Status

_FEWEST_STEPS = 2000
_RISE = 1e-9  # of a run
_SHORTEST_RISE = 1e-11  # s. To omc, two values within 1e-12 s are a jump.

BREAKS_DOWN = "breaks down on the values that verify chose."

type Work = Mapping[Instance, Sequence[Measurement]]
type Results = dict[Measurement, Any]


def measure(work: Work, engine: Engine) -> Results:
    """Take the measurements in one build. Instances that fail together are built again apart."""
    results = _in_one_build(work, engine)
    again = [
        instance
        for instance, measurements in work.items()
        if len(work) > 1 and any(_needs_own_build(m, results[m]) for m in measurements)
    ]
    half = (len(again) + 1) // 2
    for part in filter(None, (again[:half], again[half:])):
        results |= measure({instance: work[instance] for instance in part}, engine)
    return results


def _needs_own_build(measurement: Measurement, result: Any) -> bool:
    if isinstance(result, Unmeasured):
        return not result.is_refusal and not isinstance(measurement, TraceInput)
    if not isinstance(measurement, Simulation):
        return False
    end = measurement.stop_time * (1 - 0.5 / measurement.intervals)
    return not result.time.max(initial=0) >= end


def _in_one_build(work: Work, engine: Engine) -> Results:
    instances, wanted = list(work), list(chain.from_iterable(work.values()))
    linearized = [m for m in wanted if isinstance(m, Linearize)]
    try:
        model = bench_model(instances, {m.instance for m in linearized}, engine)
        build = engine.build if instances[0].tested.is_generated else partial(rebuilding, engine)
        with build(model) as executable:
            bench = _Bench(instances, executable, engine)
            return {m: r for group in groups(wanted) for m, r in bench.take(group).items()}
    except EngineError as error:
        results: Results = {m: _unfinished(m.instance, error, engine) for m in wanted}
        is_rejected = isinstance(error, ModelError) and instances[0].tested.is_generated
        if len(instances) == 1 and 0 < len(linearized) < len(wanted) and not is_rejected:
            # An engine may be able to simulate a block that it cannot differentiate.
            plain = _in_one_build(
                {instances[0]: [m for m in wanted if m not in linearized]}, engine
            )
            if not all(isinstance(result, Unmeasured) for result in plain.values()):
                reason = f"{engine.name} cannot linearize the block. {error}"
                results = dict.fromkeys(linearized, Unmeasured("not run", reason))
            results |= plain
        return results


class _Bench:
    def __init__(
        self, instances: Sequence[Instance], executable: Executable, engine: Engine
    ) -> None:
        self._numbers = {instance: number for number, instance in enumerate(instances, 1)}
        self._executable, self._engine = executable, engine
        # Their other runs could take as long. Each key says whether those are the retuned ones.
        self._stalled: dict[tuple[Instance, bool], Unmeasured] = {}

    def take(self, group: Sequence[Any]) -> Results:
        """Take measurements of one kind in one run."""
        if isinstance(group[0], TraceInput):
            return self._trace(group)
        results: Results = {m: why for m in group if (why := self._why_not(m))}
        left = [m for m in group if m not in results]
        if not left:
            return results
        take = self._simulate if isinstance(left[0], Simulation) else self._linearize
        try:
            return results | take(left)
        except TimeLimitError as error:
            found = {m: _broken_off(m, error, self._engine) for m in left}
            self._stalled |= {(m.instance, _is_retuned(m)): found[m] for m in left}
            return results | found
        except EngineError as error:
            refusal = _refusal_in(error, left)
            # Another instance may be to blame: one that idles, or one that shares the run.
            if (refusal is None and len(left) == 1) or not self._idles:
                return results | {m: _broken_off(m, error, self._engine) for m in left}
        if len(left) == 1:
            reason = f'The block refuses this start, as it may: "{refusal}".'
            return results | {left[0]: Unmeasured("passed", reason, is_refusal=True)}
        return results | self.take(left[::2]) | self.take(left[1::2])

    @cached_property
    def _idles(self) -> bool:
        """Whether the bench starts while no instance is driven."""
        if len({id(instance.job) for instance in self._numbers}) == 1:
            return True  # A block that stops at its defaults fails other checks.
        try:
            self._executable.run(Run(1e-9, 1, (), self._overrides((), 1e-9)))
        except EngineError:
            return False
        return True

    def _why_not(self, measurement: Simulation | Linearize) -> Unmeasured | None:
        for key in (
            (measurement.instance, False),
            (measurement.instance, _is_retuned(measurement)),
        ):
            if key in self._stalled:
                return self._stalled[key]
        is_hard = isinstance(measurement, Simulation) and measurement.delays_a_moving_signal
        if is_hard and not self._engine.stores_delays_finely:
            # Without even a step response, the block must not pass.
            status: Status = "error" if measurement.instance.delays_dynamics else "not run"
            reason = "cannot delay a moving signal accurately. OpenModelica runs the check."
            return Unmeasured(status, f"{self._engine.name} {reason}")
        # A foreign block need not have the parameters that a generated one would.
        instance, declared = measurement.instance, self._executable.parameters()
        for name in () if instance.tested.is_generated else measurement.overrides:
            is_declared = f"b{self._numbers[instance]}.{name}" in declared
            if not (is_declared or name in instance.input_parameters):
                return Unmeasured("not run", f"The class has no parameter {name}.")
        return None

    def _simulate(self, group: Sequence[Simulation]) -> Results:
        stop, intervals = timing(group)
        overrides = self._overrides(group, stop)
        for simulation in group:
            overrides |= self._stimulus(simulation)
        names = {simulation: self._signals(simulation) for simulation in group}
        signals = tuple(chain.from_iterable(own.values() for own in names.values()))

        def results_of(run: Run) -> Results:
            whole = self._executable.run(run)
            return {simulation: share_of(whole, simulation) for simulation in group}

        def share_of(whole: Trajectories, simulation: Simulation) -> Trajectories:
            end = simulation.stop_time + stop / intervals / 2
            rows = slice(np.searchsorted(whole.time, end) if end < stop else None)
            own, found = names[simulation], whole.signals
            signals = {name: found[full][rows] for name, full in own.items() if full in found}
            return Trajectories(whole.time[rows], signals)

        # Where no event tells it, the solver can step over a dip from a limit, or a delayed jump.
        is_abrupt = any(
            (s.controls or s.detunings or s.instance.problem.diagram)
            and not s.instance.problem.sampling
            for s in group
        )
        step = float(stop / min(intervals, _FEWEST_STEPS)) if is_abrupt else None
        run = Run(stop, intervals, signals, overrides, longest_step=step)
        if any(simulation.is_fine for simulation in group):
            return results_of(replace(run, tolerance=FINE_TOLERANCE))
        results = results_of(run)
        if any(simulation.is_near_miss(results[simulation]) for simulation in group):
            finer = FINE_POINTS if any(s.instance.tested.has_delay for s in group) else 1
            fine = replace(run, tolerance=FINE_TOLERANCE, intervals=finer * intervals)
            return results_of(replace(fine, longest_step=step and step / FINE_POINTS))
        return results

    def _overrides(self, group: Sequence[Simulation | Linearize], stop: float) -> dict[str, float]:
        active = {measurement.instance: measurement for measurement in group}
        overrides: dict[str, float] = {}
        for instance, number in self._numbers.items():
            own, measurement = instance.at_rest, active.get(instance)
            if isinstance(measurement, Simulation) and not measurement.is_from_rest:
                own = {}
            if measurement is not None:
                own |= measurement.overrides
            elif instance.clock:  # It must not go on ticking: its period may be nanoseconds.
                overrides[f"period{number}"] = max(2 * stop, instance.clock)
            elif instance.problem.sampling:
                own[START_TIME] = 2 * stop + 1
            if measurement is not None:
                own |= instance.out_of_the_way
            if instance.problem.operating_point:
                u0, y0 = instance.operating_point(own)
                overrides |= zip(element_names(f"uZero{number}", instance.inputs), u0, strict=True)
                overrides |= zip(element_names(f"yZero{number}", instance.outputs), y0, strict=True)
                for names in (instance.names("y_start"), instance.control("y_reset")):
                    own |= {n: own[n] + y for n, y in zip(names, y0, strict=False) if n in own}
            if isinstance(measurement, Simulation):
                own |= measurement.controls
            fed = _feeds(instance, "value", number)
            overrides |= {fed.get(name, f"b{number}.{name}"): value for name, value in own.items()}
        return overrides

    def _stimulus(self, simulation: Simulation) -> dict[str, float]:
        instance, stimulus = simulation.instance, simulation.stimulus
        number = self._numbers[instance]
        overrides = {f"frequency{number}": stimulus.frequency}
        if has_ramps(instance, self._engine):
            overrides["rise"] = max(_RISE * simulation.stop_time, _SHORTEST_RISE)
        for name, values in (("level", stimulus.levels), ("amplitude", stimulus.amplitudes)):
            overrides |= zip(element_names(f"{name}{number}", instance.inputs), values, strict=True)
        for k, (when, levels) in enumerate(stimulus.jumps, 1):
            overrides[f"jumpTime{number}_{k}"] = when
            elements = element_names(f"level{number}_{k}", instance.inputs)
            overrides |= zip(elements, levels, strict=True)
        for stem, changes in (("swing", simulation.swings), ("detuning", simulation.detunings)):
            fed = _feeds(instance, stem, number)
            overrides |= {fed[name]: change for name, change in changes.items()}
        overrides |= {f"toggle{number}_{k}": t for k, t in enumerate(simulation.toggles, 1)}
        if instance.clock and SAMPLE_PERIOD in simulation.overrides:
            overrides[f"period{number}"] = (
                simulation.clock_factor * simulation.overrides[SAMPLE_PERIOD]
            )
        return overrides

    def _signals(self, simulation: Simulation) -> dict[str, str]:
        """Map the names in the block to those in the bench."""
        instance, found = simulation.instance, {}
        number = self._numbers[instance]
        for variable in simulation.variables:
            is_inner = variable == "x" and not instance.clock
            stem = f"b{number}.x" if is_inner else f"{variable}{number}"
            for name in (variable,) if variable == "init" else instance.names(variable):
                found[name] = stem + name.removeprefix(variable)
        return found

    def _linearize(self, group: Sequence[Linearize]) -> Results:
        overrides = self._overrides(group, 0)
        for m in group:
            names = element_names(f"level{self._numbers[m.instance]}", m.instance.inputs)
            overrides |= zip(names, m.levels, strict=False)
        whole = self._executable.linearize(overrides)
        if whole is None:
            reason = f"{self._engine.name} cannot linearize the block."
            return dict.fromkeys(group, Unmeasured("not run", reason))
        return {measurement: self._part(whole, measurement.instance) for measurement in group}

    def _part(self, whole: Linearization, instance: Instance) -> Realization | Unmeasured:
        number, states = self._numbers[instance], whole.states
        ordered = [f"b{number}.{name}" for name in compress(instance.names("x"), instance.is_state)]
        if len(self._numbers) > 1:
            states = tuple(name for name in states if name.startswith(f"b{number}."))
            if sorted(states) != sorted(ordered):
                return Unmeasured("not run", "The engine chose other states than x.")
        if sorted(states) == sorted(ordered):
            states = tuple(ordered)
        x = np.array([whole.states.index(name) for name in states], int)
        u = [whole.inputs.index(name) for name in element_names(f"free{number}", instance.inputs)]
        y = [whole.outputs.index(name) for name in element_names(f"y{number}", instance.outputs)]
        return Realization(whole.A[x][:, x], whole.B[x][:, u], whole.C[y][:, x], whole.D[y][:, u])

    def _trace(self, group: Sequence[TraceInput]) -> Results:
        found = self._executable.differentiated()
        if found is None:
            reason = f"{self._engine.name} does not show its solved equations."
            return dict.fromkeys(group, Unmeasured("not run", reason))
        numbers = {trace: self._numbers[trace.instance] for trace in group}
        return {
            t: bool(found & {f"free{n}", f"u{n}", f"b{n}.{t.instance.problem.ports.input.name}"})
            for t, n in numbers.items()
        }


def _feeds(instance: Instance, stem: str, number: int) -> dict[str, str]:
    """Map each input parameter to the parameter of the bench that has this stem."""
    return {name: f"{stem}{number}_{k}" for k, name in enumerate(instance.input_parameters, 1)}


def _refusal_in(error: EngineError, group: Sequence[Measurement]) -> str | None:
    """Return the message with which a right block may stop, if that is what stopped the run."""
    if not isinstance(error, ModelError):
        return None
    refusals = (text for m in group if isinstance(m, Simulation) for text in m.refusals)
    return next((text for text in refusals if text in str(error)), None)


def _is_retuned(measurement: Simulation | Linearize) -> bool:
    own = measurement.instance.problem.values
    return any(name in own and name != START_TIME for name in measurement.overrides)


def _broken_off(
    measurement: Simulation | Linearize, error: EngineError, engine: Engine
) -> Unmeasured:
    """An engine that breaks down on values which the user never chose says nothing of the block."""
    if isinstance(error, FinalError) and not measurement.instance.tested.is_generated:
        return Unmeasured("not run", str(error))
    is_stopped_by_block = isinstance(error, ModelError) and not isinstance(error, SolverError)
    if _is_retuned(measurement) and not is_stopped_by_block:
        return Unmeasured("not run", f"{engine.name} {BREAKS_DOWN} {error}")
    return replace(_unfinished(measurement.instance, error, engine), is_run=True)


def _unfinished(instance: Instance, error: EngineError, engine: Engine) -> Unmeasured:
    if instance.plant_order and not engine.reduces_any_index:
        reason = "cannot reduce the index of this model. OpenModelica runs the check."
        return Unmeasured("not run", f"{engine.name} {reason}")
    return Unmeasured("failed" if isinstance(error, ModelError) else "error", str(error))
