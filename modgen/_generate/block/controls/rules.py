"""What each limit mode does to the states of a system, in terms that hold for any sampling."""

from dataclasses import dataclass, field

import sympy
from sympy import Expr

from modgen._base.errors import InputError
from modgen._generate.block.context import BuildContext
from modgen._generate.block.controls.placing import Placing
from modgen._generate.block.controls.zeros import zero_conditions
from modgen._generate.block.dynamics import Dynamics
from modgen._generate.block.linear import LinearForm, Operand, combination, signal, times, weights
from modgen._generate.block.parts import Part
from modgen._generate.block.starts.cases import negation
from modgen._generate.problem.model import SAMPLE_PERIOD, Problem, designs_of
from modgen._system import printer
from modgen._system.conditions import Requirement, at_least, nonzero
from modgen._system.model import Pid2
from modgen._system.numbers import ONE, ZERO, evaluate, symbol
from modgen._system.roots.poles import growth, listed, zeros_of


@dataclass(frozen=True)
class Rule:
    """With no field set, the states ignore the limits."""

    stops: Expr = sympy.false  # the parameter values at which the only state stops at a limit
    gain: Expr = ZERO  # from that state to the output
    tracks: Expr = sympy.false  # the values at which the states follow the limited output
    feedthrough: Expr = ZERO  # of the last input, which drives them
    direction: tuple[Expr, ...] = ()  # of the states, for a unit of the integral part
    # The rate of the integral part, or something of its sign.
    push: LinearForm = field(default_factory=LinearForm)
    recovery: Expr | None = None  # 1/(Ni*Ti), or in z its like for one tick
    requirements: tuple[Requirement, ...] = ()


def rule_of(
    problem: Problem,
    part: Part,
    placing: Placing | None,
    in_z: bool,
    context: BuildContext,
) -> Rule:
    mode, dynamics = problem.controls.limit, part.dynamics
    lower = dynamics.rows(lambda coefficient: coefficient)[1]
    size, gain = len(dynamics.states), ZERO
    is_direct = dynamics.without_bypass().differentiability() == 0
    if problem.controls.rate_limit and (size != 1 or is_direct or len(lower) > 1):
        raise InputError(
            "--rate-limit is for a lag or an integrator: one state, one output and no "
            "feed-through. Put such a block after this one."
        )
    if size == 1:
        gain = _named("kState", lower[0][0], "Gain from the state to the output", context)
    if not problem.controls.prevents_windup:
        return Rule(gain=gain)
    if mode == "non_windup":
        return _non_windup(problem, part, gain, is_direct, context)
    assert placing is not None
    # InitialOutput leaves only the integral part in motion, and moves only that to its target.
    states = [weights(state, {}, lambda coefficient: coefficient) for state in placing.states]
    direction = tuple(
        _named(f"xPerI{k}", state.get(placing.targets[0], ZERO), _DIRECTION.format(k), context)
        for k, state in enumerate(states, 1)
    )
    push = part.integral_rate or _slope(dynamics, states, in_z, context)
    if mode == "conditional":
        return Rule(gain=gain, direction=direction, push=push)
    given = designs_of(problem.tunable)[0].arguments
    Ni, requirements = symbol(problem.controls.names["Ni"]), []
    if "Kp" in given:
        Kp, Ki = given["Kp"], given["Ki"]
        message = "back_calculation needs an integral time Kp/Ki above 0"
        requirements = [Requirement(c, message) for c in (nonzero(Kp), at_least(Kp * Ki))]
    recovery = (given["Ki"] / given["Kp"] if "Kp" in given else 1 / given["Ti"]) / Ni
    if in_z:
        recovery *= symbol(SAMPLE_PERIOD)
    return Rule(direction=direction, push=push, recovery=recovery, requirements=tuple(requirements))


_DIRECTION = "Change of x[{}] for a unit of the integral part"


def _slope(
    dynamics: Dynamics, states: list[dict[str, Expr]], in_z: bool, context: BuildContext
) -> LinearForm:
    """Return the derivative of the output at these states, or in z its change in one tick."""
    upper, (output,) = dynamics.rows(lambda coefficient: coefficient)
    terms = []
    for column, name in enumerate(dynamics.inputs, len(states)):
        x = [state.get(name, ZERO) for state in states]
        rates = (
            sum((a * b for a, b in zip(row, x, strict=False)), row[column] - int(in_z) * own)
            for row, own in zip(upper, x, strict=True)
        )
        total = sum((c * rate for c, rate in zip(output, rates, strict=False)), ZERO)
        terms.append((_named("kIntegral", total, "Gain of the integral part", context), name))
    return combination(terms)


def _non_windup(
    problem: Problem, part: Part, gain: Expr, is_direct: bool, context: BuildContext
) -> Rule:
    dynamics = part.dynamics
    upper, (output,) = dynamics.rows(lambda coefficient: coefficient)
    size, known = len(dynamics.states), context.known
    push = LinearForm()
    if size == 1:
        push = times(gain, combination(zip(upper[0][1:], dynamics.inputs, strict=True)))
    if not is_direct and size == 1:
        return Rule(stops=sympy.true, gain=gain, push=push)
    if len(dynamics.inputs) > 1 and not isinstance(problem.tunable, Pid2):
        raise InputError(
            "non_windup drives the states through one input, and this system has more."
        )
    if not is_direct or (size > 1 and not evaluate(output[-1], context.values)):
        raise InputError(
            f"non_windup needs one state, or feed-through, and this system has {size} states and "
            "none. Use clamp, or conditional if it has an integrator."
        )
    if len(dynamics.inputs) == 1:
        _check_zeros(problem)
    feedthrough = _named("kDirect", output[-1], "Feed-through", context)
    tracks = known.nonzero(feedthrough)
    if part.integral_rate:
        push = part.integral_rate
    elif size > 1:
        push = times(feedthrough, dynamics.inputs[0])
    # A factor of the feed-through that the whole system shares leaves nothing to wind up.
    idle = [f for f in known.uncertain(output[-1]) if _silences(f, upper, output)]
    needed = sympy.And(*(nonzero(f) for f in known.uncertain(output[-1]) if f not in idle))
    message = "non_windup needs stable zeros, as they become the poles of the block at its limit"
    requirements = tuple(Requirement(c, message) for c in zero_conditions(problem, upper, output))
    if size == 1:
        stops = sympy.false if needed is sympy.true else negation(tracks)
        return Rule(stops, gain, tracks, feedthrough, push=push, requirements=requirements)
    message = f"non_windup needs feed-through: {printer.expression(feedthrough)} must not be 0"
    requirements += () if needed is sympy.true else (Requirement(needed, message),)
    return Rule(tracks=tracks, feedthrough=feedthrough, push=push, requirements=requirements)


def _silences(factor: Expr, upper: list[list[Expr]], output: list[Expr]) -> bool:
    """Whether, with this factor at 0, no state is both driven and seen."""
    if not factor.is_Symbol:
        return False
    seen = [k for k in range(len(upper)) if output[k].xreplace({factor: ZERO}) != 0]
    return all(entry.xreplace({factor: ZERO}) == 0 for k in seen for entry in upper[k])


def _check_zeros(problem: Problem) -> None:
    zeros = zeros_of(problem.given, problem.values) or []
    if lasting := [zero for zero in zeros if growth(zero, problem.given.domain) >= 0]:
        raise InputError(
            "non_windup needs stable zeros, as they become the poles of the block at its limit, "
            f"and this system has zeros at {listed(lasting)}. Use clamp."
        )


def _named(name: str, value: Expr, description: str, context: BuildContext) -> Expr:
    value = sympy.sympify(value)
    if not value.has(sympy.Piecewise) and value.count_ops() < 60:
        value = sympy.factor(value)
    if value.count(sympy.Symbol) <= 2 and not value.has(sympy.Piecewise):
        return value
    return symbol(context.binder.bind(name, value, description))


def excess(limited: Operand, unlimited: str) -> LinearForm:
    return combination([(ONE, signal(limited)), (-ONE, unlimited)])
