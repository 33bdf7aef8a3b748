"""The variables of a file, and the numbers and names that they hold."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from modgen._base.errors import InputError, quoted
from modgen._system.sparse import MOST_STATES, Numbers
from modgen._system.sparse_model import Dense

DENSE_ENTRIES = 2000**2
OBJECT_ADVICE = (
    "The matrices of a model can always be read: "
    "[A, B, C, D, Ts] = ssdata(sys); save('plant.mat', 'A', 'B', 'C', 'D', 'Ts', '-v7')."
)
NUMERAL = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?")
NOT_FINITE = re.compile(r"[-+]?(?:inf|infinity|nan|na)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class FileVariable:
    """What a header tells.

    `load` returns an array, lines of text, the fields of a struct, or an object's properties.
    """

    name: str
    kind: Literal["numbers", "sparse", "text", "struct", "object", "pickle", "other"]
    shape: tuple[int, ...]
    load: Callable[[], Any]
    matlab_class: str = ""  # of an object

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("numbers", "sparse")

    @property
    def is_vector(self) -> bool:
        return self.is_numeric and sum(length > 1 for length in self.shape) <= 1


def variable_of(name: str, value: Any) -> FileVariable:
    """Wrap what is already read. A dict is a struct, or with a "class" an object."""
    import numpy as np

    if isinstance(value, dict) and "class" in value:
        return FileVariable(name, "object", (), lambda: value, str(value["class"]))
    if isinstance(value, dict):
        return FileVariable(name, "struct", (1, 1), lambda: variables_of(value))
    if hasattr(value, "toarray"):
        return FileVariable(name, "sparse", value.shape, lambda: value)
    array = np.asarray(value)
    if array.dtype.kind == "U":
        return FileVariable(name, "text", array.shape, lambda: array)
    is_numeric = array.dtype.kind in "biufc"
    return FileVariable(name, "numbers" if is_numeric else "other", array.shape, lambda: array)


def variables_of(values: dict[str, Any]) -> list[FileVariable]:
    return [variable_of(name, value) for name, value in values.items()]


def find(variables: Sequence[FileVariable], *names: str) -> FileVariable | None:
    """Return the first of `names` that is there, in this letter case or else in another."""
    for name in names:
        if matches := [v for v in variables if v.name.lower() == name.lower()]:
            return min(matches, key=lambda variable: variable.name != name)
    return None


def find_exactly(variables: Sequence[FileVariable], *names: str) -> FileVariable | None:
    return next((v for name in names for v in variables if v.name == name), None)


def matrix_of(variable: FileVariable, allows_complex: bool = False) -> Numbers:
    """Return an array of floats, which is sparse if it is stored so."""
    import numpy as np

    _check_header(variable)
    is_sparse = variable.kind == "sparse"
    matrix: Any = variable.load().tocsc() if is_sparse else np.asarray(variable.load())
    if is_sparse:
        matrix.check_format(full_check=True)  # scipy's routines trust the indices
    entries: Any = matrix.data if is_sparse else matrix
    if not np.isfinite(entries).all():
        raise InputError(f"'{variable.name}' has an entry that is not finite (NaN or Inf).")
    if entries.dtype.kind == "c" and allows_complex:
        return matrix
    if entries.dtype.kind == "c" and entries.imag.any():
        raise InputError(f"'{variable.name}' has complex entries, but a block needs real ones.")
    return matrix.real.astype(float)


def dense_of(variable: FileVariable, allows_complex: bool = False) -> Dense:
    _check_header(variable, as_dense=True)
    matrix = matrix_of(variable, allows_complex)
    array: Dense = matrix.toarray() if variable.kind == "sparse" else matrix
    return array


def vector_of(variable: FileVariable) -> list[float]:
    array = dense_of(variable)
    if not variable.is_vector:
        raise InputError(
            f"'{variable.name}' must be a row or a column, but is {size_of(variable)}."
        )
    entries: list[float] = array.ravel().tolist()
    return entries


def number_of(variable: FileVariable) -> float:
    entries = vector_of(variable)
    if len(entries) != 1:
        raise InputError(f"'{variable.name}' must be a single number.")
    return entries[0]


def lines_of(variable: FileVariable | None) -> list[str]:
    import numpy as np

    if variable is None or variable.kind != "text" or variable.size > DENSE_ENTRIES:
        return []
    return [str(line).strip(" \0") for line in np.ravel(variable.load())]


def size_of(variable: FileVariable) -> str:
    return " x ".join(map(str, variable.shape))


def _check_header(variable: FileVariable, as_dense: bool = False) -> None:
    name, size = f"'{variable.name}'", size_of(variable)
    if variable.kind == "pickle":
        raise InputError(
            f"{name} is pickled, and unpickling could run code. Save plain arrays of numbers: "
            "use toarray() for a sparse matrix, and leave out a dt of None."
        )
    if not variable.is_numeric:
        raise InputError(f"{name} does not hold numbers.")
    if len(variable.shape) > 2:
        raise InputError(f"{name} is {size}, but a matrix has two dimensions.")
    if max(variable.shape, default=0) > MOST_STATES:
        raise InputError(f"{name} is {size}, past the limit of {MOST_STATES} rows and columns.")
    if (as_dense or variable.kind == "numbers") and variable.size > DENSE_ENTRIES:
        raise InputError(
            f"{name} is {size}, past the limit of {DENSE_ENTRIES} entries of a full matrix. "
            "Save it as a sparse one."
        )


def float_in(text: str, line: int | None = None) -> float:
    """NaN and Inf pass, as a file may hold them in a variable that is not used."""
    if NUMERAL.fullmatch(text):
        return float(text.lower().replace("d", "e"))
    if NOT_FINITE.fullmatch(text):
        return float("nan")
    place = "" if line is None else f"In line {line}, "
    raise InputError(f"{place}{quoted(text)} is not a number.")
