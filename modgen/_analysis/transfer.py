"""Rational functions of s or z: the transfer function of one channel, and the resolvent."""

import sys
from collections.abc import Callable
from functools import cache, cached_property

import sympy

from modgen._analysis.digits import (
    DOUBLE_DIGITS,
    digits_for,
    extra_digits,
    largest,
    polynomial_digits,
    sum_of_sizes,
    trial_points,
)
from modgen._analysis.fields.balls import out_of_range
from modgen._analysis.fields.field import (
    Coefficients,
    Element,
    Exhausted,
    FieldArray,
    RootCounts,
    repeated,
)
from modgen._analysis.fields.polynomials import (
    polyadd,
    polydiv,
    polyfromroots,
    polygcd,
    polymul,
    polyscale,
)
from modgen._analysis.fields.quotients import OutOfReach
from modgen._analysis.plant import require_order
from modgen._analysis.results import MatrixResult, Mode, NumberResult, VectorResult
from modgen._analysis.solver import ModalForm, Solver, solved


class _Channel:
    """The transfer function from one input to one output, in one field."""

    def __init__(self, form: ModalForm, position: tuple[int, int]) -> None:
        self.form, self.field, self._position = form, form.field, position

    @property
    def direct(self) -> Element:
        return self.form.direct[self._position]

    @cached_property
    def modes(self) -> list[tuple[Element, list[Element]]]:
        """The poles that this channel shows, each with its residues."""
        modes = [
            (mode.pole, self.field.trimmed([residue[self._position] for residue in mode.residues]))
            for mode in self.form.expansion()
        ]
        return [(pole, residues) for pole, residues in modes if residues]

    @property
    def poles(self) -> RootCounts:
        return [(pole, len(residues)) for pole, residues in self.modes]

    @cached_property
    def polynomials(self) -> tuple[Coefficients, Coefficients]:
        """The numerator and the monic denominator, in lowest terms."""
        numerator, denominator = self._polynomials_as_given()
        if self._known_zeros is not None:
            # Any higher powers are only rounding, and would each add a zero near infinity.
            relative_degree = self.form.plant.order - len(self._known_zeros)
            numerator = numerator[: max(len(denominator) - relative_degree, 1)]
        return self.field.trimmed(numerator) or [self.field.zero], denominator

    @cached_property
    def _known_zeros(self) -> list[complex] | None:
        return None if self.form.plant.method else self.form.plant.known_roots(self._position)

    def _polynomials_as_given(self) -> tuple[Coefficients, Coefficients]:
        field = self.field
        try:
            modes = self.modes
        except OutOfReach:
            if self.form.plant.is_exponential:
                raise
            return self._polynomials_without_poles()
        numerator, denominator = [self.direct], [field.one]
        for pole, residues in modes:
            top = residues[:1]
            for residue in residues[1:]:
                top = polyadd(polymul(top, [-pole, field.one]), [residue])
            bottom = polyfromroots(field, [(pole, len(residues))])
            numerator = polyadd(polymul(numerator, bottom), polymul(top, denominator))
            denominator = polymul(denominator, bottom)
        numerator = field.trimmed([field.parts(x)[0] for x in numerator])
        if modes and not numerator:
            raise Exhausted
        return numerator or [field.zero], [field.parts(x)[0] for x in denominator]

    def _polynomials_without_poles(self) -> tuple[Coefficients, Coefficients]:
        field, (A, B, C, D) = self.field, self.form.matrices
        row, column = self._position
        adjugate, denominator = field.leverrier(A)
        numerator = [field.product(C[[row]], field.product(P, B[:, [column]])) for P in adjugate]
        top = polyadd([entry[0, 0] for entry in numerator], polyscale(denominator, D[row, column]))
        common = polygcd(field, denominator, top)
        top = polydiv(field.trimmed(top), common)[0]
        return top or [field.zero], polydiv(denominator, common)[0]

    @cached_property
    def zeros(self) -> RootCounts:
        roots = self.field.roots(self.polynomials[0]) if len(self.polynomials[0]) > 1 else []
        roots = [(self.form.settled(root, self._known_zeros), count) for root, count in roots]
        return self.form.slowest_first(roots)

    def factored(self) -> sympy.Expr:
        factors = [self.linear(zero) ** count for zero, count in self.zeros]
        factors += [self.linear(pole) ** -count for pole, count in self.form.reported(self.poles)]
        return sympy.Mul(self.field.expression(self.polynomials[0][-1]), *factors)

    def linear(self, root: Element, digits: int = DOUBLE_DIGITS) -> sympy.Expr:
        field = self.field
        if not field.exact and self.form.plant.discrete and not field.is_zero(root - 1):
            digits += extra_digits(abs(root - 1))  # fast sampling crowds the roots at z = 1
        return self.form.plant.variable - field.expression(root, digits)


class TransferFunction:
    """The transfer function from one input to one output, in lowest terms.

    Get one from `Analysis.transfer_function`. Numeric coefficients and residues are each right to
    the last digit, but at high order the function is very sensitive to that digit. To evaluate
    it, use `zeros`, `poles` and `gain`, or the three formulas, which keep the digits they need.
    """

    def __init__(self, solver: Solver, position: tuple[int, int]) -> None:
        self._solver, self._position = solver, position
        self._channels: dict[ModalForm, _Channel] = {}

    def _answer[Answer](self, question: Callable[[_Channel], Answer]) -> Answer:
        def in_field(form: ModalForm) -> Answer:
            return question(self._channels.setdefault(form, _Channel(form, self._position)))

        return self._solver.answer(in_field)

    def __repr__(self) -> str:
        return f"<TransferFunction from input {self._position[1]} to output {self._position[0]}>"

    @solved
    def numerator(self, g: _Channel) -> VectorResult:
        """The coefficients of the numerator, highest power first."""
        return _coefficients(g.form, g.polynomials[0])

    @solved
    def denominator(self, g: _Channel) -> VectorResult:
        """The coefficients of the denominator, highest power first. The first is 1."""
        return _coefficients(g.form, g.polynomials[1])

    @cached_property
    def zeros(self) -> VectorResult:
        """The roots of the numerator, each as often as it occurs.

        Where exact zeros have no short closed form and there are no symbols, they are sympy Floats.
        """
        try:
            return self._answer(lambda g: g.field.export_all(repeated(g.zeros)))
        except OutOfReach:
            if self._solver.plant.symbols:
                raise
            return tuple(map(sympy.sympify, self._numeric.zeros.tolist()))

    @solved
    def poles(self, g: _Channel) -> VectorResult:
        """The roots of the denominator, each as often as it occurs."""
        return g.field.export_all(repeated(g.form.reported(g.poles)))

    @solved
    def gain(self, g: _Channel) -> NumberResult:
        """The factor before the zeros and poles: the first coefficient of the numerator."""
        gain = _coefficients(g.form, g.polynomials[0][-1:])[0]
        return gain if g.field.exact else float(gain)

    @solved
    def direct(self, g: _Channel) -> NumberResult:
        """The constant term of the partial fractions."""
        return g.field.export(g.direct)

    @solved
    def modes(self, g: _Channel) -> tuple[Mode, ...]:
        """The other terms of the partial fractions: each distinct pole with its residues."""
        export = g.field.export
        return tuple(Mode(export(pole), tuple(map(export, residues))) for pole, residues in g.modes)

    @solved
    def ratio(self, g: _Channel) -> sympy.Expr:
        """The formula as a ratio of polynomials in `Analysis.variable`."""
        digits = DOUBLE_DIGITS
        if not g.field.exact and g.modes:
            digits = polynomial_digits(g.polynomials, g.poles, g.form.plant.discrete)
        top, bottom = (_written(g.form, each, digits) for each in g.polynomials)
        return top / bottom

    @cached_property
    def factored(self) -> sympy.Expr:
        """The formula as gain, zeros and poles. It has Floats wherever `zeros` has."""
        try:
            return self._answer(_Channel.factored)
        except OutOfReach:
            if self._solver.plant.symbols:
                raise
            return self._numeric.factored

    @solved
    def partial_fractions(self, g: _Channel) -> sympy.Expr:
        """The formula in partial fractions, with complex poles apart."""
        fractions = [(pole, n, r) for pole, rs in g.modes for n, r in enumerate(rs, start=1)]
        digits = DOUBLE_DIGITS
        if not g.field.exact:
            points = trial_points(g.poles, g.form.plant.discrete)
            sums = [[r / (point - pole) ** n for pole, n, r in fractions] for point in points]
            result = largest(sum(terms, g.direct).abs_lower() for terms in sums)
            digits = digits_for(largest(map(sum_of_sizes, sums)), result)
        write = g.field.expression
        terms = [write(r, digits) / g.linear(pole, digits) ** n for pole, n, r in fractions]
        return sympy.Add(write(g.direct, digits), *terms)

    @cached_property
    def _numeric(self) -> TransferFunction:
        return TransferFunction(Solver(self._solver.plant, exact=False), self._position)


class Resolvent:
    """The inverse of ``s*I - A``, or of ``z*I - Ad``, by Leverrier's algorithm.

    Get one from `Analysis.resolvent`. The z-transform of ``Ad**k`` is z times this.
    """

    def __init__(self, solver: Solver) -> None:
        self._solver, self._answer = solver, solver.answer
        self._leverrier = cache(_leverrier)

    def __repr__(self) -> str:
        return f"<Resolvent of order {self._solver.plant.order}>"

    @solved
    def adjugate(self, form: ModalForm) -> tuple[MatrixResult, ...]:
        """The n coefficients of the numerator, each of shape (n, n), highest power first."""
        return tuple(map(form.field.export_matrix, self._leverrier(form)[0][::-1]))

    @solved
    def characteristic(self, form: ModalForm) -> VectorResult:
        """The n + 1 coefficients of the characteristic polynomial, highest power first."""
        return _coefficients(form, self._leverrier(form)[1])

    @solved
    def matrix(self, form: ModalForm) -> sympy.ImmutableMatrix:
        """The formula in `Analysis.variable`, of shape (n, n), with no factor cancelled."""
        (adjugate, characteristic), n = self._leverrier(form), form.plant.order
        digits = DOUBLE_DIGITS
        if not form.field.exact:
            digits = polynomial_digits([characteristic], form.eigenvalues, form.plant.discrete)
        bottom = _written(form, characteristic, digits)
        tops = [_written(form, [term.flat[i] for term in adjugate], digits) for i in range(n * n)]
        return sympy.ImmutableMatrix(n, n, [top / bottom for top in tops])


def _leverrier(form: ModalForm) -> tuple[list[FieldArray], Coefficients]:
    require_order(form.plant.order, "the resolvent")
    return form.field.leverrier(form.matrices.A)


def _coefficients(form: ModalForm, polynomial: Coefficients) -> VectorResult:
    """Export a polynomial, highest power first, unless underflow would change its meaning."""
    field = form.field
    if not field.exact:
        # On the unit circle a coefficient that underflows is lost beside the others anyway.
        for x in polynomial[-1:] if form.plant.discrete else polynomial:
            if not field.is_zero(x) and abs(x) < sys.float_info.min:
                raise out_of_range(x.real)
    return field.export_all(polynomial[::-1])


def _written(form: ModalForm, polynomial: Coefficients, digits: int) -> sympy.Expr:
    field, variable = form.field, form.plant.variable
    sizes = [1 if field.is_zero(x - 1) else field.expression(x, digits) for x in polynomial]
    return sympy.Add(*(size * variable**power for power, size in enumerate(sizes)))
