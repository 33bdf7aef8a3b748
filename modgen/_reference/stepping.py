"""One step of a linear system whose cut channels are closed, while no mode changes."""

from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.linalg

from modgen._reference.channels import (
    Channel,
    DeadTime,
    Outcome,
    Static,
    perturbed,
    with_slopes,
)
from modgen._reference.collocation import NODES, SHARES, SLOPES, TO_SERIES, History, polynomials
from modgen._reference.realization import Array, Realization

_CANCELLED = 1e-3  # of the terms of a signal: a smaller peak is lost in their rounding
_ITERATIONS = 12  # of Newton's method in a step, which is cut short if they do not settle
_SETTLED = 1e-12  # of the size of a function
_STRICT, _LOOSER = 4, 300  # After so many iterations, rounding may leave it that much further off.
_COUNT = len(NODES)


class Step(NamedTuple):
    """An array has a row for each node. The signals are what the channels give, and the outputs."""

    states: Array
    signals: Array
    sizes: Array  # of each signal
    outcomes: list[Outcome]  # of each static channel
    has_settled: bool


class Stepper:
    """The channels take the first outputs of `system`, and give its first inputs."""

    def __init__(self, system: Realization, channels: Sequence[Channel], slack: float) -> None:
        """Instants that are closer than `slack` are one."""
        self._system, self._slack = system, slack
        self.given, self.taken = len(channels), 0
        # Each with the input that it gives, and the first output that it takes.
        self.dead_times: list[tuple[DeadTime, int, int]] = []
        # Each with the signal that it gives, followed by those that it takes.
        self.statics: list[tuple[Static, Array]] = []
        for place, channel in enumerate(channels):
            width = channel.width if isinstance(channel, Static) else 1
            if isinstance(channel, DeadTime):
                self.dead_times.append((channel, place, self.taken))
            else:
                taken = self.given + self.taken + np.arange(width)
                self.statics.append((channel, np.append(place, taken)))
            self.taken += width
        self._unknown = np.array([columns[0] for _, columns in self.statics], int)
        self._inwards = slack * np.array([1] + [0] * (_COUNT - 2) + [-1])
        self._outputs = np.hstack([system.C, system.D])
        self._solution = lru_cache(maxsize=128)(self._solved)

    def step(
        self,
        t: float,
        length: float,
        x: Array,
        u: Array,
        history: History,
        pasts: Sequence[float],
        modes: Sequence[Hashable],
        guess: Array,
    ) -> Step:
        """`u` has the inputs at the nodes, and `guess` what the channels gave last."""
        inputs = np.hstack([np.tile(guess, (_COUNT, 1)), u])
        for (dead, given, taken), past in zip(self.dead_times, pasts, strict=True):
            earlier = t + length * SHARES - dead.time
            is_stored = earlier + self._inwards >= 0
            stored = history.at(taken, earlier, self._inwards) if t else 0.0
            inputs[:, given] = np.where(is_stored, stored, past) * ~self._is_in_step(dead, length)
        solution, effects, reach = self._solution(float(f"{length:.14g}"))
        for count in range(_ITERATIONS):
            found = (solution @ np.concatenate([x, inputs.ravel()])).reshape(_COUNT, -1)
            found[:, len(x) + self._unknown] = inputs[:, self._unknown]  # so that 0 stays exact
            signals = np.hstack([found[:, len(x) :][:, : self.given], found @ self._outputs.T]).real
            sizes = np.abs(signals).max(axis=0)
            terms = _CANCELLED * (np.abs(found) @ np.abs(self._outputs.T)).max(axis=0)
            terms += _CANCELLED * reach[self.given :] @ sizes[self._unknown]
            sizes[self.given :] = np.maximum(sizes[self.given :], terms)
            outcomes, change, is_finite = self._newton(
                signals, sizes * (1 if count < _STRICT else _LOOSER), effects, modes
            )
            if change is None:
                break
            inputs[:, self._unknown] += change
        for _, given, taken in self.dead_times:
            sizes[given] = max(sizes[given], sizes[self.given + taken])
        return Step(found[:, : len(x)], signals, sizes, outcomes, change is None and is_finite)

    def _newton(
        self, signals: Array, sizes: Array, effects: Array, modes: Sequence[Hashable]
    ) -> tuple[list[Outcome], Array | None, bool]:
        """Return the outcomes, how to change what the channels give, and whether all is finite."""
        outcomes, has_settled, is_finite = [], True, True
        residuals, slopes, constants = np.zeros((len(modes), _COUNT)), [], []
        for k, ((static, columns), mode) in enumerate(zip(self.statics, modes, strict=True)):
            arguments = signals.T[columns]
            outcomes.append(outcome := static.function(mode, *perturbed(arguments)))
            value, own = with_slopes(outcome.value, arguments)
            if not (np.isfinite(value).all() and np.isfinite(own).all()):
                # A mode that does not apply may have no value. Its guards are still to be seen.
                is_finite = False
                value, own = (np.where(np.isfinite(each), each, 0) for each in (value, own))
            if outcome.is_held:
                residuals[k, 1:] = value[1:] - value[0]
            else:
                residuals[k], own[0] = value - arguments[0], own[0] - 1
            terms = (sizes[columns] / _CANCELLED) @ np.abs(own) + np.abs(value)
            has_settled &= bool((np.abs(residuals[k]) <= _SETTLED * _CANCELLED * terms.max()).all())
            if outcome.is_held:  # Nothing sets the first value, so it continues the others.
                residuals[k, 0] = TO_SERIES[-1] @ arguments[0]
                has_settled &= abs(residuals[k, 0]) <= _CANCELLED**3 * sizes[columns[0]]
            slopes.append(own)
            constants += [k] * (not outcome.is_held and not (own[1:].any() and value.any()))
        if has_settled:
            return outcomes, None, is_finite
        rows = []
        for (_, columns), own, outcome in zip(self.statics, slopes, outcomes, strict=True):
            rows.append(np.einsum("an,anw->nw", own, effects[columns]))
            if outcome.is_held:
                rows[-1] -= rows[-1][0]
                rows[-1][0] = TO_SERIES[-1] @ effects[columns[0]]
        try:
            change = np.linalg.solve(np.vstack(rows), -residuals.ravel())
        except np.linalg.LinAlgError:
            return outcomes, None, False
        change = change.reshape(_COUNT, -1)
        change[:, constants] = residuals[constants].T  # Rounding must not blur a constant, or 0.
        return outcomes, change, is_finite

    def _is_in_step(self, dead: DeadTime, length: float) -> Array:
        """Return at which nodes a dead time gives what it took within the same step."""
        return np.asarray(length * SHARES - dead.time > 2 * self._slack)

    def _solved(self, length: float) -> tuple[Array, Array, Array]:
        """Return the states and inputs at all nodes, as weights of x and of the known inputs.

        The second array has each signal at each node, as weights of what the functions give.
        The third says how far each signal can follow each function.
        """
        system, count = self._system, _COUNT
        size, width = system.B.shape
        rates = np.hstack([system.A, system.B])
        # The axes are the node and the variable of an equation, and then those of an unknown.
        matrix = np.zeros((count, size + width) * 2, np.result_type(rates, self._outputs, float))
        right = np.zeros((count, size + width, size + count * width))
        nodes, states, inputs = np.arange(count), np.arange(size), np.arange(size, size + width)
        matrix[0, states, 0, states] = right[0, states, states] = 1
        matrix[1:, states, :, states] = SLOPES[1:]
        matrix[nodes[1:], :size, nodes[1:]] -= length * rates
        matrix[nodes[:, None], inputs, nodes[:, None], inputs] = 1
        right[:, size:, size:] = np.eye(count * width).reshape(count, width, -1)
        for dead, given, taken in self.dead_times:
            reading = polynomials(NODES - 2 * dead.time / length) @ TO_SERIES
            reading *= self._is_in_step(dead, length)[:, None]
            matrix[:, size + given] -= reading[:, :, None] * self._outputs[taken]
        total = count * (size + width)
        matrix, right = matrix.reshape(total, total), right.reshape(total, -1)
        factors = scipy.linalg.lu_factor(matrix)
        solution = scipy.linalg.lu_solve(factors, right)
        # Without a refinement, the rounding errors of a large state would show in small signals.
        solution = solution + scipy.linalg.lu_solve(factors, right - matrix @ solution)
        columns = (size + width * nodes[:, None] + self._unknown).ravel()
        moved = solution[:, columns].reshape(count, size + width, len(columns))
        effects = np.hstack([moved[:, size : size + self.given], self._outputs @ moved]).real
        reach = np.abs(effects[-1]).reshape(len(effects[-1]), count, len(self._unknown)).sum(axis=1)
        return solution, np.ascontiguousarray(effects.transpose(1, 0, 2)), reach
