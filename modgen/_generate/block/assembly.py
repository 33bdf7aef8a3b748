"""Put the block of one linear system together."""

from dataclasses import dataclass, replace

from sympy import Expr

from modgen._generate.block.context import StateNames
from modgen._generate.block.dynamics import Dynamics
from modgen._generate.block.operating_point import inner_signals
from modgen._generate.block.unit import unit_of
from modgen._generate.block.writing.body import finished
from modgen._generate.block.writing.continuous import continuous_draft
from modgen._generate.block.writing.sampled import sampled_draft
from modgen._generate.cascade.bindings import Binder, Binding, BoundValues
from modgen._generate.cascade.decomposition import Cascade
from modgen._generate.cascade.scaling import NonzeroFactors
from modgen._generate.problem.model import Y_START, Problem
from modgen._generate.problem.naming import Names
from modgen._generate.statements.model import Body
from modgen._system.conditions import Requirement
from modgen._system.numbers import Values, mp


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
        return BoundValues(start_values(self.problem), self.bindings)


def assemble(problem: Problem) -> BlockDefinition:
    ports = problem.ports
    public = [item.name for item in (*ports.inputs, *ports.outputs, *ports.extra_inputs)]
    public += [item.name for item in (*problem.declarations, problem.u_nominal) if item]
    binder = Binder(Names([problem.name, *public]))
    inner, states = inner_signals(problem, binder), StateNames(len(problem.x_start))
    unit = unit_of(inner, binder, states, start_values(problem))
    contents, added = unit.contents, unit.of_options
    asserted = NonzeroFactors(problem.requirements + added)
    on_declared = tuple(r for r in added if _is_declared(r.condition, problem))
    problem = replace(problem, requirements=problem.requirements + on_declared)
    requirements = tuple(dict.fromkeys(problem.requirements + unit.of_equations + added))
    draft = sampled_draft(contents, unit.discrete) if unit.discrete else continuous_draft(contents)
    body = finished(draft, requirements, asserted, unit.start_only, ports, binder)
    dynamics, bindings = contents.part.dynamics, tuple(binder.bindings)
    return BlockDefinition(
        problem, unit.cascade, dynamics, contents.nominal, bindings, requirements, unit.in_z, body
    )


def _is_declared(condition: Expr, problem: Problem) -> bool:
    return all(s.name in problem.values for s in condition.free_symbols)


def start_values(problem: Problem) -> Values:
    return {**problem.values, Y_START: mp.mpf(problem.y_start[0])}
