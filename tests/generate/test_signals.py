"""Named signals, operating points, base classes and u_nominal."""

import numpy as np
import pytest
import scipy.signal
from generate.side_by_side import Case, assert_curves
from support import Run, at, model, omc_script, response

import modgen

TANK = "ss([-0.1],[0.2],[1],0)"
POINT = {"u0": 50, "y0": 20}
TWO = "ss([-1 0; 0 -2], [1 0; 0 4], [1 0; 0 1], 0)"
SIGNALS = {
    "u": [{"name": "inflow", "unit": "kg/s", "description": "Inflow"}, {"name": "heat"}],
    "y": [{"name": "level", "unit": "m"}, {"name": "T"}],
}


@pytest.mark.parametrize("sampling", [{}, {"sample_period": 1}], ids=["continuous", "sampled"])
def test_an_operating_point_shifts_both_signals(engine, sampling):
    block = modgen.generate(TANK, name="G", parameters=POINT, **sampling)
    y = response(engine, block, 10.5, 21, u="51")
    assert y[[0, 20]] == pytest.approx([20, 21.26424112], abs=1e-7)
    for mode, level in (
        ("SteadyState", 22),
        ("InitialOutput", 20),
        ("InitialOutput, y_start=3", 3),
    ):
        y = response(engine, block, 1, u="51", modifiers=f"init=G.Init.{mode}")
        assert y[0] == pytest.approx(level)


def test_a_symbol_named_u0_stays_the_users():
    block = modgen.generate("u0/(s+1)", parameters={"u0": 3})
    assert block.parameters == {"u0": 3}
    both = modgen.generate("u0/(s+1)", parameters={"u0": 3, "u0_": 7})
    assert both.parameters == {"u0": 3, "u0_": 7, "y0": 0}


@pytest.mark.parametrize("options", [{}, {"sample_period": 0.5}, {"parameters": {"u0": [0, 0]}}])
def test_named_signals_are_connectors_of_their_own(engine, options):
    block = modgen.generate(TWO, name="G", signals=SIGNALS, **options)
    bench = model("G b; Real a = b.level; Real c = b.T;", "b.inflow = 1; b.heat = 2;", block)
    with engine.build(bench) as executable:
        result = executable.run(Run(1.25, 5, ("a", "c")))
    found = [at(result, name, [1])[0] for name in "ac"]
    assert found == pytest.approx([1 - np.exp(-1), 4 * (1 - np.exp(-2))], abs=1e-7)
    assert 'RealInput inflow(unit="kg/s") "Inflow"' in block.text


@pytest.mark.parametrize(
    ("signals", "message"),
    [
        ({"u": {"name": "flow"}}, "uses that name already"),
        ({"u": {"name": "k"}}, "uses that name already"),
        ({"u": {"name": "a b"}}, "cannot name a signal"),
        ({"y": {"unit": "J/kg/K"}}, r"J/\(kg.K\)"),
        ({"u": [{"name": "a"}, {"name": "b"}]}, r"no signal 'u\[2\]'"),
    ],
)
def test_bad_signals_are_refused(signals, message):
    with pytest.raises(modgen.InputError, match=message):
        modgen.generate("1/(s+1)", signals=signals)


@pytest.mark.omc
def test_u_nominal_keeps_a_tiny_signal_accurate(omc):
    block = modgen.generate("butterworth(4, 1)", name="G")
    bench = model(
        "G small(u_nominal=1e-7); G large; Real a = 1e7*small.y; Real b = large.y;",
        "small.u = 1e-7; large.u = 0;",
        block,
    )
    with omc.build(bench) as executable:
        result = executable.run(Run(5, 10, ("a",), tolerance=1e-6))
    expected = scipy.signal.step(
        scipy.signal.butter(4, 2 * np.pi, analog=True), T=np.linspace(0, 5, 11)
    )[1]
    np.testing.assert_allclose(at(result, "a", np.linspace(0, 5, 11)), expected, atol=1e-4)


@pytest.mark.parametrize("options", [{}, {"sample_period": 0.1}], ids=["continuous", "sampled"])
def test_a_start_about_an_operating_point_fails_in_the_name_of_y_start(options):
    with pytest.raises(modgen.InputError, match=r"^y_start cannot be reached"):
        values = {"K": 0, "y0": 20, "y_start": 21}
        modgen.generate("K/(s+1)", parameters=values, init="InitialOutput", **options)
    text = modgen.generate("2", parameters=POINT, **options).text
    assert '"y_start cannot be reached' in text
    assert "dy_start cannot" not in text


def test_a_clocked_block_with_two_inputs_has_an_operating_point(engine):
    values, drive = {"u0": [1, 2], "y0": 10}, {"u_s": "3", "u_m": "2"}
    case = Case("pid2(2, 0.5)", values, drive, sample_period=0.25, clocked=True)
    assert_curves(engine, [(case, lambda t: 14 + 8 * t)], 1, 4)


HOST = """package Host
  package Icons
    partial block Frame annotation (Icon(graphics={Ellipse()})); end Frame;
  end Icons;
  connector RealInput = input Real;
  connector RealOutput = output Real;
  partial block Source extends Icons.Frame; RealOutput y "Out"; end Source;
  partial block Filter extends Source; RealInput u; end Filter;
end Host;
"""


@pytest.mark.omc
@pytest.mark.parametrize("base", ["Host.Icons.Frame", "Host.Filter"])
def test_a_block_extends_a_class_of_its_host(cli, tmp_path, base):
    (tmp_path / "Host").mkdir()
    (tmp_path / "Host/package.mo").write_text(HOST)
    assert cli("generate", "1/(s+1)", "--name", "Lag", "--extends", base, "-o", "Host")[0] == 0
    text = (tmp_path / "Host/Lag.mo").read_text()
    assert ("RealInput u" in text, "Rectangle" in text) == (base == "Host.Icons.Frame", False)
    output = omc_script('loadFile("Host/package.mo"); checkModel(Host.Lag);', tmp_path)
    assert "completed successfully" in output
    assert cli("generate", "1/s", "--extends", "Host.Missing", "-o", "Host")[0] == 2


@pytest.mark.omc
def test_a_block_fits_the_scalars_and_the_names_of_its_host(cli, tmp_path):
    (tmp_path / "Host").mkdir()
    (tmp_path / "Host/package.mo").write_text(HOST)
    row = ("[1/(s+1), 2/(s+2)]", "-o", "Host", "--extends")
    assert cli("generate", *row, "Host.Source", "--name", "Row")[0] == 0
    assert "has a scalar u" in cli("generate", *row, "Host.Filter")[2]
    assert cli("generate", "exp(-s)/(s+1)", "--name", "delay", "-o", "Host")[0] == 0
    assert "built into Modelica" in cli("generate", "exp(-s)/(s+1)", "--name", "delay")[2]
    entries = [
        'package.name = "P"',
        'blocks.fill.source = "1/s"',
        'blocks.Late = { source = "exp(-s)", sample_period = 0.5 }',
        f'blocks.Row = {{ source = "{row[0]}", extends = "Host.Source", sample_period = 0.5 }}',
    ]
    (tmp_path / "spec.toml").write_text("\n".join(entries))
    assert cli("generate", "spec.toml", "-o", "Host")[0] == 0
    checks = "".join(f"checkModel(Host.{name});" for name in ("Row", "delay", "P.Late", "P.Row"))
    output = omc_script(f'loadFile("Host/package.mo"); {checks}', tmp_path)
    assert output.count("completed successfully") == 4


def test_a_row_takes_the_scalar_output_of_an_msl_class():
    text = modgen.generate("[1/s, 2/s]", extends="Modelica.Blocks.Interfaces.SO").text
    assert "  y = " in text
    assert "y[1]" not in text


@pytest.mark.msl
def test_an_msl_block_with_named_signals_loads(omc):
    signals = {"u": {"name": "speed", "unit": "rad/s"}}
    block = modgen.generate("2", name="G", msl=True, signals=signals, sample_period=0.1)
    with omc.build(model("G b; Real y = b.y;", "b.speed = 3;", block, msl="")) as executable:
        assert executable.run(Run(1, 4, ("y",))).signals["y"][-1] == 6
