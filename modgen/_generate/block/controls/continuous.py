"""The limits of a continuous block."""

from collections.abc import Callable
from dataclasses import replace

import sympy
from sympy import Expr

from modgen._generate.block.context import BuildContext
from modgen._generate.block.controls.bounds import Bounds, between
from modgen._generate.block.controls.model import Limiter, Variable
from modgen._generate.block.controls.rules import Rule
from modgen._generate.block.dynamics import Dynamics
from modgen._generate.statements.expressions import Operation, both, call, either
from modgen._generate.statements.variability import previous
from modgen._system.conditions import all_of, at_least, at_most, greater, less
from modgen._system.graph.forms import (
    IfExpression,
    LinearForm,
    Operand,
    Value,
    choice,
    combination,
    difference,
    signal,
    signals_in,
    substituted,
    times,
)
from modgen._system.numbers import ONE, ZERO, symbol

_NOTHING = LinearForm()


class ContinuousLimits:
    """Only a state that stops raises events. All else is continuous in the signals."""

    def __init__(
        self,
        rule: Rule,
        dynamics: Dynamics,
        y: Operand,
        bounds: Bounds | None,
        context: BuildContext,
        typical: Callable[[], Value],
    ) -> None:
        """`typical` works out the typical size of the output."""
        self._typical = typical
        self._rule, self._dynamics, self._context = rule, dynamics, context
        self._y, self._v, self._bounds = y, dynamics.outputs[0], bounds
        self._variables: list[Variable] = []

    def added_to(self, limiter: Limiter) -> Limiter:
        rule, controls = self._rule, self._context.controls
        derivatives = list(self._dynamics.derivatives)
        given: tuple[LinearForm, ...] = ()
        rate = None
        if controls.rate_limit or rule.stops is not sympy.false:
            (free,) = derivatives
            if rule.gain != 1 and rule.tracks is sympy.false and len(signals_in(free)) > 1:
                name = self._add("xRate", free, "Derivative of the state without limits")
                derivatives = [signal(name)]
            value = times(rule.gain, derivatives[0])
            rate = self._add("yRate", value, "Derivative of the output without limits")
            if rule.gain == 1:
                derivatives = [signal(rate)]
        if rule.tracks is not sympy.false:
            derivatives = self._tracking()
        if rate and controls.rate_limit:
            derivatives = [self._rate_limited(derivatives[0], rate)]
        if rate and rule.stops is not sympy.false:
            derivatives, given = [self._stopping(derivatives[0], rate)], (self._given_state(),)
        if rule.recovery is not None:
            value = times(rule.recovery, difference(self._y, self._v))
            back = self._add("windup", value, "What the limits add to the integral part's rate")
            derivatives = self._along_integral(derivatives, signal(back))
        elif rule.direction:
            derivatives = self._conditional(derivatives, rate)
            given = (self._given_state(),) if self._is_integrator() else ()
        variables = tuple(self._variables)
        return replace(
            limiter, variables=variables, derivatives=tuple(derivatives), given_states=given
        )

    def _add(self, stem: str, value: Value, description: str) -> str:
        name = self._context.binder.names.fresh(stem)
        self._variables.append(Variable(name, value, description))
        return name

    def _is_integrator(self) -> bool:
        return len(self._dynamics.states) == 1 and self._dynamics.differentiability() != 0

    def _tracking(self) -> list[LinearForm]:
        """Every signal that the input reaches at once moves with it."""
        rule, dynamics = self._rule, self._dynamics
        value = times(1 / rule.feedthrough, difference(self._y, self._v))
        value = choice(rule.tracks, value, _NOTHING)
        driver = dynamics.inputs[-1]
        change = self._add("du", value, f"Change of {driver} that would give the limited output")
        read = sorted(set().union(*map(signals_in, dynamics.derivatives)))
        moved = {
            name: combination([(ONE, name), (sympy.sympify(found.get(driver, ZERO)), change)])
            for name, found in zip(read, dynamics.weights(*map(signal, read)), strict=True)
        }
        return [substituted(derivative, moved) for derivative in dynamics.derivatives]

    def _rate_limited(self, derivative: LinearForm, rate: str) -> LinearForm:
        names, gain = self._context.controls.names, self._rule.gain
        low, high = names["rateMin"], names["rateMax"]
        if gain == 0:
            return derivative
        if gain.is_number:
            return times(1 / gain, between(rate, low, high))
        falling = choice(less(symbol(rate), symbol(low)), times(1 / gain, low), derivative, True)
        return choice(greater(symbol(rate), symbol(high)), times(1 / gain, high), falling, True)

    def _stopping(self, derivative: LinearForm, rate: str) -> LinearForm:
        if "limitBand" in self._context.controls.names:
            return times(symbol(self._share(rate, self._rule.stops)), derivative)
        assert self._bounds is not None
        (low, high), v, push = self._bounds.symbols, symbol(self._v), symbol(rate)
        pushed = sympy.Or(
            at_least(v, high) & greater(push), at_most(v, low) & less(push), evaluate=False
        )
        return choice(all_of([self._rule.stops, pushed]), _NOTHING, derivative)

    def _share(self, rate: str, applies: Expr = sympy.true) -> str:
        """Where the output slides along a limit, a switch would chatter: the rate fades instead."""
        assert self._bounds is not None
        binder, bounds = self._context.binder, self._bounds
        (low, high), v, push = bounds.symbols, symbol(self._v), symbol(rate)
        band = symbol(self._band(bounds))
        share: Value = ONE
        sides = (
            ("atMin", less(push), at_most(v, low), self._v, bounds.low),
            ("atMax", greater(push), at_least(v, high), bounds.high, self._v),
        )
        for stem, is_pushed, is_beyond, above, below in sides:
            is_near = less(symbol(above) - symbol(below), band)
            name = binder.names.fresh(stem)
            stays = either(is_beyond, both(previous(name, False), is_near))
            limit = bounds.low if stem == "atMin" else bounds.high
            description = f"True while the output is pushed against {limit}"
            is_held = both(applies, is_pushed, stays)
            self._variables.append(Variable(name, is_held, description, "Boolean"))
            room = call("max", times(1 / band, difference(above, below)), 0)
            share = IfExpression(name, call("min", room, 1), share)
        return self._add("share", share, "Share of the rate that the limits let through")

    def _band(self, bounds: Bounds) -> str:
        """The band follows the terms of v, so a far limit does not widen it.

        A band that is narrow beside those terms would make the solver crawl.
        """
        (terms,) = self._dynamics.weights(signal(self._v))
        sizes = (call("abs", times(weight, name)) for name, weight in terms.items())
        size = Operation("+", (self._typical(), *sizes))
        distance = self._context.binder.bind("yRange", bounds.width, "Distance between the limits")
        width = call("min", size, distance)
        relative = symbol(self._context.controls.names["limitBand"])
        return self._add("band", times(relative, width), "Width in which the output may slide")

    def _conditional(self, derivatives: list[LinearForm], rate: str | None) -> list[LinearForm]:
        rule = self._rule
        push = rate or self._add("iRate", rule.push, "Rate of the integral part without limits")
        share = symbol(self._share(push))
        if len(derivatives) == 1 or (derivatives[0] == rule.push and not any(rule.direction[1:])):
            whole = signal(push) if derivatives[0] == rule.push else derivatives[0]
            return [times(share, whole), *derivatives[1:]]
        return self._along_integral(derivatives, times(share - 1, push))

    def _along_integral(self, derivatives: list[LinearForm], rate: LinearForm) -> list[LinearForm]:
        pairs = zip(derivatives, self._rule.direction, strict=True)
        return [combination([(ONE, derivative), (weight, rate)]) for derivative, weight in pairs]

    def _given_state(self) -> LinearForm:
        """Return x_start, or the state at the limit that x_start lies beyond."""
        assert self._bounds is not None
        bounds, gain, given = self._bounds, self._rule.gain, self._context.states.levels[0]
        stops = sympy.true if self._rule.direction else self._rule.stops
        if gain == 0:
            return signal(given)
        applies = all_of([stops, self._context.known.nonzero(gain)])
        return choice(applies, times(1 / gain, bounds.held(times(gain, given))), signal(given))
