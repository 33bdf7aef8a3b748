"""The parameter values at which no zero of a system is unstable."""

from collections.abc import Sequence

import sympy
from sympy import Expr

from modgen._generate.problem.control_checks import behind_dead_times
from modgen._generate.problem.model import Problem
from modgen._system.conditions import Requirement, all_of, at_least, at_most, divisors
from modgen._system.graph import forms
from modgen._system.model import Pid2, Series
from modgen._system.numbers import ONE, ZERO
from modgen._system.polynomial import Polynomial, product
from modgen._system.roots.zero_pole import factors_of

_MOST_ZEROS = 4  # of one polynomial, up to which Hurwitz's criterion is short enough to read


def zero_conditions(problem: Problem, upper: list[list[Expr]], output: list[Expr]) -> list[Expr]:
    """`upper` and `output` are the rows [A B] and [C D] of the block's equations."""
    system = behind_dead_times(problem.tunable)
    if isinstance(system, Pid2):
        system = system.from_measurement
    if isinstance(system, Series):
        factors = factors_of(system, "zero")
    else:
        factors = [_numerator(upper, output)] if len(upper) <= _MOST_ZEROS else []
    if problem.tunable.domain == "z":
        factors = list(map(_in_half_plane, factors))
    signs = _known_signs(problem.requirements)
    found = (_hurwitz(factor, signs) for factor in factors if not all(c.is_number for c in factor))
    return [condition for condition in dict.fromkeys(found) if condition is not sympy.true]


def _numerator(upper: list[list[Expr]], output: list[Expr]) -> Polynomial:
    """Return det(s*I - A + B*C) + (D - 1)*det(s*I - A)."""
    size, rows = len(upper), sympy.Matrix(upper)
    A, B, C = rows[:, :size], rows[:, size], sympy.Matrix([output[:size]])
    closed, plain = (M.charpoly(sympy.Dummy()).all_coeffs()[::-1] for M in (A - B * C, A))
    return tuple(forms.factor(a + (output[-1] - 1) * b) for a, b in zip(closed, plain, strict=True))


def _in_half_plane(factor: Polynomial) -> Polynomial:
    """Put in z = (1 + w)/(1 - w), which takes the unit disc to the left half-plane."""
    order = len(factor) - 1
    terms = [product([(ONE, ONE)] * k + [(ONE, -ONE)] * (order - k)) for k in range(order + 1)]
    return tuple(
        sum((c * term[power] for c, term in zip(factor, terms, strict=True)), ZERO)
        for power in range(order + 1)
    )


def _known_signs(requirements: Sequence[Requirement]) -> dict[Expr, Expr]:
    """Return a symbol of known sign for each parameter whose sign the block asserts."""
    signs = {">": {"positive": True}, ">=": {"nonnegative": True}}
    return {
        c.lhs: sympy.Dummy(**signs[c.rel_op])
        for c in (requirement.condition for requirement in requirements)
        if c.is_Relational and c.rel_op in signs and c.lhs.is_Symbol and c.rhs == 0
    }


def _hurwitz(a: Polynomial, signs: dict[Expr, Expr]) -> Expr:
    """A root on the boundary passes, since a gain or a time constant may be retuned to 0."""

    def has_sign(value: Expr, sign: int) -> Expr:
        """A divisor becomes a factor, so that the test never divides by 0."""
        if list(divisors(value)):
            above, below = value.as_numer_denom()
            value = above if below.xreplace(signs).is_positive else above * below
        weight, rest = value.as_coeff_Mul()
        value = sympy.sign(weight) * rest
        known = (sign * value.xreplace(signs)).is_nonnegative
        test = at_least(value) if sign > 0 else at_most(value)
        return test if known is None else sympy.sympify(known)

    if sum(c != 0 for c in a) < 2:
        return sympy.true
    alike = sympy.Or(*(all_of(has_sign(c, sign) for c in a) for sign in (1, -1)))
    minor = ZERO
    if len(a) == 4:
        minor = a[1] * a[2] - a[0] * a[3]
    elif len(a) == 5:
        minor = a[2] * (a[1] * a[2] * a[3] - a[0] * a[3] ** 2 - a[4] * a[1] ** 2)
    return all_of([alike, has_sign(minor, 1)])
