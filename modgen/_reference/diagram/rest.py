"""Points of a diagram: its equilibria, its start from given states, and its slopes there."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from modgen._reference.channels import Undefined, perturbed, with_slopes
from modgen._reference.diagram.network import Function, Network, solved_along_paths
from modgen._reference.diagram.rules import LIMITER_SIDES, Probe, Side, limited
from modgen._reference.diagram.stops import Stop
from modgen._reference.realization import Array, Realization
from modgen._system.numbers import NO_LIMIT

_ITERATIONS = 30
_SOLVED = 1e-11  # of the terms of an equation
_RANK = 1e-11  # of the largest singular value, once rows and columns are scaled
_SOFT = 1e-4  # the weight of a wish beside an equation
_CLEAR = 1e-4  # of its terms, by which a point is away from a switch
_OFF_CENTRE = 0.58  # where between its limits a signal should rest. The middle is often 0.


@dataclass(frozen=True, eq=False)
class Point:
    """`values` are the states, and then all inputs of the network's system."""

    network: Network
    values: Array
    passes: bool = False  # whether its limits are out of the way

    @property
    def x(self) -> Array:
        return self.values[: len(self.network.system.A)]

    @property
    def pasts(self) -> Array:
        return self.values[len(self.x) :][: len(self.network.cuts)]

    @property
    def inputs(self) -> Array:
        """Those of the diagram, and then its free parameters."""
        return self.values[len(self.x) + self.network.given : -1]

    @cached_property
    def _outputs(self) -> Array:
        return np.hstack([self.network.system.C, self.network.system.D])

    @property
    def signals(self) -> Array:
        return np.asarray(self._outputs[self.network.first_signal :] @ self.values)

    @cached_property
    def _nodes(self) -> list[tuple[Probe, Array, Any]]:
        """For each node: its probe, the rows of what it takes, and what it should give."""
        found = []
        for place, (node, taken) in enumerate(
            zip(self.network.nodes, self.network.taken, strict=True)
        ):
            own = np.eye(1, len(self.values), len(self.x) + len(self.network.cuts) + place)
            rows, probe = np.vstack([own, self._outputs[taken]]), Probe(passes=self.passes)
            with np.errstate(all="ignore"):
                found.append((probe, rows, _excess(node, probe, *perturbed(rows @ self.values))))
        return found

    def _linearized(self, result: Any, rows: Array) -> tuple[float, Array]:
        value, slopes = with_slopes(result, rows @ self.values)
        return float(value), slopes @ rows

    @cached_property
    def equations(self) -> tuple[Array, Array]:
        """The residuals and their slopes: for the states, the cuts and the nodes, in that order."""
        network, size = self.network, len(self.x)
        linear = np.vstack(
            [np.hstack([network.system.A, network.system.B]), self._outputs[: len(network.cuts)]]
        )
        held = np.arange(0 if network.is_discrete else size, len(linear))
        linear[held, held] -= 1
        found = [self._linearized(excess, rows) for _, rows, excess in self._nodes]
        residuals = np.append(linear @ self.values, [value for value, _ in found])
        return residuals, np.vstack([linear, *(slopes for _, slopes in found)])

    @property
    def wishes(self) -> list[tuple[float, Array]]:
        """Residuals and slopes that are 0 where each signal lies well within its limits."""
        found = []
        for probe, rows, _ in self._nodes:
            for v, low, high in probe.ranges:
                below, above = (self._linearized(bound, rows)[0] for bound in (low, high))
                if min(-below, above) > NO_LIMIT / 2:
                    continue
                if above > NO_LIMIT / 2:
                    wish = (v - low) / max(abs(below), 1) - _OFF_CENTRE
                elif below < -NO_LIMIT / 2:
                    wish = (high - v) / max(abs(above), 1) - _OFF_CENTRE
                else:
                    wish = (v - low - _OFF_CENTRE * (high - low)) / (abs(above - below) or 1)
                found.append(self._linearized(wish, rows))
        return found

    @property
    def sides(self) -> frozenset[Side]:
        return frozenset(side for probe, _, _ in self._nodes for side in probe.sides)

    @property
    def has_gates(self) -> bool:
        """Whether a node other than a limiter has sides."""
        return any(side.text not in LIMITER_SIDES for side in self.sides)

    @property
    def is_defined(self) -> bool:
        """Whether every function has a value here."""
        margins = (
            (self._linearized(guard.margin, rows)[0], guard.is_strict)
            for probe, rows, _ in self._nodes
            for guard in probe.guards
            if isinstance(guard.following, Undefined)
        )
        return all(margin > 0 or (margin == 0 and not is_strict) for margin, is_strict in margins)

    @property
    def is_clear(self) -> bool:
        """Whether it is away from every switch, and no limit acts."""
        least = _CLEAR * np.abs(self.values[:-1]).max(initial=_CLEAR)  # Less may be rounding.
        for probe, rows, _ in self._nodes:
            inside = [margin for v, low, high in probe.ranges for margin in (v - low, high - v)]
            for margin in (*inside, *(guard.margin for guard in probe.guards)):
                value, slopes = self._linearized(margin, rows)
                terms = np.abs(slopes) @ np.abs(self.values) + least * np.abs(slopes[:-1]).max()
                if slopes[:-1].any() and not value > _CLEAR * terms:
                    return False
        return True

    def is_isolated(self, targets: Sequence[int] = (), free: Sequence[int] = ()) -> bool:
        """Whether no equilibrium nearby has the same inputs, apart from `free`, and `targets`."""
        rows = self._outputs[self.network.first_signal + np.array(targets, int)]
        matrix = np.vstack([self.equations[1], rows])[:, _unknowns(self.network, free)]
        return (
            not matrix.size or _least_squares(matrix, np.zeros(len(matrix)))[1] == matrix.shape[1]
        )

    def view(self, inputs: int) -> Realization:
        """Return the slopes, with the cuts still open. Of the further inputs it has the first."""
        network, size = self.network, len(self.x)
        nodes = np.arange(size + len(network.cuts), size + network.given)
        kept = np.r_[
            : size + len(network.cuts), size + network.given : size + network.given + inputs
        ]
        slopes = self.equations[1][nodes]
        solved = -solved_along_paths(slopes[:, nodes], slopes[:, kept])
        outputs = np.delete(self._outputs, np.s_[len(network.cuts) : network.first_signal], axis=0)
        whole = np.vstack([np.hstack([network.system.A, network.system.B]), outputs])
        upper, lower = np.vsplit(whole[:, kept] + whole[:, nodes] @ solved, [size])
        return Realization(*np.hsplit(upper, [size]), *np.hsplit(lower, [size]))


def _excess(node: Function | Stop, probe: Probe, own: Any, *taken: Any) -> Any:
    """Return what is 0 at rest. A state that is pushed against a limit rests on it."""
    if isinstance(node, Function):
        return node.evaluated(probe, *taken) - own
    v, push, low, high, _, _ = taken
    if not node.can_stop or probe.passes:
        return own
    return limited(probe, None, v + push, low, high) - v


def _unknowns(network: Network, adjustable: Sequence[int]) -> Array:
    count = len(network.system.A) + network.given
    return np.r_[:count, count + np.array(adjustable, int)]


def _least_squares(matrix: Array, right: Array, weights: Array | float = 1.0) -> tuple[Array, int]:
    """Return the smallest solution, and the rank."""
    scales = np.abs(matrix).max(axis=1, initial=0)
    scales = np.where(np.asarray(weights) == 1, 1 / np.where(scales > 0, scales, 1), weights)
    matrix = matrix * scales[:, None]
    columns = np.abs(matrix).max(axis=0, initial=0)
    columns = np.where(columns > 0, columns, 1)
    solution, _, rank, _ = np.linalg.lstsq(matrix / columns, right * scales, _RANK)
    return solution / columns, int(rank)


def point_of(network: Network, inputs: Array, level: float = 0.0, passes: bool = False) -> Point:
    """Return a guess with every state and channel at this level."""
    count = len(network.system.A) + network.given
    return Point(network, np.concatenate([np.full(count, level), inputs, [1]]), passes)


def equilibrium(
    guess: Point,
    adjustable: Sequence[int] = (),
    conditions: Sequence[Array] = (),
    is_centred: bool = False,
    observed: Mapping[int, float] = {},
) -> Point | None:
    """Return a point of rest near the guess, if Newton's method finds one.

    It may change the `adjustable` inputs. Each of the `conditions` is a row of weights on the
    values, whose sum must be 0. It first heads for the `observed` signals, or with `is_centred`
    for the middle of each range.
    """
    columns, one = _unknowns(guess.network, adjustable), np.eye(len(guess.values))[-1]
    near = [signal_row(guess.network, place) - value * one for place, value in observed.items()]
    if near or is_centred:
        guess = _newton(guess, columns, [*conditions, *near], is_centred)[0]
    point, is_solved = _newton(guess, columns, conditions, False)
    return point if is_solved and point.is_defined else None


def signal_row(network: Network, place: int) -> Array:
    """Return one of the named signals as weights on the values of a point."""
    row = network.first_signal + place
    return np.append(network.system.C[row], network.system.D[row])


@np.errstate(all="ignore")
def _newton(
    point: Point,
    columns: Array,
    conditions: Sequence[Array],
    has_wishes: bool,
    rows: Any = slice(None),
) -> tuple[Point, bool]:
    for _ in range(_ITERATIONS):
        residuals, slopes = (each[rows] for each in point.equations)
        slopes = np.vstack([slopes, *conditions])
        residuals = np.append(residuals, [row @ point.values for row in conditions])
        if not (np.isfinite(residuals).all() and np.isfinite(slopes).all()):
            return point, False
        terms = np.abs(slopes) @ np.abs(point.values)
        size = np.abs(point.values[:-1]).max(initial=_SOFT)
        largest = size * np.abs(slopes[:, columns]).max(axis=1, initial=0)
        is_solved = bool((np.abs(residuals) <= _SOLVED * (terms + _SOFT * largest)).all())
        wishes = point.wishes if has_wishes else []
        weights = np.append(np.ones(len(residuals)), np.full(len(wishes), _SOFT))
        matrix = np.vstack([slopes, *(row for _, row in wishes)])[:, columns]
        right = -np.append(residuals, [value for value, _ in wishes])
        change, values = _least_squares(matrix, right, weights)[0], point.values.copy()
        values[columns] += change
        has_stopped = np.abs(change).max(initial=0) <= _SOLVED * _SOFT * size
        point = Point(point.network, values, point.passes)
        if has_stopped or (is_solved and not wishes):
            return point, is_solved
    return point, False


def at_states(guess: Point) -> Point | None:
    """Return the point with the states, the inputs and the delayed signals of the guess."""
    network = guess.network
    first = len(guess.x) + len(network.cuts)
    places = [first + k for k, node in enumerate(network.nodes) if isinstance(node, Function)]
    if not places:
        return guess
    point, is_solved = _newton(guess, np.array(places), (), False, places)
    return point if is_solved and point.is_defined else None


def from_rest(network: Network, inputs: Array, near: Mapping[str, float] = {}) -> Point | None:
    """Return the start from states of 0. One that stops at its limits starts within them.

    A part that is named in `near` starts on the limit that is nearer to that value.
    """
    guess = point_of(network, inputs)
    guess.values[len(guess.x) + len(network.cuts) : len(guess.x) + network.given] = [
        isinstance(node, Function) for node in network.nodes
    ]
    point = at_states(guess)
    outputs = np.hstack([network.system.C, network.system.D])
    for _ in network.clamped:  # A limit may depend on a state that is clamped later.
        if point is None:
            break
        values = point.values.copy()
        for place, direction in network.clamped:
            v, _, low, high, _, _ = outputs[network.taken[place]] @ point.values
            aim = near.get(getattr(network.nodes[place], "signal", ""))
            level = 0 if aim is None else high if high - aim < aim - low else low
            values[: len(point.x)] += direction * (min(max(level, low), high) - v)
        point = at_states(Point(network, values))
    return point
