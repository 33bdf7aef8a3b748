"""Read state-space matrices from a MATLAB ``.mat`` or a NumPy ``.npz`` file.

A file is first listed from its headers. Only the variables that are wanted, and that pass the
limits, are then unpacked.
"""

import io
import struct
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from modgen import _limits
from modgen._errors import InputError

if TYPE_CHECKING:
    from numpy.typing import NDArray

Matrix: TypeAlias = list[list[float]] | list[float] | float

_SAVE_AS_MAT = "save('plant.mat', 'A', 'B', 'C', 'D', '-v7')"
_SAVE_AS_NPZ = "numpy.savez('plant.npz', A=A, B=B, C=C, D=D)"
_OBJECT_ADVICE = (
    "A saved object such as an ss model cannot be read. Save its matrices instead: "
    "[A, B, C, D, Ts] = ssdata(sys); save('plant.mat', 'A', 'B', 'C', 'D', 'Ts', '-v7')."
)
_UNPACKED_BYTES = 4 * _limits.FILE_BYTES  # of one variable
_LISTED_NAMES = 20


@dataclass(frozen=True)
class _Variable:
    """What a header tells. `load` returns an array, or the fields of a struct."""

    name: str
    kind: Literal["numbers", "struct", "object", "pickle", "other"]
    shape: tuple[int, ...]
    load: Callable[[], Any]


def read_matrices(path: Path) -> dict[str, Matrix]:
    """Return A, B and C and, where the file has them, D and ``sample_period``."""
    suffix = path.suffix.lower()
    try:
        if suffix not in (".mat", ".npz"):
            raise InputError("Matrices are read from .mat and .npz files only.")
        content = _read_bytes(path)
        with warnings.catch_warnings(action="ignore"):
            return _system(_list_mat(content) if suffix == ".mat" else _list_npz(content))
    except InputError as error:
        raise InputError(f"Cannot use {path}. {error}") from None
    except Exception as error:  # on damaged data, scipy, numpy and zipfile raise all sorts
        advice = _SAVE_AS_MAT if suffix == ".mat" else _SAVE_AS_NPZ
        raise InputError(
            f"Cannot use {path}. It is damaged, or not a {suffix} file. Write it with {advice}."
        ) from error


def _read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError("It is not a file." if path.exists() else "There is no such file.")
        with path.open("rb") as file:
            content = file.read(_limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"It cannot be read: {error.strerror}.") from None
    if len(content) > _limits.FILE_BYTES:
        raise InputError(f"It is past the limit of {_limits.FILE_BYTES // 2**20} MiB.")
    return content


def _system(variables: list[_Variable]) -> dict[str, Matrix]:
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


def _find(variables: list[_Variable], name: str) -> _Variable | None:
    matches = [variable for variable in variables if variable.name.lower() == name.lower()]
    return min(matches, key=lambda variable: variable.name != name, default=None)


def _require(variables: list[_Variable], name: str) -> _Variable:
    if variable := _find(variables, name):
        return variable
    names = [ascii(v.name[: _limits.NAME_CHARACTERS]) for v in variables[:_LISTED_NAMES]]
    if len(variables) > _LISTED_NAMES:
        names.append("...")
    message = f"It has no variable '{name}'. It holds {', '.join(names) or 'nothing'}."
    if any(variable.kind == "object" for variable in variables):
        raise InputError(f"{message} {_OBJECT_ADVICE}")
    raise InputError(f"{message} Save A, B, C and D under these names, or in a single struct.")


def _numbers(variable: _Variable) -> "NDArray[Any]":
    import numpy as np

    _check_header(variable)
    array = np.asarray(variable.load())
    if not np.isfinite(array.astype(complex)).all():
        raise InputError(f"'{variable.name}' has an entry that is not finite (NaN or Inf).")
    if array.imag.any():
        raise InputError(f"'{variable.name}' has complex entries, but a block needs real ones.")
    return array.real.astype(float)


def _check_header(variable: _Variable) -> None:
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


def _refuse_descriptor(variables: list[_Variable], shape: tuple[int, ...]) -> None:
    import numpy as np

    mass = _find(variables, "E")
    if not (mass and mass.kind == "numbers" and mass.shape == shape and len(shape) == 2):
        return
    if not np.array_equal(_numbers(mass), np.eye(shape[0])):
        raise InputError(
            f"With '{mass.name}' it seems to hold a descriptor system E*dx/dt = A*x + B*u. "
            "Save E\\A as A and E\\B as B, or leave E out if it means something else."
        )


def _sample_period(variables: list[_Variable]) -> float | None:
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


def _list_npz(content: bytes) -> list[_Variable]:
    import numpy as np

    if content.startswith(np.lib.format.MAGIC_PREFIX):
        raise InputError(f"It holds a single array. Write it with {_SAVE_AS_NPZ}.")
    archive = zipfile.ZipFile(io.BytesIO(content))
    return [_npy_variable(archive, name) for name in archive.namelist() if name.endswith(".npy")]


def _npy_variable(archive: zipfile.ZipFile, member: str) -> _Variable:
    from numpy.lib import format as npy

    def load() -> "NDArray[Any]":
        with archive.open(member) as stream:
            return npy.read_array(stream, allow_pickle=False)

    name = member.removesuffix(".npy")
    with archive.open(member) as stream:
        # NumPy needs a later version only for structured types.
        if npy.read_magic(stream) != (1, 0):
            return _Variable(name, "other", (), load)
        shape, _, dtype = npy.read_array_header_1_0(stream)
    if dtype.hasobject:
        return _Variable(name, "pickle", shape, load)
    return _Variable(name, "numbers" if dtype.kind in "biufc" else "other", shape, load)


def _list_mat(content: bytes) -> list[_Variable]:
    if content[124:128] in (b"\x00\x02IM", b"\x02\x00MI"):
        raise InputError(f"MATLAB's v7.3 format is not read. Write it with {_SAVE_AS_MAT}.")
    if content.startswith(b"# Created by Octave"):
        raise InputError(f"Octave's text format is not read. Write it with {_SAVE_AS_MAT}.")
    if 0 not in content[:4]:
        return _Level5File(content).variables()
    return _list_level4(content)


def _list_level4(content: bytes) -> list[_Variable]:
    from scipy.io import whosmat

    return [
        _Variable(
            name,
            "other" if matlab_class == "char" else "numbers",
            tuple(map(int, shape)),
            partial(_load_with_scipy, content, name),
        )
        for name, shape, matlab_class in whosmat(_as_file(content))
    ]


def _as_file(content: bytes) -> Any:
    return io.BytesIO(content)  # scipy takes a stream, though its type stubs do not


def _load_with_scipy(content: bytes, name: str) -> Any:
    from scipy.io import loadmat

    value: Any = loadmat(_as_file(content), variable_names=[name])[name]
    if not hasattr(value, "toarray"):
        return value
    sparse = value.tocsc()
    sparse.check_format(full_check=True)  # toarray trusts the indices
    return sparse.toarray()


class _Level5File:
    """The tagged elements of a MAT-file of versions 5 to 7.

    scipy cannot list objects or the fields of a struct, and a damaged tag can crash it. So it
    is handed one checked array at a time.
    """

    _HEADER_BYTES = 128
    _NUMBER_TYPES = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13})
    _INT8, _MATRIX, _COMPRESSED = 1, 14, 15
    _STRUCT, _OBJECT, _SPARSE, _OPAQUE = 2, 3, 5, 17
    _NUMBER_CLASSES = range(5, 16)
    _COMPLEX_FLAG = 0x800

    def __init__(self, content: bytes) -> None:
        self._header, self._body = content[: self._HEADER_BYTES], content[self._HEADER_BYTES :]
        self._byte_order = {b"IM": "<", b"MI": ">"}[self._header[-2:]]

    def variables(self) -> list[_Variable]:
        variables = []
        for element_type, data in self._elements(self._body):
            if element_type == self._COMPRESSED:
                head = zlib.decompressobj().decompress(data, 512)[8:]
                variables.append(self._variable(head, partial(self._unpack, data)))
            else:
                variables.append(self._variable(data, partial(bytes, data)))
        return [variable for variable in variables if variable.name]

    def _elements(self, data: bytes) -> Iterator[tuple[int, bytes]]:
        offset = 0
        while offset < len(data):
            element_type, size = struct.unpack_from(self._byte_order + "II", data, offset)
            if small_size := element_type >> 16:
                yield element_type & 0xFFFF, data[offset + 4 : offset + 8][:small_size]
                offset += 8
                continue
            if offset + 8 + size > len(data):
                raise ValueError("an element is cut short")
            yield element_type, data[offset + 8 : offset + 8 + size]
            offset += 8 + size + (0 if element_type == self._COMPRESSED else -size % 8)

    def _integers(self, data: bytes) -> tuple[int, ...]:
        return struct.unpack(f"{self._byte_order}{len(data) // 4}I", data)

    def _unpack(self, data: bytes) -> bytes:
        stream = zlib.decompressobj()
        element = stream.decompress(data, _UNPACKED_BYTES)
        if len(element) == _UNPACKED_BYTES:
            raise InputError(f"A variable unpacks past the limit of {len(element) // 2**20} MiB.")
        if not stream.eof:
            raise ValueError("the checksum is missing")
        return element[8:]

    def _variable(self, head: bytes, whole: Callable[[], bytes], field: str = "") -> _Variable:
        if not head:
            return _Variable(field, "numbers", (0, 0), list)
        flags, dimensions, label = (data for _, data in islice(self._elements(head), 3))
        matlab_class = self._integers(flags)[0] & 0xFF
        if matlab_class == self._OPAQUE:  # its name stands where others have their dimensions
            return _Variable(field or dimensions.decode("latin-1"), "object", (), whole)
        name, shape = field or label.decode("latin-1"), self._integers(dimensions)
        if matlab_class in self._NUMBER_CLASSES:
            return _Variable(name, "numbers", shape, lambda: self._array(whole()))
        if matlab_class == self._STRUCT:
            return _Variable(name, "struct", shape, lambda: self._fields(whole()))
        return _Variable(name, "object" if matlab_class == self._OBJECT else "other", shape, whole)

    def _fields(self, matrix: bytes) -> list[_Variable]:
        elements = (data for _, data in islice(self._elements(matrix), 3, None))
        (width,), names = self._integers(next(elements)), next(elements)
        return [
            self._variable(
                data,
                partial(bytes, data),
                field=names[start : start + width].partition(b"\0")[0].decode("latin-1"),
            )
            for start, data in zip(range(0, len(names), width), elements, strict=True)
        ]

    def _array(self, matrix: bytes) -> Any:
        flags, dimensions, _, *parts = islice(self._elements(matrix), 8)
        bits, _ = self._integers(flags[1])
        expected = (3 if bits & 0xFF == self._SPARSE else 1) + bool(bits & self._COMPLEX_FLAG)
        if len(parts) != expected or not self._NUMBER_TYPES.issuperset(t for t, _ in parts):
            raise ValueError("the parts of an array do not match its flags")
        renamed = [flags, dimensions, (self._INT8, b"array"), *parts]
        element = self._tagged(self._MATRIX, b"".join(self._tagged(*part) for part in renamed))
        return _load_with_scipy(self._header + element, "array")

    def _tagged(self, element_type: int, data: bytes) -> bytes:
        tag = struct.pack(self._byte_order + "II", element_type, len(data))
        return tag + data + bytes(-len(data) % 8)
