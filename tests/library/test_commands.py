"""Generating into libraries and regression-testing them, from the command line."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support import msl_folder, omc_script

import modgen

SPEC = """
[package]
name = "Lib"
[blocks.Good]
source = "1/(s+1)"
[blocks.Drifted]
source = "K/(s+1)"
parameters.K = { value = 2, unit = "V", description = "Output per input", min = 0, max = 5 }
[blocks.Deep.Broken]
source = "bessel(order=2, f_cut=1)"
[blocks.Deep.Sampled]
source = "1/(s+1)"
sample_period = "100 ms"
[blocks.Missing]
source = "3/(s+1)"
"""


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


@pytest.fixture
def library(cli, tmp_path):
    (tmp_path / "lib.toml").write_text(SPEC)
    assert cli("generate", "lib.toml")[0] == 0
    return tmp_path / "Lib"


@pytest.fixture
def damaged(library):
    edit(library / "Drifted.mo", ") = 2 ", ") = 2.002 ")
    edit(library / "Deep/Broken.mo", "der(x[1]) =", "der(x[1] =")
    (library / "Missing.mo").unlink()
    return library


def host_library(folder, version):
    folder.mkdir()
    (folder / "package.mo").write_text(
        f'package MyLib annotation (version="1.2.0", uses(Modelica(version="{version}")));'
        " end MyLib;"
    )
    (folder / "package.order").write_bytes(b"")
    return folder


def test_a_spec_gives_a_package(library):
    assert (library / "package.order").read_text().split() == [
        "Good",
        "Drifted",
        "Deep",
        "Missing",
        "Common",
    ]
    assert (library / "Deep/Broken.mo").read_text().startswith("within Lib.Deep;\n")
    declaration = 'parameter Real K(unit="V", min=0, max=5) = 2 "Output per input";'
    assert declaration in (library / "Drifted.mo").read_text()


def test_check_shows_drift_and_writes_nothing(cli, library, tmp_path):
    assert cli("generate", "lib.toml", "--check")[0] == 0
    before = (library / "Good.mo").read_bytes()
    edit(tmp_path / "lib.toml", '[blocks.Good]\nsource = "1/', '[blocks.Good]\nsource = "7/')
    status, difference, _ = cli("generate", "lib.toml", "--check")
    assert status == 1
    assert "+  parameter Real k = 7" in difference
    assert (library / "Good.mo").read_bytes() == before
    assert modgen.generate_library("lib.toml", check=True) == [Path("Lib/Good.mo")]
    assert modgen.generate_library("lib.toml") == [Path("Lib/Good.mo")]
    assert modgen.generate_library("lib.toml") == []


def test_an_edited_file_is_kept_unless_forced(cli, damaged):
    status, _, errors = cli("generate", "lib.toml")
    assert status == 2
    assert "Drifted.mo" in errors
    assert "2.002" in (damaged / "Drifted.mo").read_text()
    assert not (damaged / "Missing.mo").exists()
    assert cli("generate", "lib.toml", "--force")[0] == 0
    assert cli("generate", "lib.toml", "--check")[0] == 0


def test_a_bad_entry_is_refused_with_its_place_before_anything_is_written(cli, tmp_path):
    (tmp_path / "lib.toml").write_text(SPEC.replace("order=2", "order=0"))
    status, _, errors = cli("generate", "lib.toml")
    assert status == 2
    assert "lib.toml, line 9, [blocks.Deep.Broken]: " in errors
    assert not (tmp_path / "Lib").exists()


@pytest.mark.slow
def test_verify_carries_on_past_failing_blocks(cli, damaged, engine, tmp_path):
    options = "--engine", engine.name, "--junit", "r/junit.xml", "--report", "r/page.html"
    status, output, progress = cli("verify", "lib.toml", *options)
    assert status == 1
    rows = [line.split()[:2] for line in output.splitlines()[-7:-2]]
    assert rows == [
        ["Lib.Good", "passed"],
        ["Lib.Drifted", "failed"],
        ["Lib.Deep.Broken", "failed"],
        ["Lib.Deep.Sampled", "passed"],
        ["Lib.Missing", "failed"],
    ]
    assert output.endswith(f"2 passed, 3 failed on {engine.name} {engine.version}\n")
    assert "[5/5]" in progress
    assert len(ElementTree.parse(tmp_path / "r/junit.xml").findall("testsuite")) == 5
    page = (tmp_path / "r/page.html").read_text("utf-8")
    assert page.index("Lib.Drifted") < page.index("Lib.Good")


def test_verify_prints_json(cli, damaged):
    (damaged / "Good.mo").unlink()  # so that only the drifted block takes time
    (damaged / "Deep/Sampled.mo").unlink()
    status, output, _ = cli("verify", "lib.toml", "--engine", "rumoca", "--json")
    results = json.loads(output)
    assert (status, results["passed"], results["engine"]) == (1, False, "Rumoca")
    assert results["blocks"][1]["error"] == pytest.approx(1e-3, rel=0.01)
    assert set(results["blocks"][1]["checks"][0]) == {
        "name",
        "status",
        "error",
        "tolerance",
        "message",
    }


@pytest.mark.rumoca
@pytest.mark.slow
def test_the_pytest_helper_gives_one_test_for_each_block(tmp_path):
    names = "Good", "Drifted", "Deep.Broken", "Deep.Other", "Missing"
    (tmp_path / "lib.toml").write_text("".join(f'blocks.{name}.source = "2"\n' for name in names))
    modgen.generate_library(tmp_path / "lib.toml")  # of gains, which are quick to verify
    edit(tmp_path / "Lib/Drifted.mo", " = 2 ", " = 2.002 ")
    edit(tmp_path / "Lib/Deep/Broken.mo", "y = ", "y = (")
    (tmp_path / "Lib/Missing.mo").unlink()
    (tmp_path / "test_lib.py").write_text(
        'import modgen\ntest_block = modgen.library_tests("lib.toml", engine="rumoca")\n'
    )
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-k", "not Missing"]
    without_plugins = {**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    output = subprocess.run(
        command, cwd=tmp_path, env=without_plugins, capture_output=True, text=True
    ).stdout
    assert "2 failed, 2 passed, 1 deselected" in output
    assert "FAILED test_lib.py::test_block[Lib.Drifted]" in output


def test_a_class_of_a_library_is_held_against_a_transfer_function(cli, library, engine):
    def status(source):
        options = "--block", "Lib.Drifted(K=4)", "--library", "Lib", "--engine", engine.name
        return cli("verify", source, *options)[0]

    assert (status("4/(s+1)"), status("2/(s+1)")) == (0, 1)


@pytest.mark.msl
def test_classes_of_msl_are_held_against_transfer_functions(tmp_path):
    pairs = [
        ("2/(0.5*s+1)", "FirstOrder(k=2, T=0.5)"),
        ("2/(0.5*s+1)", "FirstOrder(k=2, T=0.501)"),
        ("(s+2)/(s^2+s+3)", "TransferFunction(b={1,2}, a={1,1,3})"),
    ]
    entries = (
        f'blocks.B{k} = {{ source = "{source}", block = "Modelica.Blocks.Continuous.{block}" }}'
        for k, (source, block) in enumerate(pairs)
    )
    (tmp_path / "checks.toml").write_text("\n".join(entries))  # so that they share one build
    verdicts = modgen.verify_library(tmp_path / "checks.toml")
    assert [verdict.status for verdict in verdicts] == ["passed", "failed", "passed"]


@pytest.mark.parametrize(
    "block", ["Modelica.A(k=1); end X", "Modelica.A(k=1) b; Real c(start=1)", "Modelica.A(k=1 /*)"]
)
def test_modifiers_cannot_leave_their_brackets(cli, block):
    status, _, errors = cli("verify", "1/(s+1)", "--block", block, "--engine", "rumoca")
    assert status == 2
    assert "--block" in errors


@pytest.mark.parametrize(
    ("version", "units"), [("4.0.0", "Modelica.Units.SI"), ("3.2.3", "Modelica.SIunits")]
)
def test_msl_blocks_follow_the_hosts_version(cli, tmp_path, version, units):
    host = host_library(tmp_path / "MyLib 1.2.0", version)
    assert cli("generate", "bessel(2, 1)", "--msl", "-o", host)[0] == 0
    text = (host / "Bessel.mo").read_text()
    assert text.startswith("within MyLib;\n")
    assert f"parameter {units}.Frequency f_cut" in text
    assert "uses(" not in text
    assert (host / "package.order").read_text() == "Bessel\n"


@pytest.mark.parametrize(
    "major", [pytest.param(major, marks=pytest.mark.msl(major)) for major in "43"]
)
def test_blocks_embedded_in_a_copy_of_msl_simulate_without_warnings(cli, tmp_path, major):
    original = msl_folder(major)
    copy = tmp_path / original.name
    shutil.copytree(original, copy, ignore=shutil.ignore_patterns("Resources"))
    (tmp_path / "own.toml").write_text(
        """
        package.name = "Own"
        defaults = { msl = true, example = true }
        blocks.Steep.source = "elliptic(order=3, f_cut=5)"
        blocks.Held = { source = "lead_lag(1, 0.1)", sample_period = 0.02 }
        blocks.Wide = { source = "ss(-1, [1 2], [1; 3])", sample_period = 0.1, method = "tustin" }
        """
    )
    assert cli("generate", "own.toml", "-o", copy / "Blocks")[0] == 0
    script = f'loadFile("{copy.as_posix()}/package.mo"); getErrorString();'
    for name in ("Steep", "Held", "Wide"):
        script += f'simulate(Modelica.Blocks.Own.Examples.{name}, cflags="-O0"); getErrorString();'
    output = omc_script(script, tmp_path)
    assert output.count("The simulation finished successfully") == 3, output
    # These concern the packages that are installed beside MSL.
    output = re.sub(r"Warning: (This version of ModelicaServices|Requested package ).*", "", output)
    assert "warning" not in output.lower(), output
    assert "error" not in output.lower(), output
