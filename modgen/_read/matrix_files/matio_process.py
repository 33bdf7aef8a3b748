"""Read MATLAB objects and v7.3 files with mat-io, in a process of its own.

mat-io has no size limits, and its compiled code can crash on a damaged file. This module is also
the script of that process, which hands back only arrays and dicts.
"""

import importlib.util
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

_SECONDS = 120
_UNPACKED_BYTES = 2**28
_MEMORY_BYTES = 2**31
_TOO_LARGE = 3  # an exit status
_DEPTH = 6


def load(content: bytes, what: str, advice: str) -> dict[str, Any]:
    """Return the variables. A struct is a dict, and an object a dict with its "class"."""
    from modgen._base.errors import InputError  # the script itself imports nothing of modgen

    if importlib.util.find_spec("matio") is None:
        raise InputError(f"To read {what}, run: pip install mat-io. {advice}")
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "source.mat"), Path(folder, "result")
        source.write_bytes(content)
        command = [sys.executable, "-P", __file__, str(source), str(result)]
        try:
            status = subprocess.run(command, capture_output=True, timeout=_SECONDS).returncode
        except subprocess.TimeoutExpired:
            raise InputError(f"Reading it takes more than {_SECONDS} s. {advice}") from None
        if status == _TOO_LARGE:
            raise InputError(f"It unpacks past the limit of {_UNPACKED_BYTES // 2**20} MiB.")
        if status:
            raise InputError(f"It is damaged, or holds what mat-io cannot read. {advice}")
        variables: dict[str, Any] = pickle.loads(result.read_bytes())
    return variables


def _plain(value: Any, depth: int = 0) -> Any:
    import numpy as np

    if depth > _DEPTH:
        return None
    if isinstance(properties := getattr(value, "properties", None), dict):
        fields = {k: _plain(v, depth + 1) for k, v in properties.items() if k != "UserData"}
        return fields | {"class": str(value.classname)}
    if hasattr(value, "toarray"):
        return value
    if not isinstance(value, np.ndarray):
        return str(value) if isinstance(value, str) else None
    array = np.asarray(value)
    if array.dtype.names:
        if array.size != 1:
            return None
        names = (name for name in array.dtype.names if name != "class")
        return {name: _plain(array.flat[0][name], depth + 1) for name in names}
    if array.dtype.kind == "T":  # a string array, in which a missing string is NaN
        texts = [text if isinstance(text, str) else "" for text in array.ravel().tolist()]
        return np.array(texts, dtype=str)
    if array.dtype.kind != "O":
        return array
    cells = np.empty(array.shape, object)
    for index in np.ndindex(array.shape):
        cells[index] = _plain(array[index], depth + 1)
    return cells


def _unpacked_bytes(source: str) -> int:
    import h5py

    if not h5py.is_hdf5(source):
        return 0
    sizes = []
    with h5py.File(source, "r") as file:
        file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    return sum(sizes)


def _main(source: str, result: str) -> int:
    import matio

    if sys.platform == "linux":
        import resource

        import psutil

        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        if soft == resource.RLIM_INFINITY:
            allowed = psutil.Process().memory_info().vms + _MEMORY_BYTES
            resource.setrlimit(resource.RLIMIT_AS, (allowed, hard))
    if _unpacked_bytes(source) > _UNPACKED_BYTES:
        return _TOO_LARGE
    try:
        loaded = matio.load_from_mat(source, spmatrix=False)
        variables = {k: _plain(v) for k, v in loaded.items() if not k.startswith("__")}
    except MemoryError:
        return _TOO_LARGE
    Path(result).write_bytes(pickle.dumps(variables))
    return 0


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:]))
