"""The statements of a continuous block."""

from collections.abc import Iterator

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
    limiter, reset = contents.controls.limiter, contents.controls.reset
    history = ContinuousHistory(dynamics, problem.controls.names.get("delayMax"), contents.binder)
    limited = zip(problem.ports.output_signals, limiter.outputs, strict=False)
    equations = paragraphs(
        *_groups(contents, history),
        [Comment("Limits"), *assignments(limited), *equations_of(limiter.variables)],
        _reset(reset) if reset else (),
        assignments(contents.inner.equations),
    )
    public = (_states(contents),) if dynamics.states else ()
    protected = (*inner_components(contents), *history.components)
    return Draft(Body(public, protected, (*history.initial, *_start(contents)), equations))


def _states(contents: Contents) -> Component:
    part, scale = contents.part, contents.inner.problem.u_nominal
    size, groups = len(part.dynamics.states), part.dynamics.groups
    assert scale is not None
    nominal = Named("nominal", scale.name, each=True)
    if any(value != 1 for value in contents.nominal):
        nominal = Named("nominal", product(scale.name, Vector(contents.nominal)))
    attributes = [Named("start", X_START), nominal]
    if all(_has_derivative(contents)):
        attributes.append(Named("stateSelect", "stateSelect", each=True))
    description = "States" if size > 1 else "State"
    if sum(bool(group.states) for group in groups) > 1:
        description += ", section by section" if part.fixed_cascade else ", part by part"
    is_implicit = any(group.left_sides for group in groups)
    engine_solves_start = size > 1 and bool(contents.controls.starts.output.equations)
    is_untorn = is_implicit or (engine_solves_start and not part.dynamics.is_numeric)
    annotation = (_UNTORN,) if is_untorn else ()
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
            yield history.equations(group.dead_time)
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
