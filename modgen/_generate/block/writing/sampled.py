"""The statements of a sampled or clocked block."""

from modgen._generate.block.discrete import Discrete
from modgen._generate.block.starts.model import STEADY
from modgen._generate.block.writing.clock import Clock
from modgen._generate.block.writing.model import (
    Contents,
    assignments,
)
from modgen._generate.block.writing.tick import TickStatements
from modgen._generate.problem.model import STATES
from modgen._generate.statements.arrays import with_dot_product
from modgen._generate.statements.expressions import (
    in_mode,
    joined,
)
from modgen._generate.statements.model import (
    Body,
    Comment,
    Component,
    Equation,
    Statement,
    paragraphs,
)
from modgen._generate.statements.variability import Draft
from modgen._system.graph.forms import IfExpression, LinearForm


def sampled_draft(contents: Contents, discrete: Discrete) -> Draft:
    return _SampledBlock(contents, discrete).draft()


class _SampledBlock:
    def __init__(self, contents: Contents, discrete: Discrete) -> None:
        self._contents, self._discrete, self._problem = contents, discrete, contents.inner.problem
        self._clock = Clock(self._problem, contents.binder.names)

    def draft(self) -> Draft:
        contents, clock = self._contents, self._clock
        starts = contents.controls.starts.by_mode
        own = TickStatements(contents, self._discrete, clock, starts, self._output)
        connections = self._connections()
        tick = paragraphs(
            [*clock.opening, *own.states],
            own.outputs,
            own.closing,
            connections if clock.is_clocked else (),
        )
        between_ticks = () if clock.is_clocked else paragraphs(self._hold(), connections)
        x = own.like_states(STATES, f"State{own.plural} at the latest tick")
        public, protected = (x,) * bool(x.shape[0]), (*clock.components, *own.inner)
        return Draft(Body(public, protected, own.checks, between_ticks), tick=clock.tick(tick))

    def _output(self, values: tuple[LinearForm, ...]) -> list[Equation]:
        y, discrete = self._problem.ports.output, self._discrete
        value = joined([with_dot_product(form) for form in values], bool(y.shape))
        return [Equation(y.name if discrete.clocked else discrete.held_output, value)]

    def _hold(self) -> list[Statement]:
        y, held = self._problem.ports.output, self._discrete.held_output
        self._clock.components.append(Component(held, "Output at the latest tick", y.shape))
        steady, given = (
            joined(values, bool(y.shape))
            for values in (self._contents.controls.starts.steady_outputs, self._contents.targets)
        )
        value = IfExpression(
            self._clock.started, held, IfExpression(in_mode(STEADY), steady, given)
        )
        comment = (
            "Until the first tick, a loop around the block sees the output that it will start with."
        )
        return [Comment(comment), Equation(y.name, value)]

    def _connections(self) -> list[Equation]:
        """Tie the inner signals to the connectors."""
        inner = self._contents.inner
        scalars = dict(inner.equations)
        if not self._discrete.clocked:
            return assignments(inner.equations)
        values = inner.by_variable.items()
        return [Equation(name, joined(items, name not in scalars)) for name, items in values]
