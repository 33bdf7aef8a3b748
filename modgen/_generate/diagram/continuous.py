"""The statements of a continuous diagram, in the order of its text."""

from collections.abc import Iterator, Mapping

from modgen._generate.block.writing.continuous import continuous_equations, state_vector
from modgen._generate.block.writing.history import ContinuousHistory
from modgen._generate.block.writing.model import inner_components
from modgen._generate.diagram.model import Assembled, with_values
from modgen._generate.diagram.starts import DiagramStarts
from modgen._generate.statements.expressions import both, call, in_mode
from modgen._generate.statements.model import Body, Equation, Statement, paragraphs
from modgen._generate.statements.variability import Draft
from modgen._system.diagram.netlist import Formula, Netlist
from modgen._system.diagram.statics import written
from modgen._system.graph.forms import IfExpression, LinearForm, Value, only_operand


def continuous_draft(parts: Assembled, solutions: dict[str, LinearForm]) -> Draft:
    """`solutions` are the values of the signals that algebraic loops were solved for."""
    units, starts = list(parts.units.values()), DiagramStarts(parts, solutions)
    has_past = any(own.dynamics.dead_times for own in units)
    history = ContinuousHistory(has_past, None, parts.binder, _aliases(parts.netlist))
    solved = {name: written(value) for name, value in solutions.items()}
    equations = with_values(paragraphs(*_paragraphs(parts, history)), solved)
    actual = {
        s.left: s.right for s in equations if isinstance(s, Equation) and isinstance(s.left, str)
    }
    at_start = {name: _passing(actual[name], modes) for name, modes in starts.passing.items()}
    public = parts.signals(is_named=True)
    if parts.problem.x_start:
        public += (state_vector([own.unit.contents for own in units]),)
    inner = (c for own in units for c in own.described(inner_components(own.unit.contents)))
    protected = (*parts.signals(is_named=False), *inner, *history.components)
    initial = (*history.initial, *starts.statements(actual))
    return Draft(Body(public, protected, initial, tuple(with_values(equations, at_start))))


def _paragraphs(parts: Assembled, history: ContinuousHistory) -> Iterator[list[Statement]]:
    formulas: list[Statement] = []
    for step in parts.netlist.steps:
        if isinstance(step, Formula):
            formulas.append(Equation(step.name, written(step.value)))
            continue
        own = parts.units[step.outputs[0]]
        with parts.binder.names.suffixed(f"_{own.name}"):
            groups = continuous_equations(own.unit.contents, history)
        yield from (formulas, own.paragraph(statement for group in groups for statement in group))
        formulas = []
    yield formulas


def _passing(actual: Value, by_mode: Mapping[str, Value]) -> Value:
    for passed in dict.fromkeys(by_mode.values()):
        modes = (mode for mode, value in by_mode.items() if value == passed)
        actual = IfExpression(both(call("initial"), in_mode(*modes)), passed, actual)
    return actual


def _aliases(netlist: Netlist) -> dict[str, str]:
    same = {f.name: only_operand(f.value) for f in netlist.formulas}
    found = {name: origin for name, origin in same.items() if isinstance(origin, str)}
    for name in found:
        for _ in found:  # bounded, although a loop of mere names is refused before
            if found[name] not in found:
                break
            found[name] = found[found[name]]
    return found
