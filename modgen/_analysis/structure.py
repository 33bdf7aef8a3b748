"""Stability, decoupling zeros and minimal realizations."""

import numpy as np
import sympy
from scipy.linalg import matrix_balance

from modgen._analysis.fields.field import Element, Exhausted, Field, FieldArray, RowSpace, to_array
from modgen._analysis.modes import Fractions
from modgen._analysis.plant import Plant, require_order, without_ports
from modgen._analysis.results import DecouplingZeros, Stability
from modgen._analysis.sampling import functions_at
from modgen._analysis.solver import ModalForm
from modgen._system.described import StateMatrices

_RANK_ERROR = 1e-13  # relative to the largest entry, for each state


def bearing_on_stability(plant: Plant) -> Plant:
    """Drop the parts, and with them the symbols, that stability does not depend on."""
    method = plant.method if _distortion(plant) else None
    return Plant(without_ports(plant.system), plant.sample_period if method else None, method)


def _distortion(plant: Plant) -> sympy.Expr:
    """Return c, such that a sampled mode grows where 2*Re(value) + c*T*|value|**2 is positive.

    Every method keeps the Jordan blocks of A. Those with c = 0 keep its stability boundary too.
    """
    method = plant.method
    return (
        sympy.S.Zero
        if method is None or method.is_exponential
        else sympy.Rational(1 - 2 * method.implicit_share)
    )


def stability(form: ModalForm) -> Stability:
    field, plant = form.field, form.plant
    sides = set()
    counts = (count for _, count in form.spectrum.eigenvalues)
    for value, count in field.merged(zip(form.settled_spectrum, counts, strict=True)):
        if plant.method and plant.method.is_implicit:
            functions_at(field, plant, value, 1)  # refuses an eigenvalue that has no image
        side = _side(form, value)
        if side == 1 or (side == 0 and count > 1 and _is_defective(form, value, count)):
            return "unstable"
        sides.add(side)
    if None in sides:
        return "undecided"
    return "marginally stable" if 0 in sides else "asymptotically stable"


def _is_defective(form: ModalForm, value: Element, count: int) -> bool:
    field, order = form.field, form.plant.order
    if any(field.is_zero(value - x) and n == count for x, n in form.spectrum.eigenvalues):
        return field.rank(form.given.A - field.identity(order) * value) > order - count
    # Rounding has split this eigenvalue, so the rank holds only to within rounding too.
    A = matrix_balance(field.export_matrix(form.given.A), permute=False)[0]
    sizes = np.linalg.svd(A - complex(value) * np.eye(order), compute_uv=False)
    return bool(sizes[order - count] > _RANK_ERROR * order * np.abs(A).max())


def _side(form: ModalForm, value: Element) -> int | None:
    """Return 1, 0 or -1 for an eigenvalue of A whose mode grows, lasts or decays, if known."""
    field, plant = form.field, form.plant
    real, imaginary = field.parts(value)
    if plant.system.domain == "z":
        excess = real * real + imaginary * imaginary - 1
    elif distortion := _distortion(plant):
        square = real * real + imaginary * imaginary
        excess = 2 * real + square * field.number(distortion * plant.sample_period)
    else:
        excess = real
    if field.exact and plant.symbols:
        period = plant.sample_period
        positive = {period: sympy.Dummy(positive=True)} if isinstance(period, sympy.Symbol) else {}
        parts = [field.export(x).xreplace(positive) for x in (real, imaginary, excess)]
        if not all(part.is_real or _is_rational_function(part) for part in parts):
            return None
        if parts[2].free_symbols:
            return 1 if parts[2].is_positive else -1 if parts[2].is_negative else None
    if field.is_zero(excess):
        return 0
    return 1 if field.estimate(excess).real > 0 else -1


def _is_rational_function(value: sympy.Expr) -> bool:
    """Symbols are real even where they do not say so, and roots of them need not be."""
    return bool(value.is_rational_function(*value.free_symbols))


def decoupling_zeros(form: ModalForm) -> DecouplingZeros:
    """Count the dimensions of the Kalman decomposition, one generalized eigenspace at a time."""
    field = form.field
    inputs = form.expansion(with_c=False)
    outputs = form.expansion(with_b=False)
    both = form.expansion()
    lost: tuple[list[Element], ...] = ([], [], [])
    for value, count in form.eigenvalues:
        reached = _rank(field, [residue.T for residue in residues_at(field, inputs, value)])
        seen = _rank(field, residues_at(field, outputs, value))
        kept = _degree(field, residues_at(field, both, value))
        counts = (count - reached, count - seen, count - reached - seen + kept)
        if min(counts) < 0:
            raise Exhausted
        for values, times in zip(lost, counts, strict=True):
            values += [value] * times
    return DecouplingZeros(*map(field.export_all, lost))


def residues_at(field: Field, modes: list[Fractions], pole: Element) -> list[FieldArray]:
    return next((mode.residues for mode in modes if field.is_zero(mode.pole - pole)), [])


def _rank(field: Field, blocks: list[FieldArray]) -> int:
    """Return the rank of the blocks stacked. The last are the sparsest, so they go first."""
    if len(blocks) == 1 and len(blocks[0]) == 1:
        return 1  # residues that vanish have been dropped
    return field.rank(np.vstack(blocks[::-1])) if blocks else 0


def _degree(field: Field, residues: list[FieldArray]) -> int:
    """Return the McMillan degree of one pole: the rank of the Hankel matrix of its residues."""
    rows = [residues[i:] + [residues[0] * 0] * i for i in range(len(residues))]
    return _rank(field, [np.hstack(row) for row in rows])


def minimal_realization(form: ModalForm) -> StateMatrices:
    field, plant = form.field, form.plant
    require_order(plant.order, "a minimal realization")
    # Sampling keeps the invariant subspaces of A, and they are far better conditioned before it.
    reduced, left, right = _reduced(field, form.given)
    if plant.method is None:
        return reduced
    sampled = _projected(field, form.matrices, left, right)
    if not plant.is_exponential or len(form.eigenvalues) == len(form.spectrum.eigenvalues):
        return sampled
    # Aliasing has merged eigenvalues, which can hide further modes.
    result = _reduced(field, sampled)[0]
    modes = form.expansion()
    if len(result.A) != sum(_degree(field, mode.residues) for mode in modes):
        raise Exhausted
    return result


def _reduced(field: Field, matrices: StateMatrices) -> tuple[StateMatrices, FieldArray, FieldArray]:
    """Return the reachable and observable part, and the projections that give it."""
    reachable, pick = _invariant_rows(field, matrices.A.T, matrices.B.T)
    part = _projected(field, matrices, pick.T, reachable.T)
    observable, place = _invariant_rows(field, part.A, part.C)
    left, right = field.product(observable, pick.T), field.product(reachable.T, place)
    return _projected(field, part, observable, place), left, right


def _invariant_rows(
    field: Field, matrix: FieldArray, rows: FieldArray
) -> tuple[FieldArray, FieldArray]:
    """Return a basis for `rows`, `rows*matrix` and so on, and a right inverse of it.

    The basis is in echelon form, so it is the identity if it spans everything.
    """
    space, waiting = RowSpace(field), list(rows)
    while waiting and len(space.rows) < len(matrix):
        new = space.add(waiting.pop(0))
        if new is not None:
            waiting.append(field.product(new[np.newaxis], matrix)[0])
    pivots = sorted(space.rows)
    basis = to_array((x for i in pivots for x in space.rows[i]), len(pivots), len(matrix))
    return basis, field.identity(len(matrix))[:, pivots]


def _projected(
    field: Field, matrices: StateMatrices, left: FieldArray, right: FieldArray
) -> StateMatrices:
    A, B, C, D = matrices
    state = field.product(left, field.product(A, right))
    return StateMatrices(state, field.product(left, B), field.product(C, right), D)
