"""Wrap the linear part of a block in its limits and its reset."""

from dataclasses import dataclass, field, replace

from sympy import Expr

from modgen._generate.block.context import BuildContext
from modgen._generate.block.controls.bounds import Bounds, output_bounds, within_limits
from modgen._generate.block.controls.continuous import ContinuousLimits
from modgen._generate.block.controls.model import Limiter, Reset, Variable
from modgen._generate.block.controls.rules import rule_of
from modgen._generate.block.controls.sampled import SampledLimits
from modgen._generate.block.discrete import Discrete
from modgen._generate.block.parts import Part
from modgen._generate.block.starts.limited import limited_steady
from modgen._generate.block.starts.model import UNREACHABLE, StartRequest, Starts
from modgen._generate.block.starts.routes import starts_of
from modgen._generate.problem import combinations
from modgen._generate.problem.model import Problem
from modgen._generate.problem.naming import IndexedName, Names, element_names
from modgen._generate.statements.expressions import Vector
from modgen._generate.statements.variability import previous
from modgen._system.conditions import Requirement
from modgen._system.graph.forms import (
    LinearForm,
    Operand,
    choice,
    difference,
    signal,
    substituted,
)
from modgen._system.numbers import ONE, evaluate, symbol


@dataclass(frozen=True)
class Wrapped:
    starts: Starts
    limiter: Limiter = field(default_factory=Limiter)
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
    starts: Starts,
    request: StartRequest,
    discrete: Discrete | None,
    context: BuildContext,
) -> Wrapped:
    """`starts` are those that `request` gives the part without any limit."""
    controls, result = problem.controls, Wrapped(starts)
    if controls.limit:
        each = output_bounds(controls, problem.ports.output.shape)
        outputs = tuple(map(Bounds.held, each, part.dynamics.outputs, strict=True))
        steady = tuple(map(Bounds.held, each, starts.steady_outputs, strict=False))
        result = Wrapped(replace(starts, steady_outputs=steady), Limiter(outputs))
    if controls.prevents_windup or controls.rate_limit:
        result = _with_limited_states(result, problem, part, starts, request, discrete, context)
    if controls.reset:
        result = replace(result, reset=_reset(problem, part, starts, request, discrete, context))
    if controls.enable:
        result = replace(result, limiter=replace(result.limiter, outputs=_enabled(problem, part)))
    return result


def _with_limited_states(
    block: Wrapped,
    problem: Problem,
    part: Part,
    unlimited: Starts,
    request: StartRequest,
    discrete: Discrete | None,
    context: BuildContext,
) -> Wrapped:
    controls, dynamics, ports = problem.controls, part.dynamics, problem.ports
    bounds = output_bounds(controls, ports.output.shape)[0] if controls.limit else None
    of_system = unlimited
    if discrete and discrete.impulsed and request.needs_integral_gains:
        of_system = starts_of(part, request, None, context)  # and not of its sampling method
    rule = rule_of(problem, part, of_system, request, context)
    y: Operand = ports.output_signals[0]
    if discrete and not discrete.clocked:
        y = element_names(discrete.held_output, ports.output.shape)[0]
    if controls.enable and bounds:  # The states do not see that y is switched.
        y = block.limiter.outputs[0]
    immediate: tuple[Expr, ...] = ()
    if discrete:
        method = context.sampling.traits if context.sampling and not request.in_z else None
        sampled = SampledLimits(rule, dynamics, discrete, method, bounds, context)
        limiter, immediate = sampled.added_to(block.limiter, y), sampled.immediate
    else:
        scale = symbol(problem.u_nominal.name) if problem.u_nominal else ONE
        limits = ContinuousLimits(
            rule, dynamics, y, bounds, context, lambda: scale * part.output_nominal(context.values)
        )
        limiter = limits.added_to(block.limiter)
    starts, (target, *_) = block.starts, request.targets
    if bounds and controls.prevents_windup:
        starts = limited_steady(unlimited, target, rule, bounds, dynamics, immediate, context)
    return Wrapped(starts, limiter, requirements=rule.requirements)


def _reset(
    problem: Problem,
    part: Part,
    starts: Starts,
    request: StartRequest,
    discrete: Discrete | None,
    context: BuildContext,
) -> Reset:
    """A reset is InitialOutput again, with y_reset as the target."""
    controls, binder, shape = problem.controls, context.binder, problem.ports.output.shape
    name, has_integral = controls.names["y_reset"], bool(part.pid and part.pid.integral_rate)
    if controls.limit == "back_calculation" and has_integral:
        targets = element_names(name, shape)  # It winds back from beyond a limit, as at any time.
    else:
        targets = within_limits(name, "yResetLimited", controls, shape, binder)
    placed = starts.output.substituted(
        dict(zip(request.targets, map(signal, targets), strict=True))
    )
    conditions = dict.fromkeys(check.unless for check in placed.checks)
    known = filter(context.values.knows, conditions)
    if not placed.states or not all(evaluate(condition, context.values) for condition in known):
        raise combinations.RESET_OUT_OF_REACH.refusal(option=controls.reset_flag)
    requirements = tuple(Requirement(c, UNREACHABLE.format("y_reset")) for c in conditions)
    reset = Reset(controls.names["reset"], placed.whole, requirements)
    if has_integral and placed.states[1:]:
        return _with_running_filter(reset, placed.states[0], part, discrete, binder.names)
    return reset


def _with_running_filter(
    reset: Reset, at_rest: LinearForm, pid: Part, discrete: Discrete | None, names: Names
) -> Reset:
    """The filter of a PID runs on, so the integral part makes up for the derivative part too."""
    *_, group = (group for group in pid.dynamics.groups if group.states)
    (state,), ((name, value),) = group.states, group.outputs
    if discrete is None:
        return replace(reset, states=Vector((difference(at_rest, name), previous(state, False))))
    running = Variable(
        names.fresh("xFree"), discrete.current, "States at this tick, without a reset"
    )
    kept = signal(IndexedName(running.name, 2))
    states = Vector((difference(at_rest, substituted(value, {state: kept})), kept))
    return replace(reset, states=states, running=running)


def _enabled(problem: Problem, part: Part) -> tuple[LinearForm, ...]:
    """Return the outputs, which are y_reset while the block is switched off."""
    controls, shape = problem.controls, problem.ports.output.shape
    pairs = zip(part.dynamics.outputs, element_names(controls.names["y_reset"], shape), strict=True)
    outputs = (choice(controls.names["reset"], signal(v), signal(idle)) for v, idle in pairs)
    if not controls.limit:
        return tuple(outputs)
    return tuple(map(Bounds.held, output_bounds(controls, shape), outputs, strict=True))
