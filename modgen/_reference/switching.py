"""The response of a limited continuous system, which is linear between its switches.

Matrix exponentials carry the state within a regime, and bisection finds where that ends.
"""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from modgen._reference.delayed_inputs import DelayedInputs
from modgen._reference.limited import Limited
from modgen._reference.realization import Array
from modgen._reference.response import Stimulus, expm1

_HALVINGS = 40  # of an interval, to find a switch
_INTERVAL = 2**_HALVINGS
_SAME_INSTANT = 1e-9  # of an interval
_ON_LIMIT = 1e-9  # of the terms of v: this little beyond a limit is on it
_STILL_PUSHED = 1e-6  # of the terms of the push
_RADIANS = 0.2  # of an oscillation in a step, so that no swing past a limit goes unseen
_MOST_STEPS = 32  # in one interval, for that purpose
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
    x: Array | None = None,
    resets: Mapping[int, float] = {},
) -> tuple[Array, bool]:
    """Return y at the intervals + 1 instants, and whether v has slid along a limit.

    It starts from rest, or from `x` under a u that has always had its first value. `bounds` has
    the frequency of the stimulus. `resets` sets v at some of the instants.
    """
    step, size = stop / intervals, len(limited.system.A)
    inputs = DelayedInputs(stimulus, limited.ways, holds_first=x is not None)
    if x is None:
        x = np.zeros(size)
        x = limited.clamped(x, inputs.weights(0) @ inputs.basis(0), np.array(bounds.levels))
    # Times count in the shortest steps. Those that differ by rounding alone are one.
    changes = {_counted(time / step): time for time in inputs.changes if time <= stop + step / 2}
    instants = range(0, (intervals + 1) * _INTERVAL, _INTERVAL)
    marks, outputs, has_slid = sorted({*changes, *instants}), [], False
    for now, end in pairwise([*marks, marks[-1]]):
        k, is_between = divmod(now, _INTERVAL)
        resets_now = not is_between and k in resets
        if is_new := now in changes or resets_now:
            time = changes.get(now, k * step)
            weights, basis = inputs.weights(time), inputs.basis(time)
            piece = _Piece(limited, weights, inputs.rates, bounds, step)
            x = limited.moved_to(resets[k], x, weights @ basis) if resets_now else x
            state = np.concatenate([x, basis])
        if not is_between:
            outputs.append(piece.output(state))
        state = piece.advanced(state, end - now, 0 if is_new else _HALVINGS)
        x, has_slid = state[:size], has_slid or piece.has_slid
    return np.array(outputs), has_slid


def _counted(intervals: float) -> int:
    is_whole = abs(intervals - round(intervals)) < _SAME_INSTANT
    return int(round(intervals) * _INTERVAL if is_whole else round(intervals * _INTERVAL))


class _Piece:
    """The time between two changes of the inputs.

    Each signal is a row of weights on x and on the basis of `DelayedInputs`, which `rates` moves.
    """

    def __init__(
        self, limited: Limited, inputs: Array, rates: Array, bounds: Stimulus, step: float
    ) -> None:
        system, size, more = limited.system, len(limited.system.A), len(rates)
        self._A = np.block([[system.A, system.B @ inputs], [np.zeros((more, size)), rates]])
        (self._v,) = np.hstack([system.C, system.D @ inputs])
        inputs = np.pad(inputs, ((0, 0), (size, 0)))
        low, high, fall, rise = np.pad(
            np.transpose([bounds.levels, bounds.amplitudes]), ((0, 0), (size, more - 2))
        )
        self._limits, self._rates = {-1: low, 1: high}, {-1: fall, 1: rise}
        self._tracking = np.pad(limited.tracking, (0, more))
        self._direction = self._push = np.zeros(size + more)
        self._can_stop = limited.stops_state or limited.mode == "conditional"
        if self._can_stop or (size == 1 and not limited.has_feedthrough):
            self._direction = np.pad(limited.direction, (0, more))
            self._push = limited.push @ np.vstack([np.eye(size, size + more), inputs])
        # What a limited input takes from the push, on each side.
        self._cuts = {0: np.zeros(size + more)}
        if limited.input_gain:
            (u,), weight = inputs, limited.push[size].real
            for side, limit in self._limits.items():
                self._cuts[side] = weight * (u - limit / limited.input_gain)
            self._aim = limited.input_gain * u
        self._stopped = self._A - np.outer(self._direction, self._push)
        self._signals = np.array([self._v, self._push, low, high, fall, rise])
        self._step = step
        swings = step * np.abs(np.linalg.eigvals(system.A).imag).max(initial=0) / _RADIANS
        self._top_level = _HALVINGS - math.ceil(math.log2(min(max(swings, 1), _MOST_STEPS)))
        # On a limit of 0, the terms of v may vanish. Those of its change in a step do not.
        self._terms = np.abs(self._v) + step * np.abs(self._v) @ np.abs(self._A)
        self._changes: dict[tuple[_Regime, int], Array] = {}
        self._latest: _Regime | None = None
        self.has_slid = False

    def output(self, state: Array) -> float:
        v, _, low, high, _, _ = (self._signals @ state).real
        return float(min(max(v, low), high))

    def advanced(self, state: Array, left: int, level: int) -> Array:
        """Return the state `left` shortest steps later. A step has 2^level of them at first."""
        halvings = 0
        regime = self._latest or self._regime(state, _Regime(0, 0))
        while left:
            level = min(level, self._top_level, left.bit_length() - 1)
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
