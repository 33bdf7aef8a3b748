"""The public Analysis, and the choice of its arithmetic."""

from dataclasses import replace
from functools import cached_property
from numbers import Integral
from typing import Any

import sympy

from modgen._analysis import responses, signals, structure
from modgen._analysis.closed_form import closed_form
from modgen._analysis.fields.field import repeated, to_array
from modgen._analysis.fields.quotients import OutOfReach
from modgen._analysis.plant import Plant, checked_expression, require_order, without_ports
from modgen._analysis.results import (
    Constituent,
    DecouplingZeros,
    MatrixResult,
    Mode,
    Response,
    Stability,
    VectorResult,
)
from modgen._analysis.solver import ModalForm, Solver, solved
from modgen._analysis.transfer import Resolvent, TransferFunction
from modgen._base import limits
from modgen._base.errors import InputError
from modgen._system.described import StateMatrices
from modgen._system.model import StateSpace

_EXACT_ORDER = 20
_READABLE_ORDER = 4
_READABLE_DIGITS = 6  # of a number in an eigenvalue
_READABLE_OPERATIONS = 20


def _matrix_property(name: str, docstring: str) -> cached_property[MatrixResult]:
    def matrix(self: Analysis) -> MatrixResult:
        return self._matrix(name)

    matrix.__doc__ = docstring
    return cached_property(matrix)


class Analysis:
    """What can be said about a linear system with n states, m inputs and p outputs.

    Get one from `modgen.analyze`. With a sample period, every result is about the discrete
    equivalent, and `continuous` analyses the system before sampling. Each result is computed when
    it is first asked for, and raises `InputError` if it is out of reach.

    If `exact` is true, numbers are sympy expressions, lists of them are tuples, and matrices are
    ``sympy.ImmutableMatrix``. Results with symbols hold for general values of them: not where two
    eigenvalues meet or a denominator vanishes.

    Otherwise numbers are floats, or complex where they must be, in numpy arrays, which are
    read-only if they are shared. They are computed in high precision and rounded last. Formulas are
    sympy expressions whose Floats have more than 15 digits where their terms cancel; evaluate those
    with sympy or mpmath.
    """

    def __init__(self, solver: Solver) -> None:
        self._solver, self._answer, self._plant = solver, solver.answer, solver.plant
        self._transfer_functions: dict[tuple[int, int], TransferFunction] = {}

    def __repr__(self) -> str:
        kind = "discrete" if self.discrete else "continuous"
        (outputs, inputs), order = self._plant.shape, self._plant.order
        mode = "exact" if self.exact else "numeric"
        return f"<Analysis: {mode}, {kind}, states={order}, inputs={inputs}, outputs={outputs}>"

    @property
    def exact(self) -> bool:
        """Whether results are exact sympy objects."""
        return self._solver.exact

    @property
    def discrete(self) -> bool:
        """Whether the system under analysis is discrete, be it given so or sampled."""
        return self._plant.discrete

    @property
    def time(self) -> sympy.Symbol:
        """The symbol ``t`` or ``k`` of closed forms; ``t_`` or ``k_`` if the name is taken."""
        return self._plant.time

    @property
    def variable(self) -> sympy.Symbol:
        """The symbol ``s`` or ``z`` of transforms; ``s_`` or ``z_`` if the name is taken."""
        return self._plant.variable

    @cached_property
    def continuous(self) -> Analysis:
        """The analysis of the system before sampling."""
        if not self.discrete:
            return self
        if self._plant.unsampled is not None:
            return analysis_of(self._plant.unsampled, self.exact)
        if self._plant.method is None:
            raise InputError(
                "The system has no continuous form with matrices: it was given as a discrete one, "
                "has dead time, or is improper."
            )
        plant = replace(self._plant, sample_period=None, method=None, prewarp=None)
        return Analysis(Solver(plant, self.exact))

    A = _matrix_property("A", "The state matrix as given, of shape (n, n).")
    B = _matrix_property("B", "The input matrix as given, of shape (n, m).")
    C = _matrix_property("C", "The output matrix as given, of shape (p, n).")
    D = _matrix_property("D", "The feedthrough matrix as given, of shape (p, m).")
    Ad = _matrix_property("Ad", "The discrete state matrix, of shape (n, n).")
    Bd = _matrix_property("Bd", "The discrete input matrix, of shape (n, m).")
    Cd = _matrix_property("Cd", "The discrete output matrix, of shape (p, n).")
    Dd = _matrix_property("Dd", "The discrete feedthrough matrix, of shape (p, m).")

    def _matrix(self, name: str) -> MatrixResult:
        is_sampled = name.endswith("d")
        if is_sampled:
            self._require_discrete(name)
        elif self.exact:
            given = getattr(self._plant.matrices, name)
            return sympy.ImmutableMatrix(*given.shape, list(given.flat))

        def question(form: ModalForm) -> MatrixResult:
            matrices = form.matrices if is_sampled else form.given
            return form.field.export_matrix(getattr(matrices, name[0]))

        return self._answer(question, quick=True)

    def _require_discrete(self, what: str) -> None:
        if not self.discrete:
            raise InputError(f"{what} needs a discrete system. Give a sample_period.")

    @solved
    def eigenvalues(self, form: ModalForm) -> VectorResult:
        """The n eigenvalues of `Ad`, or of `A` in continuous time, the slowest to decay first."""
        return form.field.export_all(repeated(form.reported(form.eigenvalues)))

    @solved
    def constituents(self, form: ModalForm) -> tuple[Constituent, ...]:
        """The distinct eigenvalues, in the same order, each with its constituent matrices.

        Continuous eigenvalues that sampling maps to one discrete eigenvalue count as one.
        """
        field, modes = form.field, form.expansion(with_c=False, with_b=False)
        found = []
        for value, count in form.eigenvalues:
            matrices = map(field.export_matrix, structure.residues_at(field, modes, value))
            found.append(Constituent(field.export(value), count, tuple(matrices)))
        return tuple(found)

    def transition(self, time: float | sympy.Expr | None = None) -> MatrixResult:
        """Return the state-transition matrix ``Ad**k``, or ``exp(A*t)`` in continuous time.

        Parameters
        ----------
        time : number or sympy expression, optional
            The time t, or the tick k, a whole number from 0. By default the symbol `time`.

        Returns
        -------
        (n, n) matrix
            A sympy matrix whenever `time` has a symbol.
        """
        at = self.time if time is None else checked_expression(time, "The time")
        if at.free_symbols:
            own = {x: self._plant.symbols.get(x.name, x) for x in at.free_symbols}
            return self._transition_formula.subs(self.time, at.xreplace(own))
        if self.discrete and not (at.is_Integer and at >= 0):
            raise InputError(f"The tick k must be a whole number from 0, not {time}.")
        require_order(self._plant.order, "the transition matrix")
        return self._answer(lambda form: responses.transition_at(form, at), quick=True)

    @solved
    def _transition_formula(self, form: ModalForm) -> sympy.ImmutableMatrix:
        modes, n = form.expansion(with_c=False, with_b=False), self._plant.order
        return closed_form(form.field, modes, (n, n), self.time, self.discrete)

    @cached_property
    def resolvent(self) -> Resolvent:
        """The inverse of ``z*I - Ad``, or of ``s*I - A`` in continuous time."""
        return Resolvent(self._solver)

    def response(self, u: Any = None, x0: Any = None) -> Response:
        """Return the response in closed form, as formulas in `time` that hold from 0 on.

        Parameters
        ----------
        u : number or sympy expression, or m of them, optional
            The input, by default 0. A number is a step. An expression is built by sums and
            products from powers of the time, exponentials, sines, cosines, and the impulses
            ``KroneckerDelta(k, i)`` or ``DiracDelta(t)``. The time is any symbol with the name of
            `time`. With a sample period T, ``t`` stands for ``k*T``.
        x0 : n numbers or sympy expressions, optional
            The initial state, by default 0.

        Returns
        -------
        Response
            States of shape (n, 1) and outputs of shape (p, 1), as sympy matrices.
        """
        inputs = signals.vector(u, self._plant.shape[1], "u", "input")
        # Answer in the caller's own symbol, so that substituting for it works.
        named = (x for value in inputs for x in value.free_symbols if x.name == self.time.name)
        time = next(named, self.time)
        inputs = signals.with_system_symbols(self._plant, inputs, self.exact, time)
        start = self._initial_state(x0)
        if any(x.name == time.name for value in start for x in value.free_symbols):
            raise InputError(f"x0 cannot depend on the time {time}.")
        return self._answer(
            lambda form: responses.response(form, inputs, start, time), arguments=inputs + start
        )

    def sequence(self, u: Any, x0: Any = None) -> Response:
        """Return the response of a discrete system to any input, at the ticks 0 to N - 1.

        Parameters
        ----------
        u : array_like of shape (N, m), or (N,) for one input
            The input at each tick.
        x0 : n numbers or sympy expressions, optional
            The state at tick 0, by default 0.

        Returns
        -------
        Response
            States of shape (N, n) and outputs of shape (N, p).
        """
        self._require_discrete("A sequence")
        table = signals.samples(u, self._plant.shape[1])
        values = signals.with_system_symbols(self._plant, table.flat, self.exact)
        inputs, start = to_array(values, *table.shape), self._initial_state(x0)
        return self._answer(lambda form: responses.sequence(form, inputs, start), quick=True)

    def _initial_state(self, x0: Any) -> list[sympy.Expr]:
        start = signals.vector(x0, self._plant.order, "x0", "state")
        return signals.with_system_symbols(self._plant, start, self.exact)

    @solved
    def step_response(self, form: ModalForm) -> sympy.ImmutableMatrix:
        """The output from rest for a unit step at each input, as formulas of shape (p, m)."""
        return responses.step_response(form)

    @solved
    def impulse_response(self, form: ModalForm) -> sympy.ImmutableMatrix:
        """The output from rest for a unit impulse at each input, as formulas of shape (p, m).

        A discrete impulse is 1 at tick 0, where the response is `Dd`.
        """
        return responses.impulse_response(form)

    @solved
    def modes(self, form: ModalForm) -> tuple[Mode, ...]:
        """The modes of the impulse response: the distinct poles, with residues of shape (p, m)."""
        field = form.field
        return tuple(
            Mode(field.export(mode.pole), tuple(map(field.export_matrix, mode.residues)))
            for mode in form.expansion()
        )

    def transfer_function(self, output: int = 0, input: int = 0) -> TransferFunction:
        """Return the transfer function of one channel, in lowest terms.

        Parameters
        ----------
        output, input : int
            The row and the column of the transfer matrix, counted from 0.
        """
        position = (output, input)
        for name, index, count in zip(
            ("output", "input"), position, self._plant.shape, strict=True
        ):
            if not (isinstance(index, Integral) and 0 <= index < count):
                raise InputError(f"There is no {name} {index}: they count from 0 to {count - 1}.")
        new = TransferFunction(self._solver, (int(output), int(input)))
        return self._transfer_functions.setdefault(position, new)

    @cached_property
    def stability(self) -> Stability:
        """The stability of the state, hidden modes included.

        One of ``"asymptotically stable"``, ``"marginally stable"`` (bounded, but not decaying),
        ``"unstable"``, and ``"undecided"`` where it may depend on the value of a symbol.
        """
        try:
            return self._answer(structure.stability)
        except OutOfReach:
            plant = structure.bearing_on_stability(self._plant)
        return "undecided" if plant.symbols else Solver(plant, False).answer(structure.stability)

    @solved
    def decoupling_zeros(self, form: ModalForm) -> DecouplingZeros:
        """The eigenvalues that the inputs do not reach or the outputs do not show."""
        return structure.decoupling_zeros(form)

    def minimal_realization(self) -> StateMatrices:
        """Return real matrices with the same transfer matrix and the fewest states.

        They are discrete if the analysis is. A system that is minimal already keeps its states.
        """
        return self._answer(
            lambda form: StateMatrices(
                *map(form.field.export_matrix, structure.minimal_realization(form))
            )
        )


def analysis_of(plant: Plant, exact: bool | None = None) -> Analysis:
    """Check a plant and return its analysis, with nothing computed yet."""
    if plant.symbols or exact:
        plant = replace(plant, source=None)
    plant.check()
    require_order(plant.order, "an analysis", limits.ORDER)
    if exact is None:
        exact = bool(plant.symbols) or has_closed_form(plant.system)
    if exact and plant.order > _EXACT_ORDER:
        raise OutOfReach(f"its limit is {_EXACT_ORDER} states, and there are {plant.order}")
    if not exact and plant.symbols:
        names = ", ".join(sorted(plant.symbols))
        raise InputError(f"Numeric analysis needs a value for {names}. Or use exact=True.")
    return Analysis(Solver(plant, exact))


def has_closed_form(system: StateSpace) -> bool:
    """Tell whether the exact analysis of a system is quick and readable."""
    if len(system.A) > _READABLE_ORDER:
        return False
    try:
        return all(map(_is_readable, analysis_of(Plant(without_ports(system)), True).eigenvalues))
    except InputError:
        return False


def _is_readable(value: sympy.Expr) -> bool:
    radicands = [power.base for power in value.atoms(sympy.Pow) if not power.exp.is_Integer]
    nested = any(radicand.is_number and not radicand.is_Rational for radicand in radicands)
    # Trailing zeros do not count: 1/10000000 is as short as 1e-7.
    integers = [part for x in value.atoms(sympy.Rational) for part in (abs(x.p), x.q)]
    long = any(x > 10**20 or len(str(x).rstrip("0")) > _READABLE_DIGITS for x in integers)
    return not (nested or long) and sympy.count_ops(value) <= _READABLE_OPERATIONS


def numeric_analysis(analysis: Analysis) -> Analysis:
    """Return the numeric analysis of the same system, which must be free of symbols."""
    return Analysis(Solver(analysis._plant, exact=False))


def plant_of(analysis: Analysis) -> Plant:
    return analysis._plant
