"""The frequency response of the compiled block, relative to the local magnitude."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from modgen._reference.realization import Array, Realization
from modgen._reference.resolvent import bounded_response
from modgen._verify.case import Case
from modgen._verify.comparison import held_values
from modgen._verify.engines.protocol import Trajectories
from modgen._verify.frequencies import frequencies_of
from modgen._verify.identification import (
    NO_MATRICES,
    TOLERANCE,
    TOO_SLOW,
    planned_on_matrices,
    rounding_of,
    settling_steps,
    undelayed,
)
from modgen._verify.measurements import PlannedCheck, not_run
from modgen._verify.resolution import resolution_of
from modgen._verify.root_table import beside_the_reference
from modgen._verify.verdict import Check, FrequencyResponse

NAME = "frequency response"
_UNDERFLOW = 1e-250  # of the peak
_FILLED = 1e-16  # the same where solving for E fills A, so that far smaller gains are differences


def plan_checks(case: Case) -> Iterator[PlannedCheck]:
    name = case.named(NAME)
    if case.has_dead_time and not case.problem.sampling:
        plain = undelayed(case)
        planned = plain and planned_on_matrices(plain, name, partial(_of_matrices, plain))
        yield planned or not_run(name, NO_MATRICES)
    elif not case.has_dead_time and (
        planned := planned_on_matrices(case, name, partial(_of_matrices, case))
    ):
        yield planned
    elif steps := settling_steps(case):
        yield PlannedCheck(name, steps, partial(_of_steps, case))
    else:
        yield not_run(name, TOO_SLOW)


def _of_matrices(case: Case, matrices: Realization) -> Check:
    rates = frequencies_of(case)
    check = _compare(case, rates, *_response(case, matrices, rates))
    if check.status != "failed":
        return check
    return replace(check, message=check.message + beside_the_reference(case, matrices))


def _of_steps(case: Case, *results: Trajectories) -> Check:
    """Transform the impulse responses, which are the differences of the step responses."""
    rates, reference = frequencies_of(case), case.reference
    steps = np.stack([held_values(r, case.instance.names("y"), reference) for r in results], axis=2)
    pulses = np.diff(steps, axis=0, prepend=0)
    response = np.moveaxis(np.polynomial.polynomial.polyval(1 / _points(case, rates), pulses), 2, 0)
    # Each sample is rounded, and so is each state on its way to the output.
    bound = rounding_of(case) * len(steps) * np.abs(steps).max(axis=0)
    bound += len(steps) * resolution_of(case)[:, None]
    return _compare(case, rates, response, bound)


def _points(case: Case, rates: Array) -> Array:
    period = case.reference.period
    return 1j * rates if period is None else np.exp(1j * rates * period)


def _response(case: Case, matrices: Realization, rates: Array) -> tuple[Array, Array]:
    is_discrete = case.reference.period is not None
    return bounded_response(matrices, _points(case, rates), rounding_of(case), is_discrete)


def _expected(case: Case, rates: Array) -> tuple[Array, Array]:
    is_discrete = case.reference.period is not None
    return case.reference.bounded_response(_points(case, rates), rounding_of(case), is_discrete)


def _compare(case: Case, rates: Array, simulated: Array, bound: Array) -> Check:
    reference, name = partial(_expected, case), case.named(NAME)
    return compared_responses(case, name, rates, simulated, bound, reference, rounding_of(case))


@np.errstate(all="ignore")
def compared_responses(
    case: Case,
    name: str,
    rates: Array,
    simulated: Array,
    bound: Array,
    reference: Callable[[Array], tuple[Array, Array]],
    rounding: float,
) -> Check:
    """`reference` gives the expected response at some rates, and what rounding may do to it."""
    tolerance = case.job.tolerance or TOLERANCE
    expected, own_bound = reference(rates)
    floor = (bound + own_bound) / tolerance
    if not case.job.tested.is_generated:
        # Its numbers may be rounded by hand, which shifts a notch and so fills it.
        shifted = reference(rates * (1 + tolerance))[0]
        floor += np.abs(shifted - expected) / tolerance
    known = np.isfinite(expected + own_bound).all(axis=(1, 2))
    rates, simulated, expected, floor = (a[known] for a in (rates, simulated, expected, floor))
    magnitude = np.abs(expected)
    peak = magnitude.max(initial=0)
    least = _FILLED if case.has_mass_matrix else _UNDERFLOW
    floor = np.maximum(np.where(np.isfinite(floor), floor, 0), least * (peak or 1))
    # Between an input and an output that have no path, rounding may leak from the other channels.
    floor += rounding * peak / tolerance * ~magnitude.any(axis=0)
    if not len(rates) or (peak and (floor * tolerance > magnitude).all()):
        return Check(name, "not run", "Rounding hides the response at every frequency.")

    curves = FrequencyResponse(rates / math.tau, simulated, expected, floor)
    errors = curves.errors.max(axis=(1, 2))
    error, worst = float(errors.max()), curves.frequency[errors.argmax()]
    if error <= tolerance:
        highest = floor[(floor > magnitude) & (floor > _UNDERFLOW * peak)].max(initial=0)
        message = "No magnitude is below the floor."
        if peak and highest:
            message = f"The floor is at most {20 * math.log10(highest / peak):.0f} dB of the peak."
        return Check(name, "passed", message, error, tolerance, frequency_response=curves)
    message = f"Off by {error:.1e} of the magnitude at {worst:.6g} Hz (limit {tolerance:.0e})."
    return Check(name, "failed", message, error, tolerance, frequency_response=curves)
