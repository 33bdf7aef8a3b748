"""Scale sections to unit gain, in a way that survives a coefficient being retuned to 0."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy
from sympy import Expr

from modgen._generate.cascade.bindings import Binder
from modgen._generate.cascade.pairing import Pair
from modgen._system.conditions import Requirement, all_of, doubtful_factors, first_of, nonzero
from modgen._system.numbers import ONE
from modgen._system.polynomial import Polynomial, degree, product, scaled

_FORMS = {(2, 2): 1, (1, 2): 2, (0, 2): 3, (1, 1): 4, (0, 1): 5}
_LONGEST_PLAIN_PRODUCT = 12


@dataclass(frozen=True)
class Section:
    """denominator(s)*x = input_scale*u and output_scale*y = numerator(s)*x.

    The states are x and its derivatives. In z, they are x and its successors.
    """

    factors: Pair
    numerator: Polynomial
    denominator: Polynomial
    input_scale: Expr = ONE
    output_scale: Expr = ONE
    rate: Expr = ONE  # about how much larger each state is than the one before

    @property
    def order(self) -> int:
        return degree(self.denominator)

    @property
    def form(self) -> int | None:
        return _FORMS.get((degree(self.numerator), self.order))


class NonzeroFactors:
    """What the block asserts, or builds, to be other than zero."""

    def __init__(self, requirements: Sequence[Requirement]) -> None:
        conditions = (part for r in requirements for part in sympy.And.make_args(r.condition))
        sides = (c.lhs for c in conditions if c.func is sympy.StrictGreaterThan and c.rhs == 0)
        self._nonzero = {side.args[0] if side.func is sympy.Abs else side for side in sides}

    def add(self, expression: Expr) -> None:
        self._nonzero.add(expression)

    def uncertain(self, expression: Expr) -> dict[Expr, Expr]:
        """Return the factors that may still be 0, with their exponents."""
        factors = doubtful_factors(expression)
        return {b: e for b, e in factors.items() if b not in self._nonzero}

    def nonzero(self, expression: Expr) -> Expr:
        if expression == 0:
            return sympy.false
        return all_of(map(nonzero, self.uncertain(expression)))


def unscaled(pairs: Sequence[Pair]) -> list[Section]:
    return [Section(pair, product(pair.numerator), product(pair.denominator)) for pair in pairs]


def scaled_sections(
    pairs: Sequence[Pair], gain: Expr, binder: Binder, known: NonzeroFactors
) -> tuple[list[Section], Expr]:
    """Return the sections, and what is left of `gain` for the last equation."""

    def guarded(name: str, value: Expr, description: str) -> Expr:
        if value.is_Piecewise:
            value = binder.real(name, value, description)
            known.add(value)
        return value

    sections, ratios = [], []
    for number, pair in enumerate(pairs, 1):
        below = product(pair.denominator)
        rate = binder.positive(
            f"w{number}", _rate(below), f"Frequency of section {number}", "rad/s"
        )
        if pair.is_scaled:
            sections.append(Section(pair, pair.numerator[0], below, below[0], below[0], rate))
            continue
        gain *= sympy.Mul(*(factor[0] for factor in pair.numerator if not degree(factor)))
        pair = Pair(tuple(factor for factor in pair.numerator if degree(factor)), pair.denominator)
        above = product(pair.numerator)
        if _cancels(below[0], gain, known):
            into, gain = below[0], gain / below[0]
            ratio = ONE
        else:
            into = _input_scale(below, rate, known)
            description = f"Scales x of section {number} to its input"
            if below[1:] == (1,) and below[0].is_Symbol:
                description = f"{below[0]}, or 1 for an integrator"
            into = guarded(f"b{number}", into, description)
            ratio = 1 / into
        # The last section leaves its output scale to the last equation.
        is_plain = number == len(pairs) or not pair.numerator
        out = ONE if is_plain else _output_scale(above, below, into, rate, known)
        out = guarded(f"a{number}", out, f"Scales section {number} to unit gain")
        sections.append(Section(pair, above, below, into, out, rate))
        ratios.append(ratio * out)
    whole = sympy.Mul(gain, *ratios)
    if len(sympy.Mul.make_args(whole)) > _LONGEST_PLAIN_PRODUCT:
        # Ratio by ratio, as the product of all numerators alone could overflow.
        whole = sympy.Mul(*(part for part in (gain, *ratios) if part != 1), evaluate=False)
    return sections, whole


def _rate(denominator: Polynomial) -> Expr:
    order = degree(denominator)
    if order == 1:
        return ONE
    choices: list[tuple[Expr, Expr]] = []
    ruled_out: list[set[Expr]] = []
    for power, coefficient in enumerate(scaled(denominator[:-1], 1 / denominator[-1])):
        uncertain = set(doubtful_factors(coefficient))
        # A coefficient that vanishes whenever an earlier one does is no use as its fallback.
        if coefficient != 0 and not any(earlier <= uncertain for earlier in ruled_out):
            size = sympy.Abs(coefficient, evaluate=not coefficient.is_Add)
            choices.append((size ** sympy.Rational(1, order - power), nonzero(coefficient)))
            ruled_out.append(uncertain)
    return first_of(choices, ONE)


def _cancels(constant: Expr, gain: Expr, known: NonzeroFactors) -> bool:
    """Whether the gain holds `constant`, as in w^2/(s^2 + 2*D*w*s + w^2): then 0 needs no guard."""
    uncertain, available = known.uncertain(constant), doubtful_factors(gain)
    return bool(uncertain) and all(
        exponent.is_Rational
        and available.get(base, sympy.S.Zero).is_Rational
        and available.get(base, 0) >= exponent
        for base, exponent in uncertain.items()
    )


def _input_scale(below: Polynomial, rate: Expr, known: NonzeroFactors) -> Expr:
    if below[0] == 0:
        return first_of([(c, known.nonzero(c)) for c in below[1:-1]], below[-1])
    return first_of([(below[0], known.nonzero(below[0]))], below[-1] * rate ** degree(below))


def _output_scale(
    above: Polynomial, below: Polynomial, into: Expr, rate: Expr, known: NonzeroFactors
) -> Expr:
    """Unit gain at DC; failing that, at infinity for a high-pass and at a band-pass's centre."""
    top = degree(above)
    choices = [(above[0], known.nonzero(above[0]))]
    if below[top] != 0:
        ratio = above[top] / below[top]
        # The equal scales of a washout cancel in its equations, so that they may both be 0.
        scale = ONE if (above[0], ratio, degree(below)) == (0, 1, 1) else into
        choices.append((into * ratio, all_of(map(known.nonzero, (ratio, scale)))))
    return first_of(choices, rate**top)
