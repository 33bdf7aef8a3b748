"""What one linear system and its limits do at a tick.

Rumoca's when-clauses assign whole variables only, and its initial equations cannot make a discrete
variable depend on u. So arrays are built in one piece, and it is the first tick that starts.
"""

from collections.abc import Callable, Iterator, Mapping

import sympy

from modgen._generate.block.discrete import Discrete
from modgen._generate.block.starts.model import Initialization
from modgen._generate.block.writing.clock import Clock
from modgen._generate.block.writing.history import sampled_history
from modgen._generate.block.writing.model import (
    Contents,
    assignments,
    components_of,
    equations_of,
    inner_components,
)
from modgen._generate.statements.expressions import (
    Named,
    Vector,
    both,
    either,
    in_mode,
    opposite,
)
from modgen._generate.statements.model import (
    Assertion,
    Comment,
    Component,
    Equation,
    If,
    Statement,
)
from modgen._generate.statements.variability import previous
from modgen._system.graph.forms import LinearForm, Value, total

type Output = Callable[[tuple[LinearForm, ...]], list[Equation]]  # sets the outputs to these values


class TickStatements:
    """Adds its variables to those of the clock."""

    def __init__(
        self,
        contents: Contents,
        discrete: Discrete,
        clock: Clock,
        starts: Mapping[str, Initialization],
        output: Output,
    ) -> None:
        """`starts` are those of the modes that the block offers."""
        self._contents, self._discrete, self._starts = contents, discrete, starts
        self._dynamics, self._limiter = contents.part.dynamics, contents.controls.limiter
        self._components, self._is_first, self._output = clock.components, clock.is_first, output
        self._x, self.plural = discrete.states.array, "s" * (len(self._dynamics.states) > 1)
        stores, binder = discrete.ticks.stores, contents.binder
        history = sampled_history(
            stores, self._dynamics, starts, clock.is_first, discrete.clocked, binder
        )
        self.states = [*history.reading, *self._states()]
        self.outputs = list(self._outputs())
        self.closing = [*history.storing, *self._carried()]
        self.inner = (*inner_components(contents), *history.components)
        self.checks = tuple(
            Assertion(check.condition, check.message, in_mode(mode))
            for mode, start in starts.items()
            for check in start.checks
        )

    def like_states(self, name: str, description: str) -> Component:
        shape = (len(self._dynamics.states),)
        return Component(
            name, description, shape, attributes=(Named("start", self._discrete.states.start),)
        )

    def _states(self) -> list[Statement]:
        """Find the states at this tick: from a start, from a reset, or from the tick before."""
        if not self._dynamics.states:
            return []
        discrete, stop, controls = self._discrete, self._limiter.stop, self._contents.controls
        found, statements = self._x, list[Statement]()
        if discrete.solutions:
            found = discrete.memory
            self._components.append(self.like_states(found, "States before the implicit step"))
            names = enumerate(self._dynamics.states, 1)
            self._components += [Component(name, f"State {number}") for number, name in names]
        elif stop:
            found = stop.free
            self._components.append(self.like_states(found, "State before the limits"))
        starts = self._starts.items()
        values = [(both(in_mode(mode), self._is_first), start.whole) for mode, start in starts]
        fires: Value = sympy.false
        if reset := controls.reset:
            held = self._contents.binder.names.fresh(f"{reset.name}Held")
            start, description = (Named("start", sympy.true),), f"{reset.name} at the latest tick"
            self._components.append(Component(held, description, type="Boolean", attributes=start))
            fires = both(reset.name, opposite(previous(held, discrete.clocked)))
            statements.append(Equation(held, reset.name))
            if running := reset.running:
                self._components.append(self.like_states(running.name, running.description))
                statements += equations_of([running])
            statements += [Assertion(r.condition, r.message, fires) for r in reset.requirements]
            values.append((fires, reset.states))
        branches = tuple((condition, (Equation(found, value),)) for condition, value in values)
        usual = Equation(found, discrete.current)
        statements.append(If(branches, (usual,)) if branches else usual)
        return statements + self._stopped(fires)

    def _stopped(self, fires: Value) -> list[Statement]:
        if not (stop := self._limiter.stop):
            return []
        statements: list[Statement] = [Comment(), Comment("The state stays within the limits")]
        self._components += components_of(stop.variables)
        if stop.restarts:
            description = "True at a tick that places the state anew"
            self._components.append(Component(stop.restarts, description, type="Boolean"))
            starts = both(in_mode(*self._starts), self._is_first)
            statements.append(Equation(stop.restarts, either(starts, fires)))
        return [
            *statements,
            *equations_of(stop.variables),
            Equation(self._x, Vector((stop.state,))),
        ]

    def _outputs(self) -> Iterator[Statement]:
        groups = [group for group in self._dynamics.groups if not group.dead_time]
        solutions = self._discrete.solutions or [()] * len(groups)
        for group, solution in zip(groups, solutions, strict=True):
            if group.comment and (solution or group.outputs or self._contents.part.cascade):
                yield Comment(group.comment)
            yield from assignments(solution)
            if group is groups[-1] and not self._limiter.outputs:
                yield from self._output(tuple(value for _, value in group.outputs))
            else:
                yield from assignments(group.outputs)
        if self._limiter.outputs:
            yield from (Comment(), Comment("Limits"))
            yield from self._output(self._limiter.outputs)
            yield from equations_of(self._limiter.variables)

    def _carried(self) -> list[Statement]:
        discrete, correction = self._discrete, self._limiter.correction
        if not self._dynamics.states:
            return []
        description = f"State{self.plural} carried over to the next tick"
        self._components.append(self.like_states(discrete.carried, description))
        following = total(discrete.following, correction) if correction else discrete.following
        gathered = [Equation(self._x, Vector(self._dynamics.states))] if discrete.solutions else []
        return [*gathered, Equation(discrete.carried, following)]
