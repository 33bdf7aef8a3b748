"""The statements of a continuous block."""

from collections.abc import Iterator, Sequence

from modgen._generate.block.controls.model import Reset
from modgen._generate.block.starts.model import OUTPUT, STEADY, Initialization
from modgen._generate.block.writing.history import ContinuousHistory
from modgen._generate.block.writing.model import (
    Contents,
    assignments,
    equations_of,
    inner_components,
)
from modgen._generate.problem.model import STATES, X_START
from modgen._generate.problem.naming import IndexedName
from modgen._generate.statements.expressions import (
    Member,
    Named,
    Vector,
    call,
    in_mode,
    opposite,
    product,
)
from modgen._generate.statements.model import (
    Assertion,
    Body,
    Comment,
    Component,
    Equation,
    If,
    Reinit,
    Statement,
    Statements,
    When,
    paragraphs,
)
from modgen._generate.statements.variability import Draft
from modgen._system.graph.forms import IfExpression

# omc solves equations one after another where it can. With a banded E that amplifies rounding
# errors without bound, and in a start it divides by a parameter that is 0 for an integrator.
_UNTORN = Named("__OpenModelica_tearingSelect", Member("TearingSelect", "always"))


def continuous_draft(contents: Contents) -> Draft:
    problem, dynamics = contents.inner.problem, contents.part.dynamics
    longest = problem.controls.names.get("delayMax")
    history = ContinuousHistory(bool(dynamics.dead_times), longest, contents.binder)
    equations = paragraphs(*continuous_equations(contents, history))
    public = (state_vector([contents]),) if dynamics.states else ()
    protected = (*inner_components(contents), *history.components)
    return Draft(Body(public, protected, (*history.initial, *_start(contents)), equations))


def continuous_equations(contents: Contents, history: ContinuousHistory) -> list[list[Statement]]:
    """Return the equations in paragraphs."""
    limiter, reset = contents.controls.limiter, contents.controls.reset
    limited = zip(contents.inner.problem.ports.output_signals, limiter.outputs, strict=False)
    return [
        *_groups(contents, history),
        [Comment("Limits"), *assignments(limited), *equations_of(limiter.variables)],
        _reset(reset) if reset else [],
        [*assignments(contents.inner.equations)],
    ]


def state_vector(units: Sequence[Contents]) -> Component:
    """Declare x, for one linear system or for the parts of a diagram."""
    scale, parts = units[0].inner.problem.u_nominal, [unit.part for unit in units]
    sizes = tuple(value for unit in units for value in unit.nominal)
    size = sum(len(part.dynamics.states) for part in parts)
    groups = [group for part in parts for group in part.dynamics.groups]
    assert scale is not None
    nominal = Named("nominal", scale.name, each=True)
    if any(value != 1 for value in sizes):
        nominal = Named("nominal", product(scale.name, Vector(sizes)))
    attributes = [Named("start", X_START), nominal]
    if all(all(_has_derivative(unit)) for unit in units):
        attributes.append(Named("stateSelect", "stateSelect", each=True))
    description = "States" if size > 1 else "State"
    if sum(bool(group.states) for group in groups) > 1:
        is_cascade = len(parts) == 1 and parts[0].fixed_cascade
        description += ", section by section" if is_cascade else ", part by part"
    is_implicit = any(group.left_sides for group in groups)
    engine_solves_start = size > 1 and any(
        unit.controls.starts.output.equations and not unit.part.dynamics.is_numeric
        for unit in units
    )
    annotation = (_UNTORN,) if is_implicit or engine_solves_start else ()
    return Component(
        STATES, description, (size,), None, "Real", None, tuple(attributes), annotation
    )


def _has_derivative(contents: Contents) -> list[bool]:
    """Say for each element of x whether it is a state. A descriptor system has others too."""
    sparse, size = contents.part.sparse, len(contents.part.dynamics.states)
    return [not unknown for unknown in sparse.algebraic[1]] if sparse else [True] * size


def _groups(contents: Contents, history: ContinuousHistory) -> Iterator[list[Statement]]:
    dynamics = contents.part.dynamics
    derivatives = iter(contents.controls.limiter.derivatives or dynamics.derivatives)
    for group in dynamics.groups:
        if group.dead_time:
            yield history.equations(group.dead_time, dynamics)
            continue
        left_sides = group.left_sides or [call("der", state) for state in group.states]
        yield [
            *([Comment(group.comment)] if group.comment else []),
            *(Equation(left, next(derivatives)) for left in left_sides),
            *assignments(group.outputs),
        ]


def _start(contents: Contents) -> list[If]:
    starts, is_state = contents.controls.starts.by_mode, _has_derivative(contents)
    given = contents.controls.limiter.given_states
    as_given: Statements = (Equation(STATES, Vector(given) if given else X_START),)
    if not all(is_state):
        places = (k for k, has_derivative in enumerate(is_state, 1) if has_derivative)
        as_given = tuple(Equation(IndexedName(STATES, k), IndexedName(X_START, k)) for k in places)
    by_mode = {
        STEADY: _statements(starts[STEADY]),
        "InitialState": as_given if is_state else (),
        OUTPUT: _statements(starts[OUTPUT]),
    }
    branches = tuple((in_mode(mode), body) for mode, body in by_mode.items() if body)
    return [If(branches)] if branches else []


def _statements(start: Initialization) -> Statements:
    return (
        *(Assertion(check.condition, check.message) for check in start.checks),
        *([Equation(STATES, start.whole)] if start.states else []),
        *(Equation(left, right) for left, right in start.equations),
    )


def _reset(reset: Reset) -> list[Statement]:
    states = IfExpression(call("initial"), call("pre", STATES), reset.states)
    checks = (
        Assertion(r.condition, r.message, opposite(call("initial"))) for r in reset.requirements
    )
    return [
        Comment(f"Some engines take a {reset.name} that is true from the start as an edge."),
        When(reset.name, (Reinit(STATES, states), *checks)),
    ]
