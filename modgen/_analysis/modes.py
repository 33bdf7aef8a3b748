"""Signals as sums of modes, which is to say as partial fractions of their transforms."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import comb

from modgen._analysis.field import Array, Field, Scalar
from modgen._analysis.polynomials import add


@dataclass(frozen=True)
class Fractions:
    """The sum of `residues[j]/(s - pole)**(j + 1)`.

    In continuous time, term j is the signal `t**j/j! * exp(pole*t)`. In discrete time, z times
    term j is the signal `binomial(k, j) * pole**(k - j)`.
    """

    pole: Scalar
    residues: list[Array]
    rate: Scalar | None = None  # a logarithm of a discrete pole, where that is the simpler form


def collected(field: Field, terms: Iterable[Fractions]) -> list[Fractions]:
    """Add up the terms with equal poles, and drop what vanishes."""
    sums: list[Fractions] = []
    for term in terms:
        for index, known in enumerate(sums):
            if term.pole is known.pole or field.is_zero(term.pole - known.pole):
                sums[index] = replace(known, residues=add(known.residues, term.residues))
                break
        else:
            sums.append(term)
    result = []
    for term in sums:
        residues = list(term.residues)
        while residues and field.vanishes(residues[-1]):
            residues.pop()
        if residues:
            result.append(replace(term, residues=residues))
    return result


def driven(
    field: Field, system: list[Fractions], direct: Array, signal: list[Fractions]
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
