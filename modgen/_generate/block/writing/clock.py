"""What makes a sampled or clocked block tick."""

import sympy

from modgen._generate.problem.model import SAMPLE_PERIOD, START_TIME, Problem
from modgen._generate.problem.naming import Names
from modgen._generate.statements.expressions import (
    Operation,
    call,
    opposite,
)
from modgen._generate.statements.model import (
    Assertion,
    Component,
    Equation,
    Statement,
    Statements,
    When,
)
from modgen._generate.statements.variability import Tick, previous
from modgen._system.graph.forms import Value, combination, times
from modgen._system.numbers import ONE

_MISTIMED = sympy.Rational(1, 1000)  # of a period


class Clock:
    """`components` collects the protected variables of the whole block."""

    def __init__(self, problem: Problem, names: Names) -> None:
        assert problem.sampling is not None
        self._problem, self._names, self.is_clocked = problem, names, problem.sampling.clocked
        self.components: list[Component] = []
        self.started = self._declare("started", "True from the first tick on", type="Boolean")
        self.is_first = opposite(previous(self.started, self.is_clocked))
        self.opening = [Equation(self.started, sympy.true), *self._timing()]  # of each tick

    def tick(self, body: Statements) -> Tick:
        return Tick(When(self._trigger(), body), self.is_first, self.is_clocked)

    def _declare(self, stem: str, description: str, type: str = "Real") -> str:
        name = self._names.fresh(stem)
        self.components.append(Component(name, description, type=type))
        return name

    def _trigger(self) -> Value:
        if self.is_clocked:
            return call("Clock")
        return "sampleTrigger" if self._problem.msl else call("sample", START_TIME, SAMPLE_PERIOD)

    def _timing(self) -> list[Statement]:
        """The matrices hold for samplePeriod, so a clock must have that interval."""
        if not self.is_clocked:
            return []
        tick = self._declare("tick", "Time of the latest tick")
        error = combination([(ONE, tick), (-ONE, previous(tick, True)), (-ONE, SAMPLE_PERIOD)])
        is_on_time = Operation("<=", (call("abs", error), times(_MISTIMED, SAMPLE_PERIOD)))
        inputs = " and ".join(port.name for port in self._problem.ports.inputs)
        message = f"{SAMPLE_PERIOD} must equal the interval of the clock of {inputs}"
        return [
            Equation(tick, call("sample", "time")),
            Assertion(is_on_time, message, previous(self.started, True)),
        ]
