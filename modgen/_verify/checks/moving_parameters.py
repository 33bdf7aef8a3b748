"""Each parameter that is an input jumps, and swings. Held at other values, it counts as retuned."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from modgen._reference.numbers import float_of
from modgen._reference.response import Stimulus
from modgen._reference.varying import coefficients_of, dead_time_of, varying_response
from modgen._reference.zero_pole import zero_pole
from modgen._system.model import Series
from modgen._system.numbers import Values, mp
from modgen._verify.case import Case
from modgen._verify.comparison import planned_comparison
from modgen._verify.equilibrium import equilibrium_of
from modgen._verify.experiments import experiment_of
from modgen._verify.measurements import PlannedCheck, combined
from modgen._verify.retuning import is_allowed
from modgen._verify.timeline import timeline_of

NAME = "moving parameters"
_SWINGS = (0.3, 0.03, 1e-3)  # as shares of the value: the first that the requirements allow
_FASTEST_GROWTH = 0.7  # of a dead time, in seconds per second
_STRETCHES = 2
_READINGS = 8  # in a stretch, of a block at rest


def plan_checks(case: Case) -> Iterator[PlannedCheck]:
    symbols = set(map(str, case.system.symbols))
    names = [name for name in case.instance.input_parameters if name in symbols]
    if not (names and case.is_retuned):
        return
    parts = [("values that jump before the input does", _after_a_jump(case, names))]
    for name in names:
        swings = (share * float(case.values[name]) for share in _SWINGS)
        allowed = (
            swing
            for swing in swings
            if all(_is_within_reach(case, _moved(case, name, end)) for end in (swing, -swing))
        )
        if swing := next(allowed, 0.0):
            checks = (*_by_definition(case, name, swing), *_at_rest(case, name, swing))
            parts += [(f"a moving {name}", check) for check in checks]
    yield combined(NAME, parts)


def _moved(case: Case, name: str, change: float) -> Values:
    return {**case.values, name: case.values[name] + mp.mpf(change)}


def _is_within_reach(case: Case, values: Values) -> bool:
    """OpenModelica drops the past that a dead time needs if it grows faster than time."""
    if not is_allowed(case.problem, values):
        return False
    if (delay := dead_time_of(case.system)) is None:
        return True
    change = float_of(delay.time, values) - float_of(delay.time, case.values)
    return abs(change) * timeline_of(case).stimulus([1]).frequency < _FASTEST_GROWTH


def _after_a_jump(case: Case, names: list[str]) -> PlannedCheck:
    """The parameters leave their defaults while all is at 0, so the usual response follows."""
    line, defaults = timeline_of(case), case.problem.values
    time = line.time[: (_STRETCHES + 1) * line.steps]
    experiment = experiment_of(case.reference, NAME, line.stimulus([0, 1]), time)
    experiment = replace(experiment, overrides=case.overrides)
    detunings = {name: float(defaults[name] - case.values[name]) for name in names}
    if not is_allowed(case.problem, {**case.values, **{name: defaults[name] for name in names}}):
        detunings = {}
    return planned_comparison(case, case.instance, experiment, detunings=detunings)


def _by_definition(case: Case, name: str, swing: float) -> Iterator[PlannedCheck]:
    if case.problem.sampling or coefficients_of(case.system, case.values, name) is None:
        return
    line = timeline_of(case)
    stimulus, time = line.stimulus([1], 0.7), line.time[: _STRETCHES * line.steps + 1]
    expected = varying_response(
        case.system,
        name,
        lambda position: _moved(case, name, swing * position),
        lambda t: np.sin(stimulus.frequency * t),
        stimulus,
        time,
    )
    experiment = experiment_of(case.reference, NAME, stimulus, time, expected[:, None])
    if delay := dead_time_of(case.system):
        # Where the start of the input arrives, an engine may be on either side of a jump.
        changes = swing * np.sin(stimulus.frequency * experiment.time)
        arrivals = [float_of(delay.time, _moved(case, name, change)) for change in changes]
        kept = np.abs(experiment.time - arrivals) > time[1] / 4
        experiment = replace(
            experiment, time=experiment.time[kept], expected=experiment.expected[kept]
        )
    experiment = replace(experiment, overrides=case.overrides)
    yield planned_comparison(case, case.instance, experiment, swings={name: swing})


def _at_rest(case: Case, name: str, swing: float) -> Iterator[PlannedCheck]:
    """A block at rest under a constant input puts out its present DC gain times that."""
    system, rest, line = case.system, equilibrium_of(case), timeline_of(case)
    if not (isinstance(system, Series) and system.domain != "z" and case.instance.has_starts):
        return
    if rest.poles or rest.gain is None:
        return
    stimulus: Stimulus = line.stimulus([1])
    stride = 1 if line.period else line.steps // _READINGS
    time = line.time[: _STRETCHES * line.steps + 1 : stride][: 2 * _STRETCHES * _READINGS]
    gains = [
        float(mp.re(zero_pole(system, _moved(case, name, swing * position)).at(0)))
        for position in np.sin(stimulus.frequency * time)
    ]
    expected = np.outer(gains, stimulus.levels)
    experiment = experiment_of(case.reference, NAME, stimulus, time, expected)
    experiment = replace(experiment, overrides=case.overrides, least_peak=rest.scale)
    instance = case.instances["SteadyState"]
    yield planned_comparison(case, instance, experiment, swings={name: swing})
