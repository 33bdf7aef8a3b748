"""Simulate a linear system whose cut channels are closed by dead times and static functions.

Within a step each signal is a polynomial, found by collocation. A step is cut short until the
highest terms of those polynomials are negligible, which also closes in on each delayed jump. It
ends where a guard of a function crosses 0, and the next one starts in the mode that follows.
"""

import heapq
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from modgen._base.errors import InputError
from modgen._reference.channels import Channel, Switch, Undefined, first_switch
from modgen._reference.collocation import SHARES, TO_SERIES, History, shortened
from modgen._reference.realization import Array, Realization
from modgen._reference.response import Stimulus
from modgen._reference.stepping import Step, Stepper

_TOLERANCE = 1e-10  # of a signal's peak, for the two highest terms of its polynomial
_LONGEST, _SHORTEST = 2.0**-4, 2.0**-43  # step, as a share of the run
_ROUGH, _ROUGH_STEP = 1e-4, 2.0**-14  # the same tolerance and the shortest step, for a first look
_SAME_INSTANT = 2.0**-47  # of the run
_MOST_TRIALS = 100_000
_MOST_SWITCHED_TRIALS = {
    True: 2000,
    False: 10_000,
}  # with functions, in a rough pass and in another
_MOST_PASSES = 3


@dataclass(frozen=True, eq=False)
class Solution:
    history: History
    peaks: Array  # of what the channels give, and of the outputs
    dwell: Counter[Hashable]  # the time on each of the sides that the functions name
    outputs: range  # those that no channel takes
    slack: float

    def at(self, time: Array) -> Array:
        """Return a row of outputs for each instant. At a jump, an output has its new value."""
        return np.column_stack([self.history.at(row, time, self.slack) for row in self.outputs])


def simulate(
    system: Realization,
    channels: Sequence[Channel],
    stimulus: Stimulus,
    time: Array,
    start: Array | None = None,
) -> Array:
    """Return a row of outputs for each instant, from the states `start` at 0."""
    return Simulator(system, channels, float(time[-1])).solved(stimulus, start).at(time)


class Simulator:
    """Runs of one length share their matrices. `system` is as a Stepper takes it."""

    def __init__(self, system: Realization, channels: Sequence[Channel], stop: float) -> None:
        self._system, self._stop = system, stop * (1 + _LONGEST / 64)
        self._slack = _SAME_INSTANT * self._stop
        self._stepper = Stepper(system, channels, self._slack)
        self._peaks: dict[Hashable, Array] = {}  # of the rough runs so far

    def solved(
        self,
        stimulus: Stimulus,
        start: Array | None = None,
        pasts: Sequence[float] | None = None,
        is_rough: bool = False,
    ) -> Solution:
        """`pasts` stand in for those of the dead times. A rough solution is right to 1e-3 or so."""
        stepper = self._stepper
        x = np.zeros(len(self._system.A)) if start is None else start
        pasts = [dead.past for dead, _, _ in stepper.dead_times] if pasts is None else pasts
        # Errors count against the peaks, which a first pass estimates. Without functions, that
        # needs no control of its steps at all.
        scales = np.full(stepper.given + len(self._system.C), 0 if stepper.statics else np.inf)
        key = stimulus, x.tobytes(), tuple(pasts)
        with np.errstate(all="ignore"):
            if is_rough or key not in self._peaks:
                solution = self._pass(stimulus, x, pasts, scales, is_rough=True)
                self._peaks[key] = solution.peaks
            scales = self._peaks[key]
            for _ in range(0 if is_rough else _MOST_PASSES):
                solution = self._pass(stimulus, x, pasts, scales, is_rough=False)
                if (scales <= 10 * solution.peaks)[solution.peaks > 0].all():
                    break
                scales = solution.peaks
        return solution

    def _pass(
        self, stimulus: Stimulus, x: Array, pasts: Sequence[float], scales: Array, is_rough: bool
    ) -> Solution:
        stepper, stop, shortest = self._stepper, self._stop, _SHORTEST * self._stop
        tolerance, finest = (_ROUGH, _ROUGH_STEP * stop) if is_rough else (_TOLERANCE, shortest)
        history, peaks = History(len(self._system.C)), np.zeros(len(scales))
        modes, dwell = _Modes([static.first for static, _ in stepper.statics]), Counter[Hashable]()
        jumps = [when for when, _ in stimulus.jumps]
        # Where a signal may jump or bend. A step ends there only if it fails to pass over.
        corners = sorted(dead.time for dead, _, _ in stepper.dead_times)
        t, given = 0.0, np.zeros(stepper.given)
        usual = length = _LONGEST * stop
        is_first_try, is_corner = True, False
        for _ in range(_MOST_SWITCHED_TRIALS[is_rough] if stepper.statics else _MOST_TRIALS):
            jumps = [when for when in jumps if when > t + self._slack]
            passed = stimulus.jumps[: len(stimulus.jumps) - len(jumps)]
            u = replace(stimulus, jumps=passed).at(np.maximum(t + length * SHARES, t + self._slack))
            step = stepper.step(t, length, x, u, history, pasts, modes.now, given)
            sizes = np.maximum(np.maximum(peaks, step.sizes), np.where(scales < np.inf, scales, 0))
            errors = np.abs((TO_SERIES @ step.signals)[-2:]).sum(axis=0)
            errors[
                [
                    c[0]
                    for (_, c), o in zip(stepper.statics, step.outcomes, strict=True)
                    if o.is_held
                ]
            ] = 0
            is_exact = (errors <= tolerance * np.maximum(sizes, scales)).all()
            is_good = step.has_settled and (is_exact or length <= finest)
            place, switch = self._first_switch(step, sizes, is_good)
            if switch and switch.share * length <= self._slack:
                if modes.switched(place, switch, t):
                    is_corner = True
                    continue
                # It has been in these modes at this instant. A shorter step may tell them apart.
                is_good, switch = is_good and switch.is_tie, None
            if not is_good:
                if length <= shortest:
                    raise _given_up(
                        t, stop, "a signal has no finite value, or switches without end"
                    )
                within = (c - t for c in corners if shortest < c - t < length - shortest)
                nearest = min(within, key=lambda c: abs(c - length / 2), default=0.0)
                while not nearest and usual >= length:
                    usual /= 2
                length, is_corner, is_first_try = nearest or usual, bool(nearest), False
                modes.forget()
                continue
            share = min(switch.share if switch else 1, (jumps[0] - t) / length if jumps else 1, 1)
            states, signals = step.states, step.signals
            if share < 1:
                states, signals, is_corner = (
                    shortened(states, share),
                    shortened(signals, share),
                    True,
                )
            # The part of a step beyond a switch never happens, and must not count as a peak.
            reached = np.abs(signals).max(axis=0)
            peaks = np.maximum(peaks, step.sizes if share == 1 else reached)
            dwell.update(dict.fromkeys((s for o in step.outcomes for s in o.sides), share * length))
            t, x, given = t + share * length, states[-1], signals[-1, : stepper.given]
            history.add(t, TO_SERIES @ signals[:, stepper.given :])
            if t >= stop:
                outputs = range(stepper.taken, len(self._system.C))
                return Solution(history, peaks, dwell, outputs, self._slack)
            modes.forget()
            if switch and share == switch.share:
                modes.switched(place, switch, t)
                modes.forget()
            while corners and corners[0] <= t + shortest:
                is_corner |= heapq.heappop(corners) >= t - shortest
            for dead, _, _ in stepper.dead_times if is_corner else ():
                heapq.heappush(corners, t + dead.time)
            usual = length = min(usual * (1 + is_first_try), _LONGEST * stop)
            is_first_try, is_corner = True, False
        raise _given_up(t, stop, "a signal jumps, switches or swings too often")

    def _first_switch(self, step: Step, sizes: Array, is_good: bool) -> tuple[int, Switch | None]:
        """Return the function that switches first. Of a bad step, only the start counts."""
        found: list[tuple[int, Switch]] = []
        for place, (_, columns) in enumerate(self._stepper.statics):
            arguments, guards = step.signals.T[columns], step.outcomes[place].guards
            if switch := first_switch(guards, arguments, sizes[columns], is_good):
                found.append((place, switch))
        # A function without a value may only be in the wrong mode, or fed by one that is.
        return min(
            found,
            key=lambda pair: (pair[1].share, isinstance(pair[1].following, Undefined)),
            default=(0, None),
        )


class _Modes:
    """The mode of each function, and those that have been tried at this instant."""

    def __init__(self, first: Sequence[Hashable]) -> None:
        self.now = tuple(first)
        self._tried: set[tuple[Hashable, ...]] = set()

    def switched(self, place: int, switch: Switch, t: float) -> bool:
        """Return False, and leave the modes as they are, if they would go round in a circle."""
        if isinstance(switch.following, Undefined):
            raise InputError(f"At {t:.6g} s, {switch.following.reason}.")
        following = (*self.now[:place], switch.following, *self.now[place + 1 :])
        if following in self._tried:
            return False
        self._tried.add(self.now)
        self.now = following
        return True

    def forget(self) -> None:
        self._tried.clear()


def _given_up(t: float, stop: float, reason: str) -> InputError:
    return InputError(f"The reference gives up at {t:.6g} s of {stop:.6g} s: {reason}.")
