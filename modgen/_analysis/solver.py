"""The modes of a plant in one field, and the search for a field that can answer a question."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property, partial, wraps
from typing import Any

import sympy
from flint import ctx

from modgen._analysis.fields.balls import Balls
from modgen._analysis.fields.exact import Exact
from modgen._analysis.fields.field import (
    Coefficients,
    Element,
    Exhausted,
    Field,
    FieldArray,
    RootCounts,
    to_array,
)
from modgen._analysis.fields.polynomials import polymul
from modgen._analysis.fields.quotients import OutOfReach
from modgen._analysis.modes import Fractions, Spectrum, collected
from modgen._analysis.plant import Plant
from modgen._analysis.sampling import Functions, functions_at, sampled_matrices
from modgen._base.errors import InputError
from modgen._system.described import StateMatrices
from modgen._system.model import StateSpace

_QUICK_BITS = [256, 1280]
_BITS = 2048
_DOUBLINGS = 3
_ROUNDING = 2.0**-51


class ModalForm:
    """The matrices and modes of the system under analysis: the discrete one if it is sampled."""

    def __init__(self, field: Field, plant: Plant) -> None:
        self.field, self.plant = field, plant
        self.spectrum = Spectrum(field, plant.matrices.A)
        self._expansions: dict[tuple[bool, bool], list[Fractions] | InputError] = {}

    @cached_property
    def given(self) -> StateMatrices:
        return StateMatrices(*map(self.field.matrix, self.plant.matrices))

    @cached_property
    def matrices(self) -> StateMatrices:
        if self.plant.method is None:
            return self.given
        return sampled_matrices(self.field, self.plant, self.given)

    @cached_property
    def _functions(self) -> list[Functions]:
        return [functions_at(self.field, self.plant, *root) for root in self.spectrum.eigenvalues]

    @cached_property
    def eigenvalues(self) -> RootCounts:
        roots = self.spectrum.eigenvalues
        if self.plant.method is not None:
            roots = self.field.merged((each.a[0], len(each.a)) for each in self._functions)
        return self.slowest_first(roots)

    @cached_property
    def settled_spectrum(self) -> list[Element]:
        """Each distinct eigenvalue of the given A, less what rounding has added to it."""
        known = None if self.field.exact else self.plant.known_roots()
        return [self.settled(value, known) for value, _ in self.spectrum.eigenvalues]

    def settled(self, root: Element, known: list[complex] | None) -> Element:
        """Return the nearest known root if that is at 0 or on the stability boundary, else `root`.

        The analysis takes each entry as exact, so the rounded matrices of a free mass have the
        eigenvalues +/-1e-8. Modes and formulas keep those, since only they fit the entries.
        """
        if not known:
            return root
        field, in_z = self.field, self.plant.system.domain == "z"
        value = complex(field.estimate(root))
        point = min(known, key=lambda other: abs(other - value))
        if point == 0 or (in_z and point in (1, -1)):
            exactly = field.number(sympy.Integer(int(point.real)))
            return root if field.is_zero(root - exactly) else exactly
        if field.exact or (abs(abs(point) - 1) > _ROUNDING if in_z else point.real):
            return root
        is_there = field.is_zero(root * root.conjugate() - 1 if in_z else field.parts(root)[0])
        if is_there and abs(point - value) <= 2 * _ROUNDING * abs(point):
            return root
        moved = field.number(sympy.Rational(point.real) + sympy.I * sympy.Rational(point.imag))
        return moved / abs(moved) if in_z else moved

    def reported(self, roots: RootCounts) -> RootCounts:
        """Return some of `eigenvalues` as the user is told them."""
        pairs = zip(self.spectrum.eigenvalues, self.settled_spectrum, strict=True)
        moves = [(self._image(old), self._image(new)) for (old, _), new in pairs if new is not old]
        moved = [
            (next((new for old, new in moves if self.field.is_zero(old - value)), value), count)
            for value, count in roots
        ]
        return self.slowest_first(moved)

    def _image(self, value: Element) -> Element:
        return functions_at(self.field, self.plant, value, 1).a[0] if self.plant.method else value

    def slowest_first(self, roots: RootCounts) -> RootCounts:
        return sorted(roots, key=lambda root: self.field.dominance(root[0], self.plant.discrete))

    def expansion(self, *, with_c: bool = True, with_b: bool = True) -> list[Fractions]:
        """Return the partial fractions of the resolvent, with C before it or B after it."""
        if (with_c, with_b) not in self._expansions:
            right = self.given.B if with_b else None
            try:
                self._expansions[with_c, with_b] = self.fractions(with_c, right, with_b)
            except InputError as refusal:  # cached too, since a refusal can take seconds
                self._expansions[with_c, with_b] = refusal
        result = self._expansions[with_c, with_b]
        if isinstance(result, InputError):
            raise result
        return result

    def fractions(self, with_c: bool, right: FieldArray | None, with_b: bool) -> list[Fractions]:
        """Expand the resolvent times `right`, which is B if `with_b` and else a set of states."""
        terms = self.spectrum.fractions(self.given.C if with_c else None, right)
        if self.plant.method is not None:
            pairs = zip(terms, self._functions, strict=True)
            terms = [self._sampled(term, functions, with_c, with_b) for term, functions in pairs]
        terms = collected(self.field, terms)
        return sorted(terms, key=lambda term: self.field.dominance(term.pole, self.plant.discrete))

    def _sampled(
        self, term: Fractions, functions: Functions, with_c: bool, with_b: bool
    ) -> Fractions:
        field, length = self.field, len(term.residues)
        series = functions.c if with_c else [field.one] + [field.zero] * (length - 1)
        if with_b:
            series = polymul(series, functions.b, length)
        # Residue j gains the factor (Ad - pole)**j, a series in the nilpotent part of A.
        weights: Coefficients = []
        for _ in range(length):
            weights += series
            series = polymul(series, [field.zero, *functions.a[1:]], length)
        residues = field.combined(to_array(weights, length, length), term.residues)
        sampled = Fractions(functions.a[0], residues)
        if self.plant.is_exponential:
            return replace(sampled, rate=term.pole * field.number(self.plant.sample_period))
        return sampled

    @cached_property
    def direct(self) -> FieldArray:
        """The matrix D or Dd, without the cost of the other discrete matrices."""
        D: FieldArray = self.given.D
        B, C, method = self.given.B, self.given.C, self.plant.method
        if method is None or method.hold == 1 or not (method.is_exponential or method.is_implicit):
            return D  # y does not depend on u through the state within one tick
        for term, functions in zip(self.spectrum.fractions(C, B), self._functions, strict=True):
            for residue, weight in zip(term.residues, functions.d, strict=True):
                D = D + residue * weight
        return D


class Solver:
    """Answers questions about one system, in as much precision as each of them needs."""

    def __init__(self, plant: Plant, exact: bool) -> None:
        self.plant, self.exact = plant, exact
        self._forms: dict[int, ModalForm] = {}

    def answer[Answer](
        self,
        question: Callable[[ModalForm], Answer],
        *,
        arguments: Iterable[sympy.Expr] = (),
        quick: bool = False,
    ) -> Answer:
        """Return `question(form)`.

        `arguments` are the numbers that the question brings along. `quick` tries low precision
        first, which suits questions that only calculate and decide no rank or multiplicity.
        """
        bits = self._bits + _extra_bits(arguments)
        if self.exact:
            return self._exactly(question, bits)
        ladder = [bits << doubling for doubling in range(_DOUBLINGS + 1)]
        for bits in _QUICK_BITS + ladder if quick else ladder:
            if bits not in self._forms:
                self._forms[bits] = ModalForm(Balls(), self.plant)
            try:
                with ctx.workprec(bits):
                    return question(self._forms[bits])
            except Exhausted:
                continue
        raise InputError(
            f"The system is too ill-conditioned for this result: {bits * 3 // 10} digits of "
            "working precision do not settle it."
        )

    def _exactly[Answer](self, question: Callable[[ModalForm], Answer], bits: int) -> Answer:
        # Earlier questions may have used up the room for atoms, so a fresh field gets a try too.
        for form in (self._forms.get(bits), None):
            if form is None:
                form = self._forms[bits] = ModalForm(Exact(), self.plant)
            assert isinstance(form.field, Exact)
            form.field.ring.renew_budget()
            try:
                with ctx.workprec(bits):
                    return question(form)
            except Exhausted:
                continue
        raise OutOfReach("there are too many different symbols, roots and exponentials")

    @cached_property
    def _bits(self) -> int:
        return _BITS + _extra_bits(self.plant.expressions)


def solved[Answer](method: Callable[[Any, Any], Answer]) -> cached_property[Answer]:
    """Make a cached property of a method that `self._answer` calls in a suitable field."""
    return cached_property(wraps(method)(lambda self: self._answer(partial(method, self))))


def calculate[Answer](question: Callable[[Field], Answer], exact: bool) -> Answer:
    """Answer a question that is about no system."""
    solver = Solver(Plant(StateSpace((), (), (), ())), exact)
    return solver.answer(lambda form: question(form.field), quick=True)


def _extra_bits(values: Iterable[sympy.Expr]) -> int:
    """Allow for numbers so long that they differ only far behind the point."""
    numbers = (number for value in values for number in value.atoms(sympy.Rational))
    longest = max((int(max(abs(x.p), x.q)).bit_length() for x in numbers), default=0)
    return 4 * 256 * (longest // 256)
