"""Wrap the linear part of a block in its limits and its reset."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import sympy

from modgen._base.errors import InputError
from modgen._base.methods import Method
from modgen._generate.block.context import BuildContext
from modgen._generate.block.controls.bounds import Bounds, output_bounds, within_limits
from modgen._generate.block.controls.continuous import ContinuousLimits
from modgen._generate.block.controls.model import Limiter, Reset, ResetCheck, Variable
from modgen._generate.block.controls.placing import Placing, placing_of
from modgen._generate.block.controls.rules import rule_of
from modgen._generate.block.controls.sampled import SampledLimits
from modgen._generate.block.controls.steady import limited_steady
from modgen._generate.block.discrete import Discrete
from modgen._generate.block.dynamics import Dynamics
from modgen._generate.block.linear import (
    LinearForm,
    Operand,
    choice,
    combination,
    signal,
    substituted,
    times,
)
from modgen._generate.block.parts import Part
from modgen._generate.block.starts.model import RETUNED, UNREACHABLE, Starts, StartSignals
from modgen._generate.problem.model import Y_START, Problem
from modgen._generate.problem.naming import IndexedName, Names, declared_name, element_names
from modgen._system.conditions import Requirement
from modgen._system.numbers import ONE, evaluate, symbol


@dataclass(frozen=True)
class Wrapped:
    starts: Starts
    discrete: Discrete | None
    limiter: Limiter | None = None
    reset: Reset | None = None
    requirements: tuple[Requirement, ...] = ()


def unlimited_outputs(problem: Problem, names: Names) -> tuple[str, ...]:
    """Return the signals that the linear part sets."""
    outputs = problem.ports.output_signals
    if not (problem.controls.limit or problem.controls.enable):
        return outputs
    numbers = range(1, len(outputs) + 1) if outputs[1:] else [""]
    return tuple(names.fresh(f"v{number}") for number in numbers)


def wrapped(
    problem: Problem,
    part: Part,
    signals: StartSignals,
    discrete: Discrete | None,
    method: Method | None,
    context: BuildContext,
) -> Wrapped:
    """`method` is that of `discrete`: None where the equations of `part` are in z."""
    controls, binder, shape = problem.controls, context.binder, problem.ports.output.shape
    if controls.limit:
        targets = within_limits(
            declared_name(signals.targets[0]), "yStartLimited", controls, shape, binder
        )
        signals = replace(signals, targets=targets)
    signals = replace(signals, is_explicit=controls.reset or controls.prevents_windup)
    starts = part.starts(signals, discrete)
    starts = _naming_y_start(starts, declared_name(signals.targets[0]))
    placing = placing_of(starts, signals, binder) if signals.is_explicit else None
    if placing and not starts.output.vector:
        starts = replace(starts, output=replace(starts.output, states=placing.states))
    result = Wrapped(starts, discrete)
    if controls.limit or controls.rate_limit:
        result = _limited(result, problem, part, signals, placing, method, context)
    if controls.reset:
        assert placing is not None
        result = _with_reset(result, problem, part, placing, context)
    if controls.enable:
        result = _with_enable(result, problem, part, signals)
    return result


def _naming_y_start(starts: Starts, target: str) -> Starts:
    """Let the messages name the parameter that the user sets, not a copy such as dy_start."""
    checks = (replace(c, message=c.message.replace(target, Y_START)) for c in starts.output.checks)
    return replace(starts, output=replace(starts.output, checks=tuple(checks)))


def _limited(
    plain: Wrapped,
    problem: Problem,
    part: Part,
    signals: StartSignals,
    placing: Placing | None,
    method: Method | None,
    context: BuildContext,
) -> Wrapped:
    controls, dynamics, ports = problem.controls, part.dynamics, problem.ports
    starts, discrete = plain.starts, plain.discrete
    limiter, bounds = Limiter(), None
    if controls.limit:
        bounds, *_ = each = output_bounds(controls, ports.output.shape)
        outputs = tuple(b.held(v) for b, v in zip(each, dynamics.outputs, strict=True))
        limiter = Limiter(dynamics.outputs, outputs, signals.targets)
        steady = tuple(b.held(y) for b, y in zip(each, starts.steady_outputs, strict=False))
        starts = replace(starts, steady_outputs=steady)
    if not (controls.prevents_windup or controls.rate_limit):
        return Wrapped(starts, discrete, limiter)

    of_system = placing
    if placing and discrete and discrete.equilibrium:  # the method's own, not the system's
        of_system = placing_of(part.starts(signals), signals, context.binder)
    rule = rule_of(problem, part, of_system, bool(discrete) and method is None, context)
    immediate: tuple[sympy.Expr, ...] = ()
    y: Operand = ports.output_signals[0]
    if discrete and not discrete.clocked:
        y = element_names(discrete.names["yHeld"], ports.output.shape)[0]
    if controls.enable and limiter.outputs:  # The states do not see that y is switched.
        y = limiter.outputs[0]
    if discrete:
        sampled = SampledLimits(rule, dynamics, discrete, method, bounds, context)
        limiter = sampled.added_to(limiter, y)
        discrete, immediate = sampled.discrete, sampled.immediate
    else:
        scale = problem.u_nominal.name if problem.u_nominal else "1"
        limits = ContinuousLimits(
            rule, dynamics, y, bounds, context, lambda: times(part.output_nominal(), scale)
        )
        limiter = limits.added_to(limiter)
    if placing and bounds and controls.prevents_windup:
        starts = limited_steady(plain.starts, placing, rule, bounds, dynamics, immediate, context)
    return Wrapped(starts, discrete, limiter, requirements=rule.requirements)


def _with_reset(
    block: Wrapped, problem: Problem, part: Part, placing: Placing, context: BuildContext
) -> Wrapped:
    controls, binder, shape = problem.controls, context.binder, problem.ports.output.shape
    name = controls.names["y_reset"]
    if controls.limit == "back_calculation" and part.integral_rate is not None:
        targets = element_names(name, shape)  # It winds back from beyond a limit, as at any time.
    else:
        targets = within_limits(name, "yResetLimited", controls, shape, binder)
    renaming = dict(zip(map(symbol, placing.targets), map(symbol, targets), strict=True))
    message = UNREACHABLE.format("y_reset")
    requirements = tuple(
        dict.fromkeys(
            Requirement(c.unless.xreplace(renaming), RETUNED if c.message == RETUNED else message)
            for c in block.starts.output.checks
        )
    )
    if not placing.states or not all(evaluate(r.condition, context.values) for r in requirements):
        raise InputError(f"{controls.reset_flag} has no meaning here. {message}.")
    reset = controls.names["reset"]
    earlier = binder.names.fresh(f"{declared_name(reset)}Held")
    fresh = binder.names.fresh
    checks = tuple(
        ResetCheck(r.condition, r.message, fresh("resetFailed"), fresh("resetFailedHeld"))
        for r in requirements
    )
    states, running = placing.at(list(map(signal, targets))), None
    if part.integral_rate is not None and states[1:]:
        states, running = _with_running_filter(states[0], part.dynamics, block.discrete, fresh)
    return replace(block, reset=Reset(reset, states, earlier, checks, running))


def _with_running_filter(
    at_rest: LinearForm, pid: Dynamics, discrete: Discrete | None, fresh: Callable[[str], str]
) -> tuple[tuple[LinearForm, ...], Variable | None]:
    """The filter of a PID runs on, so the integral part makes up for the derivative part too."""
    state, ((name, value),) = pid.states[1], pid.groups[1].outputs
    if discrete is None:
        return (combination([(ONE, at_rest), (-ONE, name)]), signal(f"pre({state})")), None
    running = Variable(fresh("xFree"), discrete.current, "States at this tick, without a reset")
    kept = signal(IndexedName(running.name, 2))
    derived = substituted(value, {state: kept})
    return (combination([(ONE, at_rest), (-ONE, derived)]), kept), running


def _with_enable(block: Wrapped, problem: Problem, part: Part, signals: StartSignals) -> Wrapped:
    controls, shape, unlimited = problem.controls, problem.ports.output.shape, part.dynamics.outputs
    pairs = zip(unlimited, element_names(controls.names["y_reset"], shape), strict=True)
    is_enabled = sympy.Symbol(controls.names["reset"])
    outputs = tuple(choice(is_enabled, signal(v), signal(idle)) for v, idle in pairs)
    if controls.limit:
        outputs = tuple(map(Bounds.held, output_bounds(controls, shape), outputs))
    limiter = replace(
        block.limiter or Limiter(),
        unlimited=unlimited,
        outputs=outputs,
        first_outputs=signals.targets,
    )
    return replace(block, limiter=limiter)
