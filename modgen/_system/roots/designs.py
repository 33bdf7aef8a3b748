"""Zeros and poles of the filters, the notch and the Pade approximant."""

from collections.abc import Sequence
from functools import lru_cache

from modgen._system.designs import bessel, catalog
from modgen._system.designs.families import FAMILIES, PrototypeRoots, loss_of
from modgen._system.model import Design
from modgen._system.numbers import Mpf, Values, evaluate_real, mp

type _ZerosAndPoles = tuple[list[Mpf], list[Mpf]]


def design_roots(design: Design, values: Values) -> _ZerosAndPoles:
    given = {name: evaluate_real(value, values) for name, value in design.arguments.items()}
    if design.family == "notch":
        w = 2 * mp.pi * given["f"]
        zeros, poles = [mp.j * w, -mp.j * w], quadratic_roots(-w / given["Q"], w**2)
    elif design.family == "pade":
        poles = [2 * p / given["delay"] for p in _with_conjugates(bessel.poles(design.order))]
        zeros = [-pole for pole in poles]
    else:
        zeros, poles = _transformed(*_prototype(design, given), design.type, given)
    return (poles, zeros) if design.inverted else (zeros, poles)


def design_gain(design: Design, values: Values) -> Mpf:
    """Return k of k*prod(s - zeros)/prod(s - poles), from the gain in the pass band."""
    given = {name: evaluate_real(value, values) for name, value in design.arguments.items()}
    level = given.get("gain", mp.one)
    if design.family == "elliptic" and design.order % 2 == 0:
        level *= 10 ** (-given["A_ripple"] / 20)
    if design.inverted:
        level = 1 / level
    if design.type == "highpass":
        return level
    is_band = design.type == "bandpass"
    point = 2j * mp.pi * mp.sqrt(given["f_cut"] * given["f_min"]) if is_band else 0
    above, below = (mp.fprod(point - r for r in roots) for roots in design_roots(design, values))
    return mp.re(level * below / above)


def quadratic_roots(total: Mpf, product: Mpf) -> list[Mpf]:
    spread = mp.sqrt(total**2 - 4 * product)
    larger = max(total + spread, total - spread, key=abs) / 2
    if not total.imag and spread.imag:
        return [larger, mp.conj(larger)]
    return [larger, product / larger if larger else larger]


def _with_conjugates(roots: Sequence[Mpf]) -> list[Mpf]:
    return [*roots, *(mp.conj(root) for root in roots if root.imag)]


def _prototype(design: Design, given: Values) -> _ZerosAndPoles:
    """Return the low-pass with its cut-off at 1 rad/s."""
    shape = tuple((name, value) for name, value in given.items() if name.startswith("A_"))
    poles, zeros, cut_off = _family_roots(design.family, design.order, shape, mp.prec)
    if design.normalized:
        poles = [pole / cut_off for pole in poles]
    return _with_conjugates(zeros), _with_conjugates(poles)


@lru_cache(maxsize=64)
def _family_roots(
    family: str, order: int, attenuations: tuple[tuple[str, Mpf], ...], precision: int
) -> PrototypeRoots:
    with mp.workprec(precision):
        return FAMILIES[family].roots(order, {name: loss_of(a) for name, a in attenuations})


def _transformed(
    zeros: list[Mpf], poles: list[Mpf], filter_type: str, given: Values
) -> _ZerosAndPoles:
    """Apply the textbook transformations: s/w, w/s, and (s^2 + w0^2)/(width*s) or its inverse."""
    if filter_type in ("highpass", "bandstop"):
        at_origin = [mp.zero] * (len(poles) - len(zeros))
        zeros, poles = [1 / z for z in zeros] + at_origin, [1 / p for p in poles]
    at_infinity = len(poles) - len(zeros)
    width = 2 * mp.pi * (given["f_cut"] - given.get("f_min", 0))
    zeros, poles = [z * width for z in zeros], [p * width for p in poles]
    if filter_type in catalog.BAND_TYPES:
        centre_squared = 4 * mp.pi**2 * given["f_cut"] * given["f_min"]
        zeros, poles = (
            [new for root in roots for new in quadratic_roots(root, centre_squared)]
            for roots in (zeros, poles)
        )
        zeros += [mp.zero] * at_infinity
    return zeros, poles
