"""The initial equations of a continuous diagram.

An engine cannot solve backwards through a limit, whose slope may be 0 at its guess. So such a limit
or gate lets its signal pass at the start, and an assertion checks that it would have anyway.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import sympy

from modgen._base.errors import InputError
from modgen._generate.block.starts.model import OUTPUT, STEADY, StartCheck, no_drift
from modgen._generate.diagram.model import Assembled, PlacedUnit
from modgen._generate.diagram.start_plan import StartPlan, StartPlanner
from modgen._generate.problem.model import STATES, X_START, Y_START
from modgen._generate.problem.naming import element_names
from modgen._generate.statements.expressions import Member, Operation, Vector, call, in_mode, joined
from modgen._generate.statements.model import Assertion, Equation, If, Statement
from modgen._system.diagram.statics import StaticNode, written
from modgen._system.graph.forms import (
    Compound,
    IfExpression,
    LinearForm,
    Value,
    combination,
    difference,
    only_operand,
    signal,
    weighted,
)
from modgen._system.numbers import ZERO

_FLOOR = sympy.Rational(1, 10**9)  # of a signal that the engine has solved for


class DiagramStarts:
    def __init__(self, parts: Assembled, solutions: dict[str, LinearForm]) -> None:
        self._parts, problem = parts, parts.problem
        self._formulas = {f.name: solutions.get(f.name, f.value) for f in parts.netlist.formulas}
        self._targets = dict(
            zip(parts.netlist.outputs, element_names(Y_START, problem.y_start_shape), strict=False)
        )
        planner = StartPlanner(parts)
        self._plans = {
            STEADY: planner.plan((), ()),
            OUTPUT: planner.plan(list(self._targets), list(problem.free)),
        }
        self._check_reach(self._plans[OUTPUT])
        # For each signal, its value in each mode that takes its limits out of the way.
        self.passing: dict[str, dict[str, Value]] = {}
        self._branches = {mode: list(self._at_rest(mode)) for mode in self._plans}

    def statements(self, actual: dict[str, Value]) -> list[Statement]:
        """`actual` has the usual value of each signal in `passing`."""
        problem, units = self._parts.problem, self._parts.units.values()
        for name, modes in self.passing.items():
            for mode in modes:
                self._branches[mode].insert(0, self._unlimited(name, actual[name], mode))
        given = [own.unit.contents.controls.limiter.given_states for own in units]
        levels = (each or own.states.levels for each, own in zip(given, units, strict=True))
        x = Vector(tuple(level for each in levels for level in each)) if any(given) else X_START
        by_mode: dict[str, Sequence[Statement]] = {
            STEADY: self._branches[STEADY],
            "InitialState": [Equation(STATES, x)] * bool(problem.x_start),
            OUTPUT: self._branches[OUTPUT],
        }
        branches = tuple((in_mode(mode), tuple(body)) for mode, body in by_mode.items() if body)
        found: list[Statement] = [If(branches)] if branches else []
        if problem.free:
            guesses = tuple(Equation(*pair) for pair in problem.free.items())
            found.append(If(((Operation("<>", ("init", Member("Init", OUTPUT))), guesses),)))
        if problem.y_start_inputs and Y_START not in problem.y_start_inputs:
            sources = joined(problem.y_start_inputs, bool(problem.y_start_shape))
            found.insert(0, Equation(Y_START, sources))
        return found

    def _check_reach(self, plan: StartPlan) -> None:
        problem, outputs = self._parts.problem, " or ".join(self._targets)
        if plan.unset or (problem.free and len(plan.targets) < len(self._targets)):
            names = ", ".join(plan.unset or problem.free)
            raise InputError(
                f"--free {names} cannot be worked out, since at rest it does not set {outputs}."
            )

    def _at_rest(self, mode: str) -> Iterator[Statement]:
        plan = self._plans[mode]
        # As for any block, an integrator may move at an InitialOutput that frees nothing.
        must_rest = mode == STEADY or bool(self._parts.problem.free)
        for name, target in self._targets.items() if mode == OUTPUT else ():
            message = f"{Y_START} cannot be reached: no state sets {name} to it"
            miss = StartCheck(
                sympy.false, difference(name, target), message, (signal(name),), _FLOOR
            )
            yield Equation(name, target) if name in plan.targets else _asserted(miss)
        for name, value in self._formulas.items():
            if (passed := _passed(value, name, plan)) != value:
                self.passing.setdefault(name, {})[mode] = written(passed)
        for name, own in self._parts.units.items():
            is_passing = (name, None) in plan.passing
            for limited, unlimited in _unlimited_signals(own) if is_passing else ():
                self.passing.setdefault(limited, {})[mode] = unlimited
            if name in plan.resting:
                yield from self._solved(own, plan, must_rest)
            else:
                yield from self._alone(own, is_passing, must_rest)

    def _alone(self, own: PlacedUnit, is_passing: bool, must_rest: bool) -> Iterator[Statement]:
        starts = own.unit.unlimited if is_passing else own.unit.contents.controls.starts
        start = starts.by_mode[STEADY] if must_rest else starts.steady
        yield from (_asserted(check, own.name) for check in start.checks)
        yield from map(
            Equation, own.states.elements if start.states else (), start.states, strict=True
        )
        yield from (Equation(left, right) for left, right in start.equations)

    def _solved(self, own: PlacedUnit, plan: StartPlan, must_rest: bool) -> Iterator[Statement]:
        name, states = own.element.outputs[0], own.states
        is_limited = bool(own.unit.contents.controls.limiter.derivatives)
        pairs = zip(states.elements, own.dynamics.derivatives, strict=True)
        for k, (state, rate) in enumerate(pairs):
            at_rest = _or_held(rate, difference(state, states.levels[k]))
            if k in plan.held[name]:
                yield Equation(state, states.levels[k])
            if k in plan.resting[name] or k in plan.unused[name]:
                is_plain = at_rest == rate and not is_limited
                yield Equation(call("der", state), ZERO) if is_plain else Equation(ZERO, at_rest)
            elif must_rest:
                drift = weighted(own.dynamics.weights(rate)[0])
                check = no_drift(drift, [signal(state)])
                yield _asserted(
                    StartCheck(check.unless, drift, check.message, check.sizes, _FLOOR), own.name
                )

    def _unlimited(self, name: str, actual: Value, mode: str) -> Assertion:
        wires = self._parts.netlist.wires
        owner = wires[name].statement if name in wires else name
        remedy = "other inputs" if mode == STEADY else f"another {Y_START}"
        message = f"This start needs {owner} beyond a limit or a gate. Use InitialState or {remedy}"
        miss = difference(name, signal(actual))
        return _asserted(StartCheck(sympy.false, miss, message, (signal(name),), _FLOOR))


def _or_held(rate: Any, offset: LinearForm) -> Any:
    """Where a bypass leaves a state no equation, put its offset from x_start in that place."""
    if rate == LinearForm():
        return offset
    if isinstance(choice := only_operand(rate), IfExpression):
        then, otherwise = (_or_held(each, offset) for each in (choice.then, choice.otherwise))
        return signal(replace(choice, then=then, otherwise=otherwise))
    return rate


def _asserted(check: StartCheck, owner: str | None = None) -> Assertion:
    return Assertion(check.condition, f"In {owner}: {check.message}" if owner else check.message)


def _unlimited_signals(own: PlacedUnit) -> Iterator[tuple[str, Value]]:
    yield own.element.outputs[0], own.dynamics.outputs[0]
    if own.element.mode == "input":
        yield own.dynamics.inputs[0], own.element.inputs[0]


def _passed(value: Any, name: str, plan: StartPlan) -> Any:
    """Put in the place of each passing node of this signal the argument that it passes."""
    if isinstance(value, StaticNode) and (name, value) in plan.passing:
        return _passed(plan.passing[name, value], name, plan)
    if isinstance(value, LinearForm):
        return combination((c, _passed(operand, name, plan)) for c, operand in value.terms)
    if isinstance(value, Compound):
        return value.mapped(lambda each: _passed(each, name, plan))
    return value
