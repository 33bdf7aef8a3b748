"""Zeros, poles and gain of a transfer function, with each design from its definition."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from sympy import Expr

from modgen._reference.numbers import (
    Number,
    Values,
    fraction_of,
    mp,
    polynomial_roots,
    product,
    quadratic_roots,
    value_of,
)
from modgen._reference.prototypes import bessel_poles, prototype
from modgen._system.model import Design, Series


@dataclass(frozen=True)
class ZeroPole:
    """gain * prod(s - zeros) / prod(s - poles), in numbers that cannot overflow."""

    zeros: tuple[Number, ...]
    poles: tuple[Number, ...]
    gain: Number

    def __mul__(self, other: ZeroPole) -> ZeroPole:
        return ZeroPole(self.zeros + other.zeros, self.poles + other.poles, self.gain * other.gain)

    def inverse(self) -> ZeroPole:
        return ZeroPole(self.poles, self.zeros, 1 / self.gain)

    def at(self, point: Number) -> Number:
        above = mp.fprod(point - zero for zero in self.zeros)
        return self.gain * above / mp.fprod(point - pole for pole in self.poles)

    def through(self, point: Number, value: Number) -> ZeroPole:
        """Return the same roots, with the gain that gives `value` at `point`."""
        return ZeroPole(self.zeros, self.poles, mp.re(self.gain * value / self.at(point)))


def zero_pole(system: Series, values: Values) -> ZeroPole:
    function = _without_idle_washouts(system, values).rational
    above = _in_series(_of_factor(factor, values) for factor in function.numerator)
    below = _in_series(_of_factor(factor, values) for factor in function.denominator)
    designs = _in_series(_of_design(design, values) for design in system.designs)
    return _constant(value_of(function.gain, values)) * above * below.inverse() * designs


def _without_idle_washouts(system: Series, values: Values) -> Series:
    """T*s/(T*s + 1) passes its input at T = 0: there, its denominator counts as T*s."""
    function = system.rational
    for place, (constant, *rest) in enumerate(function.denominator):
        if constant != 1 or len(rest) != 1 or not rest[0].is_Symbol or values[rest[0].name]:
            continue
        gain, above = function.gain / rest[0], list(function.numerator)
        lone_s = next((factor for factor in above if factor == (0, 1)), None)
        if lone_s and not gain.as_numer_denom()[1].has(rest[0]):
            above.remove(lone_s)
            below = function.denominator[:place] + function.denominator[place + 1 :]
            rest_of_it = replace(function, gain=gain, numerator=tuple(above), denominator=below)
            return _without_idle_washouts(replace(system, rational=rest_of_it), values)
    return system


def _constant(gain: Number) -> ZeroPole:
    return ZeroPole((), (), mp.convert(gain))


def _in_series(parts: Iterable[ZeroPole]) -> ZeroPole:
    result = _constant(1)
    for part in parts:
        result *= part
    return result


def _of_factor(factor: Sequence[Expr], values: Values) -> ZeroPole:
    numbers = _trimmed([value_of(c, values) for c in factor])
    if len(numbers) <= 3:
        return _quadratic(numbers)
    fractions = tuple(fraction_of(c, values) for c in factor[: len(numbers)])
    return ZeroPole(polynomial_roots(fractions), (), numbers[-1])


def _trimmed(coefficients: Sequence[Number]) -> Sequence[Number]:
    return coefficients[: max((k for k, c in enumerate(coefficients) if c), default=0) + 1]


def _quadratic(coefficients: Sequence[Number]) -> ZeroPole:
    """Return a polynomial of degree 2 or less."""
    *lower, leading = map(mp.convert, _trimmed(coefficients))
    if len(lower) == 2:
        return ZeroPole(quadratic_roots(lower[0], lower[1], leading), (), leading)
    return ZeroPole(tuple(-c / leading for c in lower), (), leading)


def _ratio(above: Sequence[Number], below: Sequence[Number]) -> ZeroPole:
    return _quadratic(above) * _quadratic(below).inverse()


def _sum(first: Sequence[Number], second: Sequence[Number]) -> list[Number]:
    return [a + b for a, b in zip_longest(first, second, fillvalue=0)]


def _of_design(design: Design, values: Values) -> ZeroPole:
    given = {name: value_of(value, values) for name, value in design.arguments.items()}
    if design.family == "lead_lag":
        result = _constant(given["gain"]) * _ratio([1, given["T_lead"]], [1, given["T_lag"]])
    elif design.family == "pid":
        result = _pid(given)
    elif design.family == "notch":
        w = 2 * mp.pi * given["f"]
        result = _ratio([w**2, 0, 1], [w**2, w / given["Q"], 1])
    elif design.family == "pade" and not given["delay"]:
        result = _constant(1)
    elif design.family == "pade":
        # Its denominator is that of the Bessel filter for half the delay. It is an all-pass.
        poles = tuple(mp.mpc(pole) * 2 / given["delay"] for pole in bessel_poles(design.order))
        result = ZeroPole(tuple(-pole for pole in poles), poles, mp.one).through(0, 1)
    else:
        result = _filter(design, given)
    return result.inverse() if design.inverted else result


def _pid(given: Values) -> ZeroPole:
    """Add up k*(1 + 1/(Ti*s) + Td*s/(Td/Nd*s + 1)), or Kp + Ki/s + Kd*s/(Tf*s + 1).

    A term is left out with its argument.
    """
    terms = []
    if "Ti" in given:
        terms.append(([1], [0, given["Ti"]]))
    if "Ki" in given:
        terms.append(([given["Ki"]], [0, 1]))
    if "Td" in given:
        terms.append(([0, given["Td"]], [1, given["Td"] / given["Nd"] if "Nd" in given else 0]))
    if "Kd" in given:
        terms.append(([0, given["Kd"]], [1, given.get("Tf", 0)]))
    above, below = [1 if "k" in given else given.get("Kp", 0)], [1]
    for top, bottom in terms:
        above, below = _sum(product(above, bottom), product(top, below)), product(below, bottom)
    return _constant(given.get("k", 1)) * _ratio(above, below)


def _filter(design: Design, given: Values) -> ZeroPole:
    """Put above(s)/below(s) in the place of the prototype's variable."""
    zeros, poles, dc_gain = prototype(design.family, design.order, design.normalized, given)
    upper = 2 * mp.pi * given["f_cut"]
    above, below = [0, 1], [upper]
    if design.type in ("bandpass", "bandstop"):
        lower = 2 * mp.pi * given["f_min"]
        above, below = [lower * upper, 0, 1], [0, upper - lower]
    if design.type in ("highpass", "bandstop"):
        above, below = below, above

    def factors(roots: Iterable[Number]) -> ZeroPole:
        """Each 1 - above/below/root, times `below`."""
        return _in_series(_quadratic(_sum(below, [-c / root for c in above])) for root in roots)

    result = factors(zeros) * factors(poles).inverse()
    result *= _in_series([_quadratic(below)] * (len(poles) - len(zeros)))
    return ZeroPole(result.zeros, result.poles, mp.re(result.gain) * dc_gain * given["gain"])
