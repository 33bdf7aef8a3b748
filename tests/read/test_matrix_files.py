"""Matrices from .mat and .npz files."""

import struct
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import modgen
from modgen import InputError

MOST_STATES, FILE_BYTES = 10_000, 8 * 2**20
PLANT = {"A": [[0.0, 1.0], [-2.0, -3.0]], "B": [[0.0], [1.0]], "C": [[1.0, 0.0]]}
WRITERS = {
    "plain.mat": scipy.io.savemat,
    "compressed.mat": lambda path, content: scipy.io.savemat(path, content, do_compression=True),
    "version4.mat": lambda path, content: scipy.io.savemat(path, content, format="4"),
    "struct.mat": lambda path, content: scipy.io.savemat(path, {"sys": content, "note": "text"}),
    "plain.npz": lambda path, content: np.savez(path, **content),
    "compressed.npz": lambda path, content: np.savez_compressed(path, **content),
}


def write(folder, name, content):
    WRITERS[name](folder / name, content)
    return folder / name


def holds(path, arguments):
    """The text of a system has every digit of its matrices and its period."""
    return str(modgen.system(str(path))) == str(modgen.ss(**arguments))


def refusal(path):
    with pytest.raises(InputError) as caught:
        modgen.system(f'ss("{path}")')
    assert path.name in str(caught.value)
    return str(caught.value)


def element(element_type, data, byte_order="<"):
    return struct.pack(byte_order + "II", element_type, len(data)) + data + bytes(-len(data) % 8)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(
    ("changes", "differences"),
    [
        ({}, {}),
        ({"D": [[0.5]]}, {"D": [[0.5]]}),
        ({"D": np.zeros((0, 0))}, {}),
        ({"B": np.eye(2), "D": [[1, 2]]}, {"B": [[1, 0], [0, 1]], "D": [[1, 2]]}),
        ({"B": [0, 1]}, {}),
        ({"A": np.array(PLANT["A"], dtype=np.int16)}, {}),
        ({"A": np.array(PLANT["A"], dtype=">f4")}, {}),
        ({"A": np.array(PLANT["A"], dtype=complex)}, {}),
        ({"A": np.asfortranarray(PLANT["A"])}, {}),
        ({"C": [[True, False]]}, {}),
        ({"Ts": 0.01}, {"sample_period": 0.01}),
        ({"dt": 2}, {"sample_period": 2}),
        ({"ts": 0.5, "dt": 0.5}, {"sample_period": 0.5}),
        ({"Ts": 0}, {}),
        ({"a": [[7.0]], "log": np.zeros((1, 5000)), "E": np.eye(2)}, {}),
    ],
)
def test_reads(tmp_path, name, changes, differences):
    assert holds(write(tmp_path, name, PLANT | changes), PLANT | differences)


@pytest.mark.parametrize("name", WRITERS)
def test_reads_lower_case_names(tmp_path, name):
    content = {key.lower(): np.array(value, dtype=np.int32) for key, value in PLANT.items()}
    assert holds(write(tmp_path, name, content), PLANT)


@pytest.mark.parametrize("name", [name for name in WRITERS if name.endswith(".mat")])
def test_reads_sparse_matrices(tmp_path, name):
    content = {key: scipy.sparse.csc_matrix(value) for key, value in PLANT.items()}
    assert holds(write(tmp_path, name, content), PLANT)


def test_reads_a_big_endian_file_with_accents_in_its_path(tmp_path):
    def scalar(name, value):
        flags, shape = struct.pack(">II", 6, 0), struct.pack(">II", 1, 1)
        parts = [(6, flags), (5, shape), (1, name), (9, struct.pack(">d", value))]
        return element(14, b"".join(element(*part, ">") for part in parts), ">")

    path = tmp_path / "régulateur v2.MAT"
    header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x01\x00MI"
    path.write_bytes(header + scalar(b"A", -1) + scalar(b"B", 2) + scalar(b"C", 3))
    assert holds(path, {"A": [[-1]], "B": [[2]], "C": [[3]]})


def test_reads_the_largest_order(tmp_path):
    A = scipy.sparse.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(MOST_STATES,) * 2)
    content = {"A": A, "E": 2 * abs(A), "B": np.ones(MOST_STATES), "C": np.ones(MOST_STATES)}
    path = write(tmp_path, "struct.mat", content)
    tracemalloc.start()
    try:
        system = modgen.system(path)._model
        assert tracemalloc.get_traced_memory()[1] < 30e6  # a full A alone would take 800 MB
    finally:
        tracemalloc.stop()
    assert (system.A != A).nnz == (content["E"] != system.E).nnz == 0


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"A": [[1j, 0], [0, 1]]}, "'A' has complex entries"),
        ({"B": [[np.nan], [0]]}, "'B' has an entry that is not finite"),
        ({"D": np.inf}, "'D' has an entry that is not finite"),
        ({"C": "text"}, "'C' does not hold numbers"),
        ({"B": np.zeros((MOST_STATES + 1, 1))}, f"past the limit of {MOST_STATES}"),
        ({"Ts": -1}, "gives no period"),
        ({"Ts": [0.1, 0.2]}, "single number"),
        ({"Ts": 0.1, "dt": 0.2}, "different sample periods"),
        ({"E": [[1, 1], [2, 2]]}, "E is singular"),
    ],
)
def test_refuses_content(tmp_path, name, changes, message):
    assert message in refusal(write(tmp_path, name, PLANT | changes))


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("plain.npz", {"A": np.array([{}], dtype=object)}, "'A' is pickled"),
        ("plain.npz", {"dt": None}, "'dt' is pickled"),
        ("plain.npz", {"dt": True}, "gives no period"),
        ("plain.npz", {"A": np.zeros((2, 2, 2))}, "2 x 2 x 2"),
        ("plain.mat", {"A": np.zeros((2, 2, 2))}, "2 x 2 x 2"),
        ("plain.mat", {"A": np.array([1, "a"], dtype=object)}, "'A' does not hold numbers"),
        ("struct.mat", {"A": scipy.sparse.csc_matrix((10**5, 10**5))}, "100000 x 100000"),
    ],
)
def test_refuses_what_only_some_formats_can_hold(tmp_path, name, changes, message):
    assert message in refusal(write(tmp_path, name, PLANT | changes))


@pytest.mark.parametrize("name", WRITERS)
def test_a_missing_variable_lists_the_others(tmp_path, name):
    message = refusal(write(tmp_path, name, {"A": PLANT["A"], "Bp": PLANT["B"], "C": PLANT["C"]}))
    assert "no variable 'B'" in message
    assert "'A', 'Bp', 'C'" in message


def test_does_not_choose_between_structs(tmp_path):
    path = write(tmp_path, "plain.mat", {"plant": PLANT, "controller": PLANT})
    assert "It holds 'plant', 'controller'" in refusal(path)
    assert '"FILE:plant"' in refusal(path)
    assert holds(f"{path}:controller", PLANT)


def test_says_how_to_save_an_object_that_is_not_read(tmp_path):
    path = write(tmp_path, "plain.mat", {})
    parts = [(6, struct.pack("<II", 17, 0)), (1, b"sys"), (1, b"MCOS"), (1, b"idss"), (14, b"")]
    path.write_bytes(path.read_bytes() + element(14, b"".join(element(*part) for part in parts)))
    message = refusal(path)
    assert "It holds 'sys'" in message
    assert "ssdata(sys)" in message


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.mat", b"# Created by Octave 9.2.0\n# name: A\n", "damaged"),
        ("a.mat", b"", "damaged"),
        ("a.mat", b"0 1\n-2 -3\n", "damaged"),
        ("a.npz", b"", "damaged"),
        ("a.npz", b"PK\x03\x04", "damaged"),
        ("a.npz", b"\x93NUMPY\x01\x00", "single array"),
        ("a.xlsx", b"PK\x03\x04", "The formats are: .mat"),
    ],
)
def test_refuses_other_formats(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    assert message in refusal(tmp_path / name)


def test_refuses_a_missing_file_a_folder_and_a_large_file(tmp_path):
    (tmp_path / "folder.mat").mkdir()
    (tmp_path / "large.npz").write_bytes(bytes(FILE_BYTES + 1))
    assert "no such file" in refusal(tmp_path / "missing.mat")
    assert "not a file" in refusal(tmp_path / "folder.mat")
    assert "limit of 8 MiB" in refusal(tmp_path / "large.npz")


@pytest.mark.parametrize("name", ["compressed.mat", "compressed.npz"])
def test_refuses_a_large_matrix_without_unpacking_it(tmp_path, name):
    path = write(tmp_path, name, PLANT | {"A": np.zeros((2001, 2001))})
    tracemalloc.start()
    try:
        assert "2001 x 2001" in refusal(path)
        assert tracemalloc.get_traced_memory()[1] < 2 * FILE_BYTES
    finally:
        tracemalloc.stop()


def test_refuses_a_struct_that_unpacks_too_far(tmp_path):
    path = write(tmp_path, "compressed.mat", {"sys": PLANT | {"A": np.zeros((2100, 2100))}})
    assert "unpacks past the limit" in refusal(path)


@pytest.mark.parametrize("name", WRITERS)
def test_a_damaged_file_gives_matrices_or_one_error(tmp_path, name):
    path = write(tmp_path, name, PLANT)
    intact = path.read_bytes()
    positions = st.integers(0, len(intact) - 1)

    @settings(derandomize=True, deadline=None, database=None, max_examples=40)
    @given(st.dictionaries(positions, st.integers(0, 255), max_size=3), st.none() | positions)
    def check(changes, length):
        path.write_bytes(bytes(changes.get(i, byte) for i, byte in enumerate(intact[:length])))
        try:
            assert {"A", "B", "C"} <= vars(modgen.system(path)._model).keys()
        except InputError as error:
            assert name in str(error)

    check()


def test_importing_does_not_load_numpy():
    code = "import sys, modgen._read.matrix_files; print({'numpy', 'scipy'} & set(sys.modules))"
    root = Path(__file__).parents[2]
    output = subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True)
    assert output.strip() == "set()"
