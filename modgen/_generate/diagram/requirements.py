"""What the static nodes and the limits of a diagram need of their parameters."""

from collections.abc import Iterator

from sympy import Expr

from modgen._system import printer
from modgen._system.conditions import Requirement, at_least, divisors, nonzero
from modgen._system.diagram.netlist import Netlist
from modgen._system.diagram.statics import nodes_in, written
from modgen._system.graph.forms import Value, expressions_in
from modgen._system.numbers import ZERO, evaluate, symbol


def static_requirements(netlist: Netlist) -> list[Requirement]:
    """Bounds that are signals may cross, as they do in the standards. The upper one then holds."""
    found = []
    for name, low, high in _ordered(netlist):
        if isinstance(low, Expr) and isinstance(high, Expr):
            if low.is_number and high.is_number and evaluate(at_least(high, low)):
                continue
            low_text, high_text = map(printer.expression, (low, high))
            message = (
                f"In {netlist.wires[name].statement}, {low_text} must not be above {high_text}"
            )
            found.append((at_least(high, low), message))
    values = [*(written(f.value) for f in netlist.formulas), *dict(netlist.constants).values()]
    for base in (base for value in expressions_in(values) for base in divisors(value)):
        message = f"{printer.expression(base)} must not be 0: the block divides by it"
        found.append((nonzero(base), message))
    return list(dict.fromkeys(Requirement(*pair) for pair in found))


def _ordered(netlist: Netlist) -> Iterator[tuple[str, Value, Value]]:
    numbers = {n: value for n, value in netlist.constants if not netlist.wires[n].is_named}
    for formula in netlist.formulas:
        yield from ((formula.name, *pair) for n in nodes_in(formula.value) for pair in n.ordered)
    for element in netlist.elements:
        own = element.outputs[0]
        bounds = {
            usual: name if netlist.is_signal(name) else numbers.get(name, symbol(name))
            for usual, name in element.bounds.items()
        }
        if "yMax" in bounds:
            yield own, bounds["yMin"], bounds["yMax"]
        if "rateMax" in bounds:
            yield from ((own, bounds["rateMin"], ZERO), (own, ZERO, bounds["rateMax"]))
