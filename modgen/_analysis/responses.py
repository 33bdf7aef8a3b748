"""Responses: in closed form, and tick by tick for any input of a discrete system."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import sympy
from flint import arb, arb_mat, ctx

from modgen._analysis.closed_form import closed_form, without_underflow
from modgen._analysis.fields.balls import UNDERFLOW
from modgen._analysis.fields.field import Exhausted, FieldArray, to_array
from modgen._analysis.modes import Fractions, collected, driven
from modgen._analysis.results import MatrixResult, Response, Trajectory
from modgen._analysis.signals import input_modes
from modgen._analysis.solver import ModalForm
from modgen._base.errors import InputError

_FIRST_BITS = 96


def transition_at(form: ModalForm, time: sympy.Expr) -> MatrixResult:
    field, plant = form.field, form.plant
    if plant.is_exponential:
        time *= plant.sample_period
    elif plant.discrete:
        return field.export_matrix(field.power(form.matrices.A, int(time)))
    return field.export_matrix(form.spectrum.exponential(field.number(time)))


def response(
    form: ModalForm, inputs: list[sympy.Expr], start: list[sympy.Expr], time: sympy.Symbol
) -> Response:
    field, plant = form.field, form.plant
    signal, impulses = input_modes(field, inputs, time, plant.discrete)
    x0 = field.matrix(to_array(start, len(start), 1))

    def formulas(
        with_c: bool, direct: FieldArray
    ) -> tuple[MatrixResult, MatrixResult, MatrixResult]:
        free = form.fractions(with_c, x0, with_b=False)
        modes = form.expansion(with_c=with_c)
        if plant.discrete:
            modes = without_underflow(field, modes)
        impulsive = [
            replace(mode, residues=[field.product(residue, impulses) for residue in mode.residues])
            for mode in modes
        ]
        forced = collected(field, driven(field, modes, direct, signal) + impulsive)
        passed = _dirac(form, field.product(direct, impulses), time)
        total, zero_input, zero_state = (
            closed_form(field, part, (len(direct), 1), time, plant.discrete)
            for part in (collected(field, free + forced), free, forced)
        )
        return total + passed, zero_input, zero_state + passed

    states = formulas(False, field.zeros(*form.given.B.shape))
    outputs = formulas(True, form.direct)
    total, zero_input, zero_state = map(Trajectory, states, outputs, strict=True)
    return Response(total.state, total.output, zero_input, zero_state)


def step_response(form: ModalForm) -> sympy.ImmutableMatrix:
    field, plant = form.field, form.plant
    pole = field.one if plant.discrete else field.zero
    step = Fractions(pole, [field.identity(plant.shape[1])], rate=field.zero)
    modes = driven(field, form.expansion(), form.direct, [step])
    return closed_form(field, modes, plant.shape, plant.time, plant.discrete)


def impulse_response(form: ModalForm) -> sympy.ImmutableMatrix:
    field, plant, time = form.field, form.plant, form.plant.time
    modes = form.expansion()
    if not plant.discrete:
        formula = closed_form(field, modes, plant.shape, time, discrete=False)
        return formula + _dirac(form, form.direct, time)
    later = closed_form(field, modes, plant.shape, time, discrete=True, delay=1)
    entries = [
        first * sympy.KroneckerDelta(time, 0) + rest
        if rest.subs(time, 0) == 0
        else sympy.Piecewise((first, time < 1), (rest, True))
        for first, rest in zip(map(field.expression, form.direct.flat), later, strict=True)
    ]
    return sympy.ImmutableMatrix(*plant.shape, entries)


def _dirac(form: ModalForm, weights: FieldArray, time: sympy.Symbol) -> sympy.ImmutableMatrix:
    entries = [form.field.expression(x) * sympy.DiracDelta(time) for x in weights.flat]
    return sympy.ImmutableMatrix(*weights.shape, entries)


def sequence(form: ModalForm, inputs: FieldArray, start: list[sympy.Expr]) -> Response:
    field, n = form.field, form.plant.order
    A, B, C, D = form.matrices
    step = np.vstack([np.hstack([A, B]), np.hstack([C, D])])
    # Three columns go through the recursion together: total, zero-input and zero-state.
    x0 = to_array((x for v in map(field.number, start) for x in (v, v, field.zero)), n, 3)
    u = [
        to_array((x for v in map(field.number, row) for x in (v, field.zero, v)), len(row), 3)
        for row in inputs
    ]
    table = _exactly(form, step, x0, u) if field.exact else _numerically(step, x0, u)
    export: Callable[[FieldArray], Any] = field.export_matrix if field.exact else np.ndarray.copy
    total, zero_input, zero_state = (
        Trajectory(export(table[:, :n, i]), export(table[:, n:, i])) for i in range(3)
    )
    return Response(total.state, total.output, zero_input, zero_state)


def _exactly(
    form: ModalForm, step: FieldArray, x: FieldArray, inputs: list[FieldArray]
) -> FieldArray:
    table = np.empty((len(inputs), len(step), 3), dtype=object)
    for tick, u in enumerate(inputs):
        following = form.field.product(step, np.vstack([x, u]))
        table[tick] = np.vstack([x, following[len(x) :]])
        x = following[: len(x)]
    return table


def _numerically(step: FieldArray, x0: FieldArray, inputs: list[FieldArray]) -> FieldArray:
    """Double the precision until two runs agree.

    Doubles lose a slowly moving state or a companion form. Error bounds are no use here either,
    because over many ticks they grow even where the error does not.
    """
    accuracy = min(
        (x.rel_accuracy_bits() for x in step.flat if not x.real.rad() < UNDERFLOW), default=ctx.prec
    )
    bits, earlier = _FIRST_BITS, None
    while bits <= min(accuracy, ctx.prec):
        with ctx.workprec(bits):
            table = _run(step, x0, inputs)
        if earlier is not None and _agree(earlier, table):
            if not np.isfinite(table).all():
                tick = np.flatnonzero(~np.isfinite(table).all(axis=(1, 2)))[0]
                raise InputError(
                    f"The response leaves the range of floating-point numbers at tick {tick}."
                )
            return table
        bits, earlier = 2 * bits, table
    raise Exhausted


def _agree(first: FieldArray, second: FieldArray) -> bool:
    """Compare each signal with its own peak so far."""
    with np.errstate(invalid="ignore", over="ignore"):
        peak = np.maximum.accumulate(np.abs(second), axis=0)
        return bool(np.all((first == second) | (np.abs(first - second) < 1e-14 * peak)))


def _run(step: FieldArray, x0: FieldArray, inputs: list[FieldArray]) -> FieldArray:
    def rounded(matrix: FieldArray) -> list[arb]:
        return [arb(0) if x.real.contains(0) else (+x.real).mid() for x in matrix.flat]

    matrix, x = arb_mat(*step.shape, rounded(step)), rounded(x0)
    table = np.empty((len(inputs), 3 * len(step)))
    for tick, u in enumerate(inputs):
        following = (matrix * arb_mat(step.shape[1], 3, x + rounded(u))).mid().entries()
        table[tick] = [float(value) for value in x + following[len(x) :]]
        x = following[: len(x)]
    return table.reshape(len(inputs), len(step), 3)
