"""What closes the cut channels of a linear system: dead times, and functions that have modes.

A function is smooth within a mode. Its guards say how long that lasts, and which mode comes next.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from modgen._reference.collocation import TO_SERIES, polynomials
from modgen._reference.realization import Array

_STEP = 1e-100  # along the imaginary axis, which gives a slope without any cancellation
_ROUNDING = 1e-9  # of the terms of a guard: a smaller margin is 0
_GRID = -np.cos(np.linspace(0, np.pi, 160))
_FINER = np.linspace(0, 1, 65)
_ON_GRID = polynomials(_GRID) @ TO_SERIES


@dataclass(frozen=True)
class DeadTime:
    time: float  # above 0
    past: float = 0.0  # what it gives until then


class Undefined(NamedTuple):
    """Stands for the mode after a guard beyond which the function has no value."""

    reason: str


class Guard(NamedTuple):
    margin: Any  # The mode lasts while this is not negative.
    following: Hashable
    is_strict: bool = False  # It also ends if the margin stays 0.


class Outcome(NamedTuple):
    value: Any  # that the channel gives
    guards: Sequence[Guard] = ()
    sides: tuple[Hashable, ...] = ()  # names the mode, for those who count which were reached
    # Then `value` is a signal that stays constant, and the channel gives whatever keeps it so.
    is_held: bool = False


@dataclass(frozen=True)
class Static:
    """`function` takes its mode, what the channel gives, and `width` signals, as complex arrays."""

    function: Callable[..., Outcome]
    width: int = 1
    first: Hashable = frozenset()  # the mode to try first


type Channel = DeadTime | Static


@cache
def _steps(count: int, axes: int) -> Array:
    return (1j * _STEP * np.eye(count)).reshape(count, count, *[1] * (axes - 1))


def perturbed(arguments: Array) -> Array:
    """Give each argument an axis along which one after the other has a tiny imaginary part."""
    return np.asarray(arguments[:, None] + _steps(len(arguments), arguments.ndim))


def with_slopes(result: Any, arguments: Array) -> tuple[Array, Array]:
    """Return what a function of the `perturbed` arguments gave, and its slope in each of them."""
    if getattr(result, "shape", None) != arguments.shape:
        result = result + np.zeros(arguments.shape)
    return result[0].real, result.imag / _STEP


class Switch(NamedTuple):
    share: float  # of the step, at which a guard ends its mode
    following: Hashable
    is_tie: bool = False


def first_switch(
    guards: Sequence[Guard], arguments: Array, sizes: Array, is_good: bool
) -> Switch | None:
    """`arguments` has a column for each node of a step, and `sizes` says how large each gets.

    Unless the step `is_good`, only its start counts.
    """
    first = None
    for guard in guards:
        margins, slopes = with_slopes(guard.margin, arguments)
        allowed = _ROUNDING * float(np.abs(slopes[:, 0]) @ sizes)
        if margins[0] < -allowed:
            return Switch(0.0, guard.following)
        if not is_good:
            continue
        if guard.is_strict and np.abs(margins).max() <= allowed:
            return Switch(0.0, guard.following, is_tie=True)
        if (dense := _ON_GRID @ margins).min() >= -allowed:
            continue
        share = _crossing(margins, np.flatnonzero(dense[: np.argmax(dense < -allowed)] > 0))
        if first is None or share < first.share * (1 - _ROUNDING):
            first = Switch(share, guard.following)
    return first


def _crossing(margins: Array, positive: Array) -> float:
    """Return the share of the step at which the margin falls to 0, after these grid points."""
    if not positive.size:
        return 0.0
    series, (low, high) = TO_SERIES @ margins, _GRID[positive[-1] : positive[-1] + 2]
    for _ in range(3):
        places = low + (high - low) * _FINER
        values = polynomials(places) @ series
        last = max(int(np.argmax(np.append(values[:-1], 0) <= 0)), 1)
        (low, high), (above, below) = places[last - 1 : last + 1], values[last - 1 : last + 1]
    return float(low + (high - low) * np.clip(above / (above - below or 1), 0, 1) + 1) / 2
