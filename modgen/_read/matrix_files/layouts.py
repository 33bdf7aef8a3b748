"""The ways in which variables make up a system, told apart by their names."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from sympy import Expr

from modgen._base.errors import InputError
from modgen._read.matrix_files import building
from modgen._read.matrix_files.building import exactly
from modgen._read.matrix_files.signals import interface_of
from modgen._read.matrix_files.variables import (
    FileVariable,
    dense_of,
    find,
    find_exactly,
    lines_of,
    matrix_of,
    number_of,
    size_of,
    vector_of,
)
from modgen._system.constructors import factors, tf, zpk
from modgen._system.digital import filt, sos
from modgen._system.model import System
from modgen._system.numbers import ONE
from modgen._system.sparse import numeric_state_space, second_order
from modgen._system.sparse_model import Dense

NAMES = (
    "A, B, C and D (and E); ABCD and nx; M, D, K, B and C; num and den; z, p and k; SOS and G; "
    "or taps"
)


@dataclass(frozen=True)
class Layout:
    build: Callable[[Expr | None], System]  # from the sample period
    used: tuple[FileVariable, ...]
    # What the system is if the file gives no period. "fixed" takes none from other variables.
    timing: Literal["continuous", "discrete", "unclear", "fixed"] = "continuous"
    remarks: tuple[str, ...] = ()  # sentences on what may have been meant otherwise


def layout_in(variables: Sequence[FileVariable]) -> Layout | None:
    readers = (
        _matrices,
        _system_matrix,
        _second_order,
        _sections,
        _fraction,
        _roots,
        _factors,
        _taps,
    )
    return next((layout for read in readers if (layout := read(variables))), None)


def _present(*variables: FileVariable | None) -> tuple[FileVariable, ...]:
    return tuple(variable for variable in variables if variable)


def _matrices(variables: Sequence[FileVariable]) -> Layout | None:
    names = {variable.name for variable in variables}
    letters = "abc" if names >= set("abc") and not names >= set("ABC") else "ABC"
    A, B, C = (find(variables, letter) for letter in letters)
    if not (A and B and C):
        return None
    d, e = "DE" if A.name == "A" else "de"
    D, E = find_exactly(variables, d), find_exactly(variables, e)
    remarks = []
    if not D and (other := find(variables, d)):
        remarks.append(
            f"{other.name} is not read as the feed-through, which beside {A.name} is named {d}."
        )
    if E and not (E.is_numeric and E.shape == A.shape):
        if E.size:
            remarks.append(f"{e} is not read as a mass matrix, which has the size of {A.name}.")
        E = None
    elif not E and (other := find(variables, e, "M")) and other.shape == A.shape and A.size > 1:
        remarks.append(
            f"{other.name} is not read as the mass matrix, which beside {A.name} is named {e}."
        )
    build = partial(numeric_state_space, *(v and matrix_of(v) for v in (A, B, C, D, E)))
    return Layout(build, _present(A, B, C, D, E), remarks=tuple(remarks))


def _system_matrix(variables: Sequence[FileVariable]) -> Layout | None:
    """Dymola's [A, B; C, D], with the names of states, inputs and outputs in xuyName."""
    ABCD, nx = find(variables, "ABCD"), find(variables, "nx")
    if not ABCD:
        return None
    if not nx:
        raise InputError(f"'{ABCD.name}' needs nx, the number of states, beside it.")
    matrix, count = matrix_of(ABCD), number_of(nx)
    if matrix.ndim != 2 or not count.is_integer() or not 0 <= count < min(matrix.shape):
        raise InputError(
            f"'{nx.name}' is {count:g}, but '{ABCD.name}' is {size_of(ABCD)}: it must be a whole "
            "number that leaves a column for an input and a row for an output."
        )
    n, columns = int(count), matrix.shape[1]
    names = lines_of(labels := find(variables, "xuyName"))
    shape = matrix.shape[0] - n, columns - n
    interface = interface_of(shape, names[n:columns], names[columns:])

    def build(period: Expr | None) -> System:
        blocks = matrix[:n, :n], matrix[:n, n:], matrix[n:, :n], matrix[n:, n:]
        return replace(building.state_space(*blocks, None, period), interface=interface)

    return Layout(build, _present(ABCD, nx, labels if interface else None))


def _second_order(variables: Sequence[FileVariable]) -> Layout | None:
    M, K, B = (find_exactly(variables, name) for name in "MKB")
    C, Cv = find_exactly(variables, "C", "Cp"), find_exactly(variables, "Cv")
    if not (M and K and B and (C or Cv)):
        return None
    # Some collections name the damping E, and the feed-through D.
    D = find_exactly(variables, "E", "D")
    remark = f"{D.name} is the damping matrix." if D else "There is no damping matrix D."
    if (
        D
        and D.name == "E"
        and (other := find_exactly(variables, "D"))
        and abs(matrix_of(other)).sum()
    ):
        raise InputError("Beside M and K, both D and E could be the damping. Leave one out.")
    matrices = [v and matrix_of(v) for v in (M, D, K, B, C, Cv)]

    def build(period: Expr | None) -> System:
        if period is not None:
            raise InputError("M, D and K give a continuous system, which has no sample period.")
        return second_order(*matrices)

    return Layout(build, _present(M, D, K, B, C, Cv), "fixed", (remark,))


def _sections(variables: Sequence[FileVariable]) -> Layout | None:
    SOS = find(variables, "SOS")
    if not SOS:
        return None
    rows = dense_of(SOS)
    if rows.shape[-1:] != (6,) or not rows.size:
        raise InputError(
            f"'{SOS.name}' is {size_of(SOS)}, but needs a row b0, b1, b2, a0, a1, a2 for each "
            "section."
        )
    rows, G = rows.reshape(-1, 6), find(variables, "G")
    gains = vector_of(G) if G else []
    if G and len(gains) not in (1, len(rows), len(rows) + 1):
        raise InputError(
            f"'{G.name}' has {len(gains)} scale values, but there are {len(rows)} sections."
        )
    remarks = () if G else ("There are no scale values G, so the sections hold the whole gain.",)
    build = partial(sos, exactly(rows.tolist()), exactly(gains or 1))
    return Layout(build, _present(SOS, G), "discrete", remarks)


def _fraction(variables: Sequence[FileVariable]) -> Layout | None:
    # MATLAB's filter designer and filter(b, a, x) count powers of 1/z.
    for names in ("b", "a"), ("Num", "Den"):
        b, a = (find_exactly(variables, name) for name in names)
        if b and a and b.is_vector and a.is_vector:
            return _filter(b, a, "unclear")
    b, a = find_exactly(variables, "Numerator"), find_exactly(variables, "Denominator")
    if b and a:
        return _filter(b, a, "unclear")
    num, den = find(variables, "num", "numerator"), find(variables, "den", "denominator")
    if not (num and den):
        num, den = find_exactly(variables, "n"), find_exactly(variables, "d")
        if not (num and den and den.size > 1):  # two scalars are more likely something else
            return None
    return Layout(partial(tf, exactly(vector_of(num)), exactly(vector_of(den))), (num, den))


def _filter(b: FileVariable, a: FileVariable, timing: Literal["discrete", "unclear"]) -> Layout:
    above, below = exactly(vector_of(b)), exactly(vector_of(a))

    def build(period: Expr | None) -> System:
        if period is None and timing == "unclear":
            return tf(above, below)
        return filt(above, below, period)

    return Layout(build, (b, a), timing)


def filter_in(variables: Sequence[FileVariable]) -> Layout | None:
    """The layout of a file that is known to hold a digital filter."""
    b, a = find(variables, "Numerator"), find(variables, "Denominator")
    return _filter(b, a, "discrete") if b and a else _sections(variables) or _taps(variables)


def _roots(variables: Sequence[FileVariable]) -> Layout | None:
    z, p = find(variables, "z", "zeros"), find(variables, "p", "poles")
    k = find(variables, "k", "gain")
    if not (z and p and k):
        return None
    arrays = [dense_of(variable, allows_complex=True) for variable in (z, p)]
    if _are_in_two_columns(arrays):
        roots = [array @ [1, 1j] if array.size else array for array in arrays]
    elif z.is_vector and p.is_vector:
        roots = arrays
    else:
        raise InputError(
            f"'{z.name}' and '{p.name}' must be vectors, or have two columns for the real and "
            "the imaginary parts."
        )
    zeros, poles = (exactly(array.ravel().tolist()) for array in roots)
    return Layout(partial(zpk, zeros, poles, exactly(number_of(k))), (z, p, k))


def _are_in_two_columns(arrays: list[Dense]) -> bool:
    """Whether real and imaginary parts stand side by side, as LinearSystems2 writes them."""
    filled = [array for array in arrays if array.size]
    if not filled or any(a.shape[1:] != (2,) or a.dtype.kind == "c" for a in filled):
        return False
    if any(len(array) > 1 for array in filled):
        return True
    if any(array[0, 1] for array in filled):  # a single root cannot be complex
        return False
    raise InputError(
        f"It is ambiguous: [{filled[-1][0, 0]:g}, 0] may be two roots, or the real and the "
        "imaginary part of one. Save the zeros and the poles as columns."
    )


def _factors(variables: Sequence[FileVariable]) -> Layout | None:
    """LinearSystems2's first- and second-order factors."""
    k, n1, n2, d1, d2 = (find_exactly(variables, name) for name in ("k", "n1", "n2", "d1", "d2"))
    if not (k and n1 and n2 and d1 and d2):
        return None
    arguments = [exactly(dense_of(variable).tolist()) for variable in (k, n1, n2, d1, d2)]

    def build(period: Expr | None) -> System:
        system = factors(*arguments)
        return system if period is None else replace(system, domain="z", sample_period=period)

    return Layout(build, (k, n1, n2, d1, d2))


def _taps(variables: Sequence[FileVariable]) -> Layout | None:
    taps = find(variables, "taps") or find_exactly(variables, "Num", "Numerator")
    others = [v for v in variables if v.is_numeric and v.size > 1]
    if not taps and len(others) == 1:
        taps = find(others, "h", "b", "coefficients", "coefficient", "coeffs", "coeff", "coef")
    if not taps or find(variables, "den", "denominator", "a"):
        return None
    values = vector_of(taps)
    remark = f"The {len(values)} numbers are taken as the taps of an FIR filter."
    return Layout(partial(filt, exactly(values), ONE), (taps,), "discrete", (remark,))
