"""What the reference says of a system under a constant input."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from modgen._base import limits
from modgen._generate.problem.integrators import NEAR_ONE
from modgen._generate.problem.model import ports_of
from modgen._reference.realization import Array, realize
from modgen._reference.zero_pole import zero_pole
from modgen._system.model import Series
from modgen._system.numbers import mp
from modgen._system.roots.hidden import hidden_modes
from modgen._system.roots.poles import zeros_of
from modgen._verify.case import Case, once_per_case
from modgen._verify.identification import rounding_of
from modgen._verify.references import is_delay_line

_AT_REST = 1e-25  # a root this near to z = 1 is there, as the reference has more digits
_NEAR_THE_ORIGIN = (1e-4, 1e-6)  # of the slowest mode. Between them an integrator gains 100 times
_RANK = 1e-8  # of the largest singular value


@dataclass(frozen=True, eq=False)
class Equilibrium:
    poles: int  # at s = 0 or z = 1
    integrations: int  # those of them that are left in lowest terms; for an ss, all of them
    gain: Array | None  # at DC, in lowest terms. None for a system that integrates
    peak: Array  # of each output's step response
    scale: Array  # what an error of each output counts against: its peak, or what rounding allows
    sets_outputs: bool  # whether the states can give any y_start that the system passes
    is_precise: bool = True  # whether the gain has the digits to tell where the states rest
    integrates_outputs: bool = True  # whether the integrators alone can give any y_start
    free_states: int = 1  # how many states can be chosen in an equilibrium


@once_per_case
def equilibrium_of(case: Case) -> Equilibrium:
    steps = case.experiments[: ports_of(case.system)[0]]
    peak = np.max([np.abs(step.expected).max(axis=0) for step in steps], axis=0)
    point = int(case.system.domain == "z")
    roots = case.reference.discrete_poles if point else case.reference.poles
    poles = sum(abs(root - point) <= NEAR_ONE * point for root in roots)
    if not case.has_rest:
        return Equilibrium(poles, poles, None, peak, peak, sets_outputs=False)
    if isinstance(case.system, Series) and not case.system.is_delay_line:
        return _of_roots(case, case.system, point, poles, peak)
    return _integrating(case, poles, peak) if poles else _of_matrices(case, peak)


def integrated_inputs(case: Case) -> Array:
    """Return rows that say how the inputs drive the integrators of a system that has some."""
    if isinstance(case.system, Series):
        return np.ones((1, 1))
    matrices = realize(case.system, case.values, undelayed=True)
    A = matrices.A - np.eye(len(matrices.A)) * (case.system.domain == "z")
    rates = scipy.linalg.null_space(A.T, rounding_of(case)).T @ matrices.B
    if np.iscomplexobj(rates):
        rates = np.vstack([rates.real, rates.imag])
    return np.asarray(rates / np.abs(matrices.B).max(initial=1))


@once_per_case
def drifts_of(case: Case) -> Array:
    """Return whether a constant input makes an output grow without end, as [output, input]."""
    rest = equilibrium_of(case)
    if isinstance(case.system, Series) or not (rest.poles and case.has_rest):
        return np.full(case.system.shape, rest.gain is None)
    pace = (case.reference.period or 1) / case.reference.spans[0]
    (far, _), (near, bound) = (_dc_gain(case, pace * share) for share in _NEAR_THE_ORIGIN)
    return np.asarray(np.abs(near) > 10 * np.abs(far) + bound)


def _of_roots(case: Case, system: Series, point: int, count: int, peak: Array) -> Equilibrium:
    """`count` poles are integrators, although rounded coefficients may put them beside z = 1."""
    roots = zero_pole(system, case.values)
    zeros, poles = (
        [point - root for root in group if abs(point - root) > _AT_REST * point]
        for group in (roots.zeros, roots.poles)
    )
    poles = sorted(poles, key=abs, reverse=True)[: len(roots.poles) - count * point]
    at_rest = len(roots.poles) - len(poles)
    excess = at_rest - (len(roots.zeros) - len(zeros))
    has_state = bool(roots.gain) and len(hidden_modes(system, case.values)) < len(roots.poles)
    if excess > 0 and roots.gain:
        return Equilibrium(at_rest, excess, None, peak, peak, has_state)
    level = 0.0 if excess else float(mp.re(roots.gain * mp.fprod(zeros) / mp.fprod(poles)))
    gain, scale = np.array([[level]]), peak
    if case.problem.sampling:
        # Just beside z = 1, a hidden pole there does no harm.
        sampled, bound = _dc_gain(case, 1e-9j if at_rest else 0)
        if case.samples_impulse_response or not at_rest:
            scale = np.maximum(peak, bound.sum(axis=1) / case.tolerance)
        if case.samples_impulse_response:
            gain = sampled
    return Equilibrium(at_rest, 0, gain, peak, scale, has_state and bool(level))


def _of_matrices(case: Case, peak: Array) -> Equilibrium:
    gain, bound = _dc_gain(case, 0)
    gain = np.where(np.abs(gain) > bound, gain, 0)
    passes = bool((np.abs(gain).max(axis=1) * case.tolerance > bound.max(axis=1)).all())
    is_precise = passes
    if not gain.any() and gain.size == 1:
        is_series = isinstance(case.system, Series)
        is_precise = is_series or int(case.system.domain == "z") in (
            zeros_of(case.system, case.values) or ()
        )
    scale = np.maximum(peak, bound.sum(axis=1) / case.tolerance)
    sets_outputs = passes and (
        (is_delay_line(case.system) and case.instance.size > limits.DENSE_ORDER)
        or _has_full_rank(realize(case.system, case.values, undelayed=True).C)
    )
    return Equilibrium(0, 0, gain, peak, scale, sets_outputs, is_precise)


def _integrating(case: Case, poles: int, peak: Array) -> Equilibrium:
    matrices = realize(case.system, case.values, undelayed=True)
    A = matrices.A - np.eye(len(matrices.A)) * (case.system.domain == "z")
    _, singular, directions = np.linalg.svd(A)
    free = min(max(int(np.sum(singular <= rounding_of(case) * singular[0])), 1), poles)
    sizes = np.abs(matrices.C).max(axis=1, keepdims=True)
    of_states, of_inputs = (m / np.where(sizes > 0, sizes, 1) for m in (matrices.C, matrices.D))
    integrates = np.linalg.matrix_rank(of_states @ directions[-free:].conj().T, _RANK) == len(sizes)
    equilibria = scipy.linalg.null_space(np.hstack([A, matrices.B]))
    passes = (np.abs(np.hstack([of_states, of_inputs]) @ equilibria) > _RANK).any(axis=1).all()
    sets_outputs = bool(integrates or (passes and _has_full_rank(matrices.C)))
    return Equilibrium(poles, poles, None, peak, peak, sets_outputs, True, bool(integrates), free)


def _dc_gain(case: Case, offset: complex) -> tuple[Array, Array]:
    is_discrete = case.reference.period is not None
    point = np.array([is_discrete + offset], complex)
    gain, bound = case.reference.bounded_response(point, rounding_of(case))
    return gain[0].real, bound[0]


def _has_full_rank(matrix: Array) -> bool:
    sizes = np.abs(matrix).max(axis=1, keepdims=True, initial=0)
    return bool(sizes.all() and np.linalg.matrix_rank(matrix / sizes, _RANK) == len(matrix))
