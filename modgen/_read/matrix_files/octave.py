"""List the variables of a file in Octave's text format."""

import math
import re
from collections import deque
from typing import Any

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._read.matrix_files.variables import FileVariable, float_in, variable_of

_KEY = re.compile(r"[#%] *([a-z_]+): *(.*)")
_SIGNATURE = re.compile(r"^[#%] name: .*\n[#%] type: ", re.MULTILINE)
_NUMERIC = re.compile(
    r"(float |complex |bool |u?int\d+ |diagonal |sparse |null_)*(scalar|matrix)|bool"
)

# The keys of a variable, and its other lines with their numbers.
type _Entry = tuple[dict[str, str], list[tuple[int, str]]]


def is_octave(text: str) -> bool:
    return text.startswith("# Created by Octave") or bool(_SIGNATURE.search(text))


def list_octave(text: str) -> list[FileVariable]:
    entries: deque[_Entry] = deque()
    for position, line in enumerate(map(str.strip, text.split("\n")), 1):
        if key := _KEY.fullmatch(line):
            if key[1] == "name":
                entries.append(({}, []))
            if entries:
                entries[-1][0].setdefault(key[1], key[2])
        elif line and entries and line[0] not in "#%":
            entries[-1][1].append((position, line))
    variables = []
    while entries:
        variables.append(_next_variable(entries))
    return variables


def _next_variable(entries: deque[_Entry], depth: int = 0) -> FileVariable:
    """Take one variable off the entries, with its fields or cells, which follow it."""
    if depth > limits.NESTING:
        raise InputError(f"Structs and cells are nested past the limit of {limits.NESTING}.")
    keys, lines = entries.popleft()
    name, kind = keys["name"], keys["type"].removeprefix("global ")
    shape: tuple[int, ...] = (1, 1)
    if "ndims" in keys:
        shape, lines = tuple(map(int, lines[0][1].split())), lines[1:]
    elif "rows" in keys:
        shape = int(keys["rows"]), int(keys["columns"])
    if kind in ("scalar struct", "struct", "class", "cell"):
        count = math.prod(shape) if kind == "cell" else int(keys["length"])
        members = [_next_variable(entries, depth + 1) for _ in range(count)]
        if kind == "scalar struct":
            return FileVariable(name, "struct", (1, 1), lambda: members)
        return FileVariable(name, "object" if kind == "class" else "other", shape, list)
    if "string" in kind:
        return variable_of(name, [line for _, line in lines] or [""])
    if not _NUMERIC.fullmatch(kind):
        return FileVariable(name, "other", shape, list)
    is_sparse = "sparse" in kind or "diagonal" in kind
    return FileVariable(
        name, "sparse" if is_sparse else "numbers", shape, lambda: _array(keys, lines, shape)
    )


def _array(keys: dict[str, str], lines: list[tuple[int, str]], shape: tuple[int, ...]) -> Any:
    import numpy as np
    import scipy.sparse

    kind = keys["type"]
    values = np.array([_entry(word, position) for position, line in lines for word in line.split()])
    if "diagonal" in kind:
        places = np.arange(min(shape))
        return scipy.sparse.coo_array((values, (places, places)), shape=(shape[0], shape[1]))
    if "sparse" in kind:
        rows, columns, entries = values.reshape(int(keys["nnz"]), 3).T
        places = np.array([rows, columns]).real.astype(int) - 1
        return scipy.sparse.coo_array((entries, (places[0], places[1])), shape=(shape[0], shape[1]))
    return values.reshape(shape, order="F" if "ndims" in keys else "C")


def _entry(word: str, line: int) -> complex:
    if parts := re.fullmatch(r"\((.*),(.*)\)", word):
        return complex(float_in(parts[1], line), float_in(parts[2], line))
    return float_in(word, line)
