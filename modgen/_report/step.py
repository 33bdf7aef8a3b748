"""A step response, over the time in which something happens."""

import math
from dataclasses import dataclass

import numpy as np

from modgen._reference.continuous import ContinuousModel
from modgen._reference.discrete import SampledModel
from modgen._reference.realization import Array
from modgen._reference.response import Stimulus
from modgen._report.root_map import RootMap
from modgen._system.roots import time_scales

_INTERVALS = 4000
_MOST_TICKS = 20_000
_TELLING = 6  # poles
_SETTLED = 0.003  # of the peak
_VISIBLE = 0.05  # of the peak


@dataclass(frozen=True)
class Step:
    time: Array  # since the step
    outputs: Array  # [instant, output, input]
    is_logarithmic: bool = False  # where no linear axis could show all of its time scales


def step(model: ContinuousModel | SampledModel, roots: RootMap, inputs: int, width: int) -> Step:
    """Return the responses to a unit step on each of the first `inputs` of `width` inputs."""
    stimuli = [Stimulus(tuple(row), (0.0,) * width) for row in np.eye(inputs, width).tolist()]
    if not isinstance(model, ContinuousModel):
        period = roots.period or 1.0
        time = period * np.arange(_ticks(roots, period))
        held = [model.response(each.at(time)) for each in stimuli]
        return _until_settled(Step(time, np.stack(held, axis=2)))

    def run(span: float) -> Step:
        curves = [model.response(each, span, _INTERVALS) for each in stimuli]
        return Step(np.linspace(0, span, _INTERVALS + 1), np.stack(curves, axis=2))

    last, scales = _span(roots), time_scales.spans(roots.poles, roots.zeros or (), roots.dead_time)
    longest, *shorter = map(run, [last, *scales[1:]])
    peak = np.abs(longest.outputs).max()
    if not any(np.ptp(each.outputs, axis=0).max() > _VISIBLE * peak for each in shorter):
        return _until_settled(longest)
    # Runs in between keep the curve smooth on a logarithmic axis.
    first = min(scales[-1], last / 2)
    spans = np.geomspace(first, last, 2 + int(math.log10(last / first) / 2))
    pieces = [(run(span), start) for span, start in zip(spans, [0, *spans], strict=False)]
    time = np.concatenate([each.time[each.time > start] for each, start in pieces])
    outputs = np.concatenate([each.outputs[each.time > start] for each, start in pieces])
    return Step(time, outputs, is_logarithmic=True)


def _span(roots: RootMap) -> float:
    """An undamped oscillation gets a dozen periods: hundreds would fill the plot with ink."""
    poles, zeros = roots.rates(roots.poles), roots.rates(roots.zeros or ())
    if roots.ticks:  # Each tick in a loop adds a pole, and the fast ones hardly show.
        poles = sorted(poles, key=abs)[:_TELLING] + sorted(poles, key=lambda p: p.real)[-1:]
    damped = [p - abs(p) / 12 if abs(p.real) < 1e-9 * abs(p) else p for p in poles]
    dead_time = roots.dead_time if roots.period is None else 0.0
    return min(time_scales.spans(modes, zeros, dead_time)[0] for modes in (poles, damped))


def _ticks(roots: RootMap, period: float) -> int:
    """A verification stops after a few hundred ticks, when a slow filter has hardly begun."""
    if not any(roots.rates(roots.poles)):
        return len(roots.poles) + 20
    delays = max(roots.poles.count(0), roots.ticks)
    least = min(time_scales.tick_count(roots.poles, len(roots.poles)), 12)
    return int(min(max(_span(roots) / period + delays, least), _MOST_TICKS))


def _until_settled(whole: Step) -> Step:
    distance = np.abs(whole.outputs - whole.outputs[-1])
    is_moving = (distance > _SETTLED * np.abs(whole.outputs).max(axis=0)).any(axis=(1, 2))
    if not is_moving.any():
        return whole
    count = int(1.25 * np.flatnonzero(is_moving)[-1]) + 6
    return Step(whole.time[:count], whole.outputs[:count])
