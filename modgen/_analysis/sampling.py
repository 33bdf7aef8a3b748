"""The discretization methods, with the states of `scipy.signal.cont2discrete`.

Each is given twice: as matrices, which need no eigenvalues, and as scalar functions of A, which
carry the modes of A over to the sampled system without solving for its eigenvalues anew.
"""

from math import factorial
from typing import NamedTuple

import numpy as np
import sympy

from modgen._analysis.fields.field import Coefficients, Element, Field
from modgen._analysis.fields.polynomials import polyadd, polymul, polyscale, reciprocal
from modgen._analysis.modes import Spectrum
from modgen._analysis.plant import Plant, require_order
from modgen._base import limits
from modgen._base.errors import InputError
from modgen._base.methods import Method
from modgen._system.described import StateMatrices


class Functions(NamedTuple):
    """Taylor series at one eigenvalue: Ad = a(A), Bd = b(A)*B, Cd = C*c(A), Dd = D + C*d(A)*B."""

    a: Coefficients
    b: Coefficients
    c: Coefficients
    d: Coefficients


def sampled_matrices(field: Field, plant: Plant, given: StateMatrices) -> StateMatrices:
    (A, B, C, D), method, n = given, plant.method, plant.order
    assert method is not None
    limit = limits.DENSE_ORDER if method.is_exponential else limits.DESIGN_ORDER
    require_order(n, f"the matrices of method '{method.name}'", limit)
    step = field.number(warped_period(plant.sample_period, plant.prewarp))
    if not method.is_exponential:
        weight = field.number(sympy.Rational(method.implicit_share))
        solved = field.inverse(field.identity(n) - A * (weight * step))
        if solved is None:
            raise _singular(plant, method)
        Ad = field.product(solved, field.identity(n) + A * ((1 - weight) * step))
        Bd = field.product(solved, B * step)
        return StateMatrices(Ad, Bd, field.product(C, solved), D + field.product(C, Bd) * weight)

    # One exponential gives the integrals too, if the input and its derivative are made states.
    m = B.shape[1]
    augmented = np.full((n + 2 * m, n + 2 * m), sympy.S.Zero, dtype=object)
    augmented[:n, : n + m] = np.hstack(plant.matrices[:2])
    np.fill_diagonal(augmented[n:, n + m :], sympy.S.One)
    size = n + m * (method.hold or 0)
    top = Spectrum(field, augmented[:size, :size]).exponential(step)[:n]
    Ad, held = top[:, :n], top[:, n : n + m]
    if method.hold == 0:
        return StateMatrices(Ad, field.product(Ad, B * step), C, field.product(C, B * step))
    if method.hold == 1:
        return StateMatrices(Ad, held, C, D)
    ramp = top[:, n + m :] * (1 / step)
    return StateMatrices(Ad, held - ramp + field.product(Ad, ramp), C, D + field.product(C, ramp))


def functions_at(field: Field, plant: Plant, eigenvalue: Element, length: int) -> Functions:
    step, method = field.number(warped_period(plant.sample_period, plant.prewarp)), plant.method
    assert method is not None
    one = [field.one] + [field.zero] * (length - 1)
    if not method.is_exponential:
        implicit = field.number(sympy.Rational(method.implicit_share)) * step
        if field.is_zero(1 - implicit * eigenvalue):
            raise _singular(plant, method)
        solved = reciprocal([1 - implicit * eigenvalue, -implicit], length)
        explicit = [1 + (step - implicit) * eigenvalue, step - implicit]
        a = polymul(explicit, solved, length)
        return Functions(a, polyscale(solved, step), solved, polyscale(solved, implicit))

    def over_s(series: Coefficients) -> Coefficients:
        if field.is_zero(eigenvalue):
            return series[1:]
        return polymul(series, reciprocal([eigenvalue, field.one], len(series)), len(series))

    # Two terms to spare, since each division by s at the origin uses one up.
    growth = field.exp(eigenvalue * step)
    a = [growth * step**power / factorial(power) for power in range(length + 2)]
    if method.hold == 0:
        return Functions(a[:length], polyscale(a[:length], step), one, polyscale(one, step))
    held = over_s(polyadd(a, [-1]))
    if method.hold == 1:
        return Functions(a[:length], held[:length], one, [field.zero] * length)
    b = polyscale(polymul(held, held, length), 1 / step)
    return Functions(
        a[:length], b, one, polyscale(over_s(polyadd(held, [-step]))[:length], 1 / step)
    )


def warped_period(period: sympy.Expr, prewarp: sympy.Expr | None) -> sympy.Expr:
    """Return the sample period, stretched so that Tustin's rule is exact at `prewarp`."""
    if prewarp is None:
        return period
    return sympy.tan(sympy.pi * prewarp * period) / (sympy.pi * prewarp)


def _singular(plant: Plant, method: Method) -> InputError:
    return InputError(
        f"The method '{method.name}' maps an eigenvalue of A to infinity at the sample period "
        f"{plant.sample_period}. Choose another period or method."
    )
