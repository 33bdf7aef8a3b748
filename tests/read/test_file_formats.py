"""Models and filters in the layouts and formats of other tools."""

import importlib.util
import itertools
import re
import shutil
import subprocess

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from support import omc_script

import modgen
from modgen import InputError

PLANT = "ss([0 1; -2 -3], [0; 1], [4 5], 6)"
MATRICES = {"A": [[0.0, 1], [-2, -3]], "B": [[0.0], [1]], "C": [[4.0, 5]], "D": [[6.0]]}
ABCD = [[0.0, 1, 0], [-2, -3, 1], [4, 5, 6]]
SOS = [[1, 2, 1, 1, -0.5, 0.25], [1, 1, 0, 1, -0.5, 0]]
SECTIONS = "[1 2 1 1 -0.5 0.25; 1 1 0 1 -0.5 0]"


def same(source, text):
    return str(modgen.system(str(source))) == str(modgen.system(text))


def refusal(source):
    with pytest.raises(InputError) as caught:
        modgen.system(str(source))
    return str(caught.value)


def block(source):
    return modgen.generate(str(source))


def connectors(block, kind):
    return re.findall(rf"^  Real{kind} (\w+)", block.text, re.M)


@pytest.mark.parametrize(
    ("variables", "text"),
    [
        ({"ABCD": ABCD, "nx": 2}, PLANT),
        ({"ABCD": ABCD, "nx": 2, "Ts": 0.2}, PLANT[:-1] + ", sample_period=0.2)"),
        ({"ABCD": [[3, 4]], "nx": 0}, "[tf(3, 1), 4]"),
        ({"num": [1, 2], "den": [3, 4, 5]}, "tf([1 2], [3 4 5])"),
        ({"n": [1, 2], "d": [3, 4, 5], "Ts": 2}, "tf([1 2], [3 4 5], 2)"),
        ({"b": [1, 2], "a": [4, 2, 1], "Fs": 50}, "filt([1 2], [4 2 1], 0.02)"),
        ({"z": [], "p": [-1 + 2j, -1 - 2j], "k": 3}, "3/(s^2 + 2*s + 5)"),
        ({"z": [[-1, 0]], "p": [[-1, 2], [-1, -2]], "k": 3}, "3*(s + 1)/(s^2 + 2*s + 5)"),
        ({"z": [-1, -2], "p": [-3, -4], "k": 1}, "zpk([-1 -2], [-3 -4], 1)"),
        ({"k": 2, "n1": 1, "n2": [], "d1": [], "d2": [[3, 7]]}, "2*(s + 1)/(s^2 + 3*s + 7)"),
        ({"SOS": SOS, "G": [0.5, 3, 1]}, f"sos({SECTIONS}, 1.5)"),
        ({"sos": SOS, "fs": 8}, f"sos({SECTIONS}, 1, 0.125)"),
        ({"Num": [0.25, 0.5, 0.75]}, "fir([0.25 0.5 0.75])"),
    ],
)
def test_layouts(tmp_path, variables, text):
    scipy.io.savemat(tmp_path / "a.mat", variables, format="4")
    scipy.io.savemat(tmp_path / "b.mat", {"model": variables})
    np.savez(tmp_path / "c.npz", **variables)
    assert all(same(path, text) for path in tmp_path.iterdir())


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"ABCD": ABCD}, "needs nx"),
        ({"ABCD": ABCD, "nx": 3}, "leaves a column for an input"),
        ({"Num": [1, 2], "Den": [1, 0.5]}, "sample_period=0) if it is continuous"),
        ({"z": [], "p": [-1, 0], "k": 1}, "may be two roots"),
        ({"SOS": SOS, "G": [1, 2, 3, 4]}, "4 scale values, but there are 2 sections"),
        ({"x": [1, 2]}, "num and den"),
    ],
)
def test_refused_layouts(tmp_path, variables, message):
    scipy.io.savemat(tmp_path / "a.mat", variables)
    assert message in refusal(tmp_path / "a.mat")


def test_scale_values_come_from_the_file_beside_the_sections(tmp_path):
    scipy.io.savemat(tmp_path / "SOS.mat", {"SOS": SOS})
    assert "no scale values" in modgen.generate(tmp_path / "SOS.mat", sample_period=1).notes[0]
    scipy.io.savemat(tmp_path / "G.mat", {"G": [2, 3, 1]})
    assert same(tmp_path / "SOS.mat", f"sos({SECTIONS}, 6)")


def test_d_is_the_damping_beside_m_and_k(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"M": 2, "D": 3, "K": 4, "B": 5, "C": 6})
    A, B, C, D = block(tmp_path / "a.mat").matrices
    response = C @ np.linalg.solve(1j * np.eye(2) - A, B) + D
    assert response.item() == pytest.approx(30 / (-2 + 3j + 4))


@pytest.mark.parametrize("version", "45")
def test_dymolas_names_become_distinct_identifiers(tmp_path, version):
    labels = ["mass.s", "valve.u[1]", "valve_u_1", "2 p", "end", "x", "Höhe"]
    variables = {"ABCD": -np.eye(4), "nx": 1, "xuyName": labels}
    scipy.io.savemat(tmp_path / "dslin.mat", variables, format=version)
    named = block(tmp_path / "dslin.mat")
    assert connectors(named, "Input") == ["valve_u_1", "valve_u_1_in", "u_2_p"]
    assert connectors(named, "Output") == ["end_out", "x_", "Hohe"]
    assert 'valve_u_1 "valve.u[1]"' in named.text


def test_a_spec_reads_a_table_beside_it(cli, tmp_path):
    (tmp_path / "lag.csv").write_text("num,3\nden,1,7\n")
    (tmp_path / "lib.toml").write_text('[blocks.Lag]\nsource = "lag.csv"\n')
    assert cli("generate", str(tmp_path / "lib.toml"), "-o", str(tmp_path / "out"))[0] == 0
    (block,) = (tmp_path / "out").rglob("Lag.mo")
    assert "Read num and den from lag.csv" in block.read_text()


def test_a_file_of_another_format_gets_the_list(cli):
    status, _, errors = cli("generate", "plant.xlsx")
    assert status == 2
    assert ".fcf" in errors


# MATLAB objects


def cells(*rows):
    array = np.empty((len(rows), len(rows[0])), object)
    for i, j in np.ndindex(array.shape):
        array[i, j] = np.atleast_2d(rows[i][j])
    return array


def lti(kind, data, delays, Ts=0.0, **properties):
    def arrays(values):
        return {
            k: v if hasattr(v, "dtype") else np.array(v, float, ndmin=2) for k, v in values.items()
        }

    delay = np.empty((1, 1), [(name, object) for name in delays])
    delay[0, 0] = tuple(arrays(delays).values())
    from matio.utils.matclass import MatlabOpaque

    inner = MatlabOpaque(arrays(data | {"Ts": Ts}) | {"Delay": delay}, f"ltipack.{kind}data")
    return MatlabOpaque({"Data_": inner, **properties}, kind)


def strings(*texts):
    return np.array(texts, np.dtypes.StringDType()).reshape(-1, 1)


@pytest.fixture
def matio():
    return pytest.importorskip("matio", reason="the extra 'matlab' is not installed")


def test_matlab_objects(tmp_path, monkeypatch, matio):
    matrices = {name.lower(): value for name, value in MATRICES.items()}
    none = {"Input": 0, "Output": 0}
    two_inputs = {"a": -1, "b": [[1, 2]], "c": 3, "d": [[0, 0]]}
    fractions = {"num": cells([[0.0, 1], [0.0, 2]]), "den": cells([[1.0, 3], [1.0, 4]])}
    objects = {
        "plant": lti("ss", matrices, none, InputName_=strings("force"), OutputName_=strings("")),
        "late": lti("ss", two_inputs, {"Input": [[0], [2]], "Output": 0}),
        "row": lti("tf", fractions, {"Input": [[1], [0]], "Output": 0.5, "IO": [[0, 2]]}),
        "sampled": lti("zpk", {"z": cells([[]]), "p": cells([0.5]), "k": 2}, none | {"IO": 3}, 0.1),
        "loop": lti("ss", matrices, none | {"Internal": 1}),
        "slow": lti("ss", matrices, none, TimeUnit_=np.array(["minutes"])),
    }
    path = tmp_path / "all.mat"
    matio.save_to_mat(path, objects, version="v7")
    run, kept = subprocess.run, tmp_path / "converted"

    def run_once(command, **options):
        """Each process of mat-io takes a second, and gives the same result for this file."""
        if not kept.exists():
            run([*command[:-1], kept], check=True, **options)
        shutil.copy(kept, command[-1])
        return subprocess.CompletedProcess(command, 0)

    monkeypatch.setattr(subprocess, "run", run_once)
    assert '"FILE:plant"' in refusal(path)
    assert same(f"{path}:plant", PLANT)
    plant = block(f"{path}:plant")
    assert (connectors(plant, "Input"), connectors(plant, "Output")) == (["force"], ["y"])
    assert same(f"{path}:late", "ss(-1, [1 2], 3, [0 0])*[1, 0; 0, delay(2)]")
    assert same(f"{path}:row", "[delay(1.5)*1/(s + 3), delay(2.5)*(2/(s + 4))]")
    assert same(f"{path}:sampled", "z^-3*zpk([], [0.5], 2, 0.1)")
    assert "internal delays" in refusal(f"{path}:loop")
    assert "chgTimeUnit" in refusal(f"{path}:slow")


def test_single_numbers_beside_an_object_are_ambiguous(tmp_path, matio):
    fraction = {"num": cells([[0.0, 1]]), "den": cells([[1.0, 3]])}
    numbers = {name: np.array([[value]]) for name, value in zip("ABC", (-2.0, 3, 4), strict=True)}
    path = tmp_path / "all.mat"
    matio.save_to_mat(path, numbers | {"G": lti("tf", fraction, {"Input": 0, "Output": 0})}, "v7")
    assert '"FILE:G" for the object, or "FILE:A" for the numbers' in refusal(path)
    assert same(f"{path}:G", "1/(s + 3)")
    assert same(f"{path}:A", "ss(-2, 3, 4, 0)")


def test_single_numbers_beside_another_system(tmp_path):
    numbers, fraction = {"A": -2, "B": 3, "C": 4}, {"num": [1], "den": [1, 3]}
    path = tmp_path / "all.mat"
    scipy.io.savemat(path, numbers | {"G": fraction})
    assert '"FILE:G" for the struct, or "FILE:A" for the numbers' in refusal(path)
    assert same(f"{path}:G", "1/(s + 3)")
    assert same(f"{path}:A", "ss(-2, 3, 4, 0)")
    scipy.io.savemat(path, numbers | fraction | {"options": {"steps": 3}})
    assert "The system in 'num', 'den' is not read" in block(path).notes[0]
    scipy.io.savemat(path, MATRICES | {"G": fraction})
    assert same(path, PLANT)


def test_version_7_3_and_the_extra_that_it_needs(tmp_path, monkeypatch, matio):
    variables = {name: np.array(value) for name, value in MATRICES.items()}
    path = tmp_path / "a.mat"
    matio.save_to_mat(path, variables | {"A": scipy.sparse.csc_array(variables["A"])}, "v7.3")
    assert same(path, PLANT)
    path.write_bytes(path.read_bytes()[:128])
    assert "damaged" in refusal(path)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert "pip install mat-io" in refusal(path)


# OpenModelica's linearize

TANK = """model Tank
  input Real q(start = 2); input Real v[2]; output Real level;
  Real h(start = 4, fixed = true);
equation
  der(h) = q - sqrt(h) + 3*v[2]; level = 2*h + 1;
end Tank;"""


@pytest.mark.omc
def test_reads_what_linearize_writes(tmp_path):
    (tmp_path / "Tank.mo").write_text(TANK)
    omc_script(
        'loadFile("Tank.mo"); setCommandLineOptions("--linearizationDumpLanguage=modelica");'
        'linearize(Tank, stopTime=0, simflags="-l_datarec");',
        tmp_path,
    )
    tank = block(tmp_path / "linearized_model.mo")
    entries = [x for matrix in tank.matrices for x in matrix.flat]
    assert entries == pytest.approx([-0.25, 1, 0, 3, 2, 0, 0, 0], abs=1e-5)
    assert connectors(tank, "Input") == ["q", "v_1", "v_2"]
    assert (tank.parameters["u0"], tank.parameters["y0"]) == ([2, 0, 0], 9)


LINEARIZED = """def linearized_model():
    # der(x) = A * x + B * u
    x0 = [4, 1]
    u0 = [2]
    A = [[0, 1],
\t[-2, -3]]
    B = [[0], [1]]
    C = [[4, 5]]
    D = [[6]]
    inputVars  = ['pump.w(2)']
    outputVars = ['y']
"""


def test_the_ts_of_a_linearization_is_its_stop_time(tmp_path):
    (tmp_path / "plant.m").write_text(
        "function [A, B, C, D] = linearized_model()\n% der(x) = A * x + B * u\n  u0 = {2};\n"
        "  A =\t[0, 1;\n\t-2, -3];\n  B =\t[0;\n\t1];\n  C =\t[4, 5];\n  D =\t[6];\n"
        "  inputVars  = {'q'};\n  Ts = 1; % stop time\nend"
    )
    assert same(tmp_path / "plant.m", PLANT)
    assert block(tmp_path / "plant.m").parameters["u0"] == 2


def test_a_linearization_is_parsed_and_never_run(tmp_path):
    path = tmp_path / "plant.py"
    path.write_text(LINEARIZED + "raise SystemExit\n")
    assert same(path, PLANT)
    pump = block(path)
    assert (connectors(pump, "Input"), pump.parameters["u0"]) == (["pump_w_2"], 2)
    assert "outputs are deviations" in pump.notes[0]
    for text, message in [
        (LINEARIZED + "    A[0][0] = 7\n", "'A' is not assigned once"),
        (LINEARIZED.replace("[[6]]", "[[6]] * 2"), "'D' is not assigned once"),
        (LINEARIZED.replace("[[6]]", "[[2*3]]"), "'2*3' is not a number"),
        ("A = [[1]]\n", "linearize"),
    ]:
        path.write_text(text)
        assert message in refusal(path)


# Octave and Matrix Market

OCTAVE = """# Created by Octave 9.2.0
# name: notes
# type: cell
# rows: 1
# columns: 1
# name: <cell-element>
# type: scalar struct
# ndims: 2
 1 1
# length: 1
# name: A
# type: scalar
7

# name: A
# type: sparse matrix
# nnz: 3
# rows: 2
# columns: 2
2 1 -2
1 2 1
2 2 -3

# name: B
# type: int32 matrix
# ndims: 2
 2 1
  0
  1

# name: C
# type: matrix
# rows: 1
# columns: 2
 4 5

# name: D
# type: complex scalar
(6,0)

# name: E
# type: diagonal matrix
# rows: 2
# columns: 2
1
1
"""


@pytest.mark.parametrize("name", ["a.mat", "a.txt"])
def test_octave_text(tmp_path, name):
    (tmp_path / name).write_text(OCTAVE)
    assert same(tmp_path / name, PLANT)
    (tmp_path / name).write_text(OCTAVE.replace(" 4 5", " 4 5x"))
    assert "In line 35, '5x' is not a number" in refusal(tmp_path / name)


@pytest.mark.parametrize("pattern", ["{}.mtx", "a_plant_{}.mtx", "plant.{}"])
@pytest.mark.parametrize("stored", [np.array, scipy.sparse.coo_array])
def test_matrix_market(tmp_path, pattern, stored):
    matrices = MATRICES | {"A": [[0.0, 1], [-1, 0]], "E": [[2.0, 1], [1, 3]]}
    for name, matrix in matrices.items():
        with (tmp_path / pattern.format(name)).open("wb") as file:
            scipy.io.mmwrite(file, stored(np.array(matrix)))
    assert same(tmp_path / pattern.format("B"), modgen.dss(**matrices))


@pytest.mark.parametrize(
    ("entries", "message"),
    [("1 1 0,5", "'0,5' is not a number"), ("1 2 1", "outside"), ("", "has 0 numbers")],
)
def test_a_damaged_matrix_market_file(tmp_path, entries, message):
    for name in "ABC":
        text = f"%%MatrixMarket matrix coordinate real general\n1 1 1\n{entries}\n"
        (tmp_path / f"{name}.mtx").write_text(text)
    assert message in refusal(tmp_path / "A.mtx")


# Tables

FCF = "% Coefficient Format: {}\n% Discrete-Time IIR Filter (real)\n\n"
TAPS = "fir([0.25 -0.5 1.5])"
FILTER = "filt([0.5 1], [1 -0.25 0.125], 0.1)"


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ("0.25\n-0.5\n1.5\n", TAPS),
        ("0.25, -0.5, 1.5,\n", TAPS),
        ("[0.25, −0.5, 1.5];\n", TAPS),
        ("0,25;-0,5;1,5\n", TAPS),
        ("Fs = 10\n0.25\n-0.5\n", "fir([0.25 -0.5], 0.1)"),
        ("0,25 -0,5 1,5\n", TAPS),
        ("My filter\n\nn,h[n]\n0,0.25\n1,-0.5\n2,1.5\n", TAPS),
        ("# made today\ntaps = 2.5e-1, -0.5,\n  1.5\n", TAPS),
        ("b,0.5,1,\na,1,-0.25,0.125\nTs,0.1,,\n", FILTER),
        ('"b";"a";"Fs"\n0,5;1;10\n1;-0,25;\n;0,125;\n', FILTER),
        ("num,den,remark\n1E+00,2E+00,checked\n,3E+00,\n", "1/(2*s + 3)"),
        ("Filter 2\n0.25\n-0.5\n1.5\n", TAPS),
        ("num\tden\n1\t2\n\t3\n", "1/(2*s + 3)"),
        ("0.25\n\n-0.5\n\n1.5\n", TAPS),
        ("(0.25, -0.5, 1.5)\n", TAPS),
        ("taps (low-pass)\n0.25\n# centre\n-0.5 % twice\n1.5\n", TAPS),
        ("Coefficients of a filter\n  0.25\n -0.5\n  1.5\n", TAPS),
        ("taps,Fs\n0.25,10\n-0.5,10\n", "fir([0.25 -0.5], 0.1)"),
        ("b,a,Fs (kHz)\n0.5,1,0.01\n1,-0.25,\n,0.125,\n", FILTER),
        ("b    a      Ts [ms]\n0.5  1      100\n1    -0.25\n     0.125\n", FILTER),
        ("  b      a   Ts\n0.5      1  0.1\n  1  -0.25\n     0.125\n", FILTER),
        ("  b     a      Fs\n 0.5   1.0     10\n 1.0  -0.25\n       0.125\n", FILTER),
        ("a  b  Fs\n1  0.5  10\n-0.25  1\n0.125\n", FILTER),
        ("num  den\n1    2\n     3\n", "1/(2*s + 3)"),
        ("num     1\nden  2  3\n", "1/(2*s + 3)"),
        ("zeros (rad/s),-1\npoles (1/s),-2\ngain (-),3\n", "zpk([-1], [-2], 3)"),
        ("1 2 1 1 -0.5 0.25\n1 1 0 1 -0.5 0\n", f"sos({SECTIONS})"),
        ("b0,b1,b2,a1,a2\n1,2,1,-0.5,0.25\n1,1,0,-0.5,0\n", f"sos({SECTIONS})"),
        ("A:\n0 1\n-2 -3\nB:\n0\n1\nC: 4 5\nD: 6\n", PLANT),
        (
            FCF.format("Decimal") + "Numerator:\n1\n2\nDenominator:\n4\n2\n1\n",
            "filt([1 2], [4 2 1])",
        ),
        (
            FCF.format("Hexadecimal") + "Numerator:\n3fd0000000000000\nc000000000000000\n",
            "fir([0.25 -2])",
        ),
        (
            FCF.format("Decimal") + "SOS Matrix:\n1  2  1  1  -0.5  0.25\n1  1  0  1  -0.5  0\n\n"
            "Scale Values:\n0.5\n3\n",
            f"sos({SECTIONS}, 1.5)",
        ),
    ],
)
def test_tables(tmp_path, table, text):
    for encoding, line_end in ("utf-8", "\n"), ("utf-16", "\r\n"):
        (tmp_path / "a.csv").write_text(table, encoding, newline=line_end)
        assert same(tmp_path / "a.csv", text)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("1,2,3\n4,5,6\n", "the 2 x 3 table from line 1 on does not say"),
        ("1,2,1,1,-0.5,0.25\n", "ambiguous"),
        ("0,25\n0,5\n", "If the commas are decimal marks"),
        ("b,1,2\na,1,0.5\n", "digital filter or of polynomials in s"),
        ("0.25\nO.5\n1\n", "In line 2, 'O.5' is not a number"),
        ("0.25\n0.5\n#VALUE!\n1\n", "In line 3"),
        ("num;1,234.5\nden;1;2\n", "decimal mark"),
        ("num,den\n1,2\n,3\n4,5\n", "Line 3 has an empty cell"),
        ("num,1\nden,1,2\nnum,3\n", "second time"),
        ("scale: 2\n0.5\n0.25\n", "'scale' is no number, and no name"),
        ("b,0.5,,1\na,1,2\n", "Line 1 has an empty cell"),
        ("b,,0.5,1\na,1,2\n", "Line 1 has an empty cell"),
        ("O.5,1,2\n", "'O.5' is no number"),
        ("num,n/a,1\nden,1,2\n", "'n/a' is not a number"),
        ("taps,1,2\nTs (samples),10\n", "'samples' is no unit of Ts"),
        ("taps,1,2\nFs (ms),10\n", "'ms' is no unit of Fs"),
        ("taps,1,2\nFs (MHZ),10\n", "'MHZ' is no unit of Fs"),
        ("taps,1,2\nFs (kHz),10 Hz\n", "no unit of Fs"),
        ("zeros,-1\npoles,-2\ngain (dB),20\n", "'dB' is not read"),
        ("zeros,-1\npoles [Hz],-2\ngain,20\n", "'Hz' is not read"),
        ("taps (Q15),100,200\n", "'Q15' is not read"),
        ("b,a,Ts\n-,-,ms\n1,1,2\n", "In line 2, 'ms' is not a number"),
        ("b,a,Ts,unit\n1,1,2,ms\n", "which numbers 'ms' goes with"),
        ("b a Ts ms\n1 1 2\n", "which numbers 'ms' goes with"),
        ('Fs,"48,000"\ntaps,0.25,0.5\n', "'48,000' has a comma"),
        ("Fs;48.000\ntaps;0,25;0,5\n", "'48.000' has a point"),
        ("Fs = 48,000\n0.25\n0.5\n", "Fs must be one number"),
        ("num den\n1 2\n 3\n", "line 3 has 1 of 2 numbers, and they do not line up"),
        ("b    a\n1    2\n     3\n4    5\n", "Line 3 has an empty cell"),
        ("num  1     2\nden  1  3  5\n", "Line 1 has an empty cell"),
        ("0.25\n\n0.5\n1\n", "Line 2 has an empty cell"),
        ('""\n0.5\n1\n', "Line 1 has an empty cell"),
        ("n,h\n0,0.25\n1,0.5\n2,\n", "Line 4 has an empty cell"),
        ("n,h\n0,\n1,\n2,\n", "under 'n', count the rows"),
        ("0.25\n#####\n0.5\n1\n", "Line 2"),
        ("nothing here\n", "The formats are"),
        (FCF.format("Binary") + "Numerator:\n0101\n0011\n", "format Decimal"),
        (FCF.format("Decimal") + "Lattice:\n0.5\n0.25\n", "under 'Lattice'"),
    ],
)
def test_an_unclear_table_is_refused(tmp_path, table, message):
    (tmp_path / "a.txt").write_text(table)
    assert message in refusal(tmp_path / "a.txt")


@pytest.mark.parametrize(
    "period",
    [
        *("Ts (ms),0.7", "Ts[ms];0.7", "Ts/us,700", "Ts_ms,0.7", "Ts in ms 0.7", "Ts (µs): 700"),
        *("Ts,0.7,ms", "Ts = 0.7ms", "Sample time (milliseconds)\t0.7", "Ts (s)\n7e-4"),
    ],
)
def test_a_period_in_a_table_has_its_unit(tmp_path, period):
    (tmp_path / "a.csv").write_text(f"{period}\ntaps\n1\n2\n", "utf-8")
    assert block(tmp_path / "a.csv").parameters["samplePeriod"] == 0.0007


@pytest.mark.parametrize(
    "rate", ["Fs (kHz),2.5", "Sampling rate 2.5 kHz", "fs [MHz] = 0.0025", "Fs (samples/s),2500"]
)
def test_a_rate_in_a_table_has_its_unit(tmp_path, rate):
    (tmp_path / "a.csv").write_text(f"{rate}\n1\n2\n")
    assert block(tmp_path / "a.csv").parameters["samplePeriod"] == 0.0004


@pytest.mark.parametrize(
    "cell", ["#DIV/0!", "#¿NOMBRE?", "#N/B", "n/a", "-", "O.5", "about 0.5", "(0.25)", "0.25-"]
)
def test_a_cell_that_is_no_number_is_named_wherever_it_stands(tmp_path, cell):
    for label, parting, place in itertools.product(([], ["taps"]), "\n,;\t", range(3)):
        taps = ["0.5", "1.5"]
        taps.insert(place, cell)
        (tmp_path / "a.csv").write_text(parting.join(label + taps), "utf-8")
        assert cell.split()[0] in refusal(tmp_path / "a.csv").partition("a.csv")[2], taps


def test_a_note_names_the_title_above_a_column(tmp_path):
    (tmp_path / "a.csv").write_text("missing\n0.5\n1.5\n")
    notes = modgen.generate(tmp_path / "a.csv", sample_period=1).notes
    assert "Line 1, 'missing', is taken as a title." in notes[0]
