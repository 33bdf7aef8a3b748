"""Lower one linear system, and add sampling, starts and limits to its equations."""

from dataclasses import dataclass, replace

import sympy
from sympy import Expr

from modgen._base.errors import InputError
from modgen._generate.block.context import BuildContext, StateNames
from modgen._generate.block.controls.bounds import within_limits
from modgen._generate.block.controls.wrapping import Wrapped, unlimited_outputs, wrapped
from modgen._generate.block.discrete import Discrete, discretize, goes_by_section, implicit_part
from modgen._generate.block.dynamics import with_named_weights
from modgen._generate.block.operating_point import InnerSignals
from modgen._generate.block.starts.model import (
    OUTPUT,
    STEADY,
    StartCheck,
    StartRequest,
    Starts,
    only_in,
)
from modgen._generate.block.starts.routes import starts_of
from modgen._generate.block.wiring import Wiring, wired
from modgen._generate.block.writing.history import first_value
from modgen._generate.block.writing.model import Contents
from modgen._generate.cascade.bindings import ArrayFormula, Binder, Binding, BoundValues
from modgen._generate.cascade.decomposition import Cascade
from modgen._generate.cascade.mapping import Mapped, mapped_to_z, maps_factors
from modgen._generate.cascade.scaling import NonzeroFactors
from modgen._generate.problem import combinations
from modgen._generate.problem.control_checks import removable
from modgen._generate.problem.model import STATES, Problem
from modgen._system.conditions import Requirement
from modgen._system.designs.constructors import check
from modgen._system.graph.lowering import Naming, lowered
from modgen._system.numbers import ZERO, Values, evaluate, mp

_ILL_POSED_AT_REST = (
    "There is no such start: with its dead time taken as 0, the loop is ill-posed. Use InitialState"
)


@dataclass(frozen=True)
class Unit:
    """All of a block, or one part of a diagram."""

    contents: Contents
    discrete: Discrete | None
    unlimited: Starts  # those that it would have without its limits
    start_only: tuple[str, ...]  # the bindings that only starts use
    of_equations: tuple[Requirement, ...]  # on protected parameters
    of_options: tuple[Requirement, ...]  # that sampling and limits add
    cascade: Cascade | None  # None unless it is one transfer function with fixed sections
    in_z: bool  # the equations step from tick to tick already


def unit_of(
    inner: InnerSignals,
    binder: Binder,
    states: StateNames,
    values: Values,
    is_in_loop: bool = False,
) -> Unit:
    """`values` are the defaults of all that it reads, other than its own bindings."""
    problem, context = inner.problem, _context(inner.problem, binder, states, values)
    mapped = _mapped_to_z(problem, context)
    wiring, discrete = _equations(problem, mapped, is_in_loop, context)
    whole, system = wiring.whole, mapped.system if mapped else problem.tunable
    controls, unlimited, request, start_only = _controlled(
        inner, wiring, discrete, system.domain == "z", context
    )
    nominal = () if discrete else whole.nominal(context.values)
    if not discrete:
        whole = replace(whole, dynamics=with_named_weights(whole.dynamics, binder))
    added = (*(discrete.ticks.requirements if discrete else ()), *controls.requirements)
    check(added, context.values)
    cascade = whole.fixed_cascade
    if cascade and mapped:
        cascade = replace(cascade, designs=mapped.designs)
    contents = Contents(inner, whole, controls, request.targets, nominal, binder)
    others = (*whole.requirements, *(mapped.requirements if mapped else ()))
    return Unit(
        contents, discrete, unlimited, tuple(start_only), others, added, cascade, request.in_z
    )


def _context(problem: Problem, binder: Binder, states: StateNames, values: Values) -> BuildContext:
    coefficients = removable(problem.tunable) if problem.controls.bypass else []
    names = (symbol.name for coefficient in coefficients for symbol in coefficient.free_symbols)
    without_bypass = {**values, **{name: mp.one for name in names if not values[name]}}
    return BuildContext(
        binder,
        NonzeroFactors(problem.requirements),
        BoundValues(values, binder.bindings),
        problem.sampling,
        problem.controls,
        BoundValues(without_bypass, binder.bindings),
        states,
    )


def _mapped_to_z(problem: Problem, context: BuildContext) -> Mapped | None:
    """Return the system in z, where the method maps its factors and needs no equations in s."""
    sampling, binder = problem.sampling, context.binder
    if not (sampling and (method := sampling.traits) and maps_factors(method, problem.tunable)):
        return None
    step = implicit_part(method, sampling.prewarped, binder) if method.is_implicit else ZERO
    mapped = mapped_to_z(problem.tunable, method, step, binder)
    check(mapped.requirements, context.values)
    return mapped


def _equations(
    problem: Problem, mapped: Mapped | None, is_in_loop: bool, context: BuildContext
) -> tuple[Wiring, Discrete | None]:
    system, sampling, names = problem.tunable, problem.sampling, context.binder.names
    if mapped and sampling:
        system, sampling = mapped.system, replace(sampling, method=None)
    states = context.states.elements
    if by_section := goes_by_section(sampling, system, problem.controls):
        # Each is solved for in turn, and a when-clause may assign only whole variables.
        states = tuple(names.fresh(f"{STATES}{k + 1}") for k in range(len(states)))
    outputs = unlimited_outputs(problem, names)
    naming = Naming(problem.ports.input_signals, states, outputs, names.fresh)
    graph = lowered(system, naming, bool(problem.controls), bool(sampling), is_in_loop)
    wiring = wired(graph, context)
    if sampling is None:
        return wiring, None
    sampled = [wiring.whole] if wiring.graph.delays_only_inputs else wiring.parts
    method = sampling.traits
    if method and method.needs_strictly_proper and any(part.has_feedthrough for part in sampled):
        raise combinations.IMPULSE_OF_FEEDTHROUGH.refusal()
    return wiring, discretize(sampling, wiring, by_section, problem.ports, context)


def _controlled(
    inner: InnerSignals,
    wiring: Wiring,
    discrete: Discrete | None,
    in_z: bool,
    context: BuildContext,
) -> tuple[Wrapped, Starts, StartRequest, list[str]]:
    """Return the starts with limits and reset and without, and the bindings that only they use."""
    problem, controls, binder = inner.problem, inner.problem.controls, context.binder
    # Without these options, dead times and what follows them start together, as any connection.
    is_apart = wiring.graph.delays_only_inputs and (controls.acts_on_states or controls.bypass)
    part = wiring.core if is_apart else wiring.whole
    request = StartRequest(
        part.dynamics.inputs,
        within_limits(inner.y_start, "yStartLimited", controls, problem.ports.output.shape, binder),
        context.states.levels,
        in_z,
        is_sampled=discrete is not None,
        is_reused=controls.reset or controls.prevents_windup,
        needs_integral_gains=controls.limit in ("conditional", "back_calculation"),
    )
    count = len(binder.bindings)
    starts = starts_of(part, request, discrete, context)
    start_only = [] if request.is_reused else [binding.name for binding in binder.bindings[count:]]
    result = wrapped(problem, part, starts, request, discrete, context)

    # At a start, a delayed input still has the value of the input itself.
    delayed = (node.output for node in wiring.graph.dead_times if is_apart)
    first_values = {name: first_value(name, wiring.whole.dynamics) for name in delayed}
    unlimited, starts = (
        _only_if_posed(
            each.substituted(first_values) if first_values else each, wiring.is_posed_at_rest
        )
        for each in (starts, result.starts)
    )
    modes = (STEADY,) if context.states.is_whole else (STEADY, OUTPUT)
    _check_start(starts, problem, context.values)
    for variable in starts.at_rest:
        value = ArrayFormula(only_in(modes, variable.value, ()))
        binder.bindings.append(Binding(variable.name, value, variable.description))
        start_only.append(variable.name)
    return replace(result, starts=starts), unlimited, request, start_only


def _only_if_posed(starts: Starts, is_posed: Expr) -> Starts:
    if is_posed is sympy.true:
        return starts
    steady, output = (
        replace(start, checks=(StartCheck(is_posed, None, _ILL_POSED_AT_REST), *start.checks))
        for start in (starts.steady, starts.output)
    )
    return replace(starts, steady=steady, output=output)


def _check_start(starts: Starts, problem: Problem, values: Values) -> None:
    """Refuse now what the block would refuse at every start."""
    if problem.init == OUTPUT:
        for start in starts.output.checks:
            if start.residual is None and not evaluate(start.unless, values):
                raise InputError(f"{start.message}.")
