"""Installations unlike the one at hand, through stand-ins for omc and its simulator."""

import ctypes
import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.io
from support import ROOT

from modgen._verify.engines.omc_installation import find_omc, installed_msl, library_path

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-ins are shell scripts")

# It notes each cause for which the omc of an installer would fetch its package index.
OMC = """#!/bin/sh
here=$(dirname "$0")/..
if [ "$1" = --version ]; then echo "OpenModelica $(cat "$here/version")"; exit; fi
own=$HOME/.openmodelica/libraries
if ! ls -d "$own"/*/ >/dev/null 2>&1; then echo "empty home" >> "$here/downloads"; fi
case "$OPENMODELICALIBRARY" in ""|*"$own"*) echo "no index" >> "$here/downloads";; esac
cp build.mos "$here"
cp -p "$here"/built/* .
echo "modgen: done"
"""
SIMULATOR = """#!/bin/sh
[ "$1" = -help=help ] && exit
echo "$@" | cat - overrides.txt > "{here}/last_run"
cp ramp.mat result.mat
"""
DESCRIPTION = """<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription><ModelVariables>
<ScalarVariable name="slope" description="ρ" variability="parameter" isValueChangeable="true"/>
</ModelVariables></fmiModelDescription>
"""
LEGACY_LOCALE = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


def write(path, text, mode=0o644):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    path.chmod(mode)
    return path


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Install an omc whose simulator gives the ramp that `modgen doctor` asks for."""
    here = tmp_path / "omc"
    write(here / "bin/omc", OMC, 0o755)
    write(here / "version", "1.25.7")
    write(here / "built/model", SIMULATOR.format(here=here), 0o755)
    write(here / "built/model_init.xml", DESCRIPTION)
    ramp = {
        "name": np.array(["ty", "i ", "m ", "e "]),
        "dataInfo": np.array([[0, 2], [1, 2]], np.int32),
        "data_1": [[0.0, 1.0]],
        "data_2": [[0.0, 1.0], [0.0, 3.0]],
    }
    scipy.io.savemat(here / "built/ramp.mat", ramp, format="4")
    monkeypatch.setenv("OPENMODELICAHOME", str(here))
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for name in ("OPENMODELICALIBRARY", "MODELICAPATH", "APPDATA"):
        monkeypatch.delenv(name, raising=False)
    return here


def python(script, folder, *flags, **settings):
    command = [sys.executable, *flags, "-c", script]
    environment = {**os.environ, **settings}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done.stdout.decode(errors="replace")


def test_a_build_gives_omc_no_cause_to_download(stand_in, cli, tmp_path):
    assert cli("doctor")[0] == 0
    assert not (stand_in / "downloads").exists()
    assert not (tmp_path / "home").exists()
    subprocess.run([find_omc(), "build.mos"], cwd=tmp_path, capture_output=True)
    assert (stand_in / "downloads").read_text() == "empty home\nno index\n"


@pytest.mark.parametrize(("version", "setting"), [("1.25.7", "\n"), ("v1.26.0-dev", " -")])
def test_the_stop_time_is_a_flag_from_1_26_on(stand_in, cli, version, setting):
    write(stand_in / "version", version)
    assert cli("doctor")[0] == 0
    last_run = (stand_in / "last_run").read_text()
    assert re.findall(r"(\n| -)stopTime=1\.0", last_run) == [setting]
    assert "\nslope=3.0\n" in last_run


def test_a_missing_compiler_is_named_without_the_rest_of_the_log(stand_in, cli):
    log = (
        "Warning: The initial conditions are not fully specified.\n"
        "Error: Error building simulator. Build log: /gone/cc -O0 -c -o model.o model.c\n"
        "/gone/cc -O0 -c -o model_01exo.o model_01exo.c\n"
        "/bin/sh: 1: /gone/cc: not found\n"
        "make: *** [<builtin>: model.o] Error 127\n"
        "make: *** Waiting for unfinished jobs....\n"
    )
    write(stand_in / "bin/omc", OMC.replace('"modgen: done"', f"'{log}'"), 0o755)
    status, out, _ = cli("doctor")
    assert status == 2
    assert re.search(r"activate its environment.\n +/bin/sh: 1: /gone/cc: not found\nMSL:", out)


@pytest.mark.omc
def test_omc_finds_the_compiler_that_is_installed_beside_it(cli, monkeypatch):
    folder = Path(find_omc()).parent
    others = [entry for entry in os.get_exec_path() if Path(entry) != folder]
    monkeypatch.setenv("OPENMODELICAHOME", str(folder.parent))
    monkeypatch.setenv("PATH", os.pathsep.join(others))
    assert "simulates a test model\nMSL:" in cli("doctor")[1]


def test_the_locales_encoding_does_not_matter(stand_in, tmp_path):
    (tmp_path / "папка").mkdir()
    script = "from modgen._cli import main; raise SystemExit(main(['doctor']))"
    output = python(script, tmp_path, TMPDIR=str(tmp_path / "папка"), **LEGACY_LOCALE)
    assert "auto uses OpenModelica" in output


@pytest.mark.omc
def test_a_greek_description_is_verified_in_a_legacy_locale(tmp_path):
    (tmp_path / "папка").mkdir()
    script = """if True:
        import modgen
        block = modgen.generate("1/(s+1)", description="Density \\u03c1")
        print(modgen.verify(block, engine="openmodelica", index_check=False).status)
    """
    assert python(script, tmp_path, TMPDIR=str(tmp_path / "папка"), **LEGACY_LOCALE) == "passed\n"


LOADER = "#!/bin/sh\necho 'error while loading shared libraries' >&2; exit 127"
BLIND = '#!/bin/sh\n[ "$1" = --version ] && echo 1.25.7 && exit\necho "File not found: $2"; exit 1'


@pytest.mark.parametrize(
    ("file", "text", "mode", "reason"),
    [
        ("built/model", "#!/bin/sh", 0o644, "Permission denied"),
        ("built/model", "\x7fELF", 0o755, "Exec format error"),
        ("built/model", LOADER, 0o755, "shared libraries"),
        ("bin/omc", BLIND, 0o755, "does not see the files"),
    ],
    ids=["noexec", "another system", "libraries in a container", "folder not mounted"],
)
def test_a_simulator_that_cannot_run_gets_advice(stand_in, cli, file, text, mode, reason):
    write(stand_in / file, text, mode)
    for command in (["doctor"], ["verify", "1/(s+1)"]):
        status, output, errors = cli(*command)
        assert status == 2
        assert all(part in output + errors for part in (reason, "TMPDIR", "--engine rumoca"))


@pytest.fixture
def without_rumoca(tmp_path):
    """Run commands of modgen in a Python that has every other package of this one."""
    site = tmp_path / "site"
    site.mkdir()
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        if not entry.name.startswith("rumoca"):
            (site / entry.name).symlink_to(entry)

    def run(*commands, **settings):
        script = f"""if True:
            import sys
            from modgen._cli import main
            sys.stderr = sys.stdout
            for command in {commands}:
                print("status", main(command.split()))
        """
        output = python(script, tmp_path, "-S", PYTHONPATH=f"{ROOT}:{site}", **settings)
        return [int(status) for status in re.findall(r"^status (\d+)$", output, re.M)], output

    return run


def test_without_any_engine_modgen_generates_and_says_what_is_missing(without_rumoca, tmp_path):
    statuses, output = without_rumoca(
        "generate 1/(s+1) --name Lag -o out",
        "verify 1/(s+1)",
        "verify 1/(s+1) --engine rumoca",
        "doctor",
        PATH=str(tmp_path),
        OPENMODELICAHOME="",
    )
    assert statuses == [0, 2, 2, 2]
    assert "block Lag" in (tmp_path / "out/Lag.mo").read_text("utf-8")
    assert "needs OpenModelica or Rumoca, and neither is installed" in output
    assert "Rumoca is not installed. Install it with: pip install" in output
    assert re.search("Rumoca: +not found", output)
    assert "auto uses" not in output


@pytest.mark.omc
def test_without_rumoca_modgen_verifies_on_openmodelica(without_rumoca):
    statuses, output = without_rumoca("verify 1/(s+1)", "doctor")
    assert statuses == [0, 0]
    assert "passed on OpenModelica" in output


def library(folder, name, version=""):
    annotation = f'annotation (uses(Complex(version="9")), version="{version}");'
    return write(folder / name / "package.mo", f"package Modelica {annotation} end Modelica;")


def test_msl_is_found_where_omc_finds_it_and_on_modelicapath(stand_in, cli, tmp_path, monkeypatch):
    usual = tmp_path / "home/.openmodelica/libraries"
    library(usual, "Modelica 4.0.0+maint.om")
    library(usual, "ModelicaServices 4.2.0")
    (usual / "Modelica 4.3.0").mkdir()
    write(usual / "Modelica 3.2.2.mo", "package Modelica end Modelica;")
    library(tmp_path / "added", "Modelica", "4.1.0")
    library(tmp_path / "windows/.openmodelica/libraries", "Modelica 2.2.2")
    library(tmp_path / "stated", "Modelica 3.2.3")
    monkeypatch.setenv("APPDATA", str(tmp_path / "windows"))
    monkeypatch.setenv("MODELICAPATH", f"{tmp_path / 'absent'}::{tmp_path / 'added'}")
    assert re.search(r"MSL: +(.*)", cli("doctor")[1])[1] == "4.1.0, 4.0.0+maint.om, 3.2.2"
    monkeypatch.setenv("OPENMODELICALIBRARY", str(tmp_path / "stated"))
    assert re.search(r"MSL: +(.*)", cli("doctor")[1])[1] == "4.1.0, 3.2.3"


@pytest.mark.msl
def test_a_block_is_verified_with_an_unversioned_msl(cli, tmp_path, monkeypatch):
    version, package = next(iter(installed_msl(find_omc()).items()))
    folder = tmp_path / "libraries"
    folder.mkdir()
    (folder / "Modelica").symlink_to(package.parent)
    for name in ("Complex", "ModelicaServices"):
        for entry in package.parents[1].glob(f"{name}*{version.partition('+')[0]}*"):
            (folder / (name + ".mo" * entry.is_file())).symlink_to(entry)
    monkeypatch.setenv("OPENMODELICALIBRARY", str(folder))
    status, output, errors = cli("verify", "1/(s+1)", "--msl")
    assert status == 0, output + errors


def test_windows_gets_the_short_form_of_its_library_folder(stand_in, tmp_path, monkeypatch):
    def shorten(path, name, size):
        name.value = path.replace("Жанна", "6C1F~1")
        return len(name.value)

    omc = find_omc()
    windows = SimpleNamespace(kernel32=SimpleNamespace(GetShortPathNameW=shorten))
    monkeypatch.setenv("APPDATA", str(tmp_path / "Жанна"))
    with monkeypatch.context() as patch:
        patch.setattr(ctypes, "windll", windows, raising=False)
        patch.setattr(sys, "platform", "win32")
        folders = library_path(omc).split(os.pathsep)
    assert folders[0] == str(tmp_path / "6C1F~1/.openmodelica/libraries")


def test_a_gain_is_plotted_although_older_scipy_refuses_empty_matrices(cli, tmp_path):
    assert cli("show", "3", "--plot", "gain.png")[0] == 0
    assert (tmp_path / "gain.png").read_bytes().startswith(b"\x89PNG")
