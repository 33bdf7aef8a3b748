"""The parts of a block: one for each kind of system, all with one interface."""

from dataclasses import replace
from itertools import zip_longest

from sympy import Expr

from modgen._generate.block.bypass import BypassStart, bypass_dynamics, bypass_requirements
from modgen._generate.block.context import BuildContext
from modgen._generate.block.diagram import Diagram
from modgen._generate.block.discrete import Discrete
from modgen._generate.block.dynamics import (
    Dynamics,
    Signals,
    cascade_dynamics,
    state_space_dynamics,
)
from modgen._generate.block.linear import LinearForm, expressions_in
from modgen._generate.block.nominal import cascade_nominal, power_of_ten, state_space_nominal
from modgen._generate.block.pid import ParallelPid, is_parallel
from modgen._generate.block.starts.cascade import CascadeStart
from modgen._generate.block.starts.delay_line import delay_line_starts, has_plain_taps
from modgen._generate.block.starts.model import Initialization, Starts, StartSignals, reaches
from modgen._generate.block.starts.symbolic import symbolic_starts
from modgen._generate.block.starts.tunable import TunableStart
from modgen._generate.cascade.bypass import bypassable_cascade
from modgen._generate.cascade.decomposition import Cascade, decompose
from modgen._generate.cascade.steadiness import steadied
from modgen._system.conditions import Requirement
from modgen._system.designs.constructors import check
from modgen._system.model import (
    Connection,
    Delay,
    Leaf,
    MovingAverage,
    Pid2,
    Series,
    StateSpace,
    System,
)
from modgen._system.numbers import ONE, ZERO, evaluate_real
from modgen._system.sparse_model import SparseStateSpace


class Part:
    """A system as equations between signals whose names it is given."""

    dynamics: Dynamics  # its inputs, states, outputs and equations
    cascade: Cascade | None = None  # None for a part that keeps the user's states
    requirements: tuple[Requirement, ...] = ()  # on protected parameters
    integral_rate: LinearForm | None = None  # where the first state is the integral part

    def __init__(self, system: System, context: BuildContext) -> None:
        self._in_z, self._context = system.domain == "z", context

    @property
    def has_feedthrough(self) -> bool:
        """Whether an output depends directly on an input, for some parameter values."""
        return self.dynamics.differentiability() == 0

    def nominal(self) -> tuple[Expr, ...]:
        """Return the typical size of each state."""
        dynamics = self.dynamics
        return state_space_nominal(dynamics, self._context.values) if dynamics.states else ()

    def output_nominal(self) -> Expr:
        """Return the typical size of the first output, under an input of size 1."""
        _, (row, *_) = self.dynamics.rows(lambda c: evaluate_real(c, self._context.values))
        pairs = zip_longest(row, map(evaluate_real, self.nominal()), fillvalue=1)
        return power_of_ten(max(abs(weight * size) for weight, size in pairs))

    def starts(self, signals: StartSignals, discrete: Discrete | None = None) -> Starts:
        """`discrete` is the discretization of this part, in a sampled block."""
        if discrete and discrete.equilibrium:
            start = TunableStart(self.dynamics, signals, self._in_z, self._context.values)
            return start.as_states(self._context.binder, discrete.equilibrium)
        return self._starts(signals, discrete)

    def _starts(self, signals: StartSignals, discrete: Discrete | None) -> Starts:
        """Any equations can start from their matrices. Most parts know a better way."""
        start = TunableStart(self.dynamics, signals, self._in_z, self._context.values)
        needs_states = discrete or signals.is_explicit
        return start.as_states(self._context.binder) if needs_states else start.as_equations()


def build_part(
    system: System, inputs: Signals, states: Signals, outputs: Signals, context: BuildContext
) -> Part:
    if isinstance(system, Connection | Delay | MovingAverage):
        return _ConnectedPart(system, inputs, states, outputs, context)
    if isinstance(system, SparseStateSpace):
        return _SparsePart(system, inputs, states, outputs, context)
    if isinstance(system, StateSpace):
        return _StateSpacePart(
            system, state_space_dynamics(system, inputs, states, outputs), context
        )
    if isinstance(system, Pid2) or is_parallel(system, context.controls):
        return _PidPart(system, inputs, states, outputs[0], context)
    if context.controls.bypass:
        return _BypassPart(system, inputs[0], states, outputs[0], context)
    return _CascadePart(system, inputs[0], states, outputs[0], context)


class _CascadePart(Part):
    cascade: Cascade

    def __init__(
        self, system: Series, source: str, states: Signals, target: str, context: BuildContext
    ) -> None:
        super().__init__(system, context)
        binder, variable = context.binder, system.domain or "s"
        self._is_delay_line = system.is_delay_line and not system.sections
        cascade = decompose(system, binder, context.known)
        if variable == "s" and context.controls.varying(system):
            cascade = steadied(cascade, context.controls, binder, context.known)
        gain = binder.real("kOut", cascade.gain, "Output gain")
        if cascade.gain.is_Pow and not context.known.uncertain(cascade.gain):  # such as 1/b1
            context.known.add(gain)
        self.cascade = cascade = replace(cascade, gain=gain)
        self.dynamics = cascade_dynamics(cascade, source, states, target, variable, binder.names)

    def nominal(self) -> tuple[Expr, ...]:
        return cascade_nominal(self.cascade, self._context.values)

    def _starts(self, signals: StartSignals, discrete: Discrete | None) -> Starts:
        if self._is_delay_line and has_plain_taps(self.cascade):
            return delay_line_starts(self.cascade, signals, self._context)
        step = discrete.step if discrete and discrete.solutions else ZERO
        return CascadeStart(self.cascade, signals, self._in_z, self._context, step).starts()


class _BypassPart(Part):
    def __init__(
        self, system: Series, source: str, states: Signals, target: str, context: BuildContext
    ) -> None:
        super().__init__(system, context)
        cascade = bypassable_cascade(system, context.binder, context.known)
        if context.controls.varying(system):
            cascade = steadied(cascade, context.controls, context.binder, context.known)
        gain = context.binder.real("kOut", cascade.gain, "Output gain")
        self._cascade = replace(cascade, gain=gain)
        self.requirements = bypass_requirements(cascade, context.known)
        check(self.requirements, context.values)
        self.dynamics = bypass_dynamics(self._cascade, source, states, target, context)

    def _starts(self, signals: StartSignals, discrete: Discrete | None) -> Starts:
        return BypassStart(self._cascade, signals, self._context).starts()


class _PidPart(Part):
    def __init__(
        self, system: Series | Pid2, u: Signals, states: Signals, y: str, context: BuildContext
    ) -> None:
        super().__init__(system, context)
        self._pid = ParallelPid(system, u, states, y, context)
        self.dynamics, self.requirements = self._pid.dynamics, self._pid.requirements
        self.integral_rate = self._pid.integral_rate
        check(self.requirements, context.values)

    def nominal(self) -> tuple[Expr, ...]:
        """The integral part has the size of the output, and the filter that of the input.

        A large gain leaves the size at 1, since the loop or a limit then keeps the output small.
        """
        sizes = [ONE] * len(self.dynamics.states)
        if self.integral_rate is not None:
            sizes[0] = min(self.output_nominal(), ONE)
        return tuple(sizes)

    def output_nominal(self) -> Expr:
        gains = (evaluate_real(gain, self._context.values) for gain in self._pid.gains)
        return power_of_ten(next(filter(None, gains), 1))

    def _starts(self, signals: StartSignals, discrete: Discrete | None) -> Starts:
        return self._pid.starts(signals)


class _StateSpacePart(Part):
    def __init__(self, system: StateSpace, dynamics: Dynamics, context: BuildContext) -> None:
        super().__init__(system, context)
        self.dynamics = dynamics

    def _starts(self, signals: StartSignals, discrete: Discrete | None) -> Starts:
        dynamics, in_z, context = self.dynamics, self._in_z, self._context
        needs_states = bool(discrete) or signals.is_explicit
        if all(e.is_number for e in expressions_in(dynamics.right_sides)):
            from modgen._generate.block.starts.numeric import numeric_starts  # loads numpy

            return numeric_starts(dynamics, signals, in_z, is_continuous=not needs_states)
        starts = symbolic_starts(dynamics, signals, in_z, context)
        return starts or super()._starts(signals, discrete)


class _SparsePart(Part):
    """Its modules are imported here, since they load numpy and scipy."""

    def __init__(
        self,
        system: SparseStateSpace,
        inputs: Signals,
        states: Signals,
        outputs: Signals,
        context: BuildContext,
    ) -> None:
        from modgen._generate.block.sparse.equations import sparse_dynamics

        super().__init__(system, context)
        self._system = system
        self.dynamics = sparse_dynamics(system, inputs, states, outputs, context.binder)

    def nominal(self) -> tuple[Expr, ...]:
        from modgen._generate.block.sparse.nominal import sparse_nominal

        return sparse_nominal(self._system)

    def _starts(self, signals: StartSignals, discrete: Discrete | None) -> Starts:
        from modgen._generate.block.sparse.starts import sparse_starts

        return sparse_starts(self._system, self.dynamics.states, signals)


class _ConnectedPart(Part):
    def __init__(
        self,
        system: System,
        inputs: Signals,
        states: Signals,
        outputs: Signals,
        context: BuildContext,
    ) -> None:
        super().__init__(system, context)

        def leaf_dynamics(leaf: Leaf, *signals: Signals) -> Dynamics:
            u, x, y = signals
            return build_part(leaf, u, x, y, context).dynamics

        diagram = Diagram(context, leaf_dynamics)
        self.dynamics = diagram.dynamics(system, inputs, states, outputs)
        self.requirements = tuple(diagram.requirements)

    def _starts(self, signals: StartSignals, discrete: Discrete | None) -> Starts:
        if self.dynamics.states:
            return super()._starts(signals, discrete)
        outputs = tuple(map(signals.form, self.dynamics.rows()[1]))
        checks = tuple(map(reaches, outputs, signals.targets))
        return Starts(Initialization(), Initialization(checks=checks), outputs)
