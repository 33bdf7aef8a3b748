"""Hidden modes: the poles that no input reaches or no output sees."""

import cmath
import random
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from functools import reduce
from operator import or_

import flint

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._system.degrees import order_of
from modgen._system.designs.elements import RATIONAL_ELEMENTS
from modgen._system.model import (
    Connection,
    Delay,
    Product,
    Series,
    SparseStateSpace,
    StateSpace,
    System,
)
from modgen._system.numbers import Values
from modgen._system.roots import state_space, zero_pole
from modgen._system.roots.bypass import without_bypassed
from modgen._system.roots.connections import Network
from modgen._system.roots.dead_times import has_delayed_loop
from modgen._system.roots.designs import design_roots
from modgen._system.roots.poles import ordered, poles_of
from modgen._system.roots.rounding import Rows
from modgen._system.roots.state_space import part_of

_SAME = 2.0**-50  # the relative distance of two roots that differ by rounding alone


def hidden_modes(system: System, values: Values) -> list[complex]:
    """Return those of `poles_of` that the transfer function in lowest terms does not have."""
    if isinstance(system, Series):
        return ordered(_common_roots(without_bypassed(system, values), values), system.domain)
    if isinstance(system, Product):
        # A dead time in series has neither poles nor zeros.
        first, *others = [p for p in system.parts if not isinstance(p, Delay)] or system.parts[:1]
        if not others:
            return hidden_modes(first, values)
    if isinstance(system, Connection) and order_of(system) > limits.ORDER:
        # Only long delay lines get here. What cancels between the parts is out of reach.
        modes = (mode for part in system.parts for mode in hidden_modes(part, values))
        return ordered(modes, system.domain)
    if isinstance(system, StateSpace | SparseStateSpace):
        rows = state_space.system_matrix(system, values)
        found = _of_matrices(rows, len(rows) - system.shape[0], system.domain)
    else:
        network = Network(system, values)
        found = [
            mode
            for mode in _of_matrices(network.rows, network.order, system.domain)
            if not any(cmath.isclose(mode, pole, rel_tol=1e-6) for pole in network.stand_ins)
        ]
    if not found:
        return []
    poles = poles_of(system, values)
    if has_delayed_loop(system):
        # The stand-ins give such a loop poles of their own, and only the dominant ones are known.
        found = _shared(found, poles)
    return ordered(_nearest(found, poles), system.domain)


def _common_roots(system: Series, values: Values) -> list[complex]:
    """Put the poles into the numerator, whose own roots can take long to find."""
    above = [zero_pole.coefficient_values(f, values) for f in zero_pole.factors_of(system, "zero")]
    designs = (d for d in system.designs if d.family not in RATIONAL_ELEMENTS)
    zeros = [complex(zero) for design in designs for zero in design_roots(design, values)[0]]
    if not above and not zeros:
        return []
    found = []
    for pole, count in Counter(zero_pole.series_roots(system, values, "pole")).items():
        # A pole of a sharp elliptic filter is nearer to its zeros on the axis than floats resolve.
        times = sum(
            abs(zero - pole) <= _SAME * abs(pole) and bool(zero.real) == bool(pole.real)
            for zero in zeros
        )
        for coefficients in above:
            times += zero_pole.multiplicity(coefficients, pole)
        found += [pole] * min(count, times)
    return found


def _of_matrices(rows: Rows, size: int, domain: str | None) -> list[complex]:
    states, inputs, outputs = range(size), range(size, len(rows[0])), range(size, len(rows))
    sources = state_space.closure(part_of(rows, states))
    driven = sum(1 << i for i in states if any(rows[i][size:]))
    seen = reduce(or_, (sources[j] for j in states if any(rows[i][j] for i in outputs)), 0)
    linked = [i for i in states if sources[i] & driven and seen >> i & 1]
    cut_off = sorted(set(states) - set(linked))
    found = list(state_space.eigenvalues(part_of(rows, cut_off), domain))
    if linked:
        A, B = part_of(rows, linked), part_of(rows, linked, inputs)
        found += _cancelling(A, B, part_of(rows, outputs, linked))
    return found


def _cancelling(A: Rows, B: Rows, C: Rows) -> list[complex]:
    """Return the hidden modes of states that all lie on a path from an input to an output."""
    if state_space.suits_exact_arithmetic(A) and not any(map(state_space.is_computed, (A, B, C))):
        # They are the eigenvalues that feedback from the outputs to the inputs cannot move.
        draw = random.Random(0).randrange
        gain = flint.fmpq_mat([[draw(1, 2**30) for _ in C] for _ in B[0]])
        a, b, c = map(state_space.decimal_matrix, (A, B, C))
        with suppress(InputError):  # past a limit of the exact root finder
            return state_space.exact_roots(a.charpoly().gcd((a + b * gain * c).charpoly()), "pole")
    from modgen._system.roots import floating

    return floating.hidden_eigenvalues(A, B, C)


def _shared(roots: Iterable[complex], poles: list[complex]) -> list[complex]:
    found, left = [], list(poles)
    for root in roots:
        if same := [pole for pole in left if cmath.isclose(pole, root, rel_tol=1e-5)]:
            found.append(same[0])
            left.remove(same[0])
    return found


def _nearest(roots: Iterable[complex], poles: list[complex]) -> list[complex]:
    found = []
    for root in roots:
        found.append(min(poles, key=lambda pole: abs(pole - root)))
        poles.remove(found[-1])
    return found
