"""What the static nodes and the limits of a diagram need of their parameters."""

from collections.abc import Iterator

from sympy import Expr, Piecewise

from modgen._system import printer
from modgen._system.conditions import Requirement, at_least, divisors, greater, nonzero
from modgen._system.diagram.netlist import Netlist
from modgen._system.diagram.statics import Order, nodes_in, written
from modgen._system.graph.forms import Compound, IfExpression, Value
from modgen._system.numbers import ZERO, evaluate, symbol


def static_requirements(netlist: Netlist) -> list[Requirement]:
    """Bounds that are signals may cross, as they do in the standards. The upper one then holds."""
    found = []
    for name, (low, high, text, is_strict) in _ordered(netlist):
        if isinstance(low, Expr) and isinstance(high, Expr):
            condition = (greater if is_strict else at_least)(high, low)
            message = text.format(printer.expression(low), printer.expression(high))
            if condition.free_symbols or not evaluate(condition):
                found.append((condition, f"In {netlist.wires[name].statement}, {message}"))
    values = [*(written(f.value) for f in netlist.formulas), *dict(netlist.constants).values()]
    for base in (base for value in values for each in _unguarded(value) for base in divisors(each)):
        message = f"{printer.expression(base)} must not be 0: the block divides by it"
        found.append((nonzero(base), message))
    return list(dict.fromkeys(Requirement(*pair) for pair in found))


def _unguarded(value: Value) -> Iterator[Expr]:
    """Yield the coefficients outside the branches of an if, which may guard a division."""
    if isinstance(value, IfExpression):
        yield from _unguarded(value.condition)
    elif isinstance(value, Compound):
        yield from (each for part in value.parts for each in _unguarded(part))
    elif isinstance(value, Expr) and not value.has(Piecewise):
        yield value


def _ordered(netlist: Netlist) -> Iterator[tuple[str, Order]]:
    numbers = {n: value for n, value in netlist.constants if not netlist.wires[n].is_named}
    for formula in netlist.formulas:
        yield from ((formula.name, pair) for n in nodes_in(formula.value) for pair in n.ordered)
    for element in netlist.elements:
        own = element.outputs[0]
        bounds = {
            usual: name if netlist.is_signal(name) else numbers.get(name, symbol(name))
            for usual, name in element.bounds.items()
        }
        if "yMax" in bounds:
            yield own, Order(bounds["yMin"], bounds["yMax"])
        if "rateMax" in bounds:
            yield own, Order(bounds["rateMin"], ZERO, "the fastest fall {0} must not be positive")
            yield own, Order(ZERO, bounds["rateMax"], "the fastest rise {1} must not be negative")
