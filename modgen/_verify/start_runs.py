"""Short runs from a start mode, and how far they are from what the mode promises."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from modgen._generate.problem.model import START_TIME, ports_of
from modgen._reference.descriptor import steady_states
from modgen._reference.realization import Array
from modgen._reference.response import Stimulus
from modgen._system.model import SparseStateSpace
from modgen._system.roots.time_scales import first_tick
from modgen._verify.case import Case
from modgen._verify.comparison import values_at
from modgen._verify.engines.protocol import Trajectories
from modgen._verify.equilibrium import equilibrium_of
from modgen._verify.experiments import FINEST_INTERVAL
from modgen._verify.measurements import Simulation
from modgen._verify.resolution import typical_states
from modgen._verify.retuning import GOLDEN
from modgen._verify.verdict import Check

_INTERVALS = 32
_TICKS = 8
_RADIANS = 200
_INSTANT = 2.0**-20  # s, the length of a run of which only the start counts
ROUNDING = 1e-11  # by which signals that must agree are made to differ. A block allows for more
OUTDATED = "Release 0.1.0 wrote this start. Generate the block anew."
# What a block of an earlier release may say of a start for other values than its defaults.
_TOO_MANY_CASES = "These values move too many roots to or from the origin"


@dataclass(frozen=True)
class Deviation:
    error: float = 0.0
    message: str = ""
    curves: tuple[Array, Array, Array, bool] | None = None  # as in a Check


@dataclass(frozen=True, eq=False)
class StartRun:
    case: Case
    simulation: Simulation
    time: Array  # the instants or ticks that are read
    u: Array
    x_start: Array
    y_start: Array

    def read(self, result: Trajectories, variable: str) -> Array:
        """Return x or y, with a row for each instant."""
        names = self.case.instance.names(variable)
        return values_at(result, names, self.time, self.case.reference.period)

    def deviation(
        self,
        variable: str,
        found: Array,
        expected: Array | float,
        scale: Array | float,
        message: str,
    ) -> Deviation:
        """Errors count against each element's largest expected value, or `scale` if larger."""
        if not found.size:
            return Deviation()
        expected = np.broadcast_to(expected, found.shape)
        peak = np.maximum(np.abs(expected).max(axis=0), scale)
        with np.errstate(all="ignore"):
            errors = np.abs(found - expected) / np.where(peak > 0, peak, peak.max() or 1.0)
        errors = np.where(np.isnan(errors), np.inf, errors)
        row, column = np.unravel_index(errors.argmax(), errors.shape)
        name = self.case.instance.names(variable)[column]
        values = f"{name} is {found[row, column]:.9g} and not {expected[row, column]:.9g}"
        return Deviation(float(errors.max()), f"{message}: {values}")

    def output(
        self, result: Trajectories, expected: Array, scale: Array | float, message: str
    ) -> Deviation:
        found, is_held = self.read(result, "y"), self.case.reference.period is not None
        curves = self.time, found, np.broadcast_to(expected, found.shape), is_held
        return replace(self.deviation("y", found, expected, scale, message), curves=curves)

    def movement(self, result: Trajectories, integrators: int) -> Deviation:
        """Return how far the states move, beyond the polynomials that `integrators` give."""
        states = self.read(result, "x")
        if system := _with_known_rest(self.case):
            expected = steady_states(system, self.u)[None]
        else:
            expected = self.polynomial_part(states, integrators)
        scale = self.state_scale(np.abs(expected).max(axis=0))
        return self.deviation("x", states, expected, scale, "A state does not start at rest")

    def polynomial_part(self, values: Array, degree: int) -> Array:
        """Return the nearest polynomial in time that starts at the first row."""
        place = np.linspace(-1, 1, len(values))
        basis = np.polynomial.chebyshev.chebvander(place, degree)[:, 1:]
        basis -= basis[0]
        fitted: Array = values[0] + basis @ (np.linalg.pinv(basis) @ (values - values[0]))
        return fitted

    def before_first_tick(
        self, result: Trajectories, expected: Array | float, scale: Array | float = 0
    ) -> Deviation:
        if not self.time[0]:
            return Deviation()
        early = result.time < 0.9 * self.time[0]
        found = np.column_stack(
            [result.signals[name][early] for name in self.case.instance.names("y")]
        )
        return self.deviation("y", found, expected, scale, "y is wrong before the first tick")

    def state_scale(self, sizes: Array) -> Array:
        """Return what an error of each state counts against, where the states have these sizes."""
        case, sizes = self.case, np.abs(sizes)
        typical = typical_states(case)
        if case.reference.period is None and case.has_expected_states:
            return np.maximum(sizes, typical)
        # With no nominal values, a state has the rounding errors of those that drive it.
        levels = np.maximum(sizes / typical, 1)
        is_chain = case.job.block.cascade and case.has_expected_states
        scale: Array = typical * (
            np.maximum.accumulate(levels) if is_chain else levels.max(initial=1)
        )
        return scale


def start_run(
    case: Case,
    mode: str,
    span: float,
    u: Array | None = None,
    x_start: Array | None = None,
    y_start: Array | None = None,
) -> StartRun:
    """A run under a constant input, over about `span` or over a few ticks."""
    instance, period = case.instances[mode], case.reference.period
    u = np.zeros(ports_of(case.system)[0]) if u is None else u
    overrides, starts = dict(case.overrides), []
    for variable, values in (("x_start", x_start), ("y_start", y_start)):
        names = instance.names(variable)
        starts.append(np.zeros(len(names)) if values is None else values)
        if values is not None:
            overrides |= zip(names, values.tolist(), strict=True)
    if period is None:
        # The solver follows any oscillation that rounding excites, and a wrong start shows early.
        span = min([span, *(_RADIANS / abs(p.imag) for p in case.reference.poles if p.imag)])
        if _with_known_rest(case):
            span = min(span, _RADIANS / max(map(abs, case.reference.poles)))
        # A power of 4 lets blocks of like speed share the run.
        stop = 4.0 ** math.floor(math.log(max(span, 4 * FINEST_INTERVAL), 4))
        intervals = int(min(stop / FINEST_INTERVAL, _INTERVALS))
        time: Array = np.linspace(0, stop, intervals + 1)
    else:
        ticks = min(_TICKS + equilibrium_of(case).poles, case.reference.ticks)
        time = period * np.arange(ticks)
        if not instance.clock:
            time += first_tick(overrides.setdefault(START_TIME, period / 2), period)
        stop, intervals = float(time[-1]) + 0.75 * period, 4 * ticks - 1
    stimulus = Stimulus(tuple(u.tolist()), (0.0,) * len(u))
    simulation = Simulation(
        instance, stimulus, stop, intervals, overrides, ("y", "x"), is_shared=True
    )
    tested = case.job.tested
    may_refuse = case.is_retuned and _TOO_MANY_CASES in (tested.text or tested.definition)
    refusals = (_TOO_MANY_CASES,) if may_refuse else ()
    simulation = replace(simulation, refusals=refusals, longest_time=case.longest_time(stop))
    # A first value that depends on itself through a dead time takes an accurate delay too.
    is_circular = case.reference.blurs_jumps and instance.delays_dynamics
    simulation = replace(simulation, delays_a_moving_signal=is_circular)
    return StartRun(case, simulation, time, u, *starts)


def _with_known_rest(case: Case) -> SparseStateSpace | None:
    """Return a system with a mass matrix and one equilibrium, which a short run is held against.

    At rest, a solver can crawl on the rounding errors of solving for a stiff mass matrix.
    """
    system = case.system
    if not isinstance(system, SparseStateSpace) or system.E is None:
        return None
    return system if case.has_expected_states and all(case.reference.poles) else None


def first_instant(
    case: Case,
    mode: str,
    u: Array | None = None,
    x_start: Array | None = None,
    y_start: Array | None = None,
) -> StartRun:
    """A run too short to cost the solver anything."""
    fastest = max(map(abs, case.reference.poles), default=0) or 1
    return start_run(case, mode, min(_INSTANT, 1 / fastest), u, x_start, y_start)


def distinct(case: Case, variable: str) -> Array:
    """Return values for u, x_start or y_start that are not 0, not 1, and all different."""
    inputs, outputs = ports_of(case.system)
    first, count = {
        "u": (1, inputs),
        "y_start": (400, outputs),
        "x_start": (801, case.instance.size),
    }[variable]
    places = np.arange(count)
    values = (0.3 + 0.6 * ((first + places) * GOLDEN % 1)) * (-1.0) ** places
    if variable == "u" and case.label:
        return np.abs(values[::-1])  # so that their sum and their difference have other signs
    return values * typical_states(case) if variable == "x_start" else values


def worst_of(case: Case, name: str, parts: Iterable[Deviation]) -> Check:
    found, tolerance, name = list(parts), case.tolerance, case.named(name)
    error = max(part.error for part in found)
    curves = next((part.curves for part in found if part.curves), ())
    if error <= tolerance:
        return Check(name, "passed", "", error, tolerance, *curves)
    message = next(part.message for part in found if part.error > tolerance)
    advice = f" {OUTDATED}" if case.job.tested.has_first_release_starts else ""
    return Check(name, "failed", f"{message}.{advice}", error, tolerance, *curves)
