"""What each limit mode does to the states of a system, in terms that hold for any sampling."""

from dataclasses import dataclass, field

import sympy
from sympy import Expr

from modgen._generate.block.context import BuildContext
from modgen._generate.block.controls.zeros import zero_conditions
from modgen._generate.block.parts import Part
from modgen._generate.block.starts.model import StartRequest, Starts
from modgen._generate.problem import combinations
from modgen._generate.problem.control_checks import behind_dead_times
from modgen._generate.problem.model import SAMPLE_PERIOD, Problem, designs_of
from modgen._system import printer
from modgen._system.conditions import Requirement, at_least, negation, nonzero
from modgen._system.graph.forms import LinearForm, combination, factor, times, weights
from modgen._system.numbers import ZERO, evaluate, symbol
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
    problem: Problem, part: Part, starts: Starts, request: StartRequest, context: BuildContext
) -> Rule:
    mode, dynamics = problem.controls.limit, part.dynamics
    size, gain = len(dynamics.states), ZERO
    is_direct = dynamics.without_bypass().differentiability() == 0
    if problem.controls.rate_limit and (size != 1 or is_direct or dynamics.outputs[1:]):
        raise combinations.RATE_LIMIT_OF_MORE.refusal()
    if size == 1:
        gain = _named(
            "kState", dynamics.rows()[1][0][0], "Gain from the state to the output", context
        )
    if not problem.controls.prevents_windup:
        return Rule(gain=gain)
    if mode == "non_windup":
        return _non_windup(problem, part, gain, is_direct, context)
    direction, push = _integral_part(part, starts, request, context)
    if mode == "conditional":
        return Rule(gain=gain, direction=direction, push=push)
    given = designs_of(behind_dead_times(problem.tunable))[0].arguments
    Ni, requirements = symbol(problem.controls.names["Ni"]), []
    if "Kp" in given:
        Kp, Ki = given["Kp"], given["Ki"]
        message = "back_calculation needs an integral time Kp/Ki above 0"
        requirements = [Requirement(c, message) for c in (nonzero(Kp), at_least(Kp * Ki))]
    recovery = (given["Ki"] / given["Kp"] if "Kp" in given else 1 / given["Ti"]) / Ni
    if request.in_z:
        recovery *= symbol(SAMPLE_PERIOD)
    return Rule(direction=direction, push=push, recovery=recovery, requirements=tuple(requirements))


def _integral_part(
    part: Part, starts: Starts, request: StartRequest, context: BuildContext
) -> tuple[tuple[Expr, ...], LinearForm]:
    """Return the change of each state for a unit of the integral part, and the rate of that part.

    The direction is the one in which InitialOutput moves the states to reach its target.
    """
    shares = (weights(state).get(request.targets[0], ZERO) for state in starts.output.states)
    direction = tuple(
        _named(f"xPerI{k}", share, f"Change of x[{k}] for a unit of the integral part", context)
        for k, share in enumerate(shares, 1)
    )
    if part.pid and part.pid.integral_rate:
        return direction, part.pid.integral_rate
    description = "Gain of the integral part"
    gains = (_named("kIntegral", gain, description, context) for gain in starts.integral_gains)
    return direction, combination(zip(gains, request.inputs, strict=True))


def _non_windup(
    problem: Problem, part: Part, gain: Expr, is_direct: bool, context: BuildContext
) -> Rule:
    dynamics = part.dynamics
    upper, (output,) = dynamics.rows()
    size, known = len(dynamics.states), context.known
    push = LinearForm()
    if size == 1:
        push = times(gain, combination(zip(upper[0][1:], dynamics.inputs, strict=True)))
    if not is_direct and size == 1:
        return Rule(stops=sympy.true, gain=gain, push=push)
    if len(dynamics.inputs) > 1 and not part.pid:
        raise combinations.NON_WINDUP_OF_INPUTS.refusal()
    if not is_direct or (size > 1 and not evaluate(output[-1], context.values)):
        raise combinations.NON_WINDUP_OF_STATES.refusal(f"This one has {size} states")
    if len(dynamics.inputs) == 1:
        _check_zeros(problem)
    feedthrough = _named("kDirect", output[-1], "Feed-through", context)
    tracks = known.nonzero(feedthrough)
    if part.pid and part.pid.integral_rate:
        push = part.pid.integral_rate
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


def _silences(gain: Expr, upper: list[list[Expr]], output: list[Expr]) -> bool:
    """Whether, with this gain at 0, no state is both driven and seen."""
    if not gain.is_Symbol:
        return False
    seen = [k for k in range(len(upper)) if output[k].xreplace({gain: ZERO}) != 0]
    return all(entry.xreplace({gain: ZERO}) == 0 for k in seen for entry in upper[k])


def _check_zeros(problem: Problem) -> None:
    zeros = zeros_of(behind_dead_times(problem.given), problem.values) or []
    if lasting := [zero for zero in zeros if growth(zero, problem.given.domain) >= 0]:
        raise combinations.NON_WINDUP_OF_ZEROS.refusal(f"This one has zeros at {listed(lasting)}")


def _named(name: str, value: Expr, description: str, context: BuildContext) -> Expr:
    value = sympy.sympify(value)
    if not value.has(sympy.Piecewise) and value.count_ops() < 60:
        value = factor(value)
    if value.count(sympy.Symbol) <= 2 and not value.has(sympy.Piecewise):
        return value
    return symbol(context.binder.bind(name, value, description))
