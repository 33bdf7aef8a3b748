"""Any input gives a block or one InputError."""

import json
import tempfile
from pathlib import Path

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import modgen
from modgen import InputError, Parameter

NUMBERS = st.sampled_from(["1", "2", "0.5", "30", "0", "-1", "1e300", "1e-300", "1e-150"])
SCALARS = st.recursive(
    NUMBERS | st.sampled_from(["a", "a", "pi", "j"]),
    lambda inner: (
        st.builds("({}){}({})".format, inner, st.sampled_from("+-*/^"), inner)
        | st.builds("{}({})".format, st.sampled_from(["sqrt", "exp", "log", "tan"]), inner)
    ),
    max_leaves=3,
)
VECTORS = st.lists(SCALARS, max_size=4).map(lambda items: f"[{', '.join(items)}]")
ARGUMENTS = SCALARS | VECTORS | st.sampled_from(['"x"', "2kHz", "3ms", "s", "highpass"])
CONSTRUCTORS = st.sampled_from(
    ["tf", "zpk", "ss", "factors", "bessel", "elliptic", "notch", "pid", "pade", "lead_lag"]
)
SOURCES = st.recursive(
    st.builds("({0})/(({1})*{3}^2 + {3} + ({2}))".format, *[SCALARS] * 3, st.sampled_from("ssz"))
    | st.builds("tf({}, {})".format, SCALARS, VECTORS)
    | st.builds("ss([{}, {}; {}, {}], [0; 1], [{}, 1])".format, *[SCALARS] * 5)
    | st.builds("chebyshev1(3, {}, A_ripple={})".format, SCALARS, SCALARS)
    | st.builds("{}({})".format, CONSTRUCTORS, st.lists(ARGUMENTS, max_size=4).map(", ".join)),
    lambda inner: st.builds("({}){}({})".format, inner, st.sampled_from("+-*/"), inner),
    max_leaves=2,
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "init": st.sampled_from(["SteadyState", "InitialOutput"]),
        "description": st.text(max_size=8),
        "msl": st.booleans(),
    },
)
TIMINGS = st.sampled_from([{}, {}, {"inverse": "bessel(f_cut=5)"}]) | st.fixed_dictionaries(
    {"sample_period": NUMBERS, "clocked": st.booleans()},
    optional={"method": st.sampled_from(["foh", "impulse", "tustin", "euler", "backward_euler"])},
)


def values_for(source, value):
    return {"a": value} if "a" in "".join(c if c.isalpha() else " " for c in source).split() else {}


@settings(max_examples=150)
@given(SOURCES, NUMBERS, OPTIONS, TIMINGS)
@pytest.mark.slow
def test_any_expression(source, value, options, timing):
    try:
        block = modgen.generate(source, parameters=values_for(source, value), **options, **timing)
        text, matrices = block.text, block.matrices
    except InputError as error:
        assert 10 < len(str(error)) < 600
    else:
        assert text.rstrip().endswith(f"end {block.name};")
        assert all(np.isfinite(matrix).all() for matrix in matrices)


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=50)
@given(st.lists(st.tuples(SOURCES, NUMBERS, OPTIONS, TIMINGS), min_size=1, max_size=2))
def test_any_spec(blocks):
    lines = []
    for number, (source, value, options, timing) in enumerate(blocks):
        keys = {"source": source, **options, **timing}
        keys |= {f"set.{name}": text for name, text in values_for(source, value).items()}
        lines.append(f"[blocks.B{number}]")
        lines += [f"{key} = {json.dumps(item, ensure_ascii=False)}" for key, item in keys.items()]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "any.toml")
        path.write_text("\n".join(lines), encoding="utf-8")
        try:
            written = modgen.generate_library(path)
        except InputError as error:
            assert str(error).startswith(f"{path}, line ")
        else:
            assert Path(folder, "Any/package.mo") in written


@pytest.mark.parametrize(
    "value",
    [
        *(True, float("nan"), 10**400, b"1", {1}, object(), np.timedelta64(1, "ms")),
        *(sympy.oo, sympy.nan, sympy.Float("1e-400"), sympy.Symbol("s"), sympy.Symbol("1a")),
        sympy.gamma(sympy.Symbol("a")),
    ],
    ids=lambda value: type(value).__name__,
)
def test_odd_object_is_refused(value):
    with pytest.raises(InputError):
        modgen.generate(modgen.tf([value], [1, 1]))


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("1/[s(s+1)]", {}, "To group, write round ones"),
        ("K/(T*s+1)", {}, 'parameters={"K": ...} in Python'),
        ("1/K", {"parameters": {"K": 0}}, "K must not be 0"),
        ("k/k/(s+1)", {"parameters": {"k": 5}}, "k is no coefficient"),
        ("1/(s+j-0.5)^2+1", {}, "complex coefficients"),
        ("bessel(2, 1, low+2)", {}, "type must be a word"),
        ("1/s", {"description": "a\0"}, "U+0000"),
        ("1/s", {"description": "\ud800"}, "U+D800"),
        ("1/s", {"name": 5}, "name must be text"),
        ("1/s", {"msl": "false"}, "msl must be True or False"),
        ("1/s", {"parameters": {"k": Parameter(min="0")}}, "must be finite numbers"),
        ("1/s", {"parameters": {"x_start": Parameter(min=0)}}, "x_start takes a value only"),
        ("bessel(2, 1)", {"parameters": {"f_cut": Parameter(unit="kHz")}}, "f_cut is in Hz"),
        ("bessel(2, f)", {"parameters": {"f": Parameter(1, "1/min")}}, "f is in Hz"),
        ("1/(T*s+1)", {"parameters": {"T": Parameter(5, "ms")}}, "T is in s"),
        (
            "1/s",
            {"sample_period": 1, "parameters": {"samplePeriod": Parameter(unit="ms")}},
            "samplePeriod is in s",
        ),
    ],
)
def test_refusal_names_the_cause(source, options, message):
    with pytest.raises(InputError) as refusal:
        modgen.generate(source, **options)
    assert message in str(refusal.value)


def test_guessed_unit_can_be_replaced():
    assert 'unit="kg"' in modgen.generate("1/(m*s+1)", parameters={"m": Parameter(2, "kg")}).text


def test_type_with_a_typographic_dash():
    block = modgen.generate('bessel(2, 1, type="high\N{EN DASH}pass")')
    assert block.text == modgen.generate("bessel(2, 1, highpass)").text


def test_matrix_file_is_relative_to_the_spec(cli, tmp_path):
    folder = tmp_path / "mes modèles"
    folder.mkdir()
    np.savez(folder / "plant.npz", A=[[-3.0]], B=[[1.0]], C=[[2.0]])
    (folder / "lib.toml").write_text("[blocks.P]\nsource = 'ss(\"plant.npz\")'\n")
    status, output, _ = cli("show", folder / "lib.toml", "--json")
    assert (status, json.loads(output)["blocks"]["P"]["A"]) == (0, [[-3]])


PARTS = st.sampled_from(
    [
        *("2", "a", "0", "s", "1/(s+1)", "1/z", "exp(-s)", "delay(a)", "moving_average(2)", "[]"),
        *("bessel(2, 1)", "pid2(1, 2)", "ss(-1, 1, 1)", "ss(-1, [1 2], 1)", "dss(-1, 1, 1, 0, 2)"),
        *("[1 2; 3 4]", "fir([0 1])", "sos([0 0 0 1 2 3], 1, 0.1)", "3ms", '"x"', "j"),
    ]
)
FORMS = st.sampled_from(
    [
        *("({})*({})", "({})/({})", "({})-({})", "[{}, {}]", "[{}; {}]", "({})^2*({})"),
        *("feedback({}, {})", "minreal({})", "tf({})", "exp({})", "conv({}, {})", "filt({}, {})"),
        *("tf(1, [1 1], 'InputDelay', {})", "moving_average(samples={})", "pid(Kd={}, Tf={})"),
    ]
)


@settings(max_examples=300)
@given(st.recursive(PARTS, lambda x: st.builds(str.format, FORMS, x, x), max_leaves=4))
def test_any_connection_is_refused_or_reads_back(source):
    try:
        text = str(modgen.system(source))
    except InputError as error:
        assert 10 < len(str(error)) < 600
    else:
        again = str(modgen.system(text))
        assert str(modgen.system(again)) == again
