"""A wheel and a git URL both install with their templates."""

import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT

import modgen

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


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


@pytest.mark.parametrize("requirement", [from_wheel, from_git])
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
