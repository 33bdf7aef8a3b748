"""How long to simulate, and at what frequency, judged from the system's own modes."""

import math
from collections.abc import Sequence
from statistics import geometric_mean

from modgen._base import limits

_SETTLING = 6  # time constants
_DECAYED = 20  # time constants, after which an oscillation no longer costs the solver anything
_GROWTH = 5  # time constants of an unstable mode
# Below this damping, the engines' BDF solvers must follow a mode even after it has died away.
_LIGHT_DAMPING = 0.3
_EASY_RADIANS = 200
_ON_TICK = 1e-9  # of a period
_RESOLVED = 2000  # a run resolves the modes up to this many times faster than itself


def spans(
    poles: Sequence[complex], zeros: Sequence[complex] = (), dead_time: float = 0.0
) -> list[float]:
    """Return a span for the slowest mode, then one for each group that it leaves unresolved.

    The first one begins its count after the dead time.
    """
    modes = [pole for pole in poles if pole]
    if len(modes) < len(poles):
        # With an integrator, as in a PI controller, a zero sets a time scale too.
        modes += [complex(-abs(zero)) for zero in zeros if zero]
    found: list[float] = []
    while modes:
        found.append(_span(modes))
        modes = [mode for mode in modes if abs(mode) * found[-1] > _RESOLVED * 2]
        if modes and _span(modes) > found[-1] / 2:
            modes = [mode for mode in modes if abs(mode) > 10 * min(map(abs, modes))]
    if dead_time:
        first = found[0] if found else 2 * dead_time
        is_growing = any(pole.real > 0 for pole in poles)
        return [dead_time + (first if is_growing else max(first, dead_time / 2)), *found[1:]]
    return found or [1.0]


def _span(modes: Sequence[complex]) -> float:
    delay = sum(abs(mode.real) / abs(mode) / abs(mode) for mode in modes)
    span = 2 * delay + _SETTLING / min(max(abs(m.real), abs(m) / 2000) for m in modes)
    for mode in modes:
        if mode.real > 0:
            span = min(span, _GROWTH / mode.real)
        if mode.imag:
            longest = limits.SIMULATED_PERIODS * math.tau / abs(mode.imag)
            if -mode.real * longest < _DECAYED:
                span = min(span, longest)
            if -mode.real < _LIGHT_DAMPING * abs(mode):
                span = min(span, limits.SIMULATED_RADIANS / abs(mode))
    return span


def easy_span(poles: Sequence[complex]) -> float:
    """Return for how long no mode grows much, and none keeps a solver busy."""
    growing = (1 / p.real for p in poles if p.real > 0)
    ringing = (_EASY_RADIANS / abs(p) for p in poles if -p.real < _LIGHT_DAMPING * abs(p))
    return min([math.inf, *growing, *ringing])


def probe_frequency(poles: Sequence[complex], span: float) -> float:
    """Return a frequency amid the modes that the span resolves, in rad/s."""
    rates = [abs(pole) for pole in poles if 1 < abs(pole) * span < 2 * _RESOLVED]
    # No whole number of periods: a solver that finds the input 0 at both ends takes one step.
    lowest, highest = (n * math.tau / span for n in (2.13, limits.SIMULATED_PERIODS - 0.87))
    return min(max(geometric_mean(rates) if rates else 0, lowest), highest)


def first_tick(start: float, period: float) -> float:
    """Return the time of the first tick in a run from 0. Those before 0 do not happen."""
    if start >= 0:
        return start
    first = start + math.ceil(-start / period) * period
    return first if first > _ON_TICK * period else 0.0


def tick_count(poles: Sequence[complex], order: int) -> int:
    """Return how many ticks show a discrete system with these poles, without overflow."""
    radii = [abs(pole) for pole in poles]
    slowest = max(radii, default=0.0)
    settling = _SETTLING / -math.log(slowest) if 0 < slowest < 1 else 0 if not slowest else math.inf
    count = max(min(order * 4 + settling + 40, limits.SIMULATED_TICKS), order + 10)
    if slowest > 1:
        count = min(count, max(30 / math.log(slowest), 2))
    return int(count)
