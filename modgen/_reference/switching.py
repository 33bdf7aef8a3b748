"""The response of a limited continuous system, which is linear between its switches.

Matrix exponentials carry the state within a regime, and bisection finds where that ends.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modgen._reference.limited import Limited
from modgen._reference.realization import Array
from modgen._reference.response import Stimulus, autonomous, expm1

_HALVINGS = 40  # of an interval, to find a switch
_ON_LIMIT = 1e-9  # of the terms of v: this little beyond a limit is on it
_STILL_PUSHED = 1e-6  # of the terms of the push
_MOST_HALVINGS = 1000  # in one interval. More than that chase rounding errors around a tie.


class _Regime(NamedTuple):
    side: int  # 1 at or beyond the upper limit, -1 for the lower, and 0 inside
    rate_side: int  # the same for der(v)
    is_stopped: bool = False
    slides: bool = False  # Stopped, v would leave the limit. Running, it would pass it.
    input_side: int = 0  # as `side`, for the output that a lag with a limited input heads for


def limited_response(
    limited: Limited,
    stimulus: Stimulus,
    bounds: Stimulus,
    stop: float,
    intervals: int,
    x: Array,
    resets: Mapping[int, float] = {},
) -> tuple[Array, bool]:
    """Return y at the intervals + 1 instants, and whether v has slid along a limit.

    The jumps of the stimulus must fall on those instants, and `bounds` has its frequency. `resets`
    sets v at some of them.
    """
    step = stop / intervals
    levels = {0: stimulus.levels} | {round(time / step): later for time, later in stimulus.jumps}
    state, outputs, has_slid = np.concatenate([x, [1, 0, 1]]), [], False
    for k in range(intervals + 1):
        if is_new := k in levels or k in resets:
            stimulus = replace(stimulus, levels=levels.get(k, stimulus.levels), jumps=())
            piece = _Piece(limited, stimulus, bounds, step)
        if k in resets:
            (u,) = stimulus.at(np.array([k * step]))
            state = np.concatenate([limited.moved_to(resets[k], state[:-3], u), state[-3:]])
        outputs.append(piece.output(state))
        state = piece.advanced(state, 0 if is_new else _HALVINGS)
        has_slid |= piece.has_slid
    return np.array(outputs), has_slid


class _Piece:
    """The time between two jumps. Each signal is a row of weights on x, 1, sine and cosine."""

    def __init__(self, limited: Limited, stimulus: Stimulus, bounds: Stimulus, step: float) -> None:
        size = len(limited.system.A)

        def rows(signals: Stimulus) -> Array:
            return np.pad(np.transpose([signals.levels, signals.amplitudes]), ((0, 0), (size, 1)))

        self._A, (self._v,), _ = autonomous(limited.system, stimulus)
        low, high, fall, rise = rows(bounds)
        self._limits, self._rates = {-1: low, 1: high}, {-1: fall, 1: rise}
        self._tracking = np.pad(limited.tracking, (0, 3))
        self._direction = self._push = np.zeros(size + 3)
        self._can_stop = limited.stops_state or limited.mode == "conditional"
        if self._can_stop or (size == 1 and not limited.has_feedthrough):
            self._direction = np.pad(limited.direction, (0, 3))
            self._push = limited.push @ np.vstack([np.eye(size, size + 3), rows(stimulus)])
        # What a limited input takes from the push, on each side.
        self._cuts = {0: np.zeros(size + 3)}
        if limited.input_gain:
            (u,), weight = rows(stimulus), limited.push[size].real
            for side, limit in self._limits.items():
                self._cuts[side] = weight * (u - limit / limited.input_gain)
            self._aim = limited.input_gain * u
        self._stopped = self._A - np.outer(self._direction, self._push)
        self._signals = np.array([self._v, self._push, low, high, fall, rise])
        self._step = step
        # On a limit of 0, the terms of v may vanish. Those of its change in a step do not.
        self._terms = np.abs(self._v) + step * np.abs(self._v) @ np.abs(self._A)
        self._changes: dict[tuple[_Regime, int], Array] = {}
        self._latest: _Regime | None = None
        self.has_slid = False

    def output(self, state: Array) -> float:
        v, _, low, high, _, _ = (self._signals @ state).real
        return float(min(max(v, low), high))

    def advanced(self, state: Array, level: int) -> Array:
        """Return the state an interval later. A step has 2^level of the shortest, and may grow."""
        left, halvings = 2**_HALVINGS, 0
        regime = self._latest or self._regime(state, _Regime(0, 0))
        while left:
            level = min(level, left.bit_length() - 1)
            later = state + self._change(regime, level) @ state
            reached = self._regime(later, regime)
            if reached != regime and level and halvings < _MOST_HALVINGS:
                level, halvings = level - 1, halvings + 1
                continue
            self.has_slid |= regime.slides and level > _HALVINGS / 2
            if regime.is_stopped and not reached.is_stopped:
                # Where the other states draw v off the limit, it slides for no time at all.
                push, terms = (self._push @ later).real, np.abs(self._push) @ np.abs(later)
                self.has_slid |= bool(regime.side * push > _STILL_PUSHED * terms)
            state, regime, left, level = later, reached, left - 2**level, level + 1
        self._latest = regime
        return state

    def _regime(self, state: Array, before: _Regime) -> _Regime:
        v, push, low, high, fall, rise = (self._signals @ state).real.tolist()
        # Rounding must not carry a stopped v off its limit, to either side.
        margin = _ON_LIMIT * float(self._terms @ np.abs(state))
        slack = margin * before.is_stopped
        input_side = 0
        if len(self._cuts) > 1:
            aim = float((self._aim @ state).real)
            input_side = (aim > high) - (aim < low)
            push -= float((self._cuts[input_side] @ state).real)
        side, rate_side = (v >= high - slack) - (v <= low + slack), (push > rise) - (push < fall)
        outward = side * min(max(push, fall), rise)
        if not (self._can_stop and outward > 0):
            return _Regime(side, rate_side, input_side=input_side)
        excess = self._v - self._limits[side]
        if side * (excess @ state).real > margin * (1 + before.slides):
            return _Regime(side, 0, is_stopped=True)
        retreat = -side * (excess @ self._stopped @ state).real
        if retreat >= outward:
            return _Regime(side, rate_side)
        return _Regime(side, 0, is_stopped=True, slides=bool(retreat > _ON_LIMIT * outward))

    def _change(self, regime: _Regime, level: int) -> Array:
        if (regime, level) not in self._changes:
            time = self._step * 2.0 ** (level - _HALVINGS)
            self._changes[regime, level] = expm1(self._matrix(regime) * time)
        return self._changes[regime, level]

    def _matrix(self, regime: _Regime) -> Array:
        excess = self._v - self._limits[regime.side] if regime.side else 0 * self._v
        if regime.is_stopped:
            rate = -excess @ self._stopped * regime.slides
        elif regime.rate_side:
            rate = self._rates[regime.rate_side]
        else:
            rate = self._push - self._cuts[regime.input_side]
        moved = np.outer(self._direction, rate - self._push) - np.outer(self._tracking, excess)
        return np.asarray(self._A + moved)
