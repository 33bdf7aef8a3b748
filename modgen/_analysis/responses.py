"""Responses in closed form."""

from dataclasses import replace

import sympy

from modgen._analysis.closed_form import closed_form, without_underflow
from modgen._analysis.field import Array
from modgen._analysis.matrices import power
from modgen._analysis.model import Model
from modgen._analysis.modes import Fractions, collected, driven
from modgen._analysis.results import Matrix, Response, Trajectory
from modgen._analysis.signals import transform
from modgen._analysis.system import EXPONENTIAL_METHODS


def transition_formula(model: Model, time: sympy.Symbol) -> sympy.ImmutableMatrix:
    modes = model.expansion(with_c=False, with_b=False)
    return closed_form(model.field, modes, model.system.A.shape, time, model.system.discrete)


def transition_at(model: Model, time: sympy.Expr) -> Matrix:
    field, system = model.field, model.system
    if system.method in EXPONENTIAL_METHODS:
        time *= system.sample_period
    elif system.discrete:
        return field.export_matrix(power(field, model.matrices.A, int(time)))
    return field.export_matrix(model.spectrum.exponential(field.number(time)))


def response(
    model: Model, inputs: list[sympy.Expr], start: list[sympy.Expr], time: sympy.Symbol
) -> Response:
    field, system = model.field, model.system
    signal, impulses = transform(field, inputs, time, system.discrete)
    x0 = field.matrix(sympy.ImmutableMatrix(len(start), 1, start))

    def formulas(with_c: bool, direct: Array) -> tuple[Matrix, Matrix, Matrix]:
        free = model.free_motion(x0, with_c=with_c)
        modes = model.expansion(with_c=with_c, with_b=True)
        if system.discrete:
            modes = without_underflow(field, modes)
        kicked = [
            replace(mode, residues=[field.product(residue, impulses) for residue in mode.residues])
            for mode in modes
        ]
        forced = collected(field, driven(field, modes, direct, signal) + kicked)
        passed = _dirac(model, field.product(direct, impulses), time)
        total, zero_input, zero_state = (
            closed_form(field, part, (len(direct), 1), time, system.discrete)
            for part in (collected(field, free + forced), free, forced)
        )
        return total + passed, zero_input, zero_state + passed

    states = formulas(False, field.zeros(*system.B.shape))
    outputs = formulas(True, model.direct)
    total, zero_input, zero_state = map(Trajectory, states, outputs)
    return Response(total.state, total.output, zero_input, zero_state)


def step_response(model: Model) -> sympy.ImmutableMatrix:
    field, system = model.field, model.system
    pole = field.one if system.discrete else field.zero
    step = Fractions(pole, [field.identity(system.D.cols)], rate=field.zero)
    modes = driven(field, model.expansion(with_c=True, with_b=True), model.direct, [step])
    return closed_form(field, modes, system.D.shape, system.time, system.discrete)


def impulse_response(model: Model) -> sympy.ImmutableMatrix:
    field, system, time = model.field, model.system, model.system.time
    modes = model.expansion(with_c=True, with_b=True)
    if not system.discrete:
        formula = closed_form(field, modes, system.D.shape, time, discrete=False)
        return formula + _dirac(model, model.direct, time)
    later = closed_form(field, modes, system.D.shape, time, discrete=True, delay=1)
    entries = [
        first * sympy.KroneckerDelta(time, 0) + rest
        if rest.subs(time, 0) == 0
        else sympy.Piecewise((first, time < 1), (rest, True))
        for first, rest in zip(map(field.expression, model.direct.flat), later, strict=True)
    ]
    return sympy.ImmutableMatrix(*system.D.shape, entries)


def _dirac(model: Model, weights: Array, time: sympy.Symbol) -> sympy.ImmutableMatrix:
    entries = [model.field.expression(x) * sympy.DiracDelta(time) for x in weights.flat]
    return sympy.ImmutableMatrix(*weights.shape, entries)
