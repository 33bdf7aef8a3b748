"""The commands and code of the README and the manual work, page by page, in an empty folder.

A fenced block with a file name after its language is saved under that name. Blocks of Modelica
are excerpts of files that exist by then.
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, find_omc, omc_environment

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NEEDS = {"# Needs OpenModelica.": pytest.mark.omc, "# Needs OpenModelica and MSL.": pytest.mark.msl}


def fenced(page):
    return re.findall(r"^```(\w*) ?(\S*)\n(.*?)^```$", page.read_text("utf-8"), re.M | re.S)


def needs(code):
    return next((comment for comment in NEEDS if code.startswith(comment)), "")


def run_commands(code, folder):
    environment = dict(os.environ)
    if needs(code):
        omc = find_omc()
        environment |= omc_environment(omc, folder)
        environment["PATH"] += f"{os.pathsep}{Path(omc).parent}"
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{environment['PATH']}"
    # .ci/run runs the targets of the README's first screen for real, this test among them.
    code = re.sub(r"^make ", f'make --dry-run -C "{ROOT}" ', code, flags=re.M)
    done = subprocess.run(
        ["sh", "-ec", code], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, f"{code}\n{done.stdout}{done.stderr}"
    return done.stdout


def run_block(code, folder, cli):
    """Where all commands are modgen's, the shell only splits their words, which saves imports."""
    lines = code.replace("\\\n", "").splitlines()
    if not all(line.startswith(("modgen ", "#")) for line in lines) or re.search(r" [|>&]", code):
        run_commands(code, folder)
        return
    calls = run_commands('modgen() { printf "%s\\0" "$@"; echo; }\n' + code, folder)
    for call in calls.splitlines():
        status, *output = cli(*call.split("\0")[:-1])
        assert status == 0, f"{call}\n{''.join(output)}"


def is_excerpt(code, file):
    lines = iter(file.read_text("utf-8").splitlines())
    return all(line in lines for line in code.splitlines())


@pytest.fixture
def folder(tmp_path, monkeypatch):
    if shutil.which("sh") is None:
        pytest.skip("the commands are written for a POSIX shell")
    shutil.copytree(ROOT / "models", tmp_path / "models")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
@pytest.mark.slow
def test_a_page_runs(page, folder, cli):
    names, report = {}, []
    for language, file, code in fenced(page):
        if file:
            (folder / file).write_text(code, encoding="utf-8")
        elif language == "sh":
            if not needs(code):
                run_block(code, folder, cli)
        elif language == "pycon":
            examples = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            runner = doctest.DocTestRunner(False, optionflags=doctest.NORMALIZE_WHITESPACE)
            runner.run(examples, out=report.append, clear_globs=False)
            names = examples.globs
        elif language == "modelica":
            assert any(is_excerpt(code, found) for found in folder.rglob("*.mo")), code
        else:
            assert language in ("text", "bat"), f"nothing checks this block:\n{code}"
    assert not report, "".join(report)


@pytest.mark.parametrize(
    ("page", "code"),
    [
        pytest.param(page, code, marks=NEEDS[needs(code)], id=page.stem)
        for page in PAGES
        for _, _, code in fenced(page)
        if needs(code)
    ],
)
def test_commands_that_need_openmodelica_run(page, code, folder):
    for _, file, content in fenced(page):
        if file:
            (folder / file).write_text(content, encoding="utf-8")
    # omc exits with 0 whatever becomes of its script.
    output = run_commands(code, folder)
    assert re.search("passed on OpenModelica|simulation finished successfully", output), output
    assert not re.search(r"Error|NaN|^false|[Ww]arning", output, re.M), output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.S)
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_ci_runs_the_commands_of_the_readme():
    commands = re.findall(r"^make \w+", PAGES[0].read_text("utf-8"), re.M)
    assert len(commands) == 2
    assert set(commands) <= set((ROOT / ".ci/run").read_text().splitlines())


def test_imports_run_one_way_as_the_architecture_page_says():
    table = (ROOT / "docs/architecture.md").read_text("utf-8")
    order = re.findall(r"`(_\w+)`", " ".join(re.findall(r"^\| `_[^|]*", table, re.M)))
    parts = list((ROOT / "modgen").glob("_[a-z]*"))
    assert {part.stem for part in parts} == set(order)
    for part in parts:
        for file in part.rglob("*.py") if part.is_dir() else [part]:
            pattern = r"^\s*from modgen(?:\.(\w+)| import (.*))"
            lines = re.findall(pattern, file.read_text("utf-8"), re.M)
            imported = {name for dotted, listed in lines for name in (dotted or listed).split(", ")}
            assert imported & set(order) <= set(order[: order.index(part.stem) + 1]), file
