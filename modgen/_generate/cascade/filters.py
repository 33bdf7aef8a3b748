"""The sections of a design, each scaled to unit gain where the filter passes."""

from sympy import Expr, pi, sqrt

from modgen._generate.cascade.pairing import Pair
from modgen._generate.cascade.prototypes import (
    Prototype,
    Scope,
    lowpass_prototype,
    pole_tables,
    when,
)
from modgen._system.conditions import greater
from modgen._system.designs import bessel, catalog
from modgen._system.model import Design
from modgen._system.numbers import ONE, ZERO
from modgen._system.polynomial import Polynomial, trimmed


def design_pairs(design: Design, scope: Scope) -> tuple[list[Pair], Expr]:
    """Return the sections in the order of the signal, and the gain that is left."""
    if design.family == "notch":
        return [_notch(design, scope)], ONE
    if design.family == "pade":
        return _pade_pairs(design, scope), ONE
    lowpass = lowpass_prototype(design, scope)
    transform = _band if design.type in catalog.BAND_TYPES else _single_edge
    of_real_pole, of_each_pair = transform(design, scope, lowpass)
    pairs = _in_order(design, scope, of_real_pole, of_each_pair)
    return pairs, design.arguments["gain"] * lowpass.dc_gain


def _in_order(design: Design, scope: Scope, of_real: Pair, of_each_pair: list[Pair]) -> list[Pair]:
    """Real poles lead: they are the most damped of all."""

    def at(factors: tuple[Polynomial, ...], place: int) -> tuple[Polynomial, ...]:
        return tuple(tuple(scope.at(c, place) for c in factor) for factor in factors)

    return [of_real] * (design.order - 2 * scope.pairs) + [
        Pair(at(pair.numerator, place), at(pair.denominator, place), is_scaled=True)
        for place in range(1, scope.pairs + 1)
        for pair in of_each_pair
    ]


def _real_pole(w: Expr, *, low: Expr = ZERO, high: Expr = ZERO) -> Pair:
    return Pair((trimmed((low * w, high)),), ((w, ONE),), is_scaled=True)


def _pole_pair(
    w: Expr, damping: Expr, *, low: Expr = ZERO, centre: Expr = ZERO, high: Expr = ZERO
) -> Pair:
    """Mix a low-pass, a band-pass and a high-pass, each of unit gain."""
    width = 2 * damping * w
    numerator = trimmed((low * w**2, centre * width, high))
    return Pair((numerator,), ((w**2, width, ONE),), is_scaled=True)


def _angular(scope: Scope, name: str, design: Design, argument: str) -> Expr:
    hertz = design.arguments[argument]
    description = f"{hertz if hertz.is_Symbol else argument} as an angular frequency"
    return scope.scalar(name, when(2 * pi * hertz, greater(hertz)), description, "rad/s")


def _single_edge(design: Design, scope: Scope, lowpass: Prototype) -> tuple[Pair, list[Pair]]:
    cut = _angular(scope, "wCut", design, "f_cut")
    sign = 1 if design.type == "lowpass" else -1
    w = scope.each("w", cut * lowpass.magnitude**sign, "Frequency of each pole pair", "rad/s")
    real = scope.scalar("wReal", cut * lowpass.real_pole**sign, "Corner of the real pole", "rad/s")
    floor = (lowpass.magnitude * lowpass.zero) ** 2
    floor = scope.each("c", floor, "Gain of each section beyond its zeros")
    if design.type == "lowpass":
        return _real_pole(real, low=ONE), [_pole_pair(w, lowpass.damping, low=ONE, high=floor)]
    return _real_pole(real, high=ONE), [_pole_pair(w, lowpass.damping, low=floor, high=ONE)]


def _band(design: Design, scope: Scope, lowpass: Prototype) -> tuple[Pair, list[Pair]]:
    """A pole pair becomes two with one damping, at the centre times and over `shift`.

    A real pole becomes one quadratic, whose roots may be real or complex.
    """
    low, high = design.arguments["f_min"], design.arguments["f_cut"]
    valid = greater(low), greater(high, low)
    centre = scope.scalar("w0", when(2 * pi * sqrt(low * high), *valid), "Band centre", "rad/s")
    width = when((high - low) / sqrt(low * high), *valid)
    width = scope.scalar("width", width, "Width of the band over its centre")
    sign = 1 if design.type == "bandpass" else -1

    q = scope.each("q", width * lowpass.magnitude**sign, "Relative width for each pole pair")
    root = sqrt((4 + q**2) ** 2 - 16 * lowpass.damping**2 * q**2)
    spread = scope.each("spread", sqrt(2 + (q**2 + root) / 2), "shift + 1/shift")
    damping = scope.each("d", lowpass.damping * q / spread, "Damping of both sections of a pair")
    shift = (spread + sqrt(q**2 - 4 * damping**2)) / 2
    shift = scope.each("shift", shift, "Frequency of the upper section over the centre")
    upper = scope.each("wUpper", centre * shift, "Frequency of each upper section", "rad/s")
    lower = scope.each("wLower", centre / shift, "Frequency of each lower section", "rad/s")

    qz = ZERO if lowpass.zero == 0 else width * lowpass.zero**-sign
    qz = scope.each("qZero", qz, "Relative width for each pair of zeros")
    zeros = scope.each("zeroShift", (qz + sqrt(qz**2 + 4)) / 2, "Upper zeros over the centre")
    real_damping = width * lowpass.real_pole**sign / 2
    real_damping = scope.scalar("dReal", real_damping, "Damping that the real pole gives")

    if design.type == "bandstop":
        lift = scope.each("c", (shift / zeros) ** 2, "Gain of an upper section at infinity")
        return _pole_pair(centre, real_damping, low=ONE, high=ONE), [
            _pole_pair(upper, damping, low=ONE, high=lift),
            _pole_pair(lower, damping, low=ONE, high=1 / lift),
        ]
    # A low-pass and a high-pass stay near unit gain however wide the band is.
    near = q / shift if qz == 0 else zeros * q / (shift * qz)
    near = scope.each("c", near, "Scale for unit gain at the centre")
    far = ZERO if qz == 0 else shift * q / (zeros * qz)
    far = scope.each("cFar", far, "Gain of each section beyond its zeros")
    return _pole_pair(centre, real_damping, centre=ONE), [
        _pole_pair(upper, damping, low=near, high=far),
        _pole_pair(lower, damping, low=far, high=near),
    ]


def _notch(design: Design, scope: Scope) -> Pair:
    w = _angular(scope, "w", design, "f")
    quality = design.arguments["Q"]
    damping = scope.scalar("zeta", when(1 / (2 * quality), greater(quality)), "Damping")
    return _pole_pair(w, damping, low=ONE, high=ONE)


def _pade_pairs(design: Design, scope: Scope) -> list[Pair]:
    """The [n/n] approximant: all-pass sections with the poles of a Bessel filter, doubled."""
    delay = design.arguments["delay"]
    rate = scope.scalar("rate", when(2 / delay, greater(delay)), "Scale of the poles", "rad/s")
    poles = pole_tables(bessel.poles(design.order), scope)
    w = scope.each("w", rate * poles.magnitude, "Frequency of each pole pair", "rad/s")
    real = scope.scalar("wReal", rate * poles.real_pole, "Corner of the real pole", "rad/s")
    of_each_pair = _pole_pair(w, poles.damping, low=ONE, centre=-ONE, high=ONE)
    return _in_order(design, scope, _real_pole(real, low=ONE, high=-ONE), [of_each_pair])
