"""minreal: a system without the states that do not show in its transfer function."""

from dataclasses import replace
from typing import Any

import sympy
from sympy import Expr
from sympy.polys.matrices import DomainMatrix

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._system import connection
from modgen._system.effort import SYMBOLIC, spend
from modgen._system.factoring import roots_of
from modgen._system.model import (
    Connection,
    Matrix,
    Series,
    SparseStateSpace,
    StateSpace,
    System,
    described_like,
)
from modgen._system.numbers import ONE, Mpf, evaluate, exact_rows, float_rows, mp, rounded
from modgen._system.polynomial import (
    VARIABLE,
    Polynomial,
    check_terms,
    degree,
    from_flint,
    is_numeric,
    term_count,
    to_flint,
)
from modgen._system.rational import Rational, from_coefficients
from modgen._system.roots.zero_pole import vanishes
from modgen._system.sparse import exact_state_space
from modgen._system.transfer import converts

_ROUNDING = 2.0**-46  # how far a computed coefficient may be off, relative to itself
_NEAR = 1e-4  # how far that can move a triple root, relative to itself
_VARIABLE = sympy.Dummy("s")
_TYPED = 10**12  # no decimal or fraction that is typed by hand needs larger whole numbers
_EXACT_STATES = 20  # exact arithmetic takes 20 s at three times as many
_COUPLING = 1e-12  # for each state: a coupling that is weaker, relative to A, may be rounding
_AGREEMENT = 1e-9  # of the responses with and without such couplings


def minreal(system: System) -> System:
    """Designs stay as they are, and so does a connection that holds one or a dead time."""
    if isinstance(system, StateSpace):
        return _minimal_state_space(system)
    if isinstance(system, SparseStateSpace):
        if system.E is None and not system.is_large:
            return _minimal_state_space(exact_state_space(system, "minreal"))
        raise InputError(
            f"minreal takes no model with a matrix E or over {limits.ORDER} states. Use "
            "balred(G, tolerance=1e-9)."
        )
    if isinstance(system, Connection):
        if not _is_one_function(system):
            note = "minreal has reduced each part alone. Nothing cancels between the parts."
            notes = tuple(dict.fromkeys((*system.notes, note)))
            return replace(system, parts=tuple(map(minreal, system.parts)), notes=notes)
        system = connection.as_series(system)
    if not isinstance(system, Series):
        return system
    function = _lowest_terms(system.rational)
    return (
        system if function == system.rational else replace(system, rational=function, sections=())
    )


def _is_one_function(system: System) -> bool:
    if isinstance(system, Connection):
        return system.is_siso and all(map(_is_one_function, system.parts))
    if isinstance(system, StateSpace):
        return converts(system)
    return isinstance(system, Series) and not system.designs


def _lowest_terms(function: Rational) -> Rational:
    if function.gain == 0:
        return Rational(function.gain)
    above, below = list(function.numerator), list(function.denominator)
    for cancelled in (_cancelled_exactly, _cancelled_to_rounding):
        for i in range(len(above)):
            coprime = set()
            for j, factor in enumerate(below):
                if degree(above[i]) and degree(factor) and factor not in coprime:
                    above[i], below[j] = cancelled(above[i], factor)
                    if below[j] == factor:
                        coprime.add(factor)
    if (tuple(above), tuple(below)) == (function.numerator, function.denominator):
        return function
    return Rational(function.gain, tuple(above), tuple(below)).refactored(from_coefficients)


def _cancelled_exactly(above: Polynomial, below: Polynomial) -> tuple[Polynomial, Polynomial]:
    spend(1)
    if above == below:
        return (ONE,), (ONE,)
    if all(c.is_Rational for c in above + below):
        a, b = to_flint(above), to_flint(below)
        common = a.gcd(b)
        return (
            (from_flint(a // common), from_flint(b // common))
            if common.degree()
            else (above, below)
        )
    if is_numeric(above + below) and VARIABLE not in (above, below):
        return above, below
    check_terms(terms := sum(map(term_count, above + below)))
    spend(5 * SYMBOLIC * terms)
    a, b = (sympy.Poly(factor[::-1], _VARIABLE) for factor in (above, below))
    common, a, b = a.cofactors(b)
    if common.degree() < 1:
        return above, below
    return tuple(a.all_coeffs()[::-1]), tuple(b.all_coeffs()[::-1])


def _cancelled_to_rounding(above: Polynomial, below: Polynomial) -> tuple[Polynomial, Polynomial]:
    both = above + below
    if VARIABLE in (above, below) or not is_numeric(both) or not any(map(_is_computed, both)):
        return above, below
    while min(degree(above), degree(below)) > 0 and degree(above) <= limits.ORDER:
        root = _common_root(above, below)
        if root is None:
            break
        above, below = _deflated(above, root), _deflated(below, root)
    return above, below


def _common_root(above: Polynomial, below: Polynomial) -> Mpf | None:
    """Return a number that is a root of both, if their coefficients may change by rounding."""
    spend(len(above) * len(below))
    poles = roots_of(below)
    for zero in roots_of(above):
        for pole in poles:
            if pole and abs(zero - pole) <= _NEAR * abs(pole):
                # A real root first: rounding can turn a double root into a complex pair.
                for root in (zero.real, pole.real, zero, pole):
                    is_near = abs(root - pole) <= _NEAR * abs(pole)
                    fits = is_near and (not root.imag or (zero.imag and pole.imag))
                    if fits and _is_root(above, root) and _is_root(below, root):
                        return root
    return None


def _is_root(polynomial: Polynomial, root: Mpf) -> bool:
    return vanishes(list(map(evaluate, polynomial)), root, error=_ROUNDING)


def _deflated(polynomial: Polynomial, root: Mpf) -> tuple[Expr, ...]:
    """Divide from both ends, so that the remainder falls on the largest term."""
    coefficients = [evaluate(c) for c in polynomial]
    for each in (root, mp.conj(root)) if root.imag else (root,):
        sizes = [abs(c * each**power) for power, c in enumerate(coefficients)]
        largest = sizes.index(max(sizes))
        low, high = [mp.zero], [mp.zero]
        for c in coefficients[:largest]:
            low.append((low[-1] - c) / each)
        for c in coefficients[:largest:-1]:
            high.append(c + each * high[-1])
        coefficients = low[1:] + high[:0:-1]
    return tuple(rounded(c.real, 20) for c in coefficients)


def _is_computed(number: Expr) -> bool:
    """Whether a number has so many digits that it has been rounded."""
    if not number.is_Rational:
        return True
    digits = abs(number.p)
    if (scale := 10 ** number.q.bit_length()) % number.q == 0:
        digits *= scale // number.q
    while digits and digits % 10 == 0:
        digits //= 10
    return bool(digits >= _TYPED)


def _minimal_state_space(system: StateSpace) -> System:
    """Return `system` itself if it is minimal. Otherwise the states that remain are new ones."""
    entries = [entry for matrix in system.matrices[:3] for row in matrix for entry in row]
    if symbolic := [entry for entry in entries if not entry.is_number]:
        if len(system.A) > limits.SYMBOLIC_STATES or len(symbolic) > limits.SYMBOLIC_ENTRIES:
            raise InputError(
                f"minreal takes a symbolic ss(...) up to the limits of {limits.SYMBOLIC_STATES} "
                f"states and {limits.SYMBOLIC_ENTRIES} symbolic entries."
            )
        check_terms(sum(map(term_count, symbolic)))
    is_exact = symbolic or (len(system.A) <= _EXACT_STATES and not any(map(_is_computed, entries)))
    A, B, C = _exactly(system) if is_exact else _to_rounding(system)
    if len(A) == len(system.A):
        return system
    if A:
        return replace(system, A=A, B=B, C=C)
    gains = connection.transfer_matrix([list(map(connection.constant, row)) for row in system.D])
    return described_like(gains, system)


def _exactly(system: StateSpace) -> tuple[Matrix, ...]:
    matrices = [DomainMatrix.from_Matrix(sympy.Matrix(m)).to_field() for m in system.matrices[:3]]
    A, B, C = DomainMatrix.unify(*matrices, fmt="dense")
    for _ in range(2):  # the second time on the transposed system, for what the outputs see
        basis, pivots = _invariant_rows(B.transpose(), A.transpose())
        if not pivots:
            return (), (), ()
        rows, columns = list(pivots), basis.transpose()
        A = (A * columns).extract(rows, list(range(len(rows))))
        B = B.extract(rows, list(range(B.shape[1])))
        A, B, C = A.transpose(), (C * columns).transpose(), B.transpose()
    return tuple(tuple(map(tuple, matrix.to_Matrix().tolist())) for matrix in (A, B, C))


def _invariant_rows(start: Any, step: Any) -> tuple[Any, tuple[int, ...]]:
    """Return the span of the rows of start*step^k in reduced echelon form, and its pivots."""
    powers = [start]
    for _ in range(step.shape[0] - 1):
        powers.append(powers[-1] * step)
    echelon, pivots = DomainMatrix.vstack(*powers).rref()
    return echelon[: len(pivots), :].to_dense(), pivots


def _to_rounding(system: StateSpace) -> tuple[Matrix, ...]:
    import numpy as np
    from scipy.linalg import matrix_balance

    A, B, C = (np.array(float_rows(matrix)) for matrix in system.matrices[:3])
    A, (scale, _) = matrix_balance(A, permute=False, separate=True)
    whole = A, B / scale[:, None], C * scale
    # In a stiff system a true coupling can be as weak as rounding. Then only the weakest go.
    for coupling in (_COUPLING, _COUPLING / 1e3):
        A, B, C = whole
        for _ in range(2):
            basis = _reached(A, B, coupling * len(whole[0]))
            A, B, C = (basis.T @ A @ basis).T, (C @ basis).T, (basis.T @ B).T
        if len(A) == len(system.A):
            break
        if _agree(whole, (A, B, C), 1.0 if system.domain == "z" else 0.0):
            return tuple(map(exact_rows, (A, B, C)))
    return system.matrices[:3]


def _reached(A: Any, B: Any, tolerance: float) -> Any:
    """Return an orthonormal basis of the states that the inputs reach, by Arnoldi's method."""
    import numpy as np

    basis, size = np.zeros((len(A), 0)), np.linalg.norm(A)
    waiting = [(column, np.linalg.norm(column)) for column in B.T]
    while waiting and basis.shape[1] < len(A):
        vector, reference = waiting.pop(0)
        for _ in range(2):
            vector = vector - basis @ (basis.T @ vector)
        if (length := np.linalg.norm(vector)) > tolerance * reference:
            basis = np.column_stack([basis, vector / length])
            waiting.append((A @ basis[:, -1], size))
    return basis


def _agree(whole: Any, reduced: Any, at_rest: float) -> bool:
    """Compare the transfer functions at each time scale of the poles."""
    import numpy as np

    distances = np.abs(np.linalg.eigvals(whole[0]) - at_rest)
    distances = distances[distances > np.finfo(float).eps * distances.max()]
    for octave in np.unique(np.round(np.log2(distances))) if len(distances) else [0]:
        point = at_rest + 2.0**octave * np.exp(1j)
        states = [np.linalg.solve(point * np.eye(len(A)) - A, B) for A, B, _ in (whole, reduced)]
        error = np.abs(whole[2] @ states[0] - reduced[2] @ states[1])
        if np.any(error > _AGREEMENT * (np.abs(whole[2]) @ np.abs(states[0])).max()):
            return False
    return True
