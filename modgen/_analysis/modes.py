"""Modes as partial fractions: those of a resolvent, and their sums and products."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import dropwhile
from math import comb, factorial

import numpy as np
from scipy.sparse.csgraph import connected_components

from modgen._analysis.fields.balls import flint_matrix
from modgen._analysis.fields.field import (
    Coefficients,
    Element,
    Field,
    FieldArray,
    RootCounts,
    repeated,
    to_array,
)
from modgen._analysis.fields.polynomials import polyadd, polyfromroots, polymul, reciprocal
from modgen._analysis.plant import require_order


@dataclass(frozen=True)
class Fractions:
    """The sum of `residues[j]/(s - pole)**(j + 1)`.

    In continuous time, term j is the signal `t**j/j! * exp(pole*t)`. In discrete time, z times
    term j is the signal `binomial(k, j) * pole**(k - j)`.
    """

    pole: Element
    residues: list[FieldArray]
    rate: Element | None = None  # a logarithm of a discrete pole, where that is the simpler form

    def __add__(self, other: Fractions) -> Fractions:
        """Add the fractions of the same pole."""
        return replace(self, residues=polyadd(self.residues, other.residues))


def collected(field: Field, terms: Iterable[Fractions]) -> list[Fractions]:
    """Add up the terms with equal poles, and drop what vanishes."""
    result = []
    for _, term in field.merged((term.pole, term) for term in terms):
        if residues := list(dropwhile(field.vanishes, reversed(term.residues)))[::-1]:
            result.append(replace(term, residues=residues))
    return result


def driven(
    field: Field, system: list[Fractions], direct: FieldArray, signal: list[Fractions]
) -> list[Fractions]:
    """Multiply the transform `direct + system` by the transform `signal`."""
    terms = [replace(u, residues=[field.product(direct, r) for r in u.residues]) for u in signal]
    for mode in system:
        for u in signal:
            terms += _product(field, mode, u)
    return collected(field, terms)


def _product(field: Field, first: Fractions, second: Fractions) -> list[Fractions]:
    products = {
        (i, j): field.product(left, right)
        for i, left in enumerate(first.residues)
        for j, right in enumerate(second.residues)
    }
    zero = field.zeros(*products[0, 0].shape)
    distance = first.pole - second.pole
    if field.is_zero(distance):  # resonance: the orders add up
        residues = [zero] * (len(first.residues) + len(second.residues))
        for (i, j), product in products.items():
            residues[i + j + 1] = residues[i + j + 1] + product
        return [replace(first, residues=residues)]
    powers = [1 / distance]
    for _ in range(len(first.residues) + len(second.residues) - 2):
        powers.append(powers[-1] * powers[0])
    at_first, at_second = [zero] * len(first.residues), [zero] * len(second.residues)
    for (i, j), product in products.items():
        # Each side takes the Taylor series of the other side's fraction.
        for n in range(i + 1):
            weight = powers[j + n] * ((-1) ** n * comb(j + n, n))
            at_first[i - n] = at_first[i - n] + product * weight
        for n in range(j + 1):
            weight = powers[i + n] * ((-1) ** (i + 1) * comb(i + n, n))
            at_second[j - n] = at_second[j - n] + product * weight
    return [replace(first, residues=at_first), replace(second, residues=at_second)]


class Spectrum:
    """The spectral decomposition of one real matrix of sympy expressions."""

    def __init__(self, field: Field, matrix: FieldArray) -> None:
        self._field, self._source = field, matrix

    @cached_property
    def matrix(self) -> FieldArray:
        return self._field.matrix(self._source)

    @cached_property
    def eigenvalues(self) -> RootCounts:
        """Found block by block, so that the sections of a cascade are never multiplied out."""
        count, labels = connected_components(self._source.astype(bool), connection="strong")
        roots: RootCounts = []
        for label in range(count):
            states = np.flatnonzero(labels == label)
            require_order(len(states), "the eigenvalues of states that all act on each other")
            roots += self._field.eigenvalues(self._source[np.ix_(states, states)])
        return self._field.merged(roots)

    @cached_property
    def _characteristic(self) -> Coefficients:
        return [self._field.parts(x)[0] for x in polyfromroots(self._field, self.eigenvalues)]

    @cached_property
    def _weights(self) -> FieldArray:
        """Column p holds the residues of s**p/det(s*I - matrix), eigenvalue by eigenvalue."""
        field, size = self._field, len(self.matrix)
        weights = field.zeros(size, size)
        first = 0
        for value, count in self.eigenvalues:
            series = [field.one]
            for other in repeated(self.eigenvalues):
                if other is not value:
                    inverse = reciprocal([value - other, field.one], count)
                    series = polymul(series, inverse, count)
            series += [field.zero] * (count - len(series))
            for power in range(size):
                weights[first : first + count, power] = series[::-1]
                series = polymul(series, [value, field.one], count)
            first += count
        return weights

    def fractions(self, left: FieldArray | None, right: FieldArray | None) -> list[Fractions]:
        """Expand `left * inv(s*I - matrix) * right`, where None is the identity.

        Every eigenvalue gets as many residues as its multiplicity, be they zero or not.
        """
        field, size = self._field, len(self._source)
        require_order(size, "an expansion into modes")
        if size == 0:
            return []
        if right is None and left is not None:
            terms = [term.T for term in self._adjugate_times(self.matrix.T, left.T)]
        else:
            start = field.identity(size) if right is None else right
            terms = self._adjugate_times(self.matrix, start)
            if left is not None:
                terms = [field.product(left, term) for term in terms]
        residues = iter(field.combined(self._weights, terms))
        return [
            Fractions(value, [next(residues) for _ in range(count)])
            for value, count in self.eigenvalues
        ]

    def _adjugate_times(self, matrix: FieldArray, right: FieldArray) -> list[FieldArray]:
        terms = [right]
        for coefficient in reversed(self._characteristic[1:-1]):
            terms.append(self._field.product(matrix, terms[-1]) + right * coefficient)
        return terms[::-1]

    def exponential(self, time: Element) -> FieldArray:
        """Return exp(matrix*time)."""
        field, size = self._field, len(self._source)
        if not field.exact:
            return to_array(flint_matrix(self.matrix * time).exp().entries(), size, size)
        result = field.zeros(size, size)
        for mode in self.fractions(None, None):
            growth = field.exp(mode.pole * time)
            for power, residue in enumerate(mode.residues):
                result = result + residue * (growth * time**power / factorial(power))
        return result
