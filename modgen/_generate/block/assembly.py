"""Put a block together: lower its system, and add sampling, starts and limits to the equations."""

from dataclasses import dataclass, replace

import sympy
from sympy import Expr

from modgen._base.errors import InputError
from modgen._generate.block.context import BuildContext
from modgen._generate.block.controls.bounds import within_limits
from modgen._generate.block.controls.wrapping import Wrapped, unlimited_outputs, wrapped
from modgen._generate.block.discrete import Discrete, discretize, goes_by_section, implicit_part
from modgen._generate.block.dynamics import Dynamics, with_named_weights
from modgen._generate.block.operating_point import InnerSignals, inner_signals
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
from modgen._generate.block.writing.body import finished
from modgen._generate.block.writing.continuous import continuous_draft
from modgen._generate.block.writing.history import first_value
from modgen._generate.block.writing.model import Contents
from modgen._generate.block.writing.sampled import sampled_draft
from modgen._generate.cascade.bindings import ArrayFormula, Binder, Binding, BoundValues
from modgen._generate.cascade.decomposition import Cascade
from modgen._generate.cascade.mapping import Mapped, mapped_to_z, maps_factors
from modgen._generate.cascade.scaling import NonzeroFactors
from modgen._generate.problem import combinations
from modgen._generate.problem.control_checks import removable
from modgen._generate.problem.model import STATES, X_START, Y_START, Problem
from modgen._generate.problem.naming import Names, element_names
from modgen._generate.statements.model import Body
from modgen._system.conditions import Requirement
from modgen._system.designs.constructors import check
from modgen._system.graph.lowering import Naming, lowered
from modgen._system.numbers import ZERO, Values, evaluate, mp

_ILL_POSED_AT_REST = (
    "There is no such start: with its dead time taken as 0, the loop is ill-posed. Use InitialState"
)


@dataclass(frozen=True)
class BlockDefinition:
    problem: Problem
    cascade: Cascade | None  # None unless the block is one transfer function with fixed sections
    dynamics: Dynamics
    nominal: tuple[Expr, ...]
    bindings: tuple[Binding, ...]
    requirements: tuple[Requirement, ...]  # those of the problem, and those on `bindings`
    in_z: bool  # the equations in `dynamics` step from tick to tick already
    body: Body

    @property
    def notes(self) -> tuple[str, ...]:
        return self.problem.notes + (self.cascade.notes if self.cascade else ())

    @property
    def values(self) -> Values:
        """The default value of every parameter, the protected ones too."""
        return BoundValues(_start_values(self.problem), self.bindings)


def assemble(problem: Problem) -> BlockDefinition:
    ports = problem.ports
    public = [item.name for item in (*ports.inputs, *ports.outputs, *ports.extra_inputs)]
    public += [item.name for item in (*problem.declarations, problem.u_nominal) if item]
    binder = Binder(Names([problem.name, *public]))
    inner = inner_signals(problem, binder)
    context = _context(inner.problem, binder)

    mapped = _mapped_to_z(inner.problem, context)
    wiring, discrete = _equations(inner.problem, mapped, context)
    whole, system = wiring.whole, mapped.system if mapped else problem.tunable
    controls, request, start_only = _controlled(
        inner, wiring, discrete, system.domain == "z", context
    )
    nominal = () if discrete else whole.nominal(context.values)
    if not discrete:
        whole = replace(whole, dynamics=with_named_weights(whole.dynamics, binder))

    added = (*(discrete.ticks.requirements if discrete else ()), *controls.requirements)
    check(added, context.values)
    asserted = NonzeroFactors(problem.requirements + added)
    on_declared = tuple(r for r in added if _is_declared(r.condition, problem))
    problem = replace(problem, requirements=problem.requirements + on_declared)
    others = (*whole.requirements, *(mapped.requirements if mapped else ()), *added)
    requirements = tuple(dict.fromkeys(problem.requirements + others))

    contents = Contents(inner, whole, controls, request.targets, nominal, binder)
    draft = sampled_draft(contents, discrete) if discrete else continuous_draft(contents)
    body = finished(draft, requirements, asserted, start_only, ports, binder)
    cascade = whole.fixed_cascade
    if cascade and mapped:
        cascade = replace(cascade, designs=mapped.designs)
    bindings = tuple(binder.bindings)
    return BlockDefinition(
        problem, cascade, whole.dynamics, nominal, bindings, requirements, request.in_z, body
    )


def _context(problem: Problem, binder: Binder) -> BuildContext:
    values = _start_values(problem)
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
    problem: Problem, mapped: Mapped | None, context: BuildContext
) -> tuple[Wiring, Discrete | None]:
    system, sampling, names = problem.tunable, problem.sampling, context.binder.names
    if mapped and sampling:
        system, sampling = mapped.system, replace(sampling, method=None)
    states = element_names(STATES, (len(problem.x_start),))
    if by_section := goes_by_section(sampling, system, problem.controls):
        # Each is solved for in turn, and a when-clause may assign only whole variables.
        states = tuple(names.fresh(f"{STATES}{k + 1}") for k in range(len(states)))
    outputs = unlimited_outputs(problem, names)
    naming = Naming(problem.ports.input_signals, states, outputs, names.fresh)
    wiring = wired(lowered(system, naming, bool(problem.controls), bool(sampling)), context)
    if sampling is None:
        return wiring, None
    sampled = [wiring.whole] if wiring.graph.delays_only_inputs else wiring.parts
    method = sampling.traits
    if method and method.needs_strictly_proper and any(part.has_feedthrough for part in sampled):
        raise combinations.IMPULSE_OF_FEEDTHROUGH.refusal()
    return wiring, discretize(sampling, wiring, by_section, problem.ports.inputs, context)


def _controlled(
    inner: InnerSignals,
    wiring: Wiring,
    discrete: Discrete | None,
    in_z: bool,
    context: BuildContext,
) -> tuple[Wrapped, StartRequest, list[str]]:
    """Return the starts with the limits and the reset, and the bindings that only starts use."""
    problem, controls, binder = inner.problem, inner.problem.controls, context.binder
    # Without these options, dead times and what follows them start together, as any connection.
    is_apart = wiring.graph.delays_only_inputs and (controls.acts_on_states or controls.bypass)
    part = wiring.core if is_apart else wiring.whole
    request = StartRequest(
        part.dynamics.inputs,
        within_limits(inner.y_start, "yStartLimited", controls, problem.ports.output.shape, binder),
        element_names(X_START, (len(problem.x_start),)),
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
    starts = result.starts.substituted(first_values) if first_values else result.starts
    starts = _only_if_posed(starts, wiring.is_posed_at_rest)
    _check_start(starts, problem, context.values)
    for variable in starts.at_rest:
        value = ArrayFormula(only_in((STEADY,), variable.value, ()))
        binder.bindings.append(Binding(variable.name, value, variable.description))
        start_only.append(variable.name)
    return replace(result, starts=starts), request, start_only


def _only_if_posed(starts: Starts, is_posed: Expr) -> Starts:
    if is_posed is sympy.true:
        return starts
    steady, output = (
        replace(start, checks=(StartCheck(is_posed, None, _ILL_POSED_AT_REST), *start.checks))
        for start in (starts.steady, starts.output)
    )
    return replace(starts, steady=steady, output=output)


def _is_declared(condition: Expr, problem: Problem) -> bool:
    return all(s.name in problem.values for s in condition.free_symbols)


def _start_values(problem: Problem) -> Values:
    return {**problem.values, Y_START: mp.mpf(problem.y_start[0])}


def _check_start(starts: Starts, problem: Problem, values: Values) -> None:
    """Refuse now what the block would refuse at every start."""
    if problem.init == OUTPUT:
        for start in starts.output.checks:
            if start.residual is None and not evaluate(start.unless, values):
                raise InputError(f"{start.message}.")
