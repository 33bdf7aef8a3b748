"""The statements of a sampled or clocked diagram. Each tick works out all of its signals."""

from functools import partial

from modgen._base.errors import InputError
from modgen._generate.block.starts.model import OUTPUT, STEADY
from modgen._generate.block.writing.clock import Clock
from modgen._generate.block.writing.model import assignments
from modgen._generate.block.writing.tick import TickStatements
from modgen._generate.diagram.model import Assembled, PlacedUnit, with_values
from modgen._generate.problem.model import STATES, X_START, Y_START
from modgen._generate.problem.naming import element_names
from modgen._generate.statements.expressions import Named, call, in_mode, opposite
from modgen._generate.statements.model import (
    Assertion,
    Body,
    Comment,
    Component,
    Equation,
    Statement,
    paragraphs,
)
from modgen._generate.statements.variability import Draft
from modgen._system.diagram.netlist import Formula
from modgen._system.diagram.statics import written
from modgen._system.graph.forms import IfExpression, LinearForm

_NO_START = "A sampled diagram {}has no {}, since a tick solves no equations. Use InitialState"


def sampled_draft(parts: Assembled, solutions: dict[str, LinearForm]) -> Draft:
    """`solutions` are the values of the signals that algebraic loops were solved for."""
    problem, has_loop = parts.problem, bool(parts.netlist.in_loops)
    refused = {OUTPUT: _NO_START.format("", OUTPUT)}
    refused |= {STEADY: _NO_START.format("with a loop ", STEADY)} if has_loop else {}
    if problem.init in refused:
        raise InputError(f"{refused[problem.init]}.")
    clock = Clock(problem, parts.binder.names)
    checks = [Assertion(opposite(in_mode(mode)), message) for mode, message in refused.items()]
    groups: list[list[Statement]] = [[*clock.opening], []]
    for step in parts.netlist.steps:
        if isinstance(step, Formula):
            groups[-1].append(Equation(step.name, written(step.value)))
        else:
            groups += [_of_part(parts, parts.units[step.outputs[0]], clock, checks), []]
    public = parts.signals(is_named=True)
    if arrays := [own.states.array for own in parts.units.values() if own.states.size]:
        groups.append([Equation(STATES, call("cat", 1, *arrays) if arrays[1:] else arrays[0])])
        start, shape = (Named("start", X_START),), (len(problem.x_start),)
        public += (Component(STATES, "States at the latest tick", shape, attributes=start),)
    solved = {name: written(value) for name, value in solutions.items()}
    tick = clock.tick(tuple(with_values(paragraphs(*groups), solved)))
    levels = zip(parts.held.items(), element_names(Y_START, problem.y_start_shape), strict=False)
    holding = [Equation(y, IfExpression(clock.started, held, first)) for (y, held), first in levels]
    equations = paragraphs([Comment(f"Until the first tick, an output is {Y_START}."), *holding])
    protected = (*parts.signals(is_named=False), *clock.components)
    return Draft(Body(public, protected, tuple(checks), equations), tick=tick)


def _of_part(
    parts: Assembled, own: PlacedUnit, clock: Clock, checks: list[Assertion]
) -> list[Statement]:
    """Adds its variables to those of the clock, and its checks to `checks`."""
    contents, discrete, first = own.unit.contents, own.unit.discrete, len(clock.components)
    assert discrete is not None
    starts = {} if parts.netlist.in_loops else {STEADY: contents.controls.starts.by_mode[STEADY]}
    with parts.binder.names.suffixed(f"_{own.name}"):
        tick = TickStatements(contents, discrete, clock, starts, partial(_outputs, own))
    states = [tick.like_states(own.states.array, f"State{tick.plural}")] * bool(own.states.size)
    clock.components[first:] = own.described([*states, *clock.components[first:], *tick.inner])
    checks += tick.checks
    inputs = assignments(contents.inner.equations)
    return own.paragraph([*inputs, *tick.states, *tick.outputs, *tick.closing])


def _outputs(own: PlacedUnit, values: tuple[LinearForm, ...]) -> list[Equation]:
    return assignments(zip(own.element.outputs, values, strict=True))
