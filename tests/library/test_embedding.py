"""Generated classes must load where they stand."""

import pytest
from support import msl_folder, omc_script

import modgen

SPEC = """
package = { name = "Own", version = "2.0.0" }
defaults = { example = true }
blocks.Standard = { source = "bessel(2, 1)", msl = true, init = "SteadyState" }
blocks.Deep.Plain = { source = "1/(s+1)", sample_period = 0.1 }
"""


@pytest.fixture
def host(tmp_path):
    (tmp_path / "Host").mkdir()
    (tmp_path / "Host/package.mo").write_text(
        'encapsulated package Host\n  annotation (uses(Modelica(version="4.0.0")));\nend Host;\n'
    )
    (tmp_path / "own.toml").write_text(SPEC)
    modgen.generate_library(tmp_path / "own.toml", tmp_path / "Host")
    return tmp_path / "Host"


def replace_in(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def refusal(cli, path):
    """Return why `verify` says that the file does not load where it stands, if it does."""
    errors = cli("verify", "2", "--block", path, "--engine", "rumoca")[2]
    return errors.partition("does not load where it stands")[2]


def test_only_a_top_level_package_has_a_version(host, tmp_path):
    modgen.generate_library(tmp_path / "own.toml")
    assert 'version="2.0.0"' in (tmp_path / "Own/package.mo").read_text()
    assert "version" not in (host / "Own/package.mo").read_text()


@pytest.mark.msl
def test_the_examples_translate_in_an_encapsulated_package(host, tmp_path):
    script = "".join(f'loadFile("{top.as_posix()}/package.mo");' for top in (msl_folder("4"), host))
    for name in ("Standard", "Deep_Plain"):
        script += f"checkModel(Host.Own.Examples.{name}); getErrorString();"
    output = omc_script(script, tmp_path)
    assert output.count("completed successfully") == 2, output


@pytest.mark.parametrize("file", ["Standard.mo", "Examples/Standard.mo"])
def test_msl_needs_an_import_in_an_encapsulated_package(cli, host, file):
    path = host / "Own" / file
    assert not refusal(cli, path)
    replace_in(path, "  import Modelica;\n", "")
    assert "Host is encapsulated, which hides Modelica" in refusal(cli, path)
    replace_in(host / "package.mo", "package Host", "package Host import Modelica;")
    assert not refusal(cli, path)


def test_an_encapsulated_package_hides_the_shared_classes_above_it(cli, host):
    assert not refusal(cli, host / "Own/Deep/Plain.mo")
    replace_in(host / "Own/Deep/package.mo", "package Deep", "encapsulated package Deep")
    assert "Deep is encapsulated, which hides Common" in refusal(cli, host / "Own/Deep/Plain.mo")


def test_the_within_clause_must_name_the_folders_package(cli, host):
    replace_in(host / "Own/Standard.mo", "within Host.Own;", "within Own;")
    assert "within Host.Own;" in refusal(cli, host / "Own/Standard.mo")


def test_verify_fails_a_block_that_does_not_load_where_it_stands(cli, host):
    replace_in(host / "Own/Deep/package.mo", "package Deep", "encapsulated package Deep")
    replace_in(host / "Own/Standard.mo", "  import Modelica;\n", "")
    status, output, _ = cli("verify", "own.toml", "-o", host, "--engine", "rumoca")
    assert status == 1
    assert "which hides Common" in output
    assert "which hides Modelica" in output
