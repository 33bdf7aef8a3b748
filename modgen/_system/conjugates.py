"""Join complex linear factors with their conjugates."""

import sympy
from sympy import Expr

from modgen._base.errors import InputError
from modgen._system.effort import SYMBOLIC, spend
from modgen._system.numbers import ONE, Mpf, brief, evaluate
from modgen._system.polynomial import (
    Polynomial,
    check_terms,
    is_complex,
    multiplied_out,
    product,
    term_count,
)
from modgen._system.rational import Rational

# Roots that another program computed are conjugate only to within its rounding.
_CONJUGATE_TOLERANCE = 1e-14


def with_real_factors(function: Rational) -> Rational:
    """Return the same function with real coefficients, or say which root has no partner."""
    if function.gain.has(sympy.I):
        raise InputError(
            f"The gain {brief(function.gain)} is complex. For a parameter named i or j, "
            "give it a value."
        )
    return Rational(
        function.gain,
        _joined(function.numerator, "zero"),
        _joined(function.denominator, "pole"),
        _joined(function.moved_up, "zero"),
    )


def _joined(factors: tuple[Polynomial, ...], kind: str) -> tuple[Polynomial, ...]:
    result: list[Polynomial] = []
    waiting: dict[int, tuple[Expr, Mpf | None]] = {}
    for factor in factors:
        if not is_complex(factor):
            result.append(factor)
            continue
        if len(factor) != 2 or factor[1].has(sympy.I):
            raise InputError(
                "A polynomial has complex coefficients. For a parameter named i or j, "
                "give it a value."
            )
        root = -factor[0] / factor[1]
        number = evaluate(root) if root.is_number else None
        place = next((k for k, other in waiting.items() if _match(root, number, *other)), None)
        if place is None:
            waiting[len(result)] = root, number
            result.append(factor)
        else:
            real, imaginary = _parts(waiting.pop(place)[0])
            monic = (real**2 + imaginary**2, -2 * real, ONE)
            result[place] = product([monic, (result[place][1] * factor[1],)])
    for root, _ in waiting.values():
        shown, partner = (brief(r) for r in (root, root.xreplace({sympy.I: -sympy.I})))
        raise InputError(f"The complex {kind} {shown} is unpaired: add its conjugate, {partner}.")
    return tuple(result)


def _parts(root: Expr) -> tuple[Expr, Expr]:
    """Return the real and imaginary parts. As in Modelica, sqrt(a) and log(a) count as real."""
    stand_ins = {
        part: sympy.Dummy(real=True)
        for part in root.atoms(sympy.Pow, sympy.Function)
        if not part.has(sympy.I)
    }
    originals = {dummy: part for part, dummy in stand_ins.items()}
    check_terms(term_count(root))
    real, imaginary = root.xreplace(stand_ins).as_real_imag()
    if any(part.has(sympy.re, sympy.im, sympy.arg, sympy.atan2) for part in (real, imaginary)):
        raise InputError(f"Write the complex root {brief(root)} in the form a + b*j.")
    return real.xreplace(originals), imaginary.xreplace(originals)


def _match(root: Expr, number: Mpf | None, other: Expr, other_number: Mpf | None) -> bool:
    if number is not None and other_number is not None:
        spend(2)
        return bool(abs(number - other_number.conjugate()) <= _CONJUGATE_TOLERANCE * abs(number))
    check_terms(terms := term_count(root) + term_count(other))
    spend(SYMBOLIC * terms)
    return bool(multiplied_out(root - other.xreplace({sympy.I: -sympy.I})) == 0)
