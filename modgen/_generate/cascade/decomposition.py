"""From a transfer function to its cascade."""

from collections.abc import Sequence
from dataclasses import dataclass

from sympy import Expr

from modgen._generate.cascade.bindings import Binder
from modgen._generate.cascade.filters import design_pairs
from modgen._generate.cascade.pairing import Pair, paired
from modgen._generate.cascade.prototypes import Scope
from modgen._generate.cascade.scaling import NonzeroFactors, Section, scaled_sections, unscaled
from modgen._system import printer
from modgen._system.designs.elements import RATIONAL_ELEMENTS, rational_of
from modgen._system.factoring import split_all
from modgen._system.model import Series
from modgen._system.polynomial import degree
from modgen._system.rational import Rational, from_coefficients, multiply

# The sections of a design and its gain, before any inversion.
type Expansion = tuple[list[Pair], Expr]


@dataclass(frozen=True)
class Cascade:
    sections: tuple[Section, ...]
    gain: Expr  # applied after the last section
    notes: tuple[str, ...] = ()
    designs: tuple[Expansion | None, ...] = ()  # None for a rational element


def decompose(system: Series, binder: Binder, known: NonzeroFactors) -> Cascade:
    if system.is_delay_line and not system.sections:
        function = system.rational
        line = Pair(function.numerator, function.denominator)
        return Cascade(tuple(unscaled([line])), function.gain)
    if system.sections:
        pairs = [Pair((above,) if above else (), (below,)) for above, below in system.pairs]
        return Cascade(tuple(unscaled(pairs)), system.rational.gain)
    own = split_all(system.rational)
    designs = _expanded(system, binder)
    of_designs, designed = _sorted(system, designs)
    function = of_designs * own
    pairs = paired(function.numerator, function.denominator, designed)
    notes = tuple(
        f"{printer.polynomial(factor, system.domain or 's')[:200]} does not factor for all "
        "values of its symbols, so it stays whole in one larger section."
        for factor in own.numerator + own.denominator
        if degree(factor) > 2
    )
    if system.domain == "z":
        return Cascade(tuple(unscaled(pairs)), function.gain, notes, designs)
    sections, gain = scaled_sections(pairs, function.gain, binder, known)
    return Cascade(tuple(sections), gain, notes, designs)


def paired_factors(system: Series, binder: Binder) -> tuple[list[Pair], Expr]:
    """Return the factors of each section before any scaling, and the gain."""
    of_designs, designed = _sorted(system, _expanded(system, binder))
    function = of_designs * split_all(system.rational)
    return paired(function.numerator, function.denominator, designed), function.gain


def all_factors(system: Series, binder: Binder) -> tuple[Rational, tuple[Expansion | None, ...]]:
    """Return the function with its designs written as factors, and what each design gave."""
    designs = _expanded(system, binder)
    loose, ready = _sorted(system, designs)
    above = (from_coefficients(factor) for pair in ready for factor in pair.numerator)
    below = Rational(denominator=tuple(factor for pair in ready for factor in pair.denominator))
    return multiply([below, *above, loose, split_all(system.rational)]), designs


def _expanded(system: Series, binder: Binder) -> tuple[Expansion | None, ...]:
    index, is_alone = binder.names.fresh("i"), len(system.designs) == 1
    return tuple(
        None
        if design.family in RATIONAL_ELEMENTS
        else design_pairs(design, Scope(binder, index, "" if is_alone else f"_{place}", design))
        for place, design in enumerate(system.designs, 1)
    )


def _sorted(system: Series, designs: Sequence[Expansion | None]) -> tuple[Rational, list[Pair]]:
    """Return the factors that are still to be paired, and the sections that are ready."""
    loose, ready = [], []
    for design, expansion in zip(system.designs, designs, strict=True):
        if expansion is None:
            loose.append(rational_of(design))
            continue
        pairs, gain = expansion
        if design.inverted:
            above = (from_coefficients(factor) for pair in pairs for factor in pair.numerator)
            below = tuple(factor for pair in pairs for factor in pair.denominator)
            loose.append(multiply([Rational(gain, (), below), *above]) ** -1)
        else:
            loose.append(Rational(gain))
            ready += pairs
    return multiply(loose), ready
