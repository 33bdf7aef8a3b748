"""Let an assertion, not a division by zero, stop a block that is retuned to an impossible value.

Engines evaluate a block's equations before its assertions. So wherever the block divides by
something that it asserts to be nonzero, it divides by a copy that never is zero.
"""

from typing import Any

from sympy import Expr

from modgen._generate.cascade.bindings import Binding
from modgen._generate.cascade.scaling import NonzeroFactors
from modgen._generate.problem.naming import Names
from modgen._system import printer
from modgen._system.conditions import doubtful_factors, first_of, nonzero
from modgen._system.graph.forms import Compound
from modgen._system.numbers import ONE, symbol


class SafeDivisors:
    _reason = "which the assertion reports"

    def __init__(self, asserted: NonzeroFactors, names: Names) -> None:
        self._asserted = asserted
        self._names = names
        self._copies: dict[Expr, Expr] = {}
        self.bindings: list[Binding] = []

    def applied(self, value: Any) -> Any:
        """Return an expression with its divisors replaced."""
        if isinstance(value, Compound):
            return value.mapped(self.applied)
        return value if isinstance(value, str) else self._replaced(value, frozenset())

    def _replaced(self, node: Expr, tested: frozenset[Expr]) -> Expr:
        """`tested` holds the symbols that an if-expression around `node` has looked at already."""
        if node.is_Atom:
            return node
        if node.is_Piecewise:
            tested = tested.union(*(condition.free_symbols for _, condition in node.args))
        arguments = [self._replaced(argument, tested) for argument in node.args]
        is_division = node.is_Pow and node.exp.is_Rational and node.exp < 0
        if is_division and self._needs_copy(node.base) and not node.base.free_symbols <= tested:
            arguments[0] = self._copy(node.base, arguments[0])
        if all(new is old for new, old in zip(arguments, node.args, strict=True)):
            return node
        if isinstance(node, Expr):
            return node.func(*arguments, evaluate=False)
        return node.func(*arguments)

    def _needs_copy(self, divisor: Expr) -> bool:
        return bool(doubtful_factors(divisor)) and not self._asserted.uncertain(divisor)

    def _copy(self, divisor: Expr, value: Expr) -> Expr:
        if divisor not in self._copies:
            text = printer.expression(divisor)
            stem = text if text.isidentifier() else f"divisor{len(self._copies) + 1}"
            name = self._names.fresh(f"{stem}Nonzero")
            guarded = first_of([(value, nonzero(value))], ONE)
            subject = text if len(text) <= 20 else "The divisor"
            zero = f"{text} = 0" if text.isidentifier() else "that is 0"
            description = f"{subject}, or 1 where {zero}, {self._reason}"
            self.bindings.append(Binding(name, guarded, description))
            self._copies[divisor] = symbol(name)
        return self._copies[divisor]


class BypassedDivisors(SafeDivisors):
    """OpenModelica evaluates both sides of `and`, also where the first guards a division."""

    _reason = "for cases that then do not apply"

    def applied(self, value: Any) -> Any:
        """Only conditions need it. A value stands in a branch that has tested its divisors."""
        return value if isinstance(value, Expr) else super().applied(value)

    def _needs_copy(self, divisor: Expr) -> bool:
        return bool(self._asserted.uncertain(divisor))
