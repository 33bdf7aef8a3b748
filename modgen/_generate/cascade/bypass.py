"""Sections whose leading coefficients may be 0, which lowers their order."""

from collections.abc import Sequence
from dataclasses import replace

import sympy
from sympy import Expr

from modgen._generate.cascade.bindings import Binder
from modgen._generate.cascade.decomposition import Cascade, paired_factors
from modgen._generate.cascade.pairing import Pair
from modgen._generate.cascade.scaling import NonzeroFactors, Section
from modgen._system.conditions import doubtful_factors, first_of
from modgen._system.designs import bessel
from modgen._system.model import Design, Series
from modgen._system.numbers import ONE, ZERO, exact, symbol
from modgen._system.polynomial import VARIABLE, Polynomial, degree, product
from modgen._system.rational import Rational

_LONGEST_COEFFICIENT = 2  # symbols in one that is written where it is used


def bypassable_cascade(system: Series, binder: Binder, known: NonzeroFactors) -> Cascade:
    function, washouts = _without_washouts(system.rational)
    pades = [d for d in system.designs if d.family == "pade" and not d.inverted]
    others = tuple(design for design in system.designs if design not in pades)
    pairs, gain = paired_factors(replace(system, rational=function, designs=others), binder)
    pairs = [*(p for design in pades for p in _pade(design)), *_merged(pairs, known), *washouts]
    sections = []
    for number, pair in enumerate(pairs, 1):
        section = _section(pair, number, number == len(pairs), binder, known)
        if not pair.is_scaled:
            gain *= section.output_scale / section.input_scale
        sections.append(section)
    return Cascade(tuple(sections), gain)


def is_washout(pair: Pair) -> bool:
    """Only `_without_washouts` puts the time constant into the numerator T*s."""
    time = pair.denominator[0][-1]
    return time.is_Symbol and pair == Pair(((ZERO, time),), ((ONE, time),))


def orders_of(denominator: Polynomial, known: NonzeroFactors) -> list[int]:
    """Return the degrees that some parameter values give a denominator, from the highest down."""
    orders: list[int] = []
    for order, leading in reversed(list(enumerate(denominator))):
        if leading != 0 and not any(_vanishes(leading, denominator[k], known) for k in orders):
            orders.append(order)
            if not known.uncertain(leading):
                break
    return orders


def doubtful_powers(above: Polynomial, below: Polynomial, known: NonzeroFactors) -> list[int]:
    """Return the powers of the numerator that could outlast those of the denominator."""
    return [
        power
        for power in range(orders_of(below, known)[-1] + 1, len(above))
        if above[power] != 0
        and not any(_vanishes(above[power], c, known) for c in below[power:] if c != 0)
    ]


def truncated(section: Section, order: int) -> Section:
    """Return the section for values that leave it this order. A washout then passes its input."""
    passes = not order and is_washout(section.factors)
    above = (ONE,) if passes else section.numerator[: order + 1]
    return replace(section, numerator=above, denominator=section.denominator[: order + 1])


def _vanishes(value: Expr, together_with: Expr, known: NonzeroFactors) -> bool:
    return known.uncertain(together_with).keys() <= doubtful_factors(value).keys()


def _without_washouts(function: Rational) -> tuple[Rational, list[Pair]]:
    """Set each T*s/(T*s + 1) apart."""
    gain, above, below = function.gain, list(function.numerator), list(function.denominator)
    washouts = []
    for factor in function.denominator:
        time = factor[-1]
        power = gain.as_powers_dict().get(time, ZERO)
        is_lag = factor == (1, time) and time.is_Symbol
        if is_lag and VARIABLE in above and power in range(1, len(function.denominator) + 1):
            gain /= time
            above.remove(VARIABLE)
            below.remove(factor)
            washouts.append(Pair(((ZERO, time),), (factor,)))
    return Rational(gain, tuple(above), tuple(below)), washouts


def _pade(design: Design) -> list[Pair]:
    """All-pass sections in powers of the delay, so that nothing divides by it."""
    delay, pairs = design.arguments["delay"], []
    for pole in bessel.poles(design.order):
        # The last digits hold only rounding, which differs between machines.
        first, second = (
            1 / exact(float(f"{float(abs(pole) ** 2 / part):.15g}")) for part in (-pole.real, 0.25)
        )
        below = (ONE, first * delay, second * delay**2) if pole.imag else (ONE, first * delay / 2)
        pairs.append(Pair(((ONE, -below[1], *below[2:]),), (below,)))
    return pairs


def _merged(pairs: Sequence[Pair], known: NonzeroFactors) -> list[Pair]:
    """Join the sections that a 0 could leave improper with those that could make up for it."""
    sides = [(product(pair.numerator), product(pair.denominator)) for pair in pairs]
    group = [k for k, (above, below) in enumerate(sides) if doubtful_powers(above, below, known)]
    if not group:
        return list(pairs)
    # By how much the degree of each numerator can exceed that of its denominator.
    excess = [degree(above) - orders_of(below, known)[-1] for above, below in sides]
    for place in sorted(set(range(len(pairs))) - set(group), key=excess.__getitem__):
        above, below = sides[place]
        can_help = orders_of(above, known)[-1] < degree(below)
        if can_help and sum(excess[k] for k in group) > 0:
            group.append(place)
    group.sort()
    if not group[1:]:
        return list(pairs)
    whole = Pair(
        tuple(factor for k in group for factor in pairs[k].numerator),
        tuple(factor for k in group for factor in pairs[k].denominator),
    )
    return [whole if k == group[0] else p for k, p in enumerate(pairs) if k not in group[1:]]


def _section(
    pair: Pair, number: int, is_last: bool, binder: Binder, known: NonzeroFactors
) -> Section:
    """The scales are the lowest coefficients, which no bypass takes away."""
    if pair.is_scaled:
        (below,) = pair.denominator
        known.add(below[0])
        return Section(pair, pair.numerator[0], below, below[0], below[0])

    def named(letter: str, side: str, polynomial: Polynomial) -> Polynomial:
        description = "Coefficient of s^{} in the {} of section {}"
        return tuple(
            symbol(binder.bind(f"{letter}{number}_{k}", c, description.format(k, side, number)))
            if len(pair.denominator) > 2
            and c.count(sympy.Symbol) > _LONGEST_COEFFICIENT
            and known.uncertain(c)
            else c
            for k, c in enumerate(polynomial)
        )

    def lowest(name: str, polynomial: Polynomial, description: str) -> Expr:
        value = first_of([(c, known.nonzero(c)) for c in polynomial], ONE)
        if value.is_Piecewise:
            value = symbol(binder.bind(f"{name}{number}", value, description))
            known.add(value)
        return value

    above = named("num", "numerator", product(pair.numerator))
    below = named("den", "denominator", product(pair.denominator))
    into = lowest("b", below, f"Scales x of section {number} to its input")
    is_plain = is_last or is_washout(pair)
    out = ONE if is_plain else lowest("a", above, f"Scales section {number} to unit gain")
    return Section(pair, above, below, into, out)
