"""Turn a transfer function in s into one in z, factor by factor.

That is how `matched` is defined. It is also the way for an improper system, which has no state
equations in s, under a method that makes it causal.
"""

from dataclasses import dataclass, replace

import sympy
from sympy import Expr

from modgen._base.methods import Method
from modgen._generate.cascade.bindings import Binder
from modgen._generate.cascade.decomposition import Expansion, all_factors
from modgen._generate.problem import combinations
from modgen._generate.problem.model import SAMPLE_PERIOD
from modgen._system import printer
from modgen._system.conditions import Requirement, all_of, first_of, greater, nonzero
from modgen._system.degrees import degrees_of
from modgen._system.model import Delay, Product, Series, System
from modgen._system.numbers import ONE, ZERO, exact, symbol
from modgen._system.polynomial import Polynomial, add, degree, product, scaled, total_degree
from modgen._system.rational import Rational, multiply

PERIOD = symbol(SAMPLE_PERIOD)
_DIFFERENCE: Polynomial = (-ONE, ONE)


@dataclass(frozen=True)
class Mapped:
    system: System
    designs: tuple[Expansion | None, ...]  # in s
    requirements: tuple[Requirement, ...]


def maps_factors(method: Method | None, system: System) -> bool:
    above, order = degrees_of(system)
    return method is not None and (method.matches_roots or above > order)


def mapped_to_z(system: System, method: Method, step: Expr, binder: Binder) -> Mapped:
    """`step` is the implicit part of a period. Dead times beside the function stay as they are."""
    parts = system.parts if isinstance(system, Product) else (system,)
    functions = [part for part in parts if not isinstance(part, Delay)]
    if not functions:
        return Mapped(system, (), ())
    series, *others = functions
    if others or not isinstance(series, Series):
        raise combinations.MAPPING_OF_CONNECTION.refusal(option=f"--method {method.name}")
    function, designs = all_factors(series, binder)
    requirements: list[Requirement] = []
    if method.matches_roots:
        result = _matched_in_z(function, binder)
        message = "must not be 0: the method matched would lose a zero"
        requirements = [
            Requirement(nonzero(factor[-1]), f"{printer.expression(factor[-1])} {message}")
            for factor in function.numerator
            if nonzero(factor[-1]) is not sympy.true
        ]
    else:
        result = _substituted(function, (exact(1 / method.implicit_share - 1), ONE), step, binder)
    in_z = Series(result, domain="z")
    if isinstance(system, Product):
        parts = tuple(in_z if part is series else part for part in parts)
        return Mapped(replace(system, parts=parts, domain="z"), designs, tuple(requirements))
    return Mapped(in_z, designs, tuple(requirements))


def _substituted(function: Rational, rule: Polynomial, step: Expr, binder: Binder) -> Rational:
    """Put s = (z - 1)/(step*rule(z)) into a function whose numerator has the higher degree."""

    def side(factors: tuple[Polynomial, ...], letter: str, kind: str) -> tuple[Polynomial, ...]:
        found = []
        for number, factor in enumerate(factors, 1):
            order = degree(factor)
            terms = (
                scaled(product([_DIFFERENCE] * k + [rule] * (order - k)), c * step ** (order - k))
                for k, c in enumerate(factor)
            )
            found.append(
                _bound_factor(add(terms), f"{letter}z{number}", f"{kind} {number}", binder)
            )
        return tuple(found)

    excess = total_degree(function.numerator) - total_degree(function.denominator)
    return Rational(
        function.gain / step**excess,
        side(function.numerator, "n", "numerator"),
        side(function.denominator, "d", "denominator") + (rule,) * excess,
    )


def _bound_factor(factor: Polynomial, name: str, whose: str, binder: Binder) -> Polynomial:
    return tuple(
        c if c.is_Atom else symbol(binder.bind(f"{name}_{k}", c, f"Weight of z^{k} in {whose}"))
        for k, c in enumerate(factor)
    )


def _matched_in_z(function: Rational, binder: Binder) -> Rational:
    """Each root r goes to exp(r*T), and all zeros at infinity but one go to z = -1."""
    sides = []
    for factors, kind in ((function.numerator, "zero"), (function.denominator, "pole")):
        mapped = (_matched_factor(f, f"{kind}{k}", binder) for k, f in enumerate(factors, 1))
        sides.append(multiply(mapped))
    excess = total_degree(function.denominator) - total_degree(function.numerator)
    at_infinity = Rational(sympy.S.Half, ((ONE, ONE),)) ** max(excess - 1, 0)
    return multiply([Rational(function.gain), sides[0], at_infinity, sides[1] ** -1])


def _matched_factor(factor: Polynomial, name: str, binder: Binder) -> Rational:
    """Return the factor in z that equals `factor` at low frequencies."""
    if degree(factor) > 2:
        text = printer.polynomial(factor, "s")[:80]
        raise combinations.MATCHED_OF_POLYNOMIAL.refusal(f"Here that is {text}")
    if degree(factor) == 0:
        return Rational(factor[0])
    if factor[0] == 0:
        return Rational(1 / PERIOD, (_DIFFERENCE,)) * _matched_factor(factor[1:], name, binder)

    def bound(stem: str, value: Expr, description: str) -> Expr:
        return value if value.is_Atom else symbol(binder.bind(name + stem, value, description))

    def exp(argument: Expr) -> Expr:
        return sympy.exp(argument, evaluate=False) if argument != 0 else ONE

    *lower, leading = factor
    text = printer.polynomial(factor, "s")[:60]
    *lowest, rate = (first_of([(c / leading, nonzero(leading))], ZERO) for c in lower)
    rate = bound("Rate", rate, f"Minus the sum of the roots of {text}")
    radius = bound("z" if not lowest else "Product", exp(-rate * PERIOD), "Their product in z")
    moves = nonzero(1 - radius)
    gain = first_of([(rate / (1 - radius), moves)], 1 / PERIOD) if rate != 0 else 1 / PERIOD
    in_z: Polynomial = (-radius, ONE)
    if lowest:
        constant = bound("Square", lowest[0], f"Product of the roots of {text}")
        spread = bound("Spread", constant - rate**2 / 4, "Square of their imaginary part")
        angle = sympy.sqrt(sympy.Abs(spread, evaluate=False)) * PERIOD
        # Two real roots are mapped apart, since cosh could overflow where exp underflows.
        real = exp(angle - rate * PERIOD / 2) + exp(-angle - rate * PERIOD / 2)
        turning = 2 * exp(-rate * PERIOD / 2) * sympy.cos(angle, evaluate=False)
        total = bound("Sum", first_of([(turning, greater(spread))], real), "Their sum in z")
        in_z, at_one = (radius, -total, ONE), 1 - total + radius
        is_regular = all_of([nonzero(constant), nonzero(at_one)])
        otherwise = bound("Slope", gain / PERIOD, "The gain below, for a root at the origin")
        gain = first_of([(constant / at_one, is_regular)], otherwise)
    gain = bound("Gain", gain, f"Makes the factor in z equal {text} at low frequencies")
    return Rational(first_of([(leading, nonzero(leading))], ONE) * gain, (in_z,))
