"""Join complex linear factors with their conjugates."""

import sympy
from sympy import Expr

from modgen._errors import InputError
from modgen._system.numbers import ONE, brief, evaluate
from modgen._system.polynomial import Polynomial, multiplied_out, product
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
        function.gain, _joined(function.numerator, "zero"), _joined(function.denominator, "pole")
    )


def _joined(factors: tuple[Polynomial, ...], kind: str) -> tuple[Polynomial, ...]:
    result: list[Polynomial] = []
    waiting: dict[int, tuple[Expr, complex | None]] = {}
    for factor in factors:
        if not any(not c.is_Rational and c.has(sympy.I) for c in factor):
            result.append(factor)
            continue
        if len(factor) != 2 or factor[1].has(sympy.I):
            raise InputError(
                "A polynomial has complex coefficients. For a parameter named i or j, "
                "give it a value."
            )
        root = -factor[0] / factor[1]
        number = complex(evaluate(root)) if root.is_number else None
        place = next((k for k, other in waiting.items() if _match(root, number, *other)), None)
        if place is None:
            waiting[len(result)] = root, number
            result.append(factor)
        else:
            real, imaginary = waiting.pop(place)[0].as_real_imag()
            monic = (real**2 + imaginary**2, -2 * real, ONE)
            result[place] = product([monic, (result[place][1] * factor[1],)])
    for root, _ in waiting.values():
        shown, partner = (brief(r).replace("I", "j") for r in (root, root.subs(sympy.I, -sympy.I)))
        raise InputError(f"The complex {kind} {shown} is unpaired: add its conjugate, {partner}.")
    return tuple(result)


def _match(root: Expr, number: complex | None, other: Expr, other_number: complex | None) -> bool:
    if number is not None and other_number is not None:
        return abs(number - other_number.conjugate()) <= _CONJUGATE_TOLERANCE * abs(number)
    return bool(multiplied_out(root - other.xreplace({sympy.I: -sympy.I})) == 0)
