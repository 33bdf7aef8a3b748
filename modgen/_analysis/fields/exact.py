"""Exact arithmetic with symbols, square roots, exponentials and sines."""

import math
import zlib
from collections.abc import Sequence

import numpy as np
import sympy
from flint import acb, fmpq_mpoly

from modgen._analysis.fields.balls import ball_of
from modgen._analysis.fields.field import Coefficients, Field, FieldArray, RootCounts
from modgen._analysis.fields.polynomials import deflated, square_free
from modgen._analysis.fields.quotients import (
    UNKNOWN,
    OutOfReach,
    Quotient,
    Ring,
    expanded,
    readable,
    variables_in,
)
from modgen._system.polynomial import from_fmpq, to_fmpq

_TRIAL_DIVISORS = 1000
_RADICAND_TERMS = 30  # with exponentials in them, as in the zeros of a sampled system


class Exact(Field):
    """Exact numbers. With symbols, a value is zero only if it is so for all their values.

    Every atom but `I` is treated as real. The formulas that come of it are identities, so they
    also hold where a symbol makes the argument of a square root negative.
    """

    exact = True

    def __init__(self) -> None:
        self.ring = Ring()
        self.zero, self.one = self.ring.constant(0), self.ring.constant(1)
        self._i = self.ring.atom(sympy.I, (-self.one).top)
        self._samples: dict[tuple[int, int], acb] = {}

    def number(self, value: sympy.Expr) -> Quotient:
        if value.is_Rational:
            return self.ring.constant(to_fmpq(value))
        if value.is_Add:
            return sum(map(self.number, value.args), start=self.zero)
        if value.is_Mul:
            return math.prod(map(self.number, value.args), start=self.one)
        if value.is_Pow and value.exp.is_Integer:
            return self.number(value.base) ** int(value.exp)
        if value.is_Pow and value.exp.is_Rational and value.exp.q == 2:
            return self._principal_root(value.base) ** int(value.exp.p)
        if isinstance(value, sympy.sin):
            return self.ring.atom(value, (1 - self.number(sympy.cos(*value.args)) ** 2).top)
        return self.ring.atom(value)

    def _principal_root(self, radicand: sympy.Expr) -> Quotient:
        if radicand.is_Integer and radicand > 0:
            # One atom for each prime, so that sqrt(6) and sqrt(2)*sqrt(3) are the same.
            root: Quotient = self.one
            for prime, count in _factors(int(radicand)).items():
                root *= self.ring.constant(prime) ** (count // 2)
                if count % 2:
                    root *= self.ring.atom(sympy.sqrt(prime), self.ring.constant(prime).top)
            return root
        x = self.number(radicand)
        meaning = sympy.sqrt(radicand) * expanded(self.ring, x.bottom)
        root = self.ring.atom(meaning, self.ring.times(x.top, x.bottom))
        return root / Quotient(self.ring, x.bottom)

    def _square_root(self, x: Quotient) -> Quotient:
        """Return a square root of `x`, of either sign, with all squares taken out."""
        content, factors = (x.top * x.bottom).factor()
        root, rest = 1 / Quotient(self.ring, x.bottom), self.one
        for factor, count in factors:
            root *= Quotient(self.ring, factor) ** (int(count) // 2)
            rest *= Quotient(self.ring, factor) ** (int(count) % 2)
        size = from_fmpq(abs(content))
        rest = rest if content > 0 else -rest
        radicand = expanded(self.ring, rest.top)
        if radicand.free_symbols:
            negative = all(coefficient < 0 for coefficient in rest.top.coeffs())
        else:
            negative = self.estimate(rest).real < 0
        if negative:
            root, radicand = root * self._i, -radicand
        radical = sympy.sqrt(radicand)
        if not radical.free_symbols and not radical.has(sympy.Function):
            radical = sympy.sqrtdenest(radical)
        return root * self.number(sympy.sqrt(size)) * self.number(radical)

    def is_zero(self, x: Quotient) -> bool:
        if len(x.top) <= 1:
            return bool(x.top.is_zero())
        atoms = [self.ring.atoms[index] for index in variables_in(x.top)]
        if all(atom.is_Symbol or atom in (sympy.I, sympy.pi) for atom in atoms):
            return False
        # Atoms may be related in ways that the ring does not know, such as exp(2) = exp(1)**2.
        return all(self._sample(x.top, sign).contains(0) for sign in (1, -1))

    def _sample(self, polynomial: fmpq_mpoly, sign: int) -> acb:
        """Evaluate with an arbitrary number of the given sign for each symbol."""
        self.ring.spend(4 * len(polynomial))
        values = {index: self._atom_sample(index, sign) for index in variables_in(polynomial)}
        total = acb(0)
        for powers, coefficient in polynomial.terms():
            total += math.prod((x ** powers[i] for i, x in values.items()), start=acb(coefficient))
        return total

    def _atom_sample(self, index: int, sign: int) -> acb:
        if (index, sign) not in self._samples:
            atom = self.ring.atoms[index]
            values = {symbol: _arbitrary(symbol, sign) for symbol in atom.free_symbols}
            self._samples[index, sign] = ball_of(atom, values)
        return self._samples[index, sign]

    def estimate(self, x: Quotient) -> acb:
        return self._sample(x.top, 1) / self._sample(x.bottom, 1)

    def parts(self, x: Quotient) -> tuple[Quotient, Quotient]:
        real, imaginary = self.ring.split(x.top, sympy.I)
        return self.ring.quotient(real, x.bottom), self.ring.quotient(imaginary, x.bottom)

    def exp(self, x: Quotient) -> Quotient:
        growth, angle = map(readable, self.parts(x))
        rotation = self.number(sympy.cos(angle)) + self._i * self.number(sympy.sin(angle))
        return self.number(sympy.exp(growth)) * rotation

    def product(self, left: FieldArray, right: FieldArray) -> FieldArray:
        result = self.zeros(left.shape[0], right.shape[1])
        for (row, inner), x in np.ndenumerate(left):
            if not x.top.is_zero():
                self.ring.spend(right.shape[1] // 4)
                result[row] += right[inner] * x
        return result

    def roots(self, polynomial: Coefficients) -> RootCounts:
        polynomial, roots = deflated(self, polynomial)
        for factor, count in self._factored(polynomial):
            # Factoring treats atoms as independent, so it misses (s - sqrt(2))**3.
            hidden = len(factor) > 3 and self._has_radicals(factor)
            for part, repeats in square_free(self, factor) if hidden else [(factor, 1)]:
                roots += [(root, count * repeats) for root in self._solved(part)]
        return self.merged(roots)

    def _has_radicals(self, polynomial: Coefficients) -> bool:
        atoms = [self.ring.atoms[index] for x in polynomial for index in variables_in(x.top)]
        return any(atom.is_Pow for atom in atoms) and not any(atom.is_Function for atom in atoms)

    def _factored(self, polynomial: Coefficients) -> list[tuple[Coefficients, int]]:
        bottom = self.one.top
        for x in polynomial:
            bottom *= x.bottom / bottom.gcd(x.bottom)
        terms = (x.top * (bottom / x.bottom) * UNKNOWN**i for i, x in enumerate(polynomial))
        whole = sum(terms, self.zero.top)
        self.ring.spend(20 * len(whole))
        result = []
        for factor, count in whole.factor()[1]:
            coefficients = []
            while not factor.is_zero():
                factor, coefficient = divmod(factor, UNKNOWN)
                coefficients.append(Quotient(self.ring, coefficient) * self.one)
            if len(coefficients) > 1:
                result.append((coefficients, int(count)))
        return result

    def _solved(self, factor: Coefficients) -> list[Quotient]:
        if len(factor) == 2:
            return [-factor[0] / factor[1]]
        if len(factor) > 3:
            reason = f"a polynomial has a factor of degree {len(factor) - 1} that does not split"
            raise OutOfReach(reason)
        c, b, a = factor
        discriminant = b * b - 4 * a * c
        atoms = [self.ring.atoms[index] for index in variables_in(discriminant.top)]
        if len(discriminant.top) > _RADICAND_TERMS and any(atom.is_Function for atom in atoms):
            raise OutOfReach("the roots of a quadratic would fill pages")
        root = self.zero if self.is_zero(discriminant) else self._square_root(discriminant)
        return [(root - b) / (2 * a), (-root - b) / (2 * a)]

    def eigenvalues(self, block: FieldArray) -> RootCounts:
        return self.roots(self.leverrier(self.matrix(block))[1])

    def export(self, x: Quotient) -> sympy.Expr:
        return sympy.S.Zero if self.is_zero(x) else readable(x)

    def export_all(self, values: Sequence[Quotient]) -> tuple[sympy.Expr, ...]:
        return tuple(map(self.export, values))

    def export_matrix(self, matrix: FieldArray) -> sympy.ImmutableMatrix:
        return sympy.ImmutableMatrix(*matrix.shape, self.export_all(list(matrix.flat)))

    def expression(self, x: Quotient, digits: int = 15) -> sympy.Expr:
        return self.export(x)


def _arbitrary(symbol: sympy.Symbol, sign: int) -> sympy.Rational:
    """Return a number that depends on the name alone, so that results are reproducible."""
    size = sympy.Rational(2**31 + zlib.crc32(symbol.name.encode()), 2**32 + 15)
    return size if symbol.is_nonnegative else sign * size


def _factors(number: int) -> dict[int, int]:
    """Return the small prime factors of `number` and what is left, with their multiplicities."""
    factors: dict[int, int] = {}
    for prime in sympy.primerange(_TRIAL_DIVISORS):
        while number % prime == 0:
            factors[int(prime)] = factors.get(prime, 0) + 1
            number //= int(prime)
    return factors | ({number: 1} if number > 1 else {})
