"""A section near s = 0, or near z = 1, in one case of which coefficients are 0."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import comb

import sympy
from sympy import Expr

from modgen._generate.block.sections import output_weights
from modgen._generate.block.starts.cases import Assumptions
from modgen._generate.cascade.bypass import is_washout, orders_of, truncated
from modgen._generate.cascade.scaling import Section
from modgen._system.numbers import ONE, ZERO


def at_origin(polynomial: Sequence[Expr], power: int, in_z: bool) -> Expr:
    """Return the coefficient of that power of s, or of z - 1."""
    terms = list(enumerate(polynomial))[power : None if in_z else power + 1]
    return sympy.Add(*(comb(k, power) * c for k, c in terms))


@dataclass(frozen=True)
class NearOrigin:
    """Each property asks the case no more than it needs, since every question adds a case."""

    written: Section
    in_z: bool
    has_bypass: bool
    blocking: int  # a count of zeros that no integrators undo, and that of the numerator 0
    case: Assumptions

    @cached_property
    def section(self) -> Section:
        """A washout that is bypassed passes its input. Any other section rests as it is written."""
        section = self.written
        is_removable = self.has_bypass and is_washout(section.factors)
        if is_removable and not self.case.is_nonzero(section.denominator[-1]):
            return replace(section, numerator=(ONE,))
        return section

    @cached_property
    def acting(self) -> Section:
        """What a bypass leaves of the section."""
        if not self.has_bypass:
            return self.section
        below = self.section.denominator
        *higher, lowest = orders_of(below, self.case.context.known)
        order = next((k for k in higher if self.case.is_nonzero(below[k])), lowest)
        return truncated(self.section, order)

    @cached_property
    def poles(self) -> int:
        return self._roots(self.section.denominator, self.section.order)

    @cached_property
    def zeros(self) -> int:
        count = self._roots(self.section.numerator, len(self.section.numerator))
        return count if count < len(self.section.numerator) else self.blocking

    @property
    def is_cut(self) -> bool:
        """w^2/(s^2 + 2*D*w*s + w^2) at w = 0 has poles at the origin, but takes no input."""
        return not self._is_nonzero(self.section.input_scale)

    @property
    def gain_in(self) -> Expr:
        """The gain from the input to the first state. Where nothing passes, any but 0 will do."""
        # In s, the input scale is the constant coefficient wherever that is not 0.
        if not (self.poles or self.in_z) or self.is_cut:
            return ONE
        lowest = self._coefficient(self.section.denominator, self.poles)
        return self.scale(self.section.input_scale) / lowest

    @property
    def gain_out(self) -> Expr:
        """The gain from the first state to the output."""
        if self.zeros == self.blocking:
            return ONE
        lowest = self._coefficient(self.section.numerator, self.zeros)
        return lowest / self.scale(self.section.output_scale)

    def below(self, power: int) -> Expr:
        """Return a coefficient of the denominator, written as 1 + ... without the poles."""
        return self._ratio(self.section.denominator, self.poles, power)

    def above(self, power: int) -> Expr:
        if self.zeros == self.blocking:
            return ZERO if power else ONE
        return self._ratio(self.section.numerator, self.zeros, power)

    def weight(self, power: int) -> Expr:
        """Return the weight of a derivative of the first state in the output."""
        weight = self._coefficient(self.section.numerator, power)
        return weight / self.scale(self.section.output_scale)

    @cached_property
    def leading_weight(self) -> tuple[int, Expr, Expr] | None:
        """The lowest derivative whose start acts on the output, with its weight and divisor."""
        of_states, _, divisor = output_weights(self.acting)
        for place in range(self.acting.order):
            weight = at_origin(of_states, place, self.in_z)
            if self._is_nonzero(weight):
                return place, self.case.reduced(weight), divisor
        return None

    def scale(self, scale: Expr) -> Expr:
        """Return what a scale such as `b1 = if abs(d) > 0 then d else 1` is in this case."""
        case = self.case
        name = scale.name if scale.is_Symbol and not scale.is_positive else None
        bound = (b.value for b in case.context.binder.bindings if b.name == name)
        if isinstance(value := next(bound, None), sympy.Piecewise):
            (usual, test), (other, other_test), *_ = value.args
            tested = (part.lhs.args[0] for part in sympy.ordered(sympy.And.make_args(test)))
            if all(map(case.is_nonzero, tested)):
                return case.reduced(usual)
            # A sum that counts as 0 here may not be quite 0 for the scale.
            if other_test is sympy.true and other.is_number and not test.has(sympy.Add):
                return other
        # A washout's scales are both 0 if its pole is. The gain of the block is then 0 too.
        return case.reduced(scale) if case.is_nonzero(scale) else ONE

    def _roots(self, polynomial: Sequence[Expr], most: int) -> int:
        powers = (k for k in range(most) if self._is_nonzero(self._coefficient(polynomial, k)))
        return next(powers, most)

    def _ratio(self, polynomial: Sequence[Expr], roots: int, power: int) -> Expr:
        return self._coefficient(polynomial, roots + power) / self._coefficient(polynomial, roots)

    def _coefficient(self, polynomial: Sequence[Expr], power: int) -> Expr:
        return self.case.reduced(at_origin(polynomial, power, self.in_z))

    def _is_nonzero(self, value: Expr) -> bool:
        """No valid argument takes a coefficient of a design to 0."""
        return bool(value != 0) if self.section.factors.is_scaled else self.case.is_nonzero(value)
