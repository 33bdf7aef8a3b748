"""What is left of a system at values that make a time constant 0."""

from dataclasses import replace

from modgen._system.designs.elements import RATIONAL_ELEMENTS, rational_of
from modgen._system.model import Connection, Series, System
from modgen._system.numbers import Values, evaluate_real, exact
from modgen._system.polynomial import VARIABLE
from modgen._system.rational import Rational, from_coefficients


def with_values(system: System, values: Values) -> System:
    """Put the values in, as the decimals that they print as, and drop what they bypass."""
    if isinstance(system, Connection):
        return replace(system, parts=tuple(with_values(part, values) for part in system.parts))
    numbers = {x: exact(float(values[x.name])) for x in system.symbols if x.name in values}
    if not isinstance(system, Series):
        return system.substituted(numbers) if numbers else system
    if len(numbers) == len(system.symbols):
        system = without_bypassed(system, values)
    system = system.substituted(numbers)
    function, designs = system.rational, []
    for design in system.designs:
        if design.family in RATIONAL_ELEMENTS and _has_leading_zero(rational_of(design)):
            function *= rational_of(design)
        else:
            designs.append(design)
    if _has_leading_zero(function):
        function = function.refactored(from_coefficients)
    return replace(system, rational=function, designs=tuple(designs))


def _has_leading_zero(function: Rational) -> bool:
    return any(factor[-1] == 0 for factor in function.numerator + function.denominator)


def without_bypassed(system: Series, values: Values) -> Series:
    """Drop each washout T*s/(T*s + 1) and each Pade approximant whose time is 0.

    Any other factor needs no care: it is the polynomial that its coefficients give.
    """
    function = system.rational
    gain, above, below = function.gain, list(function.numerator), list(function.denominator)
    for factor in function.denominator if gain.free_symbols else ():
        time = factor[-1]
        is_washout = factor == (1, time) and time.is_Symbol and VARIABLE in above
        power = gain.as_powers_dict().get(time, 0)
        if is_washout and power in range(1, len(below) + 1) and not values[time.name]:
            gain /= time
            above.remove(VARIABLE)
            below.remove(factor)
    if gain != function.gain:
        function = Rational(gain, tuple(above), tuple(below))
    designs = tuple(
        design
        for design in system.designs
        if design.family != "pade" or evaluate_real(design.arguments["delay"], values)
    )
    return replace(system, rational=function, designs=designs)
