"""Designs against scipy.signal in zero-pole form, for the block and for the reference."""

import mpmath
import numpy as np
import pytest
from scipy import optimize, signal
from support import FAMILIES, TYPES, design, frequency_response

import modgen
from modgen._reference.realization import realize
from modgen._reference.response import Stimulus, continuous_response
from modgen._reference.zero_pole import zero_pole
from modgen._system.designs import elliptic
from modgen._system.numbers import mp

THREE_DECIBELS = 10 ** (-3 / 20)


def scipy_prototype(family, order):
    """Return scipy's low-pass, brought to the conventions of MSL where modgen follows those."""
    z, p, k = {
        "critical_damping": lambda: ([], -np.ones(order), 1),
        "bessel": lambda: signal.besselap(order, "delay"),
        "butterworth": lambda: signal.buttap(order),
        "chebyshev1": lambda: signal.cheb1ap(order, 0.5),
        "chebyshev2": lambda: signal.cheb2ap(order, 60),
        "elliptic": lambda: signal.ellipap(order, 0.5, 60),
    }[family]()
    p = np.atleast_1d(p)
    if family in ("critical_damping", "bessel", "chebyshev1"):
        k = np.prod(-p).real
        start = 1 if family == "chebyshev1" else 0
        edge = optimize.brentq(
            lambda w: abs(k / np.prod(1j * w - p)) - THREE_DECIBELS, start, 50, xtol=1e-15
        )
        return signal.lp2lp_zpk(z, p, k, 1 / edge)
    return z, p, k


def scipy_design(family, order, kind, low, high):
    prototype = scipy_prototype(family, order)
    if kind in ("lowpass", "highpass"):
        transform = signal.lp2lp_zpk if kind == "lowpass" else signal.lp2hp_zpk
        return transform(*prototype, 2 * np.pi * high)
    transform = signal.lp2bp_zpk if kind == "bandpass" else signal.lp2bs_zpk
    return transform(*prototype, 2 * np.pi * np.sqrt(low * high), 2 * np.pi * (high - low))


def reference_response(block, points):
    problem = block._block.problem
    roots = zero_pole(problem.given, problem.values)
    return np.array([complex(roots.at(point)) for point in points])


@pytest.mark.parametrize("order", [1, 2, 3, 6, 9])
@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("family", FAMILIES)
def test_against_scipy(family, kind, order):
    for low, high in ((2.0, 3.0), (1.0, 100.0))[: 1 + kind.startswith("band")]:
        block = modgen.generate(design(family, order, kind, low, high))
        w = 2 * np.pi * np.geomspace(low / 7, high * 7, 17)
        expected = signal.freqs_zpk(*scipy_design(family, order, kind, low, high), w)[1]
        np.testing.assert_allclose(frequency_response(block, 1j * w), expected, rtol=0, atol=1e-9)
        np.testing.assert_allclose(reference_response(block, 1j * w), expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("source", "gain"),
    [
        ("critical_damping(3, 2, normalized=false)", 2**-1.5),
        ("butterworth(3, 2, normalized=false)", 2**-0.5),
        ("chebyshev1(3, 2, A_ripple=1, normalized=false)", 10 ** (-1 / 20)),
        ("chebyshev1(4, 2, A_ripple=1, normalized=false)", 1),
        ("chebyshev1(3, 2, A_ripple=5)", THREE_DECIBELS),
        ("chebyshev1(4, 2, A_ripple=5)", THREE_DECIBELS),
        ("bessel(100, 2)", THREE_DECIBELS),
        ("bessel(2, 2, normalized=false)", abs(3 / (2 + 3j))),
        ("chebyshev2(30, 2, A_stop=40, gain=3)", 0.03),
    ],
)
def test_the_gain_at_f_cut(source, gain):
    block, point = modgen.generate(source), [4j * np.pi]
    assert abs(frequency_response(block, point)[0]) == pytest.approx(gain, rel=1e-9)
    assert abs(reference_response(block, point)[0]) == pytest.approx(gain, rel=1e-9)


@pytest.mark.parametrize(
    ("source", "formula"),
    [
        ("notch(f=0.5, Q=3)", lambda s: (s**2 + np.pi**2) / (s**2 + np.pi / 3 * s + np.pi**2)),
        ("lead_lag(2, 0.5, gain=3)", lambda s: 3 * (2 * s + 1) / (0.5 * s + 1)),
        ("pid(2, 3, 0.5, 8)", lambda s: 2 * (1 + 1 / (3 * s) + 0.5 * s / (0.5 / 8 * s + 1))),
        ("pid(k=2, Ti=3)", lambda s: 2 * (1 + 1 / (3 * s))),
        ("pid(k=2, Td=0.5)", lambda s: 2 * (1 + 0.5 * s / (0.05 * s + 1))),
        (
            "s*(s+2)*critical_damping(2, 1/(2*pi), normalized=false)",
            lambda s: s * (s + 2) / (s + 1) ** 2,
        ),
        ("1/notch(0.5, 3)", lambda s: (s**2 + np.pi / 3 * s + np.pi**2) / (s**2 + np.pi**2)),
    ],
)
def test_elements(source, formula):
    block, points = modgen.generate(source), np.array([0.3j, 2j, 11j])
    np.testing.assert_allclose(frequency_response(block, points), formula(points), rtol=1e-11)
    np.testing.assert_allclose(reference_response(block, points), formula(points), rtol=1e-11)


@pytest.mark.parametrize("order", [1, 2, 5])
def test_pade_matches_the_series_of_a_delay(order):
    series = [(-0.7) ** power / mpmath.factorial(power) for power in range(2 * order + 1)]
    sides = mpmath.pade(series, order, order)
    above, below = (np.polynomial.Polynomial(np.array(side, float)) for side in sides)
    points = np.array([0.5j, 3j, 9j])
    found = frequency_response(modgen.generate(modgen.pade(0.7, order)), points)
    np.testing.assert_allclose(found, above(points) / below(points), rtol=1e-9)


def test_elliptic_roots_match_jacobis_functions_where_scipy_runs_out_of_digits():
    order, odd = 60, [1, 31, 59]
    ripple, ratio = mp.mpf("0.35"), mp.mpf("0.00035")
    with mpmath.workdps(60):
        m1 = mpmath.mpf(ratio) ** 2
        m = mpmath.mfrom(q=mpmath.qfrom(m=m1) ** (mpmath.mpf(1) / order))
        offset = mpmath.ellipf(mpmath.atan(1 / mpmath.mpf(ripple)), 1 - m1) / mpmath.ellipk(m1)
        places = [(n - 1j * offset) * mpmath.ellipk(m) / order for n in odd]
        expected = [complex(1j * mpmath.ellipfun("cd", place, m=m)) for place in places]
    found = [complex(pole) for pole, _ in elliptic.roots(order, odd, ripple, ratio)]
    np.testing.assert_allclose(np.real(found), np.real(expected), rtol=1e-12)
    np.testing.assert_allclose(np.imag(found), np.imag(expected), rtol=1e-12)


@pytest.mark.parametrize(
    ("family", "order", "kind", "f_cut"),
    [
        *((family, 100, "lowpass", f_cut) for family in FAMILIES for f_cut in (1e-6, 1e9)),
        *((family, 100, "highpass", 1) for family in FAMILIES[1:]),
        *(
            (family, 15, kind, f)
            for family in FAMILIES[1:]
            for kind in TYPES[2:]
            for f in (1.1, 1e4)
        ),
    ],
)
def test_the_reference_is_right_at_the_extremes(family, order, kind, f_cut):
    problem = modgen.generate(design(family, order, kind, 1, f_cut))._block.problem
    stop = 20 / (1 if kind.startswith("band") else f_cut)
    found = continuous_response(
        realize(problem.given, problem.values), Stimulus((1.0,), (0.0,)), stop, 8
    )
    roots = zero_pole(problem.given, problem.values)
    with mpmath.workdps(150):
        zeros, poles = ([mpmath.mpc(r) for r in side] for side in (roots.zeros, roots.poles))
        times = [mpmath.mpf(stop) * k / 8 for k in range(9)]
        if family == "critical_damping":
            expected = [
                mpmath.gammainc(100, 0, -poles[0].real * t, regularized=True) for t in times
            ]
        else:
            poles.append(mpmath.mpc(0))
            residues = [
                mpmath.mpf(roots.gain)
                * mpmath.fprod(p - z for z in zeros)
                / mpmath.fprod(p - q for q in poles if q is not p)
                for p in poles
            ]
            expected = [
                mpmath.fsum(
                    r * mpmath.exp(p * t) for r, p in zip(residues, poles, strict=True)
                ).real
                for t in times
            ]
    np.testing.assert_allclose(found[:, 0], [float(y) for y in expected], rtol=0, atol=1e-10)


@pytest.mark.parametrize("order", [8, 21, 100])
@pytest.mark.parametrize("family", FAMILIES)
def test_no_partial_cascade_peaks_or_buries_the_pass_band(family, order):
    sections = modgen.generate(design(family, order, high=1 / (2 * np.pi)))._summary.sections
    s = 1j * np.linspace(0, 3, 3001)[1:] * 0.9997
    gains = np.cumprod(
        [abs(np.polyval(x.numerator, s) / np.polyval(x.denominator, s)) for x in sections], 0
    )
    assert gains.max() < 3
    assert gains[:, abs(s) < 0.9].min() > 1 / order**2
