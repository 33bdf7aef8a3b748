"""Matrix Market files. Each holds one matrix, so a system is a set of them."""

import re
from functools import partial
from pathlib import Path
from typing import Any

from modgen._base.errors import InputError
from modgen._base.text_files import read_text
from modgen._read.matrix_files.variables import FileVariable, float_in

_BANNER = re.compile(
    r"%%MatrixMarket\s+matrix\s+(coordinate|array)\s+(?:real|double|integer)\s+"
    r"(general|symmetric|skew-symmetric)",
    re.IGNORECASE,
)
# The last letter that stands alone in the name: A.mtx, rail_A.mtx, rail.A
_LETTER = re.compile(r"(.*(?<![A-Za-z0-9]))([A-EKMa-ekm])((?![A-Za-z]).*)")


def is_market(text: str) -> bool:
    return text.lstrip().lower().startswith("%%matrixmarket")


def list_market(path: Path) -> list[FileVariable]:
    """Return the matrices in the files whose names differ from this one in the matrix's letter."""
    parts = _LETTER.fullmatch(path.name)
    if not parts:
        raise InputError(
            "A Matrix Market file holds one matrix. Name the files of a system alike, such as "
            "plant_A.mtx, plant_B.mtx and plant_C.mtx, and give one of them."
        )
    before, letter, after = parts.groups()
    letters = "ABCDEKM" if letter.isupper() else "abcdekm"
    files = {each.upper(): path.with_name(before + each + after) for each in letters}
    return [_variable(name, file) for name, file in files.items() if file.is_file()]


def _variable(name: str, file: Path) -> FileVariable:
    lines = [(k, line.strip()) for k, line in enumerate(read_text(file).split("\n"), 1)]
    lines = [(k, line) for k, line in lines if line]
    banner = _BANNER.match(lines[0][1]) if lines else None
    rows = [(k, line.split()) for k, line in lines if not line.startswith("%")]
    is_sparse = bool(banner and banner[1].lower() == "coordinate")
    sizes = rows[0][1] if rows else []
    if not banner or len(sizes) != 2 + is_sparse or not all(map(str.isdecimal, sizes)):
        raise InputError(f"{file.name} does not start as a Matrix Market file of real numbers.")
    load = partial(_matrix, file.name, rows[1:], list(map(int, sizes)), banner[2].lower())
    return FileVariable(
        name, "sparse" if is_sparse else "numbers", (int(sizes[0]), int(sizes[1])), load
    )


def _matrix(file: str, rows: list[tuple[int, list[str]]], sizes: list[int], symmetry: str) -> Any:
    """scipy's reader is not used, because it takes 0,5 for 0 and 1D-3 for 1."""
    import numpy as np
    import scipy.sparse

    try:
        values = np.array([float_in(word, line) for line, words in rows for word in words])
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    shape, is_sparse = (sizes[0], sizes[1]), len(sizes) == 3
    if is_sparse:
        expected = 3 * sizes[2]
    elif symmetry == "general":
        j, i = np.indices(shape[::-1]).reshape(2, -1)
        expected = len(i)
    else:
        j, i = np.triu_indices(shape[0], int(symmetry != "symmetric"))
        expected = len(i)
    if len(values) != expected:
        raise InputError(f"{file} has {len(values)} numbers, but its sizes call for {expected}.")
    if is_sparse:
        places, values = values.reshape(-1, 3)[:, :2], values[2::3]
        if not ((places >= 1) & (places <= shape) & (places % 1 == 0)).all():
            raise InputError(f"{file} has an entry outside its {shape[0]} x {shape[1]} matrix.")
        i, j = places.T.astype(int) - 1
    matrix: Any = scipy.sparse.coo_array((values, (i, j)), shape=shape)
    if symmetry != "general":
        if (i < j).any() and (i > j).any():
            raise InputError(f"{file} is marked {symmetry}, but lists both triangles.")
        mirror = scipy.sparse.coo_array((values * (i != j), (j, i)), shape=shape)
        matrix = matrix + mirror if symmetry == "symmetric" else matrix - mirror
    return matrix if is_sparse else matrix.toarray()
