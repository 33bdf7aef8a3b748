"""Exact numbers as quotients of flint polynomials, whose variables stand for sympy atoms.

sympy's own simplification is too slow and too unpredictable to run inside an elimination. Here a
symbol, a square root or an exponential is one variable, and every result is in lowest terms.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from modgen._analysis.fields.field import Exhausted
from modgen._base import limits
from modgen._base.errors import InputError
from modgen._system.polynomial import from_fmpq

_VARIABLES = 40
_CONTEXT = fmpq_mpoly_ctx.get(("x", _VARIABLES), "lex")
_ONE = _CONTEXT.constant(1)
_WORK = 300_000  # operations on small numbers for one question: a second or two
_WORK_PER_TERM = 80  # sympy is that much slower than flint
_NUMBER_BITS = 2 * limits.NUMBER_DIGITS  # few enough for Python to print
# Variable 0 stands for no atom: it is the unknown of a polynomial to be factored.
UNKNOWN = _CONTEXT.gen(0)


class OutOfReach(InputError):
    """There is no exact answer, or none in reasonable time."""

    def __str__(self) -> str:
        return (
            f"Exact analysis is out of reach: {self.args[0]}. "
            "Use exact=False, with a value for every symbol."
        )


class Ring:
    """The atoms met so far, the squares of those that are roots, and a budget of work."""

    def __init__(self) -> None:
        self.atoms: dict[int, sympy.Expr] = {}
        self._indices: dict[sympy.Expr, int] = {}
        self._relations: list[fmpq_mpoly] = []
        self._radicals: list[int] = []
        self._work = 0

    def renew_budget(self) -> None:
        self._work = 0

    def spend(self, work: int) -> None:
        self._work += work
        if self._work > _WORK:
            raise OutOfReach("the calculation is too long")

    def constant(self, value: Any) -> Quotient:
        return Quotient(self, _CONTEXT.constant(value))

    def atom(self, meaning: sympy.Expr, square: fmpq_mpoly | None = None) -> Quotient:
        """Return the variable that stands for `meaning`."""
        if meaning not in self._indices:
            # Later atoms rank higher, so that a square leads its relation and division removes it.
            index = _VARIABLES - 1 - len(self.atoms)
            if index == 0:
                raise Exhausted
            self.atoms[index], self._indices[meaning] = meaning, index
            if square is not None:
                self._relations.insert(0, _CONTEXT.gen(index) ** 2 - square)
                if meaning is sympy.I:
                    self._radicals.insert(0, index)
                elif not isinstance(meaning, sympy.sin):  # a sine reads better below the line
                    self._radicals.insert(1, index)
        return Quotient(self, _CONTEXT.gen(self._indices[meaning]))

    def split(self, polynomial: fmpq_mpoly, atom: sympy.Expr) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        """Return a and b of a + b*atom."""
        factor, rest = divmod(polynomial, _CONTEXT.gen(self._indices[atom]))
        return rest, factor

    def times(self, first: fmpq_mpoly, second: fmpq_mpoly) -> fmpq_mpoly:
        self.spend(1 + len(first) * len(second) // 20)
        result = first * second
        if not (first.is_constant() or second.is_constant()):
            self.spend(len(self._relations) * (1 + len(result) // 8))
            for relation in self._relations:
                result %= relation
        return result

    def quotient(self, top: fmpq_mpoly, bottom: fmpq_mpoly) -> Quotient:
        size = len(top) + len(bottom)
        if size > limits.SYMBOLIC_TERMS:
            raise OutOfReach(f"an expression grows beyond {limits.SYMBOLIC_TERMS} terms")
        if not bottom.is_constant():
            self.spend(2 * size)
            common = top.gcd(bottom)
            top, bottom = top / common, bottom / common
        if not bottom.is_one():
            leading = bottom.leading_coefficient()
            top, bottom = top / leading, bottom / leading
        if not top.is_zero() and top.leading_coefficient().height_bits() > _NUMBER_BITS:
            raise OutOfReach("a number grows to thousands of digits")
        return Quotient(self, top, bottom)

    def reciprocal(self, x: Quotient) -> Quotient:
        """Invert `x`, and clear the roots from the new denominator."""
        top, bottom = x.bottom, x.top
        for index in self._radicals:
            rest, factor = self.split(bottom, self.atoms[index])
            if not factor.is_zero():
                conjugate = 2 * rest - bottom
                top, bottom = self.times(top, conjugate), self.times(bottom, conjugate)
        if bottom.is_zero():
            raise OutOfReach("its square roots depend on each other")
        return self.quotient(top, bottom)


class Quotient:
    """An exact number: `top` over `bottom`."""

    __slots__ = ("bottom", "ring", "top")

    def __init__(self, ring: Ring, top: fmpq_mpoly, bottom: fmpq_mpoly = _ONE) -> None:
        self.ring, self.top, self.bottom = ring, top, bottom

    def _coerced(self, other: Quotient | int) -> Quotient:
        return other if isinstance(other, Quotient) else self.ring.constant(other)

    def __add__(self, other: Quotient | int) -> Quotient:
        other, ring = self._coerced(other), self.ring
        if self.top.is_zero() or other.top.is_zero():
            return other if self.top.is_zero() else self
        ring.spend(1)
        if self.bottom == other.bottom:
            return ring.quotient(self.top + other.top, self.bottom)
        common = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        top = ring.times(self.top, theirs) + ring.times(other.top, mine)
        return ring.quotient(top, ring.times(self.bottom, theirs))

    def __mul__(self, other: Quotient | int) -> Quotient:
        other, ring = self._coerced(other), self.ring
        if self.top.is_zero() or other.top.is_zero():
            return self if self.top.is_zero() else other
        return ring.quotient(ring.times(self.top, other.top), ring.times(self.bottom, other.bottom))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Quotient:
        return Quotient(self.ring, -self.top, self.bottom)

    def __sub__(self, other: Quotient | int) -> Quotient:
        return self + -other

    def __rsub__(self, other: int) -> Quotient:
        return -self + other

    def __truediv__(self, other: Quotient | int) -> Quotient:
        return self * self.ring.reciprocal(self._coerced(other))

    def __rtruediv__(self, other: int) -> Quotient:
        return self.ring.reciprocal(self) * other

    def __pow__(self, exponent: int) -> Quotient:
        base = self if exponent >= 0 else 1 / self
        result = self.ring.constant(1)
        for bit in f"{abs(exponent):b}":
            result = result * result * base if bit == "1" else result * result
        return result


def readable(x: Quotient) -> sympy.Expr:
    """Return a sum over the exponentials, sines and `I` in `x`, with factored coefficients."""
    ring = x.ring
    if x.top.is_zero():
        return sympy.S.Zero
    if x.top.is_constant() and x.bottom.is_one():
        return from_fmpq(x.top.leading_coefficient())
    ring.spend(_WORK_PER_TERM * (len(x.top) + len(x.bottom)))
    outer = {i for i, atom in ring.atoms.items() if atom is sympy.I or atom.is_Function}
    if outer & variables_in(x.bottom):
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


def variables_in(polynomial: fmpq_mpoly) -> set[int]:
    """Return the indices of the variables that occur."""
    return {index for index, degree in enumerate(polynomial.degrees()) if degree > 0}


def expanded(ring: Ring, polynomial: fmpq_mpoly, factor: sympy.Expr = sympy.S.One) -> sympy.Expr:
    terms = polynomial.terms()
    return sympy.Add(*(from_fmpq(c) * _monomial(ring, powers) * factor for powers, c in terms))


def _factored(x: Quotient, factor: sympy.Expr) -> sympy.Expr:
    ring = x.ring
    if x.bottom.is_one() and not any(ring.atoms[i].free_symbols for i in variables_in(x.top)):
        return expanded(ring, x.top) * factor
    scale, factors = sympy.S.One, [factor]
    for polynomial, sign in ((x.top, 1), (x.bottom, -1)):
        content, parts = polynomial.factor()
        scale *= from_fmpq(content) ** sign
        for part, count in parts:
            base = expanded(ring, part)
            if base.could_extract_minus_sign():
                base, scale = -base, scale * (-1) ** int(count)
            factors.append(base ** (sign * int(count)))
    return sympy.Mul(scale, *factors)


def _monomial(ring: Ring, powers: tuple[int, ...]) -> sympy.Expr:
    return sympy.Mul(*(ring.atoms[i] ** int(power) for i, power in enumerate(powers) if power))
