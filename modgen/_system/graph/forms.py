"""Expressions of signals, in the order and grouping in which they are to be read.

sympy holds the coefficients and the conditions. It would sort and multiply out the terms of an
equation, so those are kept here.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy
from sympy import Expr

from modgen._system.numbers import ONE, ZERO, symbol

_LARGEST_PLAIN_WEIGHT = 10**4


class Compound(ABC):
    """An expression that is made of others."""

    @property
    @abstractmethod
    def parts(self) -> Iterable[Value]: ...

    @abstractmethod
    def mapped(self, change: Change) -> Compound:
        """Return the same expression of the changed parts."""


class Nonlinear(Compound):
    """An expression that is no weighted sum of signals. In such a sum, it counts as a signal."""


type Operand = str | Compound  # Text is the name of a variable or of an element of one.
type Value = Operand | Expr
type Change = Callable[[Any], Any]
type Conversion = Callable[[Expr], Any]  # of a coefficient, such as to its value
type Weights = dict[Any, Any]  # of signals by name, and of what counts as a signal


@dataclass(frozen=True)
class LinearForm(Compound):
    """A sum of terms, each a coefficient times an operand."""

    terms: tuple[tuple[Expr, Operand], ...] = ()

    @property
    def parts(self) -> Iterable[Value]:
        return (part for term in self.terms for part in term)

    def mapped(self, change: Change) -> LinearForm:
        return LinearForm(tuple((change(c), change(operand)) for c, operand in self.terms))


@dataclass(frozen=True)
class IfExpression(Compound):
    condition: Value
    then: Value
    otherwise: Value
    no_event: bool = False

    @property
    def parts(self) -> Iterable[Value]:
        return self.condition, self.then, self.otherwise

    def mapped(self, change: Change) -> IfExpression:
        condition, then, otherwise = map(change, self.parts)
        return replace(self, condition=condition, then=then, otherwise=otherwise)


def combination(terms: Iterable[tuple[Expr, Operand]]) -> LinearForm:
    """Leave out zero terms, and brackets that say nothing."""
    kept: list[tuple[Expr, Operand]] = []
    for coefficient, operand in terms:
        if coefficient == 0:
            continue
        if isinstance(operand, LinearForm) and (len(operand.terms) <= 1 or coefficient == 1):
            inner = operand.terms
            kept += inner if coefficient is ONE else [(coefficient * c, x) for c, x in inner]
        else:
            kept.append((coefficient, operand))
    return LinearForm(tuple(kept))


def times(coefficient: Expr, operand: Operand) -> LinearForm:
    return combination([(coefficient, operand)])


def signal(name: Operand) -> LinearForm:
    return times(ONE, name)


def total(*operands: Operand) -> LinearForm:
    return combination((ONE, operand) for operand in operands)


def difference(first: Operand, second: Operand) -> LinearForm:
    return combination([(ONE, first), (-ONE, second)])


def only_operand(value: LinearForm) -> Any:
    """Return what a form consists of, if that is one operand with a weight of 1."""
    return value.terms[0][1] if len(value.terms) == 1 and value.terms[0][0] == 1 else None


def weighted(weights: Weights) -> LinearForm:
    return combination((sympy.sympify(weight), name) for name, weight in weights.items())


def factored(linear: LinearForm) -> LinearForm:
    """Write a*(y - u)/b for -a*u/b + a*y/b."""
    if len(linear.terms) < 2:
        return linear
    terms = sorted(linear.terms, key=lambda term: bool(term[0].as_coeff_Mul()[0] < 0))
    parts = (weight.as_coeff_Mul() for weight, _ in terms)
    common = sympy.Mul(*set.intersection(*({abs(c), *sympy.Mul.make_args(f)} for c, f in parts)))
    return times(common, combination((weight / common, name) for weight, name in terms))


def factor(expression: Expr, by: Callable[[Expr], Expr] = sympy.factor) -> Expr:
    """Factor an expression, and keep its decimals as decimals.

    sympy makes whole numbers of them: 0.123456*a + b would become (1929*a + 15625*b)/15625.
    """
    factors = []
    for part in sympy.Mul.make_args(by(expression)):
        base, exponent = part.as_base_exp()
        largest = max(abs(term.as_coeff_Mul()[0]) for term in sympy.Add.make_args(base))
        if base.is_Add and exponent.is_Integer and largest > _LARGEST_PLAIN_WEIGHT:
            factors += [largest**exponent, (base / largest) ** exponent]
        else:
            factors.append(part)
    return sympy.Mul(*factors)


def choice(
    condition: Value, then: LinearForm, otherwise: LinearForm, no_event: bool = False
) -> LinearForm:
    if condition is sympy.true or then == otherwise:
        return then
    if condition is sympy.false:
        return otherwise
    return signal(IfExpression(condition, then, otherwise, no_event))


def first_branches(value: Any) -> Any:
    """Return the expression for the values that make every condition true."""
    if isinstance(value, IfExpression):
        return first_branches(value.then)
    return value.mapped(first_branches) if isinstance(value, Compound) else value


def as_expression(linear: LinearForm) -> Expr:
    """Return the form with its signals as symbols, for use in a condition."""
    terms = (weight * symbol(name) for name, weight in weights(linear).items())
    return factor(sympy.Add(*terms), sympy.factor_terms)


def substituted(value: Any, signals: Mapping[str, LinearForm]) -> Any:
    """Put the forms in place of the signals that they are named for, in conditions too."""
    if isinstance(value, str):
        return signals.get(value, value)
    if isinstance(value, LinearForm):
        return combination((c, substituted(operand, signals)) for c, operand in value.terms)
    if isinstance(value, Compound):
        return value.mapped(lambda part: substituted(part, signals))
    named = [s for s in value.free_symbols if s.name in signals]
    return value.xreplace({s: as_expression(signals[s.name]) for s in named}) if named else value


def walk(value: Value) -> Iterator[Value]:
    """Yield the expression and all that it is made of, down to names and sympy's expressions."""
    yield value
    if isinstance(value, Compound):
        for part in value.parts:
            if isinstance(part, Compound):
                yield from walk(part)
            else:
                yield part


def expressions_in(values: Iterable[Value]) -> list[Expr]:
    """Return every coefficient and condition."""
    return [part for value in values for part in walk(value) if isinstance(part, sympy.Basic)]


def signals_in(value: Value) -> set[str]:
    return {part for part in walk(value) if isinstance(part, str)}


def names_in(value: Value) -> set[str]:
    """Return the signals, and the parameters too."""
    return signals_in(value) | {
        s.name for e in set(expressions_in([value])) for s in e.free_symbols
    }


def as_is(coefficient: Expr) -> Expr:
    return coefficient


def weights(value: Value, convert: Conversion = as_is) -> Weights:
    """Return the weight of each signal in a linear expression."""
    if isinstance(value, str | Nonlinear):
        return {value: 1}
    if isinstance(value, IfExpression):
        return _chosen_weights(value, convert)
    if not isinstance(value, LinearForm):
        raise TypeError("only a linear expression has weights")
    return summed((convert(c), weights(operand, convert)) for c, operand in value.terms)


def summed(terms: Iterable[tuple[Any, Weights]]) -> Weights:
    """Return the sum of each coefficient times its weights."""
    found: Weights = {}
    for coefficient, inner in terms:
        for name, weight in inner.items():
            product = coefficient * weight
            found[name] = found[name] + product if name in found else product
    return found


def _chosen_weights(operand: IfExpression, convert: Conversion) -> Weights:
    """Where `convert` gives numbers, the other branch is left alone: it may divide by 0."""

    def either(then: Expr, otherwise: Expr) -> Expr:
        if then == otherwise:
            return then
        return sympy.Piecewise((then, operand.condition), (otherwise, True), evaluate=False)

    holds = convert(either(ONE, ZERO))
    if not isinstance(holds, sympy.Piecewise):
        return weights(operand.then if holds else operand.otherwise, convert)
    then, otherwise = (weights(branch, convert) for branch in (operand.then, operand.otherwise))
    return {
        name: either(then.get(name, ZERO), otherwise.get(name, ZERO)) for name in then | otherwise
    }
