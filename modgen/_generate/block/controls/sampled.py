"""The limits of a sampled block: the same rules, for its discrete equivalent at each tick."""

from dataclasses import replace

import sympy
from sympy import Expr

from modgen._base.methods import Method
from modgen._generate.block.context import BuildContext
from modgen._generate.block.controls.bounds import Bounds, between
from modgen._generate.block.controls.model import Limiter, Stop, Variable
from modgen._generate.block.controls.rules import Rule
from modgen._generate.block.discrete import Discrete
from modgen._generate.block.dynamics import Dynamics
from modgen._generate.problem.model import SAMPLE_PERIOD
from modgen._generate.problem.naming import IndexedName, element_names
from modgen._generate.statements.expressions import Slice, Vector, product
from modgen._generate.statements.variability import previous
from modgen._system.conditions import greater, less
from modgen._system.graph.forms import (
    LinearForm,
    Operand,
    Value,
    as_expression,
    choice,
    combination,
    difference,
    signal,
    substituted,
    times,
    total,
)
from modgen._system.numbers import ONE, ZERO, exact, symbol

_PERIOD = symbol(SAMPLE_PERIOD)
_ROUNDING = sympy.Rational(1, 10**12)  # of its size: so near a limit is not beyond it


class SampledLimits:
    def __init__(
        self,
        rule: Rule,
        dynamics: Dynamics,
        discrete: Discrete,
        method: Method | None,
        bounds: Bounds | None,
        context: BuildContext,
    ) -> None:
        """`method` is None where the equations are in z."""
        self._rule, self._dynamics, self._method = rule, dynamics, method
        self._bounds, self._context, self._names = bounds, context, context.binder.names
        self._y: Operand = ""
        self._v = dynamics.outputs[0]
        self._discrete = discrete
        self.immediate: tuple[Expr, ...] = ()  # the effect of the last input on this tick's states

    def added_to(self, limiter: Limiter, y: Operand) -> Limiter:
        """`y` holds the limited output of this tick."""
        rule, self._y = self._rule, y
        if self._context.controls.rate_limit or rule.stops is not sympy.false:
            limiter = replace(limiter, stop=self._stop())
        if rule.tracks is not sympy.false:
            variable, effect = self._tracking()
            correction: Operand = product(effect, variable.name)
        elif rule.direction:
            variable = self._back() if rule.recovery is not None else self._left_out()
            correction = self._along_integral(variable.name)
        else:
            return limiter
        return replace(limiter, variables=(variable,), correction=correction)

    def _along_integral(self, change: str) -> Operand:
        direction = self._rule.direction
        if set(direction) <= {ZERO, ONE}:
            return Vector(tuple(times(weight, change) for weight in direction))
        name = self._context.binder.bind("xPerI", direction, "The integral part, in the states")
        return product(name, change)

    def _vector(self, stem: str, value: Value, description: str) -> str:
        return self._context.binder.formula(stem, value, (len(self._dynamics.states),), description)

    def _stop(self) -> Stop:
        rule, controls, names = self._rule, self._context.controls, self._names
        free, v_free, v_held = (names.fresh(stem) for stem in ("xFree", "yFree", "yAllowed"))
        state, restarts, allowed = IndexedName(free, 1), None, signal(v_free)
        if controls.rate_limit:
            restarts, (own,) = names.fresh("restarts"), self._context.states.elements
            before = times(rule.gain, previous(own, self._discrete.clocked))
            low, high = (
                combination([(ONE, before), (_PERIOD, controls.names[name])])
                for name in ("rateMin", "rateMax")
            )
            allowed = choice(restarts, allowed, between(v_free, low, high))
        if self._bounds and rule.stops is not sympy.false:
            allowed = choice(rule.stops, self._bounds.held(allowed), allowed)
        variables = (
            Variable(v_free, times(rule.gain, state), "Output if the state were free"),
            Variable(v_held, allowed, "The nearest output that the limits allow"),
        )
        acts = self._context.known.nonzero(rule.gain)
        held = (
            choice(acts, times(1 / rule.gain, v_held), signal(state))
            if rule.gain
            else signal(state)
        )
        return Stop(free, variables, held, restarts)

    def _tracking(self) -> tuple[Variable, str]:
        """Return the change of the driving input, and its effect on the next states."""
        rule, dynamics = self._rule, self._dynamics
        upper, (output,) = dynamics.rows()
        driver = dynamics.inputs[-1]
        effect = self._effect(tuple(row[-1] for row in upper), driver)
        through = sum((c * g for c, g in zip(output, self.immediate, strict=False)), ZERO)
        value = times(1 / (rule.feedthrough + through), difference(self._y, self._v))
        description = f"Change of {driver} that would give the limited output"
        value = choice(rule.tracks, value, LinearForm())
        return Variable(self._names.fresh("du"), value, description), effect

    def _effect(self, column: tuple[Expr, ...], driver: str) -> str:
        method, discrete, width = self._method, self._discrete, len(self._dynamics.inputs)
        names, description = discrete.matrices, f"Effect of {driver} on the next states"
        if method is None or not (method.is_exponential or method.is_implicit):
            scale = ONE if method is None else _PERIOD
            return self._vector("xPerU", Vector(tuple(scale * b for b in column)), description)

        def of_driver(name: str) -> Operand:
            return Slice(name, (None, width)) if discrete.has_input_vector else name

        if method.hold == 1:
            held = of_driver(names["Bd"])
            return held if isinstance(held, str) else self._vector("xPerU", held, description)
        value: Value
        if method.is_implicit:
            solvers = [names["solver"]] if "solver" in names else []
            value = times(discrete.step, product(*solvers, Slice(names["B"], (None, width))))
        else:
            value = of_driver(names["Bnow"])
        now = self._vector("xNowPerU", value, f"Effect of {driver} on the states of its own tick")
        self.immediate = tuple(map(symbol, element_names(now, (len(column),))))
        if method.is_implicit:
            value = times(exact(1 / method.implicit_share), now)
        else:
            value = total(product(names["Ad"], now), of_driver(names["Bd"]))
        return self._vector("xPerU", value, description)

    def _back(self) -> Variable:
        step = _PERIOD if self._method else ONE
        value = times(step * self._rule.recovery, difference(self._y, self._v))
        return Variable(self._names.fresh("dI"), value, "What the limits add to the integral part")

    def _slack(self, stem: str, limit: Expr) -> Expr:
        """It is a share of its own limit, so that it does not grow when the other is far away."""
        assert self._bounds is not None
        size = sympy.Max(sympy.Abs(limit, evaluate=False), ONE, evaluate=False)
        size = sympy.Min(self._bounds.width, size, evaluate=False)
        value = sympy.Mul(_ROUNDING, size, evaluate=False)
        return symbol(self._context.binder.bind(stem, value, f"Room for rounding at {limit}"))

    def _left_out(self) -> Variable:
        assert self._bounds is not None
        # Where a newer value leaves a dead time between two ticks, each counts for its time.
        means = {
            d.name: total(d.name, times(d.overlap / _PERIOD, difference(d.newer, d.name)))
            for d in self._discrete.ticks.delays
            if d.newer and d.overlap is not None
        }
        rate = substituted(self._rule.push, means)
        (low, high), v, push = self._bounds.symbols, symbol(self._v), as_expression(rate)
        below, above = self._slack("slackMin", low), self._slack("slackMax", high)
        pushed = (greater(v, high + above) & greater(push)) | (less(v, low - below) & less(push))
        step = times(-_PERIOD if self._method else -ONE, rate)
        description = "Takes back this tick's increment of the integral part, at a limit"
        return Variable(self._names.fresh("dI"), choice(pushed, step, LinearForm()), description)
