"""How long the example of a diagram runs, and how large its step is."""

from bisect import bisect_left
from contextlib import suppress

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._generate.problem.model import SAMPLE_PERIOD, Problem
from modgen._library.diagram_view import network_at, spans_at, usual_point
from modgen._reference.diagram.rest import Point, from_rest
from modgen._reference.diagram.running import Runs
from modgen._reference.response import Stimulus

_STEPS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0)
_SEEN = 0.01  # of the run, for which a limit must hold


def span_and_step(problem: Problem, share: float) -> tuple[float, float]:
    """The step is the smallest that takes a signal to a limit for a while, or else 1.

    It comes after this share of the run.
    """
    span = 1.0
    with suppress(InputError):  # The usual levels may leave a function without a value.
        point = usual_point(problem, problem.values, network_at(problem, problem.values))
        span = float(f"{spans_at(point, float(problem.values.get(SAMPLE_PERIOD, 1)))[0]:.2g}")
        is_small = sum(point.network.system.B.shape) <= limits.SIMULATED_DIAGRAM
        if is_small and not point.network.is_discrete:
            return span, _step(problem, point, span, share * span)
    return span, 1.0


def _step(problem: Problem, point: Point, span: float, when: float) -> float:
    network, levels = point.network, problem.levels
    at_limit = [side for side in network.sides if side.text.endswith("er limit")]
    start = from_rest(network, point.inputs) if problem.init == "InitialState" else point
    if not at_limit or start is None:
        return 1.0
    runs = Runs(network, span)

    def reaches_limit(step: float) -> bool:
        jump = when, (levels[0] + step, *levels[1:])
        stimulus = Stimulus(levels, (0.0,) * len(levels), jumps=(jump,))
        dwell = runs.solved(stimulus, start, is_rough=True).dwell
        return any(dwell[side] > _SEEN * span for side in at_limit)

    place = bisect_left(_STEPS, True, key=reaches_limit)
    return _STEPS[place] if place < len(_STEPS) else 1.0
