"""The public System."""

from modgen._generate.stages import read
from modgen._read.objects import as_read, transfer_matrix_of
from modgen._read.operands import raised
from modgen._report.notebook import latex
from modgen._system import connection, describe, model
from modgen._system.quantities import in_unit


class System:
    """A linear system, as `system`, `tf`, `ss`, `butterworth` and their like return it.

    ``a * b`` is a series connection, in which the outputs of b are the inputs of a.
    ``+``, ``-``, ``/`` and ``**`` work as they do in text, and
    ``str`` gives that text. Factors are kept as given, and never cancel.
    """

    __slots__ = ("_model",)
    __array_ufunc__ = None  # so that a NumPy number on the left defers to this class

    def __init__(self, source: object) -> None:
        self._model: model.System = source._model if isinstance(source, System) else _read(source)

    def __str__(self) -> str:
        return describe.source(self._model)

    def __repr__(self) -> str:
        return f"<modgen.System {self}>"

    def _repr_latex_(self) -> str:
        return latex(self._model)

    def __mul__(self, other: object) -> System:
        return System(connection.in_series([self._model, operand(other)._model]))

    def __rmul__(self, other: object) -> System:
        return operand(other) * self

    __matmul__, __rmatmul__ = __mul__, __rmul__

    def __truediv__(self, other: object) -> System:
        return self * operand(other) ** -1

    def __rtruediv__(self, other: object) -> System:
        return operand(other) / self

    def __pow__(self, exponent: int) -> System:
        return System(raised(self._model, in_unit(as_read(exponent), None, "The exponent")))

    def __neg__(self) -> System:
        return -1 * self

    def __add__(self, other: object) -> System:
        return System(connection.in_parallel([self._model, operand(other)._model]))

    def __radd__(self, other: object) -> System:
        return operand(other) + self

    def __sub__(self, other: object) -> System:
        return self + -operand(other)

    def __rsub__(self, other: object) -> System:
        return operand(other) - self


def system(source: object) -> System:
    """Read a system.

    Parameters
    ----------
    source
        Text in modgen's language, a sympy expression in s, p or z, a system of scipy.signal or
        python-control, a number, or the path of a model or filter file. A list of rows of those is
        a transfer matrix.
    """
    return System(source)


def operand(source: object) -> System:
    """Like `system`, but an array of plain numbers is a matrix of gains."""
    is_array = isinstance(source, list) or getattr(source, "ndim", 0) > 0
    return System(transfer_matrix_of(unwrapped(source)) if is_array else source)


def unwrapped(source: object, depth: int = 0) -> object:
    if isinstance(source, list | tuple) and depth < 2:
        entries = [unwrapped(entry, depth + 1) for entry in source]
        return entries if isinstance(source, list) else tuple(entries)
    return source._model if isinstance(source, System) else source


def _read(source: object) -> model.System:
    return read(unwrapped(source))
