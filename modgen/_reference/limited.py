"""A system with one limited output: what each mode does to its states, and its ticks."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modgen._reference.paths import Way
from modgen._reference.realization import Array, Realization

_ROUNDING = 1e-12  # of the largest rate


@dataclass(frozen=True, eq=False)
class Limited:
    """v is the output of `system`, and y is v within its limits.

    `bounds` are always four numbers: the lower and upper limit of y, and those of der(v).
    """

    # The discrete equivalent, if there is a period. It takes the inputs once for each of `ways`.
    system: Realization
    mode: str  # "clamp" where only the rate is limited
    has_feedthrough: bool  # before any discretization
    period: float | None = None
    tracking_time: float = 1.0  # Ni*Ti
    input_gain: float = 0.0  # where the input is limited, the gain at rest of the lag in s
    ways: tuple[Way, ...] = ((0.0, ()),)  # to delay the inputs, in ticks if there is a period

    @property
    def stops_state(self) -> bool:
        return self.mode == "non_windup" and not self.has_feedthrough

    @cached_property
    def _rates(self) -> Array:
        """A, or its like for the change over a tick."""
        return self.system.A - np.eye(len(self.system.A)) * (self.period is not None)

    @cached_property
    def _slowest_mode(self) -> tuple[Array, Array]:
        left, _, right = np.linalg.svd(self._rates)
        direction = right[-1].conj()
        direction = direction / (self.system.C[0] @ direction)
        weights = left[:, -1].conj()
        return direction, weights / (weights @ direction)

    @property
    def direction(self) -> Array:
        """The change of the states that adds 1 to the integral part, or to v of the only state."""
        return self._slowest_mode[0]

    @cached_property
    def push(self) -> Array:
        """The rate of that part, as weights of the states and then the inputs."""
        return np.asarray(self._slowest_mode[1] @ np.hstack([self._rates, self.system.B]))

    @cached_property
    def tracking(self) -> Array:
        """How y - v drives the states. With two inputs, non_windup acts through the last."""
        system = self.system
        if self.mode == "back_calculation":
            return np.asarray(self.direction * (self.period or 1) / self.tracking_time)
        if self.mode == "non_windup" and self.has_feedthrough:
            last = self.held(np.eye(system.D.shape[1] // len(self.ways))[-1])
            return np.asarray(system.B @ last / (system.D[0] @ last))
        return np.zeros(len(system.A))

    @property
    def settles_at_limit(self) -> bool:
        """Whether the modes decay or stand still while the states track a limit."""
        if not self.tracking.any():
            return True
        rates = self._rates - np.outer(self.tracking, self.system.C[0])
        modes, rounding = np.linalg.eigvals(rates), _ROUNDING * np.abs(rates).max()
        growth = modes.real if self.period is None else np.abs(1 + modes) - 1
        return bool(((growth < -rounding) | (np.abs(modes) <= rounding)).all())

    def held(self, u: Array) -> Array:
        """Return the inputs of `system` under a u that has always been there."""
        return np.tile(u, len(self.ways))

    def delayed(self, inputs: Array, past: Array) -> Array:
        """Return the inputs of `system` at each tick. Before the first, u was `past`."""
        padded = (np.vstack([np.tile(past, (int(ticks), 1)), inputs]) for ticks, _ in self.ways)
        return np.hstack([rows[: len(inputs)] for rows in padded])

    def unlimited(self, x: Array, u: Array) -> float:
        return float((self.system.C[0] @ x + self.system.D[0] @ u).real)

    def moved_to(self, v: float, x: Array, u: Array) -> Array:
        """Return the states that give `v`, by a change of the integral part or the only state."""
        return np.asarray(x + self.direction * (v - self.unlimited(x, u)))

    def admitted(self, u: Array, bounds: Array) -> Array:
        """Return the input that the system sees."""
        if not self.input_gain:
            return u
        return np.asarray(np.clip(u, *sorted(bounds[:2] / self.input_gain)))

    def clamped(self, x: Array, u: Array, bounds: Array) -> Array:
        """Return the start `x`, with a state that stops at the limits brought within them."""
        v = np.clip(self.unlimited(x, u), *bounds[:2])
        is_integrator = self.mode == "conditional" and len(x) == 1 and not self.has_feedthrough
        return self.moved_to(v, x, u) if self.stops_state or is_integrator else x

    def resting_at(self, limit: float, u: Array) -> Array:
        """Return the equilibrium under an input that holds y at `limit`."""
        (C,), (D,), B, u = self.system.C, self.system.D, self.system.B, self.held(u)
        if self.tracking.any():
            driven = B @ u + self.tracking * (limit - D @ u)
            return np.linalg.solve(self._rates - np.outer(self.tracking, C), -driven)
        if self.mode == "clamp":
            return np.linalg.solve(self._rates, -B @ u)
        if self.mode == "input":
            return np.linalg.solve(self._rates, -B[:, 0] * limit / self.input_gain)
        # The stopped part gives v = limit, and its rate is whatever is left over.
        matrix = np.block([[self._rates, self.direction[:, None]], [C, 0]])
        return np.linalg.solve(matrix, np.append(-B @ u, limit - D @ u))[:-1]

    def ticks(
        self,
        inputs: Array,
        bounds: Array,
        x: Array,
        before: float | None = None,
        resets: Mapping[int, float] = {},
    ) -> Array:
        """Return y at each tick. `inputs` and `bounds` have a row for each.

        `before` is v ahead of the first tick, if it has one. `resets` sets v at some ticks.
        """
        outputs = []
        for tick, (u, limits) in enumerate(zip(inputs, bounds, strict=True)):
            y, before, x = self.tick(x, u, limits, before, resets.get(tick))
            outputs.append(y)
        return np.array(outputs)

    def tick(
        self,
        x: Array,
        given: Array,
        bounds: Array,
        before: float | None,
        reset: float | None = None,
    ) -> tuple[float, float, Array]:
        """Return y and v at one tick, and the states for the next."""
        assert self.period is not None
        u, (low, high, fall, rise) = self.admitted(given, bounds), bounds
        free = v = self.unlimited(x, u)
        if reset is not None:
            v = reset
        elif before is not None:
            v = min(max(v, before + fall * self.period), before + rise * self.period)
        y = min(max(v, low), high)
        v = y if self.stops_state else v
        if v != free:
            x = x + self.direction * (v - free)
        change = self.tracking * (y - v)
        if self.mode == "conditional":
            increment = (self.push[len(x) :] @ u).real
            change = -self.direction * increment * (increment * (v - y) > 0)
        return y, v, self.system.A @ x + self.system.B @ u + change
