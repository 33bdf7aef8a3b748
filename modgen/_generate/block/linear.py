"""Linear combinations of signals, in the order and grouping in which they are to be read."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import sympy
from sympy import Expr

from modgen._system.numbers import ONE, ZERO, symbol


@dataclass(frozen=True)
class LinearForm:
    terms: tuple[tuple[Expr, "Operand"], ...] = ()


@dataclass(frozen=True)
class IfExpression:
    condition: Expr
    then: LinearForm
    otherwise: LinearForm
    no_event: bool = False


@dataclass(frozen=True)
class Call:
    """A function of signals, as a limit needs it."""

    function: str
    arguments: tuple[LinearForm, ...]


Operand: TypeAlias = str | LinearForm | IfExpression | Call
Conversion: TypeAlias = Callable[[Expr], Any]  # of a coefficient, such as to its value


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


def factored(linear: LinearForm) -> LinearForm:
    """Write a*(y - u)/b for -a*u/b + a*y/b."""
    if len(linear.terms) < 2:
        return linear
    terms = sorted(linear.terms, key=lambda term: bool(term[0].as_coeff_Mul()[0] < 0))
    parts = (weight.as_coeff_Mul() for weight, _ in terms)
    common = sympy.Mul(*set.intersection(*({abs(c), *sympy.Mul.make_args(f)} for c, f in parts)))
    return times(common, combination((weight / common, name) for weight, name in terms))


def choice(
    condition: Expr, then: LinearForm, otherwise: LinearForm, no_event: bool = False
) -> LinearForm:
    if condition is sympy.true or then == otherwise:
        return then
    if condition is sympy.false:
        return otherwise
    return signal(IfExpression(condition, then, otherwise, no_event))


def first_branches(linear: LinearForm) -> LinearForm:
    """Return the form for the values that make every condition true."""
    return combination(
        (c, first_branches(part.then) if isinstance(part, IfExpression) else part)
        for c, part in linear.terms
    )


def as_expression(linear: LinearForm) -> Expr:
    """Return the form with its signals as symbols, for use in a condition."""
    found = weights(linear, {})
    return sympy.factor_terms(sympy.Add(*(w * symbol(name) for name, w in found.items())))


def substituted(linear: LinearForm, signals: Mapping[str, LinearForm]) -> LinearForm:
    def replaced(operand: Operand) -> Operand:
        if isinstance(operand, str):
            return signals.get(operand, operand)
        if isinstance(operand, IfExpression):
            then, otherwise = (substituted(f, signals) for f in (operand.then, operand.otherwise))
            return replace(operand, then=then, otherwise=otherwise)
        if isinstance(operand, Call):
            return Call(operand.function, tuple(substituted(f, signals) for f in operand.arguments))
        return substituted(operand, signals)

    return combination((c, replaced(operand)) for c, operand in linear.terms)


def walk(linear: LinearForm) -> Iterator[Expr | str]:
    """Yield every coefficient, condition and signal."""
    for coefficient, operand in linear.terms:
        yield coefficient
        if isinstance(operand, str):
            yield operand
        elif isinstance(operand, LinearForm):
            yield from walk(operand)
        elif isinstance(operand, Call):
            for argument in operand.arguments:
                yield from walk(argument)
        else:
            yield operand.condition
            yield from walk(operand.then)
            yield from walk(operand.otherwise)


def expressions_in(forms: Iterable[LinearForm]) -> list[Expr]:
    """Return every coefficient and condition."""
    return [item for form in forms for item in walk(form) if not isinstance(item, str)]


def signals_in(linear: LinearForm) -> set[str]:
    return {item for item in walk(linear) if isinstance(item, str)}


def as_is(coefficient: Expr) -> Expr:
    return coefficient


def weights(
    linear: LinearForm, known: Mapping[str, dict[str, Any]], convert: Conversion = as_is
) -> dict[str, Any]:
    """Return the weight of each signal, after replacing those in `known` by their own weights."""
    total: dict[str, Any] = {}
    for coefficient, operand in linear.terms:
        if isinstance(operand, Call):
            raise TypeError("a limited signal has no weights")
        factor = convert(coefficient)
        if isinstance(operand, LinearForm):
            inner = weights(operand, known, convert)
        elif isinstance(operand, IfExpression):
            inner = _chosen_weights(operand, known, convert)
        else:
            inner = known.get(operand, {operand: 1})
        for name, weight in inner.items():
            total[name] = total[name] + factor * weight if name in total else factor * weight
    return total


def _chosen_weights(
    operand: IfExpression, known: Mapping[str, dict[str, Any]], convert: Conversion
) -> dict[str, Any]:
    """Where `convert` gives numbers, the other branch is left alone: it may divide by 0."""

    def either(then: Expr, otherwise: Expr) -> Expr:
        if then == otherwise:
            return then
        return sympy.Piecewise((then, operand.condition), (otherwise, True), evaluate=False)

    holds = convert(either(ONE, ZERO))
    if not isinstance(holds, sympy.Piecewise):
        return weights(operand.then if holds else operand.otherwise, known, convert)
    then, otherwise = (weights(f, known, convert) for f in (operand.then, operand.otherwise))
    return {
        name: either(then.get(name, ZERO), otherwise.get(name, ZERO)) for name in then | otherwise
    }
