"""The limits of a case, and what the reference expects of a run against them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from modgen._generate.problem.model import NO_LIMIT, designs_of
from modgen._reference.discrete import sampled_input_paths
from modgen._reference.limited import Limited
from modgen._reference.paths import Path, input_paths, side_by_side
from modgen._reference.placement import dead_times_first
from modgen._reference.realization import Array, opened, realize
from modgen._reference.response import Stimulus
from modgen._reference.switching import limited_response
from modgen._system.degrees import is_improper, order_of
from modgen._system.model import Pid2, Product, Series, System
from modgen._system.numbers import evaluate_real
from modgen._system.roots.dead_times import has_dead_time
from modgen._verify.case import Case, once_per_case
from modgen._verify.comparison import planned_comparison
from modgen._verify.equilibrium import drifts_of, equilibrium_of
from modgen._verify.experiments import experiment_of, is_clear
from modgen._verify.instances import FAR
from modgen._verify.measurements import PlannedCheck
from modgen._verify.references import prewarp_of
from modgen._verify.resolution import nominal_outputs
from modgen._verify.retuning import GOLDEN
from modgen._verify.start_runs import distinct
from modgen._verify.timeline import timeline_of

_BOUNDS = ("yMin", "yMax", "rateMin", "rateMax")
_FAR_BEYOND = 1e4  # reaches
_STAND_IN = 2.9  # working ranges
_FAR = 30  # working ranges, past which a limit is far
_NARROW_BAND = 1e-5  # At 1e-7, DASSL crawls: its difference quotients span the band.


@dataclass(frozen=True)
class Restart:
    """The Boolean input is true from the start, which is no edge. Then it falls and rises twice."""

    v: Array  # just after each rising edge
    stretches = (1, 2, 3, 5)  # at whose starts it changes

    def toggles(self, case: Case) -> tuple[float, ...]:
        return tuple(map(timeline_of(case).start_of, self.stretches))

    def edges(self, case: Case) -> list[int]:
        return [stretch * timeline_of(case).steps for stretch in self.stretches[1::2]]

    def switched(
        self, case: Case, expected: Array, y: Array, stimulus: Stimulus
    ) -> tuple[Array, Array]:
        """Put `y` where the block is not enabled. Return that, and which instants to compare."""
        line, expected = timeline_of(case), expected.copy()
        changes = [stretch * line.steps for stretch in self.stretches]
        if case.problem.controls.enable:
            expected[np.searchsorted(changes, np.arange(len(expected)), "right") % 2 == 1] = y
        kept = is_clear(case.reference, stimulus, line.time)
        kept[changes] = line.period is not None  # An engine may be on either side of a jump.
        return expected, kept


def given_controls(case: Case, *usual: str) -> dict[str, float]:
    """Return the values that the case has for parameters such as yMin."""
    return {n: float(case.values[n]) for name in usual for n in case.instance.control(name)}


def own_controls(case: Case, *usual: str) -> dict[str, float]:
    """The same, with a limit that a run can reach in the place of a far or infinite one."""
    found = given_controls(case, *usual)
    for name in set(usual) & set(_BOUNDS):
        is_rate = name.startswith("rate")
        offsets = case.y0 * (not is_rate)
        for k, element in enumerate(case.instance.control(name)):
            limit, size = found[element] - offsets[k], _working_range(case, is_rate)[k]
            if abs(limit) > _FAR * size:
                found[element] = float(offsets[k] + np.sign(limit) * _STAND_IN * size)
    return found


def _working_range(case: Case, is_rate: bool = False) -> Array:
    """Return the size of each output's nearer limit, or of its step response if that is larger."""
    usual = _BOUNDS[2:] if is_rate else _BOUNDS[:2]
    limits = np.array([[*given_controls(case, name).values()] for name in usual])
    nearer = np.abs(limits - case.y0 * (not is_rate)).min(axis=0)
    typical = _typical_outputs(case) / (timeline_of(case).length if is_rate else 1)
    finite = np.where(nearer < NO_LIMIT / 2, nearer, 0)
    least: Array = np.where(typical, typical, 1)
    larger: Array = np.maximum(finite, least)
    return larger


def _typical_outputs(case: Case) -> Array:
    scale = case.problem.u_nominal
    return np.asarray(equilibrium_of(case).peak * (max(scale.values) if scale else 1))


@once_per_case
def output_limits(case: Case) -> Array:
    """Return the lower and the upper limit of each output, counted from the operating point."""
    limits = [[*own_controls(case, name).values()] for name in _BOUNDS[:2]]
    return np.asarray(limits - case.y0)


def reach_of(case: Case) -> Array:
    """Return how far each output must go from rest to meet both of its limits."""
    reach = np.abs(output_limits(case)).max(axis=0)
    return np.where(reach > 0, reach, 1.0)


@once_per_case
def unit_step(case: Case) -> Array:
    """Return the unlimited response to a level of 1, over one stretch after any dead time."""
    line = timeline_of(case)
    return case.reference.response(line.stimulus([1]), line.time[: 2 * line.steps])


def level_to_reach(case: Case) -> float:
    """Return the level at which the unlimited outputs spend much of a stretch at the limits."""
    step = np.abs(unit_step(case))
    step = step if case.has_dead_time else step[: timeline_of(case).steps]
    # At a round share, a sampled ramp would land on a limit, where rounding decides what follows.
    sizes = np.maximum(np.quantile(step, GOLDEN, axis=0), 0.05 * step.max(axis=0))
    moves: Array = sizes > 0
    levels: Array = reach_of(case)[moves] / sizes[moves]
    return float(levels.max(initial=0)) or 1.0


def far_states(case: Case) -> Array:
    """Return an x_start that puts the output far beyond a limit."""
    sizes, reach = distinct(case, "x_start"), reach_of(case)[0]
    scales = (np.max(nominal_outputs(case)) or 1, np.abs(sizes).min())
    return np.asarray(sizes * _FAR_BEYOND * max(level_to_reach(case), reach / min(scales)))


def resets_integral(case: Case) -> bool:
    """Whether the block is a PI or PID controller whose reset moves only its integral part."""
    system = _behind_dead_times(case.problem.tunable)
    is_alone = isinstance(system, Pid2) or (
        isinstance(system, Series) and system.rational.is_constant
    )
    designs = designs_of(system)
    if not (case.problem.controls.reset and is_alone and len(designs) == 1):
        return False
    has_integral = bool(designs[0].arguments.keys() & {"Ti", "Ki"}) and not designs[0].inverted
    return has_integral and not (is_improper(system) or (case.method and case.method.matches_roots))


def _behind_dead_times(system: System) -> System:
    """Return the one factor that is left of a product without those that only delay."""
    parts = system.parts if isinstance(system, Product) else ()
    others = [part for part in parts if order_of(part) or not has_dead_time(part)]
    return others[0] if len(others) == 1 else system


@once_per_case
def delayed_paths(case: Case) -> list[Path]:
    """Return the system once for each way in which its inputs are delayed."""
    reference, sampling = case.reference, case.problem.sampling
    if not case.has_dead_time:
        return [Path(reference.realization)]
    if sampling is None or reference.period is None:
        return input_paths(*opened(dead_times_first(case.system), case.values))
    prewarp = prewarp_of(case.problem, case.values)
    return sampled_input_paths(case.system, case.values, reference.period, sampling.method, prewarp)


@once_per_case
def limited_model(case: Case) -> Limited | None:
    """Return None where the limits do nothing but clip the output."""
    controls = case.problem.controls
    mode = controls.limit or "clamp"
    if mode == "conditional" and not drifts_of(case).any():
        mode = "clamp"  # The output has no integral part.
    is_plain = mode == "clamp" and not controls.rate_limit and not resets_integral(case)
    if is_plain or not case.has_states:
        return None
    paths = delayed_paths(case)
    system, ways = side_by_side(paths), tuple((path.delay, path.windows) for path in paths)
    # An improper system has a discrete feed-through.
    is_mapped = case.method is not None and len(system.A) > len(case.reference.poles)
    given = realize(case.system, case.values, undelayed=True)
    has_feedthrough = is_mapped or bool(given.D.any())
    limited = Limited(system, mode, has_feedthrough, case.reference.period, ways=ways)
    if mode == "input":
        return replace(limited, input_gain=-(given.C @ given.B / given.A).item().real)
    if mode != "back_calculation":
        return limited
    (design,) = (
        d for d in designs_of(_behind_dead_times(case.system)) if d.family in ("pid", "pid2")
    )
    pid = {name: evaluate_real(value, case.values) for name, value in design.arguments.items()}
    (Ni,) = own_controls(case, "Ni").values()
    Ti = pid["Ti"] if "Ti" in pid else pid["Kp"] / pid["Ki"]
    return replace(limited, tracking_time=Ni * float(Ti))


def quiet_at_first(case: Case, stimulus: Stimulus) -> Stimulus:
    """Where jumps are blurred, none may come at the start: the bench cannot make that a ramp."""
    nothing = (0.0,) * len(stimulus.levels)
    return replace(stimulus, levels=nothing) if case.reference.blurs_jumps else stimulus


def planned_against_limits(
    case: Case,
    name: str,
    stimulus: Stimulus,
    controls: Mapping[str, float],
    swings: Mapping[str, float] | None = None,
    steady: Array | None = None,
    restart: Restart | None = None,
) -> PlannedCheck:
    """Compare a run from rest, or from SteadyState if the reference has the states `steady`.

    `controls` holds the limits that are not to be out of the way.
    """
    instance, line = (
        case.instances["InitialState" if steady is None else "SteadyState"],
        timeline_of(case),
    )
    controls, swings = dict(controls), swings or {}
    stimulus = quiet_at_first(case, stimulus) if steady is None else stimulus
    bands = own_controls(case, "limitBand")
    if bands.keys() & case.overrides.keys() and not case.label:
        controls |= (bands := dict.fromkeys(bands, _NARROW_BAND))
    bounds = _bounds(case, controls, swings, stimulus.frequency)
    resets = dict.fromkeys(restart.edges(case), restart.v[0]) if restart else {}
    expected, has_slid = _expected(case, stimulus, bounds, steady, resets)
    experiment = experiment_of(case.reference, name, stimulus, line.time, expected)
    experiment = replace(experiment, overrides=case.overrides)
    if restart:
        y = np.clip(restart.v, bounds.levels[0], bounds.levels[1])
        expected, kept = restart.switched(case, expected, y, stimulus)
        experiment = replace(experiment, time=line.time[kept], expected=expected[kept])
    allowance, peak = 0.0, np.abs(experiment.expected).max()
    if has_slid and peak:
        # The band is at most a share of the range, and a far limit does not widen it.
        typical = max(_typical_outputs(c)[0] for c in (case, case.original or case))
        size = min(bounds.levels[1] - bounds.levels[0], _FAR * max(peak, typical))
        allowance = 1.5 * max(bands.values(), default=0) * size / peak
    toggles = restart.toggles(case) if restart else ()
    settings = {"controls": controls, "swings": swings, "toggles": toggles}
    return planned_comparison(case, instance, experiment, allowance, **settings)


def _bounds(
    case: Case, controls: Mapping[str, float], swings: Mapping[str, float], frequency: float
) -> Stimulus:
    """Return yMin of each output, then yMax, then the limits of the rate."""
    levels, amplitudes = [], []
    for usual, far in zip(_BOUNDS, (-FAR, FAR, -FAR, FAR), strict=True):
        names = case.instance.control(usual) or ("",)
        offsets = case.y0 * usual.startswith("y")
        levels += [controls.get(n, far) - y0 for n, y0 in zip(names, offsets, strict=False)]
        amplitudes += [swings.get(n, 0.0) for n in names]
    return Stimulus(tuple(levels), tuple(amplitudes), frequency)


def _expected(
    case: Case, stimulus: Stimulus, bounds: Stimulus, start: Array | None, resets: dict[int, float]
) -> tuple[Array, bool]:
    limited, time = limited_model(case), timeline_of(case).time
    moving = bounds.at(time)
    if limited is None:
        low, high = np.hsplit(moving[:, :-2], 2)
        return np.clip(case.reference.response(stimulus, time, start), low, high), False
    if limited.period is not None:
        inputs = stimulus.at(time)
        if start is None:  # A sampled block clamps its state at each tick.
            rest, fed = np.zeros(len(limited.system.A)), limited.delayed(inputs, 0 * inputs[0])
            return limited.ticks(fed, moving, rest, 0.0, resets)[:, None], False
        fed = limited.delayed(inputs, inputs[0])  # SteadyState places the state at the first tick.
        return limited.ticks(fed, moving, start, None, resets)[:, None], False
    stop, intervals = time[-1], len(time) - 1
    y, has_slid = limited_response(limited, stimulus, bounds, stop, intervals, start, resets)
    return y[:, None], has_slid
