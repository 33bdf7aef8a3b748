"""Describe a user's symbol by where it stands in the system."""

from sympy import Expr

from modgen._generate.problem.model import designs_of
from modgen._system.designs import catalog
from modgen._system.diagram.netlist import BOUNDS, Netlist
from modgen._system.diagram.statics import Limiter, nodes_in
from modgen._system.graph.forms import names_in
from modgen._system.model import Delay, Diagram, MovingAverage, Series, StateSpace, System
from modgen._system.polynomial import Polynomial


def role_of(symbol: Expr, system: System) -> tuple[str, str | None]:
    """Return a description and, where the place leaves no doubt, a unit."""
    if isinstance(system, Diagram):
        return _role_in_netlist(symbol, system.netlist)
    if isinstance(system, StateSpace):
        holders = [
            name
            for name, matrix in zip("ABCD", system.matrices, strict=True)
            if any(entry.has(symbol) for row in matrix for entry in row if not entry.is_Rational)
        ]
        return f"Coefficient in {' and '.join(holders)}", None
    if isinstance(system, Delay | MovingAverage):
        text = time_role(system)
        return (text, "s") if system.time == symbol else (f"Sets the {text.lower()}", None)
    for design in designs_of(system):
        for name, value in design.arguments.items():
            argument = catalog.arguments_of(design.family, design.type)[name]
            if value == symbol:
                return argument.description, argument.unit
            if value.has(symbol):
                return f"Sets {name} of {design.family}", None
    assert isinstance(system, Series)
    function = system.rational
    for kind, factors in (("pole", function.denominator), ("zero", function.numerator)):
        for factor in factors:
            if any(coefficient.has(symbol) for coefficient in factor):
                role = _role_in_factor(symbol, factor, kind) if system.domain == "s" else None
                side = "denominator" if kind == "pole" else "numerator"
                return role or (f"Coefficient of the {side}", None)
    return ("Gain" if function.gain.coeff(symbol) != 0 else "Coefficient of the gain"), None


def _role_in_netlist(symbol: Expr, netlist: Netlist) -> tuple[str, str | None]:
    for element in netlist.elements:
        for usual, name in element.bounds.items():
            if name == symbol.name:
                return BOUNDS[usual][1].format(netlist.wires[element.outputs[0]].statement), None
    for formula in netlist.formulas:
        if symbol.name in names_in(formula.value):
            owner = netlist.wires[formula.name].statement
            for node in nodes_in(formula.value):
                if isinstance(node, Limiter) and symbol in node.arguments[1:]:
                    usual = ("yMin", "yMax")[node.arguments[1:].index(symbol)]
                    return BOUNDS[usual][1].format(owner), None
            return f"Parameter of {owner}", None
    owner = next(name for name, value in netlist.constants if value.has(symbol))
    return f"Parameter of {netlist.wires[owner].statement}", None


def time_role(leaf: Delay | MovingAverage) -> str:
    return "Dead time" if isinstance(leaf, Delay) else "Length of the window"


def _role_in_factor(symbol: Expr, factor: Polynomial, kind: str) -> tuple[str, str | None] | None:
    if factor == (1, symbol):
        return f"{'Lag' if kind == 'pole' else 'Lead'} time constant", "s"
    if factor == (symbol, 1):
        return f"Corner frequency of a {kind}", "rad/s"
    if len(factor) == 3 and factor[2] == 1:
        if factor[0] == symbol**2:
            return f"Natural frequency of the {kind}s", "rad/s"
        if (factor[1] / (2 * symbol)) ** 2 == factor[0]:
            return f"Damping ratio of the {kind}s", "1"
    return None
