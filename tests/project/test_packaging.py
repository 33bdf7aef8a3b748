"""A wheel and a git URL both install with their templates, and with Rumoca where it can be."""

import os
import re
import shutil
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.version import Version
from support import ROOT

import modgen

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
REQUIRED = {r.name: r for r in map(Requirement, PROJECT["dependencies"])}


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path / "checkout"
    for name in ("modgen", "templates"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    return folder


def from_wheel(checkout):
    subprocess.run([sys.executable, "-m", "build", "--no-isolation"], cwd=checkout, check=True)
    return str(next((checkout / "dist").glob("*.whl")))


def from_git(checkout):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for command in (["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "test"]):
        subprocess.run(["git", *command], cwd=checkout, check=True)
    return f"git+{checkout.as_uri()}"


@pytest.mark.rumoca
@pytest.mark.parametrize("requirement", [from_wheel, from_git])
@pytest.mark.slow
def test_an_installation_generates_and_verifies(checkout, tmp_path, requirement):
    target = tmp_path / "site"
    subprocess.run(
        [*PIP, "install", *OFFLINE, "--target", target, requirement(checkout)], check=True
    )
    templates = {p.relative_to(ROOT) for p in (ROOT / "templates").rglob("*.j2")}
    assert {p.relative_to(target / "modgen") for p in target.rglob("*.j2")} == templates

    script = """if True:
        import modgen
        block = modgen.generate("1/(s+1)")
        status = modgen.verify(block, engine="rumoca").status
        print(modgen.__file__, status, block.text, sep="\\n", end="")
    """
    environment = {**os.environ, "PYTHONPATH": str(target)}
    output = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True
    )
    assert output == f"{target / 'modgen/__init__.py'}\npassed\n{modgen.generate('1/(s+1)').text}"


@pytest.mark.parametrize(
    ("system", "machine", "kernel", "has_wheel"),
    [
        ("linux", "x86_64", "#1 SMP PREEMPT_DYNAMIC Debian 6.1.55-1 (2023-09-29)", True),
        ("linux", "aarch64", "#40~22.04.1-Ubuntu SMP", True),
        ("linux", "armv7l", "#1 SMP", False),
        ("linux", "ppc64le", "#1 SMP", False),
        ("win32", "AMD64", "10.0.22631", True),
        ("win32", "ARM64", "10.0.22631", False),
        ("darwin", "x86_64", "Darwin Kernel Version 19.6.0: Tue Jun 21", False),
        ("darwin", "x86_64", "Darwin Kernel Version 21.6.0: Mon Jun 24", False),
        ("darwin", "arm64", "Darwin Kernel Version 22.6.0: Wed Jul  5", False),
        ("darwin", "x86_64", "Darwin Kernel Version 23.0.0: Fri Sep 15", True),
        ("darwin", "arm64", "Darwin Kernel Version 25.1.0: Mon Oct 20", True),
        ("freebsd14", "amd64", "FreeBSD 14.1-RELEASE", False),
    ],
)
def test_rumoca_is_required_only_where_it_has_a_wheel(system, machine, kernel, has_wheel):
    platform = {"sys_platform": system, "platform_machine": machine, "platform_version": kernel}
    assert REQUIRED["rumoca"].marker.evaluate(platform) == has_wheel


def test_no_install_command_names_modgen():
    # On PyPI that name is another project's. A path or a URL may hold it.
    command = r"""(?:pip3?|pipx|uv|conda|mamba|poetry)\b[^`\n]*\b(?:install|add|run)\b[^`\n]*"""
    bare_name = re.compile(command + r"""[\s'"]modgen(?![\w/]|\.\w|\S* @ )""")
    assert bare_name.search("run: python -m pip install -U 'modgen[matlab]'.")
    assert not bare_name.search('pip install ".[plot]" git+https://example.org/modgen')
    patterns = "*.md Makefile docs/*.md modgen/**/*.py templates/**/*.j2 .ci/* .github/**/*.yml"
    files = [file for pattern in patterns.split() for file in ROOT.glob(pattern)]
    assert [file for file in files if bare_name.search(file.read_text("utf-8"))] == []


def test_the_version_is_newer_than_every_stored_release_and_is_the_manuals(cli):
    released = [Version(folder.name) for folder in (ROOT / "tests/project/releases").iterdir()]
    assert Version(modgen.__version__) > max(released)
    assert cli("--version")[1] == f"modgen {modgen.__version__}\n"
    manual = (ROOT / "docs/architecture.md").read_text("utf-8")
    assert f"This is modgen {modgen.__version__}." in manual


def test_the_manual_lists_all_that_an_installation_without_rumoca_needs():
    manual = (ROOT / "docs/engines.md").read_text("utf-8")
    listed = manual.partition("pip install --no-deps .\npip install ")[2].partition("\n")[0]
    assert set(listed.split()) == REQUIRED.keys() - {"rumoca"}
