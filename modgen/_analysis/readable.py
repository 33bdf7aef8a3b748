"""Turn an exact quotient back into the sympy expression that a person would write."""

from collections import defaultdict

import sympy
from flint import fmpq, fmpq_mpoly

from modgen._analysis.quotients import Quotient, Ring

_WORK_PER_TERM = 80  # sympy is that much slower than flint


def readable(x: Quotient) -> sympy.Expr:
    """Return a sum over the exponentials, sines and `I` in `x`, with factored coefficients."""
    ring = x.ring
    if x.top.is_zero():
        return sympy.S.Zero
    if x.top.is_constant() and x.bottom.is_one():
        return _rational(x.top.leading_coefficient())
    ring.spend(_WORK_PER_TERM * (len(x.top) + len(x.bottom)))
    outer = {i for i, atom in ring.atoms.items() if atom is sympy.I or atom.is_Function}
    if outer & used(x.bottom):
        outer = {i for i in outer if ring.atoms[i] is sympy.I}
    groups: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = defaultdict(dict)
    for powers, coefficient in x.top.terms():
        outside = tuple(power if i in outer else 0 for i, power in enumerate(powers))
        inside = tuple(0 if i in outer else power for i, power in enumerate(powers))
        groups[outside][inside] = coefficient
    context = x.top.context()
    return sympy.Add(
        *(
            _factored(ring.quotient(context.from_dict(terms), x.bottom), _monomial(ring, powers))
            for powers, terms in groups.items()
        )
    )


def used(polynomial: fmpq_mpoly) -> set[int]:
    """Return the indices of the variables that occur."""
    return {index for index, degree in enumerate(polynomial.degrees()) if degree > 0}


def expanded(ring: Ring, polynomial: fmpq_mpoly, factor: sympy.Expr = sympy.S.One) -> sympy.Expr:
    terms = polynomial.terms()
    return sympy.Add(*(_rational(c) * _monomial(ring, powers) * factor for powers, c in terms))


def _factored(x: Quotient, factor: sympy.Expr) -> sympy.Expr:
    ring = x.ring
    if x.bottom.is_one() and not any(ring.atoms[i].free_symbols for i in used(x.top)):
        return expanded(ring, x.top) * factor
    scale, factors = sympy.S.One, [factor]
    for polynomial, sign in ((x.top, 1), (x.bottom, -1)):
        content, parts = polynomial.factor()
        scale *= _rational(content) ** sign
        for part, count in parts:
            base = expanded(ring, part)
            if base.could_extract_minus_sign():
                base, scale = -base, scale * (-1) ** int(count)
            factors.append(base ** (sign * int(count)))
    return sympy.Mul(scale, *factors)


def _monomial(ring: Ring, powers: tuple[int, ...]) -> sympy.Expr:
    return sympy.Mul(*(ring.atoms[i] ** int(power) for i, power in enumerate(powers) if power))


def _rational(value: fmpq) -> sympy.Rational:
    return sympy.Rational(int(value.p), int(value.q))
