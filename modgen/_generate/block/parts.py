"""The equations of one linear node, and what the starts and the limits need to know of it."""

from dataclasses import dataclass, replace
from itertools import zip_longest

import sympy
from sympy import Expr

from modgen._generate.block.bypass import bypass_dynamics, bypass_requirements, has_no_state
from modgen._generate.block.context import BuildContext
from modgen._generate.block.dynamics import Dynamics, state_space_dynamics
from modgen._generate.block.nominal import cascade_nominal, power_of_ten, state_space_nominal
from modgen._generate.block.pid import has_filter, pid_dynamics, pid_requirements
from modgen._generate.block.sections import cascade_dynamics
from modgen._generate.cascade.bypass import bypassable_cascade
from modgen._generate.cascade.decomposition import Cascade, decompose
from modgen._generate.cascade.steadiness import steadied
from modgen._generate.problem.control_checks import removable
from modgen._system.conditions import Requirement, negation
from modgen._system.designs.constructors import check
from modgen._system.graph.nodes import Linear
from modgen._system.graph.pid import ParallelPid
from modgen._system.model import Series, SparseStateSpace, StateSpace
from modgen._system.numbers import ONE, Values, evaluate_real


@dataclass(frozen=True)
class Part:
    """One node or several, as equations."""

    dynamics: Dynamics
    node: Linear | None = None  # where it is just one
    cascade: Cascade | None = None  # where that node is a transfer function
    has_bypass: bool = False
    is_static: Expr = sympy.false  # the condition that a bypass leaves no state
    requirements: tuple[Requirement, ...] = ()  # on protected parameters

    @property
    def pid(self) -> ParallelPid | None:
        system = self.node.system if self.node else None
        return system if isinstance(system, ParallelPid) else None

    @property
    def sparse(self) -> SparseStateSpace | None:
        system = self.node.system if self.node else None
        return system if isinstance(system, SparseStateSpace) else None

    @property
    def fixed_cascade(self) -> Cascade | None:
        """The cascade, unless a bypass can change its sections."""
        return None if self.has_bypass else self.cascade

    @property
    def has_feedthrough(self) -> bool:
        """Whether an output depends directly on an input, for some parameter values."""
        return self.dynamics.differentiability() == 0

    def nominal(self, values: Values) -> tuple[Expr, ...]:
        """Return the typical size of each state."""
        size = len(self.dynamics.states)
        if self.fixed_cascade:
            return cascade_nominal(self.fixed_cascade, values)
        if self.sparse:
            from modgen._generate.block.sparse.nominal import sparse_nominal  # loads scipy

            return sparse_nominal(self.sparse)
        if self.pid:
            # The integral part has the size of the output, and the filter that of the input.
            # A large gain leaves it at 1, since the loop or a limit then keeps the output small.
            integral = [] if self.pid.Ki is None else [min(self.output_nominal(values), ONE)]
            return (*integral, *[ONE] * (size - len(integral)))
        return state_space_nominal(self.dynamics, values) if size else ()

    def output_nominal(self, values: Values) -> Expr:
        """Return the typical size of the first output, under an input of size 1."""
        if self.pid:
            gains = (evaluate_real(k, values) for k in (self.pid.Kp, self.pid.Ki) if k is not None)
            return power_of_ten(next(filter(None, gains), 1))
        _, (row, *_) = self.dynamics.rows(lambda c: evaluate_real(c, values))
        pairs = zip_longest(row, map(evaluate_real, self.nominal(values)), fillvalue=1)
        return power_of_ten(max(abs(weight * size) for weight, size in pairs))


def node_part(node: Linear, context: BuildContext) -> Part:
    system, signals = node.system, (node.inputs, node.states, node.outputs)
    if isinstance(system, SparseStateSpace):
        from modgen._generate.block.sparse.equations import sparse_dynamics  # loads scipy

        return Part(sparse_dynamics(system, *signals, context.binder), node)
    if isinstance(system, StateSpace):
        return Part(state_space_dynamics(system, *signals), node)
    if isinstance(system, ParallelPid):
        part = _pid_part(system, node, context)
    elif context.controls.bypass and removable(system):
        part = _bypass_part(system, node, context)
    else:
        part = _cascade_part(system, node, context)
    check(part.requirements, context.values)
    return part


def _pid_part(pid: ParallelPid, node: Linear, context: BuildContext) -> Part:
    known, has_bypass = context.known, context.controls.bypass and pid.lag is not None
    is_static = negation(has_filter(pid, known)) if has_bypass and pid.Ki is None else sympy.false
    dynamics = pid_dynamics(pid, node, known, context.binder.names)
    return Part(dynamics, node, None, has_bypass, is_static, pid_requirements(pid, known))


def _cascade_part(system: Series, node: Linear, context: BuildContext) -> Part:
    binder, variable = context.binder, system.domain or "s"
    cascade = decompose(system, binder, context.known)
    if variable == "s" and context.controls.varying(system):
        cascade = steadied(cascade, context.controls, binder, context.known)
    gain = binder.real("kOut", cascade.gain, "Output gain")
    if cascade.gain.is_Pow and not context.known.uncertain(cascade.gain):  # such as 1/b1
        context.known.add(gain)
    cascade, (u,), (y,) = replace(cascade, gain=gain), node.inputs, node.outputs
    return Part(cascade_dynamics(cascade, u, node.states, y, variable, binder.names), node, cascade)


def _bypass_part(system: Series, node: Linear, context: BuildContext) -> Part:
    binder, known = context.binder, context.known
    cascade = bypassable_cascade(system, binder, known)
    if context.controls.varying(system):
        cascade = steadied(cascade, context.controls, binder, known)
    cascade = replace(cascade, gain=binder.real("kOut", cascade.gain, "Output gain"))
    dynamics = bypass_dynamics(cascade, node.inputs[0], node.states, node.outputs[0], context)
    requirements = bypass_requirements(cascade, known)
    return Part(dynamics, node, cascade, True, has_no_state(cascade, known), requirements)
