"""The ss, tf and zpk objects of MATLAB's Control System Toolbox."""

from dataclasses import replace
from typing import Any

from sympy import Expr

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._read.matrix_files import building, period
from modgen._read.matrix_files.signals import interface_of
from modgen._read.matrix_files.variables import (
    FileVariable,
    dense_of,
    matrix_of,
    variable_of,
    vector_of,
)
from modgen._system import connection
from modgen._system.constructors import tf, zpk
from modgen._system.model import System
from modgen._system.numbers import exact
from modgen._system.sparse_model import Dense

CLASSES = ("ss", "tf", "zpk")


def lti_system(variable: FileVariable, given: Expr | None) -> System:
    name, properties = variable.name, variable.load()
    data = properties.get("Data_")
    if not isinstance(data, dict):
        raise InputError(
            f"'{name}' is an array of models. Save one of them, such as {name}(:,:,1)."
        )
    if (unit := "".join(_names(properties.get("TimeUnit_")))) not in ("", "seconds"):
        raise InputError(
            f"'{name}' counts time in {unit[:20]}. Save chgTimeUnit({name}, 'seconds') instead."
        )

    def part(field: str, holder: Any = data) -> FileVariable:
        return variable_of(f"{name}.{field}", holder.get(field, []))

    if dense_of(part("Internal", data["Delay"])).size:
        raise InputError(
            f"'{name}' has internal delays, which are not read. Save pade({name}, ORDER), or "
            "write the loop with feedback(...) and delay(...)."
        )
    counts_samples = any(vector_of(part("Ts")))
    if given is None:
        seconds = period.sample_period([part("Ts")])
        step = exact(seconds) if seconds else None
    else:
        step = given or None
    before, after, between = (dense_of(part(f, data["Delay"])) for f in ("Input", "Output", "IO"))
    if (before.any() or after.any() or between.any()) and counts_samples != (step is not None):
        raise InputError(f"'{name}' has delays, so sample_period cannot change its kind of time.")
    if variable.matlab_class == "ss":
        A, B, C, D, E = (matrix_of(part(letter)) for letter in "abcde")
        core = building.state_space(A, B, C, D, E, step)
        system = building.delayed(core, before.ravel().tolist(), after.ravel().tolist(), step)
    else:
        delays = before.reshape(1, -1) + after.reshape(-1, 1) + (between if between.size else 0)
        system = _transfer_matrix(name, data, delays, step)
    inputs, outputs = (_names(properties.get(f"{side}Name_")) for side in ("Input", "Output"))
    return replace(system, interface=interface_of(system.shape, inputs, outputs))


def _transfer_matrix(name: str, data: dict[str, Any], delays: Dense, step: Expr | None) -> System:
    if delays.size > limits.ORDER:
        raise InputError(f"'{name}' is past the limit of {limits.ORDER} transfer functions.")

    def cell(field: str, i: int, j: int) -> Any:
        entry = variable_of(f"{name}.{field}", data[field][i, j])
        return building.exactly(dense_of(entry, allows_complex=field in "zp").ravel().tolist())

    def channel(i: int, j: int) -> System:
        if "num" in data:
            system = tf(cell("num", i, j), cell("den", i, j), step)
        else:
            system = zpk(cell("z", i, j), cell("p", i, j), cell("k", i, j)[0], step)
        return building.delayed(system, [float(delays[i, j])], [0.0], step)

    outputs, inputs = data["num" if "num" in data else "k"].shape
    return connection.transfer_matrix(
        [[channel(i, j) for j in range(inputs)] for i in range(outputs)]
    )


def _names(value: Any) -> list[str]:
    """Read a string array, or a cell array of character rows."""
    import numpy as np

    cells = (np.ravel(cell).tolist() for cell in np.ravel(value))
    return ["".join(text for text in cell if isinstance(text, str)) for cell in cells]
