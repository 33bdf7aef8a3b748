"""The example libraries under models/ stay in step with their specs, and work."""

import numpy as np
import pytest
from support import ROOT, omc_script

import modgen

MODELS = ROOT / "models"


@pytest.mark.parametrize(
    "spec", ["filters.toml", "msl_filters.toml", "controls.toml", "diagrams.toml"]
)
def test_the_library_is_what_its_spec_generates(cli, spec):
    status, difference, notes = cli("generate", MODELS / spec, "--check")
    assert status == 0, f"Run `make models`.\n{difference}"
    assert "no longer" not in notes


@pytest.mark.parametrize(
    ("spec", "engine_name", "count"),
    [
        ("filters.toml", "rumoca", 22),  # on OpenModelica, the test of its examples verifies it
        pytest.param("controls.toml", "openmodelica", 15, marks=pytest.mark.omc),
        pytest.param("diagrams.toml", "openmodelica", 7, marks=pytest.mark.omc),
    ],
)
@pytest.mark.slow
def test_a_self_contained_library_verifies(spec, engine_name, count):
    verdicts = modgen.verify_library(MODELS / spec, engine=engine_name)
    assert len(verdicts) == count
    assert all(verdicts), "\n".join(str(verdict) for verdict in verdicts if not verdict)


@pytest.mark.msl
def test_the_msl_library_verifies():
    assert [v.status for v in modgen.verify_library(MODELS / "msl_filters.toml")] == ["passed"] * 3


def test_shared_classes_stand_once():
    text = "".join(path.read_text("utf-8") for path in (MODELS / "Filters").rglob("*.mo"))
    for definition in ("connector RealInput", "type Init", "function matrixExponential"):
        assert text.count(definition) == 1


@pytest.mark.omc
def test_the_examples_simulate_without_warnings_and_match_their_references(cli, tmp_path):
    spec = MODELS / "filters.toml"
    status, table, _ = cli("verify", spec, "--engine", "openmodelica", "--references", "Reference")
    assert (status, "22 passed, 0 failed" in table) == (0, True), table
    names = (MODELS / "Filters/Examples/package.order").read_text().split()
    assert len(names) == 5
    script = f'loadFile("{(MODELS / "Filters/package.mo").as_posix()}");'
    for name in names:
        script += f"""
            r := simulate(Filters.Examples.{name}, fileNamePrefix="{name}", cflags="-O0",
              outputFormat="csv");
            (same, _) := diffSimulationResults("{name}_res.csv",
              "Reference/Filters/Examples/{name}/{name}.csv", "diff");
            print("same: " + String(same) + "\\n");"""
    output = omc_script(script + 'print("errors: <" + getErrorString() + ">");', tmp_path)
    assert output.count("same: true") == len(names), output
    assert "errors: <>" in output
    assert "warning" not in output.lower()

    folder = tmp_path / "Reference/Filters/Examples/Rational_Lead"
    assert (folder / "comparisonSignals.txt").read_text() == "time\ny\n"
    time, y = np.loadtxt(folder / "Rational_Lead.csv", delimiter=",", skiprows=1).T
    result = np.genfromtxt(tmp_path / "Rational_Lead_res.csv", delimiter=",", names=True)
    np.testing.assert_allclose(np.interp(time, result["time"], result["y"]), y, atol=1e-6)


@pytest.mark.omc
def test_the_examples_of_diagrams_simulate_without_warnings(tmp_path):
    """One model holds them all, and the exciters and the governor start at their y_start."""
    names = (MODELS / "Diagrams/Examples/package.order").read_text().split()
    assert len(names) == 7
    instances = " ".join(f"Diagrams.Examples.{name} {name};" for name in names)
    starts = {"SEXS": 2, "ST1A": 2, "DC1A": 2, "TGOV1": 0.8}
    script = f"""loadFile("{(MODELS / "Diagrams/package.mo").as_posix()}");
        loadString("model All {instances} end All;");
        simulate(All, stopTime=0.05, cflags="-O0", outputFormat="csv");
        print("errors: <" + getErrorString() + ">");"""
    output = omc_script(script, tmp_path)
    assert "errors: <>" in output
    assert "warning" not in output.lower()
    result = np.genfromtxt(tmp_path / "All_res.csv", delimiter=",", names=True)
    for name, level in starts.items():
        np.testing.assert_allclose(result[f"{name}y"], level, rtol=1e-6)
