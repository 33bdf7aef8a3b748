"""Put a block together."""

from dataclasses import dataclass, field, replace
from itertools import chain

import sympy
from sympy import Expr

from modgen._base.errors import InputError
from modgen._generate.block.context import BuildContext
from modgen._generate.block.controls.model import Limiter, Reset
from modgen._generate.block.controls.varying import varying_names
from modgen._generate.block.controls.wrapping import unlimited_outputs, wrapped
from modgen._generate.block.discrete import Discrete, discretize, goes_by_section, implicit_part
from modgen._generate.block.divisors import SafeDivisors
from modgen._generate.block.dynamics import Dynamics, with_named_weights
from modgen._generate.block.operating_point import InnerSignals, inner_signals
from modgen._generate.block.parts import build_part
from modgen._generate.block.starts.model import Starts, StartSignals
from modgen._generate.block.starts.refusals import Refusal, refusals_of
from modgen._generate.cascade.bindings import Binder, Binding, BoundValues, needed
from modgen._generate.cascade.decomposition import Cascade
from modgen._generate.cascade.mapping import mapped_to_z, maps_factors
from modgen._generate.cascade.scaling import NonzeroFactors
from modgen._generate.problem.model import STATES, X_START, Y_START, Declaration, Problem
from modgen._generate.problem.naming import Names, element_names
from modgen._generate.problem.ports import Port
from modgen._system.conditions import Requirement
from modgen._system.designs.constructors import check
from modgen._system.numbers import ZERO, Values, evaluate, mp, symbol


@dataclass(frozen=True)
class BlockDefinition:
    problem: Problem
    cascade: Cascade | None  # None for a block that keeps the user's states
    dynamics: Dynamics
    discrete: Discrete | None
    starts: Starts
    nominal: tuple[Expr, ...]
    bindings: tuple[Binding, ...]
    start_only: frozenset[str]  # the bindings that only the starts use
    uses_pi: bool
    requirements: tuple[Requirement, ...]  # those of the problem, and those on `bindings`
    history_names: dict[str, str]  # of the parameters that dead times share, by their usual names
    in_z: bool  # the equations in `dynamics` step from tick to tick already
    inner: InnerSignals  # the signals that `dynamics` is written in
    limiter: Limiter | None = field(kw_only=True)
    reset: Reset | None = field(kw_only=True)
    varying: frozenset[str] = field(kw_only=True)  # the inputs, and what is worked out from them
    refusals: tuple[Refusal, ...] = field(kw_only=True)

    @property
    def notes(self) -> tuple[str, ...]:
        return self.problem.notes + (self.cascade.notes if self.cascade else ())

    @property
    def values(self) -> Values:
        """The default value of every parameter, the protected ones too."""
        return BoundValues(_start_values(self.problem), self.bindings)


def assemble(problem: Problem) -> BlockDefinition:
    ports, scale = problem.ports, [problem.u_nominal] if problem.u_nominal else []
    public: tuple[Declaration | Port, ...] = (
        *problem.declarations,
        *scale,
        *ports.inputs,
        *ports.outputs,
        *ports.extra_inputs,
    )
    binder = Binder(Names([problem.name, *(item.name for item in public)]))
    inner = inner_signals(problem, binder)
    block = _assembled(inner, binder)
    outer = replace(block.problem, ports=ports, controls=problem.controls)
    return replace(block, problem=outer)


def _assembled(inner: InnerSignals, binder: Binder) -> BlockDefinition:
    problem = inner.problem
    system, sampling, ports = problem.tunable, problem.sampling, problem.ports
    controls = problem.controls
    values = BoundValues(_start_values(problem), binder.bindings)
    context = BuildContext(binder, NonzeroFactors(problem.requirements), values, sampling, controls)

    shape = (len(problem.x_start),)
    states = element_names(STATES, shape)
    mapped, method = None, sampling.traits if sampling else None
    if sampling and method and maps_factors(method, system):
        step = implicit_part(method, sampling.prewarped, binder) if method.is_implicit else ZERO
        mapped = mapped_to_z(system, method, step, binder)
        check(mapped.requirements, values)
        system, sampling = mapped.system, replace(sampling, method=None)
    if by_section := goes_by_section(sampling, system, controls):
        # Each is solved for in turn, and a when-clause may assign only whole variables.
        states = tuple(binder.names.fresh(f"{STATES}{k + 1}") for k in range(len(states)))
    outputs = unlimited_outputs(problem, binder.names)
    part = build_part(system, ports.input_signals, states, outputs, context)
    cascade, dynamics = part.cascade, part.dynamics
    requirements = part.requirements + (mapped.requirements if mapped else ())
    if cascade and mapped:
        cascade = replace(cascade, designs=mapped.designs)

    sections = cascade if by_section else None
    discrete = discretize(sampling, dynamics, sections, ports.input, context) if sampling else None
    if discrete and discrete.ticks.requirements:
        check(discrete.ticks.requirements, values)
        problem = replace(problem, requirements=problem.requirements + discrete.ticks.requirements)
    if method and method.needs_strictly_proper and part.has_feedthrough:
        raise InputError(
            f"The method {method.name} needs a strictly proper system: the impulse that passes "
            "straight through this one has no samples."
        )
    targets = element_names(inner.y_start, ports.output.shape)
    signals = StartSignals(ports.input_signals, targets, element_names(X_START, shape))
    whole = wrapped(
        problem, part, signals, discrete, sampling.traits if sampling else None, context
    )
    check(whole.requirements, values)
    on_declared = tuple(r for r in whole.requirements if _is_declared(r.condition, problem))
    problem = replace(problem, requirements=problem.requirements + on_declared)
    requirements += tuple(r for r in whole.requirements if r not in on_declared)
    nominal = () if discrete else part.nominal()
    if not discrete:
        dynamics = with_named_weights(dynamics, binder)

    safe = SafeDivisors(NonzeroFactors(problem.requirements + whole.requirements), binder.names)
    dynamics, whole, nominal, bindings = safe.applied(
        (dynamics, whole, nominal, tuple(binder.bindings))
    )
    starts, discrete = whole.starts, whole.discrete
    running = [*dynamics.coefficients, *(discrete.expressions() if discrete else ())]
    running += [g.dead_time for g in dynamics.dead_times] + [r.condition for r in requirements]
    running += [e for added in (whole.limiter, whole.reset) if added for e in added.expressions()]
    used = [*running, *starts.expressions(with_outputs=bool(discrete and not discrete.clocked))]
    used += [symbol(inner.y_start)] * bool(discrete)
    bindings = needed([*safe.bindings, *bindings], used)
    start_only = frozenset(b.name for b in bindings) - {b.name for b in needed(bindings, running)}
    everything = chain(
        used, *(b.expressions for b in bindings), (r.condition for r in problem.requirements)
    )
    uses_pi = any(e.has(sympy.pi) for e in set(everything) if not e.is_Symbol)
    varying = varying_names(controls.inputs, bindings, discrete, starts)
    block = BlockDefinition(
        problem,
        cascade,
        dynamics,
        discrete,
        starts,
        nominal,
        bindings,
        start_only,
        uses_pi,
        problem.requirements + requirements,
        {**controls.names, **{name: binder.names.fresh(name) for name in ("t0", "fromRest")}},
        system.domain == "z",
        inner,
        limiter=whole.limiter,
        reset=whole.reset,
        varying=varying,
        refusals=refusals_of(starts, varying, binder.names) if discrete else (),
    )
    _check_start(block)
    return block


def _is_declared(condition: Expr, problem: Problem) -> bool:
    return all(s.name in problem.values for s in condition.free_symbols)


def _start_values(problem: Problem) -> Values:
    return {**problem.values, Y_START: mp.mpf(problem.y_start[0])}


def _check_start(block: BlockDefinition) -> None:
    """Refuse now what the block would refuse at every start."""
    if block.problem.init == "InitialOutput":
        for start in block.starts.output.checks:
            if start.residual is None and not evaluate(start.unless, block.values):
                raise InputError(f"{start.message}.")
