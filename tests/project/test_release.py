"""Programs written for earlier releases still work, and what users stored with them still opens.

Each folder of releases/ holds the interface of a release, a spec, and what that release made of it:
the library, reference results, and each block's parameters and matrices. Never regenerate them.
"""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from project.recording import interface

import modgen

RELEASES = {
    folder.name: folder for folder in sorted(Path(__file__).with_name("releases").iterdir())
}
each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)


@pytest.fixture
def release():
    return RELEASES["0.1.0"]


@pytest.fixture
def stored(tmp_path, release):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    return tmp_path


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text("utf-8"))


def public_names(path):
    """Return the block's public components, each with its dimensions."""
    public = re.split(r"^(?:protected|initial equation|equation)$", path.read_text(), flags=re.M)[0]
    declaration = r"^  (?:parameter |discrete )?[A-Z][\w.]* (\w+(?:\[[\d,]+\])?)"
    return set(re.findall(declaration, public, re.M))


def assert_same_references(stored, count):
    files = sorted((stored / "references").rglob("*.csv"))
    assert len(files) == count
    for old in files:
        new = stored / "fresh" / old.relative_to(stored / "references")
        old_lines, new_lines = (path.read_text().splitlines() for path in (old, new))
        assert new_lines[0] == old_lines[0]
        np.testing.assert_allclose(
            *(np.loadtxt(lines[1:], delimiter=",") for lines in (new_lines, old_lines)),
            rtol=1e-10,
            atol=1e-12,
        )
        signals = (path.with_name("comparisonSignals.txt").read_text() for path in (old, new))
        assert len(set(signals)) == 1


def test_the_interface_of_each_release_is_still_there():
    today = interface()
    for version, release in RELEASES.items():
        for name, offered in recorded(release, "interface").items():
            assert set(offered) - set(today[name]) == set(), f"{name} of {version}"


@each_release
def test_the_library_regenerates_without_force_and_keeps_its_public_names(cli, release, stored):
    assert cli("generate", "stored.toml")[0] == 0
    assert cli("generate", "stored.toml", "--check")[0] == 0
    for name in recorded(release, "blocks"):
        file = f"Stored/{name.replace('.', '/')}.mo"
        released = public_names(release / file)
        assert {"init", "x_start", "y_start"} <= {n.partition("[")[0] for n in released}
        assert released <= public_names(stored / file), name


@each_release
def test_the_blocks_keep_their_parameters_and_the_meaning_of_their_states(cli, release):
    blocks = json.loads(cli("show", release / "stored.toml", "--json")[1])["blocks"]
    assert list(blocks) == list(recorded(release, "blocks"))
    for name, released in recorded(release, "blocks").items():
        found = blocks[name]["parameters"] | {key: blocks[name][key] for key in "ABCD"}
        # A continuous block with dead time has no matrices.
        matrices = {key: released[key] for key in "ABCD" if released[key] is not None}
        # The width of the band at a limit serves the solver, and its default is no promise.
        released["parameters"].pop("limitBand", None)
        for key, value in (released["parameters"] | matrices).items():
            np.testing.assert_allclose(found[key], value, rtol=1e-12, err_msg=f"{name}: {key}")


@pytest.mark.slow
def test_stored_blocks_of_the_second_release_pass_and_give_their_references(cli, tmp_path):
    shutil.copytree(RELEASES["0.2.0"], tmp_path, dirs_exist_ok=True)
    spec = tmp_path / "stored.toml"
    # Three blocks stand for all, to save time.
    others = r"^\[blocks\.(?!Limited|Oven|Sections).*\n(?:.+\n)*"
    spec.write_text(re.sub(others, "", spec.read_text(), flags=re.M))
    status, output, _ = cli("verify", spec, "--references", "fresh", "--json")
    assert (status, len(json.loads(output)["blocks"])) == (0, 3), output
    assert "0.1.0" not in output
    assert_same_references(tmp_path, 2)


@pytest.mark.slow
def test_the_stored_blocks_but_the_pid_pass_and_give_the_stored_references(cli, stored, engine):
    # Standard needs MSL, and IllegalUnits was no right block.
    spec = stored / "stored.toml"
    spec.write_text(re.sub(r"\[blocks\.(Standard|IllegalUnits)\][^[]*", "", spec.read_text()))
    status, output, _ = cli("verify", spec, "--engine", engine.name, "--references", "fresh")
    # The released InitialOutput of a PID block did not put y_start into its integrator.
    failures = re.findall(r"^ +(\S.*?) +failed +(.*)", output, re.M)
    assert (status, [name for name, _ in failures]) == (1, ["initial output"]), output
    assert re.search(r"^.*Stored\.Controller.*failed|failed.*Stored\.Controller", output, re.M)
    assert failures[0][1].endswith("Release 0.1.0 wrote this start. Generate the block anew.")
    assert_same_references(stored, 4)


def test_a_block_with_illegal_units_passes_once_it_is_regenerated(cli, stored):
    source = modgen.generate("c/(s + a)", parameters={"c": 2, "a": 3})
    file = stored / "Stored/IllegalUnits.mo"
    assert not modgen.verify(source, block=file, engine="rumoca")
    assert cli("generate", "stored.toml")[0] == 0
    assert modgen.verify(source, block=file, engine="rumoca")


@pytest.mark.msl
def test_the_stored_block_that_extends_msl_passes(release):
    file = release / "Stored/Standard.mo"
    assert modgen.verify("bessel(order=2, f_cut=1)", block=file, engine="openmodelica")
