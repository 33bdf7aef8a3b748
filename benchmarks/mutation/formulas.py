"""The expressions of a block as formulas over the reals, for Z3.

A function that has no formula here is unknown, apart from a few facts about its sign.
"""

import operator
from collections.abc import Mapping
from fractions import Fraction
from functools import reduce
from hashlib import sha256
from typing import Any

import numpy as np
import z3

from benchmarks.mutation.expressions import Node
from benchmarks.mutation.outline import Equation, Outline

_OPERATORS = {
    **{"+": operator.add, "-": operator.sub, "minus": operator.neg},
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"==": operator.eq, "<>": operator.ne, "and": z3.And, "or": z3.Or, "not": z3.Not},
}
_MODES = ("NoInit", "SteadyState", "InitialState", "InitialOutput")
_FACTS = {
    "sqrt": lambda y, x: z3.And(y >= 0, (x > 0) == (y > 0), (x > 1) == (y > 1)),
    "exp": lambda y, x: y > 0,
    "log": lambda y, x: (x > 1) == (y > 0),
    "sinh": lambda y, x: (x > 0) == (y > 0),
    "cosh": lambda y, x: y >= 1,
    "asin": lambda y, x: z3.Implies(x == 1, z3.And(y > 1.57, y < 1.571)),
    "^": lambda y, x, power: z3.And(
        z3.Implies(x > 0, y > 0), z3.Implies(z3.And(x > 1, power > 0), y > 1)
    ),
}
_DOMAINS = {"sqrt": lambda x: x >= 0, "log": lambda x: x > 0}
_choose = np.frompyfunc(z3.If, 3, 1)


class NoFormulaError(Exception):
    """The text has an algebraic loop, or something else that is not modelled."""


class Instant:
    """A block at one instant. Instants of the same name have the same inputs and states."""

    def __init__(
        self,
        outline: Outline,
        name: str,
        states: str = "",
        ticked: bool = False,
        known: Mapping[str, Any] = {},
    ) -> None:
        self.outline, self._name, self._states = outline, name, states or name
        self._ticked = ticked  # whether the equations outside a when see the new values
        self.facts: list[Any] = []
        self.needs: list[Any] = []  # such as a divisor other than 0
        self.carried: set[str] = set()  # the variables that are read at a later instant
        self._values = dict(known)

    def holds(self, equation: Equation) -> Any:
        """Return whether an equation or an assertion is met."""
        condition, left = self.condition(equation), self.side(equation, equation.left)
        if equation.right is not None:
            left = equal(left, self.side(equation, equation.right))
        return z3.Implies(condition, left)

    def condition(self, equation: Equation) -> Any:
        return self.value(equation.condition, {"when": equation.event})

    def side(self, equation: Equation, node: Node) -> Any:
        return self.value(node, {"when": equation.event, "if": self.condition(equation)})

    def variable(self, name: str) -> Any:
        if name not in self._values:
            self._values[name] = None
            self._values[name] = self._defined(name)
        if self._values[name] is None:
            raise NoFormulaError(name)
        return self._values[name]

    def _defined(self, name: str) -> Any:
        declared = self.outline.declarations.get(name)
        if declared and declared.binding and not (declared.is_public and declared.is_parameter):
            return self.value(declared.binding, {"shape": self._shape(name)})
        if equations := self.outline.definitions.get(name):
            value = self._symbols(name, "undefined")
            for equation in equations:
                condition, right = self.condition(equation), self.side(equation, equation.right)
                if equation.left[0] == "name":
                    value = _where(condition, right, value)
                else:
                    place = self._place(equation.left[2:], {})
                    value[place] = _where(condition, right, value[place])
            return value
        if name in ("samplePeriod", "startTime") or (declared and declared.is_parameter):
            return self._symbols(name, "")
        return self._symbols(name, self._states if name == "x" else self._name)

    def _shape(self, name: str) -> tuple[int, ...]:
        declared = self.outline.declarations.get(name)
        return tuple(int(size[1]) for size in declared.sizes) if declared else ()

    def _symbols(self, name: str, instant: str) -> Any:
        declared = self.outline.declarations.get(name)
        is_boolean = declared and "Boolean" in declared.words[-1]
        symbols = np.empty(self._shape(name), object)
        for place in np.ndindex(symbols.shape):
            symbols[place] = (z3.Bool if is_boolean else z3.Real)(f"{name}{[*place]}@{instant}")
        return symbols if symbols.ndim else symbols[()]

    def _earlier(self, name: str) -> Any:
        """Return what an event has left in a variable, or its start value before the first."""
        equations = self.outline.definitions.get(name)
        if not equations:
            return self.variable(name)
        self.carried.add(name)
        start = self.outline.declarations[name].attributes.get("start", ("name", "unset"))
        is_set = [equation.right for equation in equations] == [("name", "true")]
        later = z3.BoolVal(True) if is_set else self._symbols(name, f"before {self._states}")
        return _where(z3.Bool(f"first@{self._states}"), self.value(start, {}), later)

    def value(self, node: Node, scope: Mapping[str, Any]) -> Any:
        """`scope` holds the counters of loops, and the "when" and "if" that the node stands in."""
        kind, *operands = node
        if kind == "number":
            return z3.RealVal(str(Fraction(operands[0])))
        if kind == "name":
            return self._named(operands[0], scope)
        if kind == "named":
            return self.value(operands[1], scope)
        if kind == "index":
            array = self.value(operands[0], scope)
            return array[self._place(operands[1:], scope)]
        if kind == "if":
            test, outer = self.value(operands[0], scope), scope.get("if", True)
            chosen, other = (
                self.value(branch, {**scope, "if": z3.And(outer, taken)})
                for branch, taken in zip(operands[1:], (test, z3.Not(test)), strict=True)
            )
            return _where(test, chosen, other)
        if kind == "for":
            counts = self._counts(operands[2], scope)
            return _array([self.value(operands[0], {**scope, operands[1]: k}) for k in counts])
        if kind == "matrix":
            return np.block([[_columns(self.value(e, scope)) for e in row] for row in operands])
        if kind == "call":
            return self._called(operands[0][1], operands[1:], scope)
        values = [self.value(operand, scope) for operand in operands]
        return _array(values) if kind == "array" else self._operated(kind, values, scope)

    def _named(self, name: str, scope: Mapping[str, Any]) -> Any:
        if name in scope:
            return z3.RealVal(scope[name])
        if name in ("true", "false"):
            return z3.BoolVal(name == "true")
        if "Init." in name:
            return z3.RealVal(_MODES.index(name.rpartition(".")[2]))
        if name == "pi" and name not in self.outline.declarations:
            return 2 * self._unknown("asin", [z3.RealVal(1)])
        is_held = any(equation.event for equation in self.outline.definitions.get(name, ()))
        if is_held and not (scope.get("when") or self._ticked):
            return self._earlier(name)
        return self.variable(name)

    def _operated(self, kind: str, values: list[Any], scope: Mapping[str, Any]) -> Any:
        if kind == "*" and all(isinstance(value, np.ndarray) for value in values):
            return np.dot(*values)
        if kind == "/" and not self.outline.may_divide_by_zero:
            self.needs.append(z3.Implies(scope.get("if", True), values[1] != 0))
        if kind == "^":
            power = _whole(values[1])
            return (
                reduce(operator.mul, [values[0]] * power) if power else self._unknown(kind, values)
            )
        function = {"*": operator.mul, "/": operator.truediv, **_OPERATORS}[kind]
        return np.frompyfunc(function, len(values), 1)(*map(_boxed, values))

    def _called(self, name: str, nodes: list[Node], scope: Mapping[str, Any]) -> Any:
        if name in ("pre", "previous"):
            is_element = nodes[0][0] == "index"
            whole = self._earlier(nodes[0][1][1] if is_element else nodes[0][1])
            return whole[self._place(nodes[0][2:], scope)] if is_element else whole
        if name == "initial":
            return z3.Bool(f"initial@{self._name}")
        if name == "der":
            rate = next(rate for rate in self.outline.rates if rate.left[2] == nodes[0])
            return self.side(rate, rate.right)
        values = [self.value(node, scope) for node in nodes]
        if name in ("noEvent", "hold"):
            return values[0]
        if name == "abs":
            return z3.If(values[0] < 0, -values[0], values[0])
        if name in ("min", "max") and len(values) == 2:
            return z3.If((values[0] < values[1]) == (name == "min"), *values)
        if name == "sum":
            return z3.Sum(*values[0])
        if name in ("zeros", "fill"):
            entry = values.pop(0) if name == "fill" else z3.RealVal(0)
            return np.full([_whole(size) for size in values], _boxed(entry))
        if name == "identity":
            return np.frompyfunc(z3.RealVal, 1, 1)(np.eye(_whole(values[0]), dtype=int))
        if name in _DOMAINS:
            self.needs.append(z3.Implies(scope.get("if", True), _DOMAINS[name](*values)))
        if "." not in name:
            return self._unknown(name, values)
        entries = [entry for value in values for entry in _boxed(value).flat]
        results = [self._unknown(f"{name}{k}", entries) for k in np.ndindex(scope["shape"])]
        return _array(results).reshape(scope["shape"])

    def _unknown(self, name: str, values: list[Any]) -> Any:
        arguments = " ".join(value.sexpr() for value in values)
        result = z3.Real(f"{name}{sha256(arguments.encode()).hexdigest()}")
        if name in _FACTS:
            self.facts.append(_FACTS[name](result, *values))
        return result

    def _counts(self, node: Node, scope: Mapping[str, Any]) -> range:
        first, last = (_whole(self.value(end, scope)) for end in node[1:])
        return range(first, last + 1)

    def _place(self, nodes: Any, scope: Mapping[str, Any]) -> tuple[Any, ...]:
        def subscript(node: Node) -> Any:
            if node[0] == "all":
                return slice(None)
            if node[0] == ":":
                return slice((counts := self._counts(node, scope)).start - 1, counts.stop - 1)
            return _whole(self.value(node, scope)) - 1

        return tuple(map(subscript, nodes))


def equal(first: Any, second: Any) -> Any:
    pairs = zip(_boxed(first).flat, _boxed(second).flat, strict=True)
    return z3.And(*(a == b for a, b in pairs if not a.eq(b)))


def _whole(value: Any) -> int:
    """Return 0 for anything but a whole number above that."""
    value = z3.simplify(value)
    is_whole = z3.is_rational_value(value) and value.denominator_as_long() == 1
    return max(value.numerator_as_long(), 0) if is_whole else 0


def _where(test: Any, chosen: Any, other: Any) -> Any:
    return _choose(*map(_boxed, (test, chosen, other)))


def _boxed(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value
    box = np.empty((), object)
    box[()] = value
    return box


def _array(values: list[Any]) -> Any:
    return np.stack([_boxed(value) for value in values])


def _columns(value: Any) -> Any:
    return _boxed(value).reshape(len(value) if isinstance(value, np.ndarray) else 1, -1)
