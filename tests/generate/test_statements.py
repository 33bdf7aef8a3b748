"""Where a statement stands follows from what it reads."""

import sympy

from modgen._generate.problem.naming import Names
from modgen._generate.render.expressions import ExpressionPrinter
from modgen._generate.statements.expressions import both, call, either, opposite, product
from modgen._generate.statements.model import Assertion, Body, Component, Equation, When
from modgen._generate.statements.variability import Draft, Tick, settled
from modgen._system.graph.forms import IfExpression, difference, times

T, K, rate = sympy.symbols("T K rate")
DEFINITIONS = (Component("rate", "", value=1 / T), Component("gain", "", value=2 * K * rate))
REQUIREMENTS = (Assertion(T > 0, "T"), Assertion(K > 0, "K"))
OUTPUT = Equation("y", product("gain", "u"))


def placed(tuning, clocked=None):
    tick = None if clocked is None else Tick(When("trigger", (OUTPUT,)), "first", clocked)
    body = Body(protected=DEFINITIONS, equations=() if tick else (OUTPUT,))
    return settled(Draft(body, REQUIREMENTS, tick), ["u", "y", *tuning], tuning, Names())


def prefixes(body):
    return [component.prefix for component in body.protected[:2]]


def test_only_what_reads_an_input_becomes_a_variable():
    assert prefixes(placed([])) == ["parameter", "parameter"]
    assert prefixes(placed(["K"])) == ["parameter", None]
    assert prefixes(placed(["T"])) == [None, None]


def test_an_assertion_on_an_input_is_watched():
    body = placed(["K"])
    assert body.initial == REQUIREMENTS[:1]
    assert body.equations[0] == REQUIREMENTS[1]


def test_what_only_the_tick_needs_is_worked_out_there():
    body = placed(["T"], clocked=False)
    assert prefixes(body) == ["discrete", "discrete"]
    (clause,) = (statement for statement in body.equations if isinstance(statement, When))
    assert [s.left for s in clause.body if isinstance(s, Equation)] == ["rate", "gain", "y"]


def test_a_clocked_block_reads_its_inputs_only_at_the_ticks():
    body = placed(["T"], clocked=True)
    *_, alarm = body.equations
    assert body.initial == REQUIREMENTS[1:]
    assert (ExpressionPrinter()(alarm.condition), alarm.message) == ("not failed1Held", "T")


def test_brackets_stand_only_where_they_are_needed():
    text = ExpressionPrinter(hidden={"delay"})
    assert text(both(either("a", "b"), opposite(both("c", "d")))) == "(a or b) and not (c and d)"
    assert text(either(both("a", "b"), T > 0)) == "a and b or T > 0"
    assert text(product("A", difference("x", times(T, "u")))) == "A*(x - T*u)"
    inner = IfExpression("b", "x", call("delay", "u", T))
    assert text(IfExpression("a", inner, inner)) == (
        "if a then (if b then x else .delay(u, T)) elseif b then x else .delay(u, T)"
    )
