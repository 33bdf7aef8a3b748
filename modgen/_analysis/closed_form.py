"""Write a sum of modes as a real formula in time."""

import math
from dataclasses import dataclass
from functools import partial

import sympy
from flint import acb, arb, ctx

from modgen._analysis.balls import INVISIBLE
from modgen._analysis.digits import DOUBLE_DIGITS, digits_for, largest, speeds
from modgen._analysis.field import Array, Exhausted, Field, Scalar, array_of, mapped
from modgen._analysis.matrices import combined
from modgen._analysis.modes import Fractions, collected
from modgen._analysis.polynomials import multiply, scaled


@dataclass(frozen=True)
class _Wave:
    """A polynomial in time, times `exp(pole*t)` or `pole**k`."""

    pole: Scalar
    rate: Scalar | None
    polynomial: list[Array]


def without_underflow(field: Field, modes: list[Fractions]) -> list[Fractions]:
    """Move discrete poles that round to 0.0 to the origin, since formulas divide by a pole."""
    if field.exact or not any(abs(mode.pole) < INVISIBLE for mode in modes):
        return modes
    return collected(
        field, (Fractions(field.zero, m.residues) if abs(m.pole) < INVISIBLE else m for m in modes)
    )


def closed_form(
    field: Field,
    modes: list[Fractions],
    shape: tuple[int, ...],
    time: sympy.Symbol,
    discrete: bool,
    delay: int = 0,
) -> sympy.ImmutableMatrix:
    """Return the signal at `time - delay`, which is not negative. Conjugate modes must pair up."""
    pulses: list[Array] = []
    waves = []
    for mode in without_underflow(field, modes) if discrete else modes:
        if discrete and field.is_zero(mode.pole):
            pulses = mode.residues
        else:
            rate = mode.rate if discrete else mode.pole
            waves.append(_Wave(mode.pole, rate, _polynomial(field, mode, discrete)))
    digits = DOUBLE_DIGITS if field.exact else _digits(field, waves, pulses, discrete)
    write = partial(field.expression, digits=digits)

    entries: list[list[sympy.Expr]] = [[] for _ in range(math.prod(shape))]
    for tick, pulse in enumerate(pulses, start=delay):
        for entry, size in zip(entries, pulse.flat, strict=True):
            entry.append(write(size) * sympy.KroneckerDelta(time, tick))
    for wave in waves:
        envelope, terms = _real_form(field, wave, time - delay, discrete, digits)
        for index, entry in enumerate(entries):
            inner = [write(sizes.flat[index]) * carrier for sizes, carrier in terms]
            entry.append(sympy.Add(*inner) * envelope)
    return sympy.ImmutableMatrix(*shape, [sympy.Add(*entry) for entry in entries])


def _polynomial(field: Field, mode: Fractions, discrete: bool) -> list[Array]:
    length = len(mode.residues)
    weights, basis = field.zeros(length, length), [field.one]
    for j in range(length):
        weights[: j + 1, j] = basis
        # From t**j/j! or binomial(k, j)/pole**j to the next one.
        basis = multiply(basis, [field.one * (-j if discrete else 0), field.one])
        basis = scaled(basis, 1 / ((mode.pole if discrete else field.one) * (j + 1)))
    return combined(field, weights, mode.residues)


def _real_form(
    field: Field, wave: _Wave, time: sympy.Expr, discrete: bool, digits: int
) -> tuple[sympy.Expr, list[tuple[Array, sympy.Expr]]]:
    """Return an envelope, and the coefficients and functions that it multiplies."""
    powers = [(sizes, time**power) for power, sizes in enumerate(wave.polynomial)]
    real, imaginary = field.parts(wave.pole)
    if field.is_zero(imaginary):
        if wave.rate is None or not field.is_zero(field.parts(wave.rate)[1]):
            return _power(field, real, time, digits), powers
        return _growth(field, wave.rate, time, discrete, digits), powers

    if wave.rate is None and field.exact:
        x, y = field.export(real), field.export(imaginary)
        if not (x.is_real and y.is_real):  # so there is no telling the angle
            return field.export(wave.pole) ** time, powers
    if not _leads_pair(field, imaginary):
        return sympy.S.Zero, []
    if wave.rate is not None:
        envelope = _growth(field, wave.rate, time, discrete, digits)
        angle = field.expression(field.parts(wave.rate)[1], digits)
    elif field.exact:
        envelope = sympy.sqrt(field.export(real * real + imaginary * imaginary)) ** time
        angle = sympy.atan2(y, x)
    else:
        envelope = _power(field, acb(abs(wave.pole)), time, digits)
        angle = field.expression(acb(wave.pole.arg()), digits)
    cosine, sine = sympy.cos(angle * time), sympy.sin(angle * time)
    terms = []
    for sizes, power in powers:
        terms.append((mapped(lambda size: field.parts(size)[0] * 2, sizes), power * cosine))
        terms.append((mapped(lambda size: field.parts(size)[1] * -2, sizes), power * sine))
    return envelope, terms


def _leads_pair(field: Field, imaginary: Scalar) -> bool:
    """Pick one of two conjugates. Under a symbolic root the estimate need not be real."""
    value = field.estimate(imaginary)
    return bool(value.imag > 0 if value.real.contains(0) else value.real > 0)


def _growth(
    field: Field, rate: Scalar, time: sympy.Expr, discrete: bool, digits: int
) -> sympy.Expr:
    real = field.parts(rate)[0]
    exponent = field.expression(real, digits)
    if discrete and exponent.has(sympy.log):
        return sympy.exp(exponent) ** time
    return sympy.exp(exponent * time)


def _power(field: Field, base: Scalar, time: sympy.Expr, digits: int) -> sympy.Expr:
    for sign in (1, -1):
        if field.is_zero(base - sign):
            return sympy.Integer(sign) ** time if sign < 0 else sympy.S.One
    if not field.exact:  # near the unit circle, only the last digits tell the rate of decay
        digits += digits_for(arb(1), abs(abs(base) - 1)) - DOUBLE_DIGITS
    return field.expression(base, digits) ** time


def _digits(field: Field, waves: list[_Wave], pulses: list[Array], discrete: bool) -> int:
    """Compare the terms of each entry with the peak of their sum, over the modes' time scales."""
    if not waves:
        return DOUBLE_DIGITS
    coefficients = pulses + [sizes for wave in waves for sizes in wave.polynomial]
    rates = speeds((wave.pole for wave in waves), discrete)
    times = set(range(len(coefficients) + 1)) if discrete else {0}
    octaves = {float(factor / rate) for rate in rates for factor in (1, 2, 4, 8, 16, 32)}
    logarithms = [_logarithm(wave.pole) if discrete else wave.pole for wave in waves]
    # A mode that has grown large would hide the cancellation at the start.
    growth = largest(logarithm.real for logarithm in logarithms)
    instants = sorted(times | {t for t in octaves if growth * t < 4 and math.isfinite(t)})
    if growth > 0 and not discrete:
        instants.append(float(1 / growth))
    for bits in (256, ctx.prec):
        with ctx.workprec(bits):
            values = []
            for t in instants:
                values += [acb(int(t == tick)) for tick in range(len(pulses))]
                for wave, logarithm in zip(waves, logarithms, strict=True):
                    size = (logarithm * t).exp()
                    values += [size * acb(t) ** power for power in range(len(wave.polynomial))]
            basis = array_of(values, len(instants), len(coefficients))
            try:
                return _digits_at(field, basis, coefficients)
            except Exhausted:
                continue
    raise Exhausted


def _logarithm(pole: acb) -> acb:
    """Return some logarithm, away from the branch cut that a ball on the negative axis meets."""
    return (-pole).log() + acb(0, arb.pi()) if pole.real < 0 else pole.log()


def _digits_at(field: Field, basis: Array, coefficients: list[Array]) -> int:
    def magnitude(x: acb) -> acb:
        return field.zero if x.contains(0) else acb(x.abs_upper())

    sums = combined(field, basis, coefficients)
    bounds = combined(field, mapped(magnitude, basis), [mapped(magnitude, c) for c in coefficients])
    return max(
        (
            digits_for(
                largest(bound.flat[index].real for bound in bounds),
                largest(total.flat[index].abs_lower() for total in sums),
            )
            for index in range(coefficients[0].size)
        ),
        default=DOUBLE_DIGITS,
    )
