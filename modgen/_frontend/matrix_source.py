"""A state-space system from a MATLAB or NumPy file."""

from pathlib import Path
from typing import Any

from modgen._errors import InputError
from modgen._frontend.calls import construct
from modgen._matrix_files import read_matrices
from modgen._system.model import System
from modgen._system.numbers import exact

MATRIX_SUFFIXES = (".mat", ".npz")


def system_in_file(path: Path) -> System:
    def exactly(value: Any) -> Any:
        return [exactly(item) for item in value] if isinstance(value, list) else exact(value)

    matrices = read_matrices(path)
    try:
        return construct("ss", {name: exactly(value) for name, value in matrices.items()})
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
