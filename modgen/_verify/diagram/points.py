"""Points of rest at which no limit of a diagram acts."""

from collections.abc import Iterator

import numpy as np

from modgen._reference.diagram.rest import Point, equilibrium, point_of, signal_row
from modgen._reference.realization import Array
from modgen._verify.case import once_per_case
from modgen._verify.diagram.case import DiagramCase
from modgen._verify.retuning import GOLDEN

_OFFSETS = (0.03, 0.5, -0.5, 3, -3, 0.7, -0.7, 20, -20)  # of the inputs, beside their levels or 1
_MOST = 3


@once_per_case
def inner_points(diagram: DiagramCase) -> list[Point]:
    """Return a few, each with its gates set in another way."""
    by_sides: dict[object, Point] = {}
    for point in _tried(diagram) if diagram.usual else ():
        by_sides.setdefault(point.sides, point)
        if len(by_sides) == _MOST or not point.has_gates:
            break
    return list(by_sides.values())


def _tried(diagram: DiagramCase) -> Iterator[Point]:
    count, usual = len(diagram.problem.levels), diagram.inputs
    for number, offset in enumerate(_OFFSETS):
        shares = np.cos(np.arange(1, len(usual) + 1) * GOLDEN * 7 * (1 + number // 2))
        moved = usual + offset * np.maximum(np.abs(usual), 1) * shares * (
            np.arange(len(usual)) < count
        )
        for level in (0, 1):
            guess = point_of(diagram.network, moved, level, passes=True)
            # The inputs move only if they must, and go far only if the limits ask for that.
            ways = ((), False), (range(count), False), (range(count), True)
            found = (equilibrium(guess, own, _ties(diagram, guess), far) for own, far in ways)
            if point := next((point for point in found if point and point.is_clear), None):
                yield point
                break


def _ties(diagram: DiagramCase, guess: Point) -> list[Array]:
    """An input that gives y_start equals its output."""
    first, names = len(guess.x) + guess.network.given, diagram.problem.ports.input_signals
    units = np.eye(len(guess.values))
    return [
        signal_row(guess.network, place) - units[first + names.index(source)]
        for place, source in enumerate(diagram.problem.y_start_inputs)
    ]
