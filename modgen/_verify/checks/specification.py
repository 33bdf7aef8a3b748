"""A filter that was designed from a specification meets it, as it is sampled.

This judges the reference. The other checks hold the block against that.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from modgen._reference.realization import Array, realize
from modgen._reference.resolvent import bounded_response
from modgen._system.designs.specification import specification_of
from modgen._system.model import Series, Specification
from modgen._verify.case import Case
from modgen._verify.identification import rounding_of
from modgen._verify.measurements import PlannedCheck
from modgen._verify.verdict import Check

NAME = "specification"
_POINTS = 600  # in a band
_BEYOND = 1e3  # how far a band without an end goes past its edge


def plan_checks(case: Case) -> Iterator[PlannedCheck]:
    """A part of a connection, an inverse and a retuned filter promise nothing about the block."""
    if not case.is_retuned and (asked := specification_of(case.system, case.values)):
        yield PlannedCheck(NAME, (), partial(_judge, case, asked))


@np.errstate(all="ignore")
def _judge(case: Case, asked: Specification) -> Check:
    assert isinstance(case.system, Series)
    period, bands = case.reference.period, asked.bands(case.system.designs[0].type)
    if (radius := max(map(abs, case.reference.discrete_poles), default=0)) > 1:
        return Check(NAME, "failed", f"The sampled filter is unstable, with |z| = {radius:.6g}.")
    # The attenuations count from the peaks of the continuous filter's pass band.
    passed = np.concatenate([_frequencies(a, b, None) for passes, a, b in bands if passes])
    continuous = realize(case.system, case.values)
    if not (peak := np.abs(bounded_response(continuous, 1j * math.tau * passed, 0)[0]).max()):
        return Check(NAME, "passed", "The gain is 0.")
    misses = []
    for passes, low, high in bands:
        frequencies = _frequencies(low, high, period)
        s = 1j * math.tau * frequencies
        response = case.reference.bounded_response(
            np.exp(s * period) if period else s, rounding_of(case), bool(period)
        )
        gain, rounding = (np.abs(values).ravel() / peak for values in response)
        least, most = (20 * np.log10(np.maximum(gain + k * rounding, 0)) for k in (-1, 1))
        excess = np.maximum(least, -most) - asked.A_pass if passes else least + asked.A_stop
        if excess[worst := np.nanargmax(excess)] > asked.allowance(passes):
            demand = f"A_stop asks for {-asked.A_stop:g} dB or less"
            demand = f"A_pass allows a deviation of {asked.A_pass:g} dB" if passes else demand
            found = f"{20 * np.log10(gain[worst]):.2f} dB at {frequencies[worst]:.6g} Hz"
            misses.append(f"The gain is {found}, where {demand}.")
    return Check(NAME, "failed" if misses else "passed", " ".join(misses))


def _frequencies(low: float, high: float, period: float | None) -> Array:
    """Return the edges of a band and what lies between, up to half the sample rate."""
    edges = [edge for edge in (low, high) if 0 < edge < math.inf]
    end = min(high, 0.5 / period) if period else high if high < math.inf else low * _BEYOND
    start = low or end / _BEYOND
    # Ripples crowd towards the edges.
    shares = np.sin(np.linspace(0, math.pi / 2, _POINTS if start < end else 0)) ** 2
    return np.concatenate([edges, start * (end / start) ** shares])
