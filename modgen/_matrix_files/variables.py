"""Find a system among the variables of a file."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from modgen import _limits
from modgen._errors import InputError

if TYPE_CHECKING:
    from numpy.typing import NDArray

Matrix: TypeAlias = list[list[float]] | list[float] | float

_OBJECT_ADVICE = (
    "A saved object such as an ss model cannot be read. Save its matrices instead: "
    "[A, B, C, D, Ts] = ssdata(sys); save('plant.mat', 'A', 'B', 'C', 'D', 'Ts', '-v7')."
)
_LISTED_NAMES = 20


@dataclass(frozen=True)
class Variable:
    """What a header tells. `load` returns an array, or the fields of a struct."""

    name: str
    kind: Literal["numbers", "struct", "object", "pickle", "other"]
    shape: tuple[int, ...]
    load: Callable[[], Any]


def system_in(variables: list[Variable]) -> dict[str, Matrix]:
    structs = [v for v in variables if v.kind == "struct" and v.shape == (1, 1)]
    if len(structs) == 1 and not all(_find(variables, name) for name in "ABC"):
        fields = structs[0].load()
        variables = fields + variables if _find(fields, "A") else variables
    arrays = {name: _numbers(_require(variables, name)) for name in "ABC"}
    _refuse_descriptor(variables, arrays["A"].shape)
    if arrays["B"].ndim == 2 and arrays["B"].shape[0] == 1 and arrays["A"].size > 1:
        arrays["B"] = arrays["B"][0]  # scipy.io.savemat stores every vector as a row
    if (variable := _find(variables, "D")) and (feedthrough := _numbers(variable)).size:
        # As in MATLAB, a single 0 may stand for a matrix of zeros.
        arrays["D"] = feedthrough.reshape(()) if feedthrough.size == 1 else feedthrough
    matrices: dict[str, Matrix] = {name: array.tolist() for name, array in arrays.items()}
    if period := _sample_period(variables):
        matrices["sample_period"] = period
    return matrices


def _find(variables: list[Variable], name: str) -> Variable | None:
    matches = [variable for variable in variables if variable.name.lower() == name.lower()]
    return min(matches, key=lambda variable: variable.name != name, default=None)


def _require(variables: list[Variable], name: str) -> Variable:
    if variable := _find(variables, name):
        return variable
    names = [ascii(v.name[: _limits.NAME_CHARACTERS]) for v in variables[:_LISTED_NAMES]]
    if len(variables) > _LISTED_NAMES:
        names.append("...")
    message = f"It has no variable '{name}'. It holds {', '.join(names) or 'nothing'}."
    if any(variable.kind == "object" for variable in variables):
        raise InputError(f"{message} {_OBJECT_ADVICE}")
    raise InputError(f"{message} Save A, B, C and D under these names, or in a single struct.")


def _numbers(variable: Variable) -> "NDArray[Any]":
    import numpy as np

    _check_header(variable)
    array = np.asarray(variable.load())
    if not np.isfinite(array.astype(complex)).all():
        raise InputError(f"'{variable.name}' has an entry that is not finite (NaN or Inf).")
    if array.imag.any():
        raise InputError(f"'{variable.name}' has complex entries, but a block needs real ones.")
    return array.real.astype(float)


def _check_header(variable: Variable) -> None:
    name, size = f"'{variable.name}'", " x ".join(map(str, variable.shape))
    if variable.kind == "object":
        raise InputError(f"{name} is an object. {_OBJECT_ADVICE}")
    if variable.kind == "pickle":
        raise InputError(
            f"{name} is pickled, and unpickling could run code. Save plain arrays of numbers: "
            "use toarray() for a sparse matrix, and leave out a dt of None."
        )
    if variable.kind != "numbers":
        raise InputError(f"{name} does not hold numbers.")
    if len(variable.shape) > 2:
        raise InputError(f"{name} is {size}, but a matrix has two dimensions.")
    if max(variable.shape, default=0) > _limits.ORDER:
        raise InputError(f"{name} is {size}, past the limit of {_limits.ORDER} rows and columns.")


def _refuse_descriptor(variables: list[Variable], shape: tuple[int, ...]) -> None:
    import numpy as np

    mass = _find(variables, "E")
    if not (mass and mass.kind == "numbers" and mass.shape == shape and len(shape) == 2):
        return
    if not np.array_equal(_numbers(mass), np.eye(shape[0])):
        raise InputError(
            f"With '{mass.name}' it seems to hold a descriptor system E*dx/dt = A*x + B*u. "
            "Save E\\A as A and E\\B as B, or leave E out if it means something else."
        )


def _sample_period(variables: list[Variable]) -> float | None:
    periods: set[float] = set()
    for variable in filter(None, (_find(variables, "Ts"), _find(variables, "dt"))):
        values = _numbers(variable).ravel().tolist()
        if len(values) > 1:
            raise InputError(f"The sample period '{variable.name}' must be a single number.")
        # MATLAB marks an unknown period with -1, python-control with True.
        if any(values) and (values[0] < 0 or variable.load().dtype == bool):
            raise InputError(
                f"'{variable.name}' marks a discrete system but gives no period. "
                "Save the period in seconds, or 0 for a continuous system."
            )
        periods.update(values)
    if len(periods) > 1:
        raise InputError("'Ts' and 'dt' give different sample periods. Save only one of them.")
    return max(periods, default=None)
