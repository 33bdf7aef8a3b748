"""How far an engine may be off where a dead time takes a signal that jumps or moves fast.

An engine draws straight lines between the values that it has stored. So it may misplace a jump by
an output interval, and a fast mode by the share of that which the mode covers in an interval.
"""

from dataclasses import replace

import numpy as np

from modgen._reference.continuous import ContinuousModel
from modgen._system.numbers import exact
from modgen._verify.case import Case
from modgen._verify.experiments import DELAYED_POINTS, FINE_POINTS, Experiment
from modgen._verify.references import Reference, with_dead_times

_NEGLIGIBLE = 1e-4  # of an interval
_SAME_TIME = 1e-10  # s. omc takes stored instants this close for one.
_MOST = 1e-2  # of the peak
_SHARE = 1e-2  # of an interval, by which the dead times grow. No jump passes an instant then.


def blur_of(case: Case, experiment: Experiment) -> float:
    """Return what that does to the outputs, as a fraction of their peaks."""
    if not (case.has_dead_time and isinstance(model := case.reference.model, ContinuousModel)):
        return 0.0
    stimulus = experiment.stimulus
    blur = _SAME_TIME * stimulus.frequency * any(stimulus.amplitudes)
    if case.instance.delays_dynamics or case.reference.blurs_jumps:
        blur += _of_interpolation(case.reference, model, experiment)
    return min(blur, _MOST) if blur > case.tolerance / 10 else 0.0


def _of_interpolation(
    reference: Reference, model: ContinuousModel, experiment: Experiment
) -> float:
    stimulus = experiment.stimulus
    interval, share = experiment.stop_time / experiment.intervals, 1.0
    if not (reference.blurs_jumps and (any(stimulus.levels) or stimulus.jumps)):
        # A finer run helps much here, and follows any miss.
        interval /= FINE_POINTS
        # The errors add up while a loop rings.
        rate = max([model.fastest_rate, *map(abs, reference.poles[:1])])
        share = min(rate * interval, 1)
    if share < _NEGLIGIBLE:
        return 0.0
    longer = with_dead_times(model.system, lambda time: time + exact(_SHARE * interval))
    time = np.linspace(0, experiment.stop_time, experiment.intervals // DELAYED_POINTS + 1)
    own, late = (
        replace(reference, model=each).response(stimulus, time)
        for each in (model, ContinuousModel(longer, model.values))
    )
    shifts = np.abs(late - own)[np.rint(experiment.time / time[1]).astype(int)].max(axis=0) / _SHARE
    peak = np.maximum(np.abs(experiment.expected).max(axis=0), experiment.least_peak)
    return float(share * (shifts[peak > 0] / peak[peak > 0]).max(initial=0))
