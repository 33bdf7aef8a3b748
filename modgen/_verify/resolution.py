"""The least error that a simulation can show in each output, whatever the size of the signal."""

import numpy as np

from modgen._base import limits
from modgen._generate.block.nominal import state_space_nominal
from modgen._generate.cascade.bindings import BoundValues
from modgen._reference.realization import Array
from modgen._reference.resolvent import entry_rounding
from modgen._system.numbers import evaluate_real
from modgen._verify.case import Case, once_per_case
from modgen._verify.engines.protocol import FINE_TOLERANCE

_STEPS = 100  # whose errors add up


@once_per_case
def resolution_of(case: Case) -> Array:
    """The solver keeps each state to a share of its nominal value, however small the state is.

    The bench also takes y0 from the output, and the block takes u0 from the input.
    """
    u0, y0 = map(np.abs, case.instance.operating_point(case.values))
    if case.problem.operating_point:
        y0 = y0 + u0.max() * np.max([np.abs(e.expected).max(axis=0) for e in case.experiments], 0)
    rounding = entry_rounding(0) * y0
    if case.problem.sampling:
        return np.asarray(rounding)
    return np.asarray(rounding + _STEPS * FINE_TOLERANCE * nominal_outputs(case))


def nominal_outputs(case: Case) -> Array | float:
    """Return the size of each output's terms, with every state at its nominal value."""
    if not case.has_expected_states:
        return 1.0  # Modelica's default
    block, sizes = case.job.block, typical_states(case)[case.instance.is_state]
    if case.is_state_space:
        return np.asarray(np.abs(case.reference.realization.C) @ sizes)
    if case.has_dead_time:
        return 0.0
    values = BoundValues(case.values, block.bindings)
    weights = block.dynamics.rows(lambda weight: float(evaluate_real(weight, values)))[1]
    return np.asarray(np.abs(np.array(weights, float))[:, : len(sizes)] @ sizes)


@once_per_case
def typical_states(case: Case) -> Array:
    """Return the sizes of the states under a unit input, to a decade or so."""
    block, poles = case.job.block, case.reference.poles
    if not case.has_expected_states:
        return np.ones(case.instance.size)
    if block.nominal:
        nominal = np.array([float(evaluate_real(size, block.values)) for size in block.nominal])
        # Values that were set for a purpose, such as a root at the origin, can rescale a state.
        return np.maximum(nominal, _responses(case)) if case.label else nominal
    if block.in_z:
        return np.ones(case.instance.size)
    if block.cascade:
        # The later states of a section are derivatives of its first.
        rate = max(map(abs, poles), default=0) or 1.0
        return np.array([rate**k for s in block.cascade.sections for k in range(s.order)])
    return np.asarray(np.maximum(_responses(case), 1))


def _responses(case: Case) -> Array:
    """Return the size of each state's response at the case's values, or 0 for a large block."""
    block = case.job.block
    if not 0 < case.instance.size <= limits.DENSE_ORDER:
        return np.zeros(case.instance.size)
    values = BoundValues(case.values, block.bindings)
    return np.array(state_space_nominal(block.dynamics.without_dead_times(), values), float)
