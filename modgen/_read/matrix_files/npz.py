"""List the variables of a NumPy file."""

import io
import zipfile

from modgen._base.errors import InputError
from modgen._read.matrix_files.variables import FileVariable
from modgen._system.sparse_model import Dense

SAVE_AS_NPZ = "numpy.savez('plant.npz', A=A, B=B, C=C, D=D)"


def list_npz(content: bytes) -> list[FileVariable]:
    import numpy as np

    if content.startswith(np.lib.format.MAGIC_PREFIX):
        raise InputError(f"It holds a single array. Write it with {SAVE_AS_NPZ}.")
    archive = zipfile.ZipFile(io.BytesIO(content))
    return [_npy_variable(archive, name) for name in archive.namelist() if name.endswith(".npy")]


def _npy_variable(archive: zipfile.ZipFile, member: str) -> FileVariable:
    from numpy.lib import format as npy

    def load() -> Dense:
        with archive.open(member) as stream:
            return npy.read_array(stream, allow_pickle=False)

    name = member.removesuffix(".npy")
    with archive.open(member) as stream:
        # NumPy needs a later version only for structured types.
        if npy.read_magic(stream) != (1, 0):
            return FileVariable(name, "other", (), load)
        shape, _, dtype = npy.read_array_header_1_0(stream)
    if dtype.hasobject:
        return FileVariable(name, "pickle", shape, load)
    return FileVariable(name, "numbers" if dtype.kind in "biufc" else "other", shape, load)
