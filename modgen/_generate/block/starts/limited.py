"""The equilibrium of a block whose states feel its limits."""

from dataclasses import replace

import sympy
from sympy import Expr

from modgen._generate.block.context import BuildContext
from modgen._generate.block.controls.bounds import Bounds
from modgen._generate.block.controls.model import Variable
from modgen._generate.block.controls.rules import Rule
from modgen._generate.block.dynamics import Dynamics
from modgen._generate.block.starts.model import (
    INTEGRATOR,
    RESIDUAL_SHARE,
    Initialization,
    StartCheck,
    Starts,
)
from modgen._generate.problem.model import NO_LIMIT
from modgen._system.conditions import (
    all_of,
    at_most,
    doubtful_factors,
    first_of,
    greater,
    less,
    negation,
    nonzero,
)
from modgen._system.graph.forms import (
    IfExpression,
    LinearForm,
    as_expression,
    choice,
    combination,
    signal,
    signals_in,
    substituted,
    times,
    walk,
    weights,
)
from modgen._system.graph.nodes import Signals
from modgen._system.numbers import ONE, ZERO, evaluate, exact, symbol


def limited_steady(
    starts: Starts,
    target_name: str,
    rule: Rule,
    bounds: Bounds,
    dynamics: Dynamics,
    immediate: tuple[Expr, ...],
    context: BuildContext,
) -> Starts:
    """An integrator whose input is not 0 rests on the limit that it is pushed to.

    It starts as under InitialOutput, with that limit in the place of `target_name`.
    `immediate` is the effect of the last input on the states of the same tick, if it has one.
    """
    inputs, drifts, variables = dynamics.inputs, starts.drifts, list[Variable]()

    def named(stem: str, value: LinearForm, description: str) -> LinearForm:
        """The states repeat this value in each of their cases, so one with cases gets a name."""
        if not any(isinstance(part, IfExpression) for part in walk(value)):
            return value
        variables.append(Variable(context.binder.names.fresh(stem), value, description))
        return signal(variables[-1].name)

    at_rest = dict(zip(dynamics.states, starts.steady.states, strict=True))
    rests = all_of(_holds(check, at_rest) for check in drifts)
    if drifts and context.controls.moves_coefficients:  # a gain that is an input may be 0
        for factor, power in doubtful_factors(as_expression(rule.push)).items():
            if power > 0 and not {s.name for s in factor.free_symbols} <= set(inputs):
                rests = sympy.Or(rests, negation(nonzero(factor)))
    rises = greater(as_expression(rule.push))
    (free,) = starts.steady_outputs
    unlimited = named("yLinear", free, "Output at which the block would rest without its limits")
    reached = choice(rises, signal(bounds.high), signal(bounds.low))
    description = "Output at rest. An integrator with an input rests on a limit"
    y = named("yRest", choice(rests, bounds.held(unlimited), reached), description)
    target, driven = y, {}
    if rule.recovery is not None:
        # Back-calculation cancels the integral part's rate only this far beyond the limit.
        beyond = combination([(ONE, reached), (1 / rule.recovery, rule.push)])
        description = "Output at rest before the limits"
        target = named("vRest", choice(rests, bounds.held(unlimited), beyond), description)
    if rule.tracks is not sympy.false:
        is_finite = all_of(check.unless for check in drifts)
        if is_finite == negation(rule.tracks):  # then nothing reaches the output
            is_finite = sympy.false
        value = _driving(free, unlimited, bounds, inputs, is_finite, context)
        description = f"Value of {inputs[-1]} under which the linear system rests at that output"
        driven = {inputs[-1]: named("uRest", value, description)}
    start, signals = starts.output, {target_name: target, **driven}
    if driven and not drifts:
        start, signals = starts.steady, driven
    steady = replace(start, checks=()).substituted(signals)
    if immediate:
        # The tick itself adds this much, as it takes the input that the block is given.
        change = combination([(ONE, inputs[-1]), (-ONE, driven[inputs[-1]])])
        change = choice(rule.tracks, change, LinearForm())
        pairs = zip(steady.states, immediate, strict=True)
        steady = Initialization(tuple(combination([(ONE, x), (w, change)]) for x, w in pairs))
    checks = starts.steady.checks
    if drifts and (unbounded := _pushed_to_no_limit(rises, bounds, context)):
        unless = sympy.Or(rests, all_of(map(negation, unbounded)))
        checks += (StartCheck(unless, rule.push, INTEGRATOR),)
    steady = replace(steady, checks=checks)
    return replace(starts, steady=steady, steady_outputs=(y,), drifts=(), at_rest=tuple(variables))


def _pushed_to_no_limit(rises: Expr, bounds: Bounds, context: BuildContext) -> list[Expr]:
    """Return a condition for each limit that is infinite by default, where nothing can rest."""
    (low, high), far = bounds.symbols, exact(NO_LIMIT / 2)
    sides = (rises, greater(high, far)), (negation(rises), less(low, -far))
    return [all_of(side) for side in sides if evaluate(side[1], context.values)]


def _holds(check: StartCheck, at_rest: dict[str, LinearForm]) -> Expr:
    """The check may read the states, which are here still to be chosen."""
    assert check.residual is not None
    values = (as_expression(substituted(form, at_rest)) for form in (check.residual, *check.sizes))
    residual, *sizes = (
        sympy.Abs(-value if value.as_coeff_Mul()[0] < 0 else value, evaluate=False)
        for value in values
    )
    share = sympy.Mul(RESIDUAL_SHARE, sympy.Add(*sizes), evaluate=False)
    allowed = sympy.Add(check.floor, share, evaluate=False) if sizes else check.floor
    return sympy.Or(check.unless, at_most(residual, allowed))


def _driving(
    free: LinearForm,
    unlimited: LinearForm,
    bounds: Bounds,
    inputs: Signals,
    is_finite: Expr,
    context: BuildContext,
) -> LinearForm:
    """Return the last input under which the linear system would rest at the limited output.

    `free` is the output at rest in terms of the inputs, and `unlimited` is how the block reads it.
    """
    idle = signal(inputs[0]) if inputs[1:] else LinearForm()  # no control error
    gain = sympy.sympify(weights(free).get(inputs[-1], ZERO))
    if is_finite is sympy.false or gain == 0:
        return idle
    binder = context.binder
    gain = binder.real("dcGain", gain, "Gain at rest")
    inverse = first_of([(1 / gain, context.known.nonzero(gain))], ZERO)
    bound = (symbol(binding.name) for binding in binder.bindings if binding.value == inverse)
    description = "1 over the gain at rest, or 0 if that is 0"
    inverse = next(bound, None) or binder.real("dcGainInverse", inverse, description)
    cut = combination([(ONE, bounds.held(unlimited)), (-ONE, unlimited)])
    moved = combination([(ONE, inputs[-1]), (ONE, times(inverse, cut))])
    if signals_in(free) == {inputs[-1]}:
        moved = times(inverse, bounds.held(unlimited))
    return choice(is_finite, moved, idle)
