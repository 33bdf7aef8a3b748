"""The statements of a sampled or clocked block.

Rumoca's when-clauses assign whole variables only, and its initial equations cannot make a discrete
variable depend on u. So arrays are built in one piece, and it is the first tick that starts.
"""

from collections.abc import Iterator

import sympy

from modgen._generate.block.discrete import Discrete
from modgen._generate.block.starts.model import OUTPUT, STEADY
from modgen._generate.block.writing.history import sampled_history
from modgen._generate.block.writing.model import (
    Contents,
    assignments,
    components_of,
    equations_of,
    inner_components,
)
from modgen._generate.problem.model import SAMPLE_PERIOD, START_TIME, STATES, X_START
from modgen._generate.statements.arrays import with_dot_product
from modgen._generate.statements.expressions import (
    Named,
    Operation,
    Vector,
    both,
    call,
    either,
    in_mode,
    joined,
    opposite,
)
from modgen._generate.statements.model import (
    Assertion,
    Body,
    Comment,
    Component,
    Equation,
    If,
    Statement,
    When,
    paragraphs,
)
from modgen._generate.statements.variability import Draft, Tick, previous
from modgen._system.graph.forms import IfExpression, LinearForm, Value, combination, times, total
from modgen._system.numbers import ONE

_MISTIMED = sympy.Rational(1, 1000)  # of a period


def sampled_draft(contents: Contents, discrete: Discrete) -> Draft:
    return _SampledBlock(contents, discrete).draft()


class _SampledBlock:
    def __init__(self, contents: Contents, discrete: Discrete) -> None:
        self._contents, self._discrete, self._problem = contents, discrete, contents.inner.problem
        self._dynamics, self._limiter = contents.part.dynamics, contents.controls.limiter
        self._components: list[Component] = []
        self._started = self._declare("started", "True from the first tick on", type="Boolean")
        self._is_first = opposite(previous(self._started, discrete.clocked))
        self._plural = "s" * (len(self._dynamics.states) > 1)

    def draft(self) -> Draft:
        contents, discrete, starts = self._contents, self._discrete, self._contents.controls.starts
        history = sampled_history(
            discrete.ticks.stores,
            self._dynamics,
            starts,
            self._is_first,
            discrete.clocked,
            contents.binder,
        )
        tick = paragraphs(
            [
                Equation(self._started, sympy.true),
                *self._timing(),
                *history.reading,
                *self._states(),
            ],
            list(self._outputs()),
            [*history.storing, *self._carried()],
            self._connections() if discrete.clocked else (),
        )
        between_ticks = (
            paragraphs(self._hold(), self._connections()) if not discrete.clocked else ()
        )
        checks = tuple(
            Assertion(check.condition, check.message, in_mode(mode))
            for mode, start in starts.by_mode.items()
            for check in start.checks
        )
        x = self._like_states(STATES, f"State{self._plural} at the latest tick")
        protected = (*self._components, *inner_components(contents), *history.components)
        body = Body((x,) if self._dynamics.states else (), protected, checks, between_ticks)
        return Draft(body, tick=Tick(When(self._trigger(), tick), self._is_first, discrete.clocked))

    def _declare(self, stem: str, description: str, type: str = "Real") -> str:
        name = self._contents.binder.names.fresh(stem)
        self._components.append(Component(name, description, type=type))
        return name

    def _like_states(self, name: str, description: str) -> Component:
        shape = (len(self._dynamics.states),)
        return Component(name, description, shape, attributes=(Named("start", X_START),))

    def _trigger(self) -> Value:
        if self._discrete.clocked:
            return call("Clock")
        return "sampleTrigger" if self._problem.msl else call("sample", START_TIME, SAMPLE_PERIOD)

    def _timing(self) -> list[Statement]:
        """The matrices hold for samplePeriod, so a clock must have that interval."""
        if not self._discrete.clocked:
            return []
        tick = self._declare("tick", "Time of the latest tick")
        error = combination([(ONE, tick), (-ONE, previous(tick, True)), (-ONE, SAMPLE_PERIOD)])
        is_on_time = Operation("<=", (call("abs", error), times(_MISTIMED, SAMPLE_PERIOD)))
        inputs = " and ".join(port.name for port in self._problem.ports.inputs)
        message = f"{SAMPLE_PERIOD} must equal the interval of the clock of {inputs}"
        return [
            Equation(tick, call("sample", "time")),
            Assertion(is_on_time, message, previous(self._started, True)),
        ]

    def _states(self) -> list[Statement]:
        """Find the states at this tick: from a start, from a reset, or from the tick before."""
        if not self._dynamics.states:
            return []
        discrete, stop, controls = self._discrete, self._limiter.stop, self._contents.controls
        found, statements = STATES, list[Statement]()
        if discrete.solutions:
            found = discrete.memory
            self._components.append(self._like_states(found, "States before the implicit step"))
            names = enumerate(self._dynamics.states, 1)
            self._components += [Component(name, f"State {number}") for number, name in names]
        elif stop:
            found = stop.free
            self._components.append(self._like_states(found, "State before the limits"))
        starts = controls.starts.by_mode.items()
        values = [(both(in_mode(mode), self._is_first), start.whole) for mode, start in starts]
        fires: Value = sympy.false
        if reset := controls.reset:
            held = self._contents.binder.names.fresh(f"{reset.name}Held")
            start, description = (Named("start", sympy.true),), f"{reset.name} at the latest tick"
            self._components.append(Component(held, description, type="Boolean", attributes=start))
            fires = both(reset.name, opposite(previous(held, discrete.clocked)))
            statements.append(Equation(held, reset.name))
            if running := reset.running:
                self._components.append(self._like_states(running.name, running.description))
                statements += equations_of([running])
            statements += [Assertion(r.condition, r.message, fires) for r in reset.requirements]
            values.append((fires, reset.states))
        branches = tuple((condition, (Equation(found, value),)) for condition, value in values)
        statements.append(If(branches, (Equation(found, discrete.current),)))
        return statements + self._stopped(fires)

    def _stopped(self, fires: Value) -> list[Statement]:
        if not (stop := self._limiter.stop):
            return []
        statements: list[Statement] = [Comment(), Comment("The state stays within the limits")]
        self._components += components_of(stop.variables)
        if stop.restarts:
            description = "True at a tick that places the state anew"
            self._components.append(Component(stop.restarts, description, type="Boolean"))
            starts = both(in_mode(STEADY, OUTPUT), self._is_first)
            statements.append(Equation(stop.restarts, either(starts, fires)))
        return [*statements, *equations_of(stop.variables), Equation(STATES, Vector((stop.state,)))]

    def _outputs(self) -> Iterator[Statement]:
        groups = [group for group in self._dynamics.groups if not group.dead_time]
        solutions = self._discrete.solutions or [()] * len(groups)
        for group, solution in zip(groups, solutions, strict=True):
            if group.comment and (solution or group.outputs or self._contents.part.cascade):
                yield Comment(group.comment)
            yield from assignments(solution)
            if group is groups[-1] and not self._limiter.outputs:
                yield self._output(tuple(value for _, value in group.outputs))
            else:
                yield from assignments(group.outputs)
        if self._limiter.outputs:
            yield from (Comment(), Comment("Limits"), self._output(self._limiter.outputs))
            yield from equations_of(self._limiter.variables)

    def _output(self, values: tuple[LinearForm, ...]) -> Equation:
        y, discrete = self._problem.ports.output, self._discrete
        value = joined([with_dot_product(form) for form in values], bool(y.shape))
        return Equation(y.name if discrete.clocked else discrete.held_output, value)

    def _carried(self) -> list[Statement]:
        discrete, correction = self._discrete, self._limiter.correction
        if not self._dynamics.states:
            return []
        description = f"State{self._plural} carried over to the next tick"
        self._components.append(self._like_states(discrete.carried, description))
        following = total(discrete.following, correction) if correction else discrete.following
        gathered = [Equation(STATES, Vector(self._dynamics.states))] if discrete.solutions else []
        return [*gathered, Equation(discrete.carried, following)]

    def _hold(self) -> list[Statement]:
        y, held = self._problem.ports.output, self._discrete.held_output
        self._components.append(Component(held, "Output at the latest tick", y.shape))
        steady, given = (
            joined(values, bool(y.shape))
            for values in (self._contents.controls.starts.steady_outputs, self._contents.targets)
        )
        value = IfExpression(self._started, held, IfExpression(in_mode(STEADY), steady, given))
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
