"""List the variables of a MATLAB file."""

import io
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any, Literal

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._read.matrix_files import matio_process
from modgen._read.matrix_files.variables import OBJECT_ADVICE, FileVariable, variables_of

SAVE_AS_MAT = "save('plant.mat', 'A', 'B', 'C', 'D', '-v7')"
_UNPACKED_BYTES = 4 * limits.FILE_BYTES  # of one variable
_KINDS: dict[str, Literal["text", "sparse"]] = {"char": "text", "sparse": "sparse"}


def list_mat(content: bytes) -> list[FileVariable]:
    if content[124:128] in (b"\x00\x02IM", b"\x02\x00MI"):
        advice = f"A file written with {SAVE_AS_MAT} needs no extra."
        return variables_of(matio_process.load(content, "MATLAB's v7.3 format", advice))
    if 0 not in content[:4]:
        return _Level5File(content).variables()
    return _list_level4(content)


def _list_level4(content: bytes) -> list[FileVariable]:
    from scipy.io import whosmat

    return [
        FileVariable(
            name,
            _KINDS.get(matlab_class, "numbers"),
            tuple(map(int, shape)),
            partial(_load_with_scipy, content, name),
        )
        for name, shape, matlab_class in whosmat(_as_file(content))
    ]


def _as_file(content: bytes) -> Any:
    return io.BytesIO(content)  # scipy takes a stream, though its type stubs do not


def _load_with_scipy(content: bytes, name: str) -> Any:
    from scipy.io import loadmat

    return loadmat(_as_file(content), variable_names=[name])[name]


class _Level5File:
    """The tagged elements of a MAT-file of versions 5 to 7.

    scipy cannot list objects or the fields of a struct, and a damaged tag can crash it. So it
    is handed one checked array at a time. mat-io shares that code, and gets only the objects.
    """

    _HEADER_BYTES = 128
    _NUMBER_TYPES = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13})
    _INT8, _MATRIX, _COMPRESSED = 1, 14, 15
    _TEXT_TYPES = frozenset({2, 4, 16, 17, 18})
    _STRUCT, _OBJECT, _CHAR, _SPARSE, _OPAQUE = 2, 3, 4, 5, 17
    _NUMBER_CLASSES = range(5, 16)
    _COMPLEX_FLAG = 0x800

    def __init__(self, content: bytes) -> None:
        self._header, self._body = content[: self._HEADER_BYTES], content[self._HEADER_BYTES :]
        self._byte_order = {b"IM": "<", b"MI": ">"}[self._header[-2:]]

    def variables(self) -> list[FileVariable]:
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

    def _variable(
        self, head: bytes, whole: Callable[[], bytes], field: str = "", within: tuple[str, ...] = ()
    ) -> FileVariable:
        if not head:
            return FileVariable(field, "numbers", (0, 0), list)
        flags, dimensions, label = (data for _, data in islice(self._elements(head), 3))
        matlab_class = self._integers(flags)[0] & 0xFF
        if matlab_class == self._OPAQUE:  # its name stands where others have their dimensions
            name = field or dimensions.decode("latin-1")
            _, of_class = next(islice(self._elements(head), 3, None))
            load = partial(self._object, (*within, name))
            return FileVariable(name, "object", (), load, of_class.decode("latin-1"))
        name, shape = field or label.decode("latin-1"), self._integers(dimensions)
        if matlab_class == self._CHAR and len(shape) == 2 and all(shape):
            return FileVariable(name, "text", shape, lambda: self._array(whole(), self._TEXT_TYPES))
        if matlab_class in self._NUMBER_CLASSES:
            kind: Literal["sparse", "numbers"] = (
                "sparse" if matlab_class == self._SPARSE else "numbers"
            )
            return FileVariable(name, kind, shape, lambda: self._array(whole(), self._NUMBER_TYPES))
        if matlab_class == self._STRUCT:
            return FileVariable(
                name, "struct", shape, lambda: self._fields(whole(), (*within, name))
            )
        return FileVariable(
            name, "object" if matlab_class == self._OBJECT else "other", shape, whole
        )

    def _object(self, names: tuple[str, ...]) -> Any:
        content = self._header + self._body
        value: Any = matio_process.load(content, "a MATLAB object", OBJECT_ADVICE)
        for name in names:
            value = value[name]
        return value

    def _fields(self, matrix: bytes, within: tuple[str, ...]) -> list[FileVariable]:
        elements = (data for _, data in islice(self._elements(matrix), 3, None))
        (width,), names = self._integers(next(elements)), next(elements)
        return [
            self._variable(
                data,
                partial(bytes, data),
                field=names[start : start + width].partition(b"\0")[0].decode("latin-1"),
                within=within,
            )
            for start, data in zip(range(0, len(names), width), elements, strict=True)
        ]

    def _array(self, matrix: bytes, types: frozenset[int]) -> Any:
        flags, dimensions, _, *parts = islice(self._elements(matrix), 8)
        bits, _ = self._integers(flags[1])
        expected = (3 if bits & 0xFF == self._SPARSE else 1) + bool(bits & self._COMPLEX_FLAG)
        if len(parts) != expected or not types.issuperset(t for t, _ in parts):
            raise ValueError("the parts of an array do not match its flags")
        renamed = [flags, dimensions, (self._INT8, b"array"), *parts]
        element = self._tagged(self._MATRIX, b"".join(self._tagged(*part) for part in renamed))
        return _load_with_scipy(self._header + element, "array")

    def _tagged(self, element_type: int, data: bytes) -> bytes:
        tag = struct.pack(self._byte_order + "II", element_type, len(data))
        return tag + data + bytes(-len(data) % 8)
