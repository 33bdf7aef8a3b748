"""Search for inputs that take a diagram to each of its limits, and to each side of each gate."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from modgen._base.errors import InputError
from modgen._reference.diagram.rules import Side
from modgen._reference.diagram.running import modes_of
from modgen._reference.realization import Array
from modgen._reference.response import Stimulus
from modgen._verify.case import once_per_case
from modgen._verify.diagram.case import DiagramCase
from modgen._verify.diagram.points import inner_points
from modgen._verify.retuning import GOLDEN

_SIZES = (0.03, 1, 0.2, 5, 1e-3, 40, 1e3, 1e-5, 1e5)  # of an input's swings, beside its level or 1
_LEVELS = (0.31, 1, -0.23, -0.93, 0.17, 0.83, -0.61)  # Small ones show what the large ones left.
_RIPPLE = 0.21
_MOST_TRIED, _MOST_FAILURES = 60, 12
_MORE_TRIED = 6  # at other values than the defaults
_LONGER = (30, 1000)  # runs, in which a slow integrator may reach its limits
_LEAST_DWELL = 1.5e-3  # of a run, so that a side holds two of the instants that are compared
_RUNAWAY = 1e12  # times the inputs


@dataclass(frozen=True)
class Trial:
    stimulus: Stimulus
    stop: float
    number: int  # among the candidates
    swings: Array  # of the inputs about their levels, with a row for each stretch


@dataclass(frozen=True)
class Search:
    trials: list[Trial]  # The first is the gentlest that the diagram can take.
    missed: list[Side]
    failure: str  # why the reference could not follow the first inputs, if it could not


@once_per_case
def searched(diagram: DiagramCase) -> Search:
    """Keep each stimulus that reaches a side which no earlier one does."""
    trials, left, failure = list[Trial](), list(dict.fromkeys(diagram.sides)), ""
    failures, candidates = 0, list(islice(_candidates(diagram), _MOST_TRIED))
    if diagram.original:  # What served at the defaults most likely serves again.
        before = searched(diagram.original)
        served, left = (
            {trial.number for trial in before.trials},
            [s for s in left if s not in before.missed],
        )
        candidates.sort(key=lambda trial: trial.number not in served)
        candidates = candidates[: len(served) + _MORE_TRIED]
    for trial in candidates:
        try:
            run = diagram.run(trial.stimulus, trial.stop, is_rough=True)
        except InputError as error:
            failure, failures = failure or str(error), failures + 1
            if failures == _MOST_FAILURES:
                break
            continue
        size = np.abs(trial.swings).max() + np.abs(trial.stimulus.levels).max() + 1
        if not np.abs(run.at(diagram.instants(trial.stop))).max() < _RUNAWAY * size:
            failure = failure or "Its signals grow without bound."
            continue
        unreached = [side for side in left if run.dwell[side] < _LEAST_DWELL]
        # One gentle and one strong run also show a diagram that has no sides to reach.
        if len(unreached) < len(left) or len(trials) < 2:
            trials.append(trial)
        if diagram.is_brief or (not (left := unreached) and trials[1:]):
            break
    return Search(trials + _short_ones(diagram, trials[:1]), left, failure)


def _short_ones(diagram: DiagramCase, trials: list[Trial]) -> list[Trial]:
    """Repeat a trial on each faster time scale."""
    found = []
    for trial in trials:
        levels = np.array(trial.stimulus.levels) + trial.swings - trial.swings[0]
        for stop in diagram.stops[1:]:
            stimulus = diagram.stimulus(stop, levels, np.array(trial.stimulus.amplitudes))
            found.append(replace(trial, stimulus=stimulus, stop=stop))
    return found


def _candidates(diagram: DiagramCase) -> Iterator[Trial]:
    """All inputs swing together, then each by itself, and then each by a size of its own."""
    count, stop = len(diagram.problem.levels), diagram.stops[0]
    centre = next((point.inputs for point in inner_points(diagram)), diagram.inputs)[:count]
    units, gentle = np.maximum(np.abs(centre), 1), np.full(count, _SIZES[0])
    sizes = [np.full(count, size) for size in _SIZES[:6]]
    stops = {}
    if diagram.usual and 0 in modes_of(diagram.usual) and not (diagram.period or diagram.dead_time):
        for factor in _LONGER:
            stops[len(sizes)] = factor * stop
            sizes.append(np.full(count, 5))
    sizes += [np.where(row, size, gentle) for size in (2, 40) for row in np.eye(count) if count > 1]
    sizes += [np.full(count, size) for size in _SIZES[6:]]
    random = np.random.default_rng(0)
    sizes += [10 ** random.uniform(-2.5, 1.5, count) for _ in range(6 * count if count > 1 else 3)]
    for number, size in enumerate(sizes):
        # Each input has the levels in an order of its own, and none at quite the same size.
        shifts = number // 6 + 2 * np.arange(count) * (1 + number % 3)
        scales = units * size * (1 + (np.arange(1, count + 1) * GOLDEN) % 1 / 4)
        swings = np.column_stack([np.roll(_LEVELS, shift) for shift in shifts]) * scales
        ripple = _RIPPLE * scales * (-1) ** np.arange(count)
        own = stops.get(number, stop)
        yield Trial(diagram.stimulus(own, centre + swings, ripple), own, number, swings)
