"""Entries of a spec that name a hand-written class, and blocks that extend one."""

import json
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from support import Run, at, model

import modgen

HOST = """within;
package MyLib
  connector RealInput = input Real;
  connector RealOutput = output Real;
  partial block Single RealInput u; RealOutput y; end Single;
  block LeadLag
    parameter Real T1 = 1, T2 = 1;
    RealInput error;
    RealOutput command;
    Real x(start=0, fixed=true);
  equation
    T2*der(x) = error - x;
    command = x + T1*der(x);
  end LeadLag;
  block Lag "With its state as an output, and a second input"
    extends Single;
    RealInput offset;
    output Real x(start=0, fixed=true);
  equation
    der(x) = u - x;
    y = 2*x + offset;
  end Lag;
  block Split
    RealInput a;
    RealOutput same, twice;
  equation
    same = a;
    twice = 2*a;
  end Split;
end MyLib;
"""
LEAD_LAG = """
[blocks.LeadLag]
source = "(T1*s + 1)/(T2*s + 1)"
set = { T1 = 2, T2 = 5 }
block = "MyLib.LeadLag(T1=2, T2=5)"
"""
WRONG = '[blocks.Wrong]\nsource = "(2*s + 1)/(5*s + 1)"\nblock = "MyLib.LeadLag(T1=2, T2=5.01)"\n'
GENERATED = '[blocks.Made]\nsource = "1/(s+1)"\n'


@pytest.fixture(autouse=True)
def _library(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("MyLib").mkdir()
    Path("MyLib/package.mo").write_text(HOST)


def spec(text, path="checks.toml"):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)
    return path


def files():
    return {path.as_posix() for path in Path().rglob("*") if path.is_file()}


def test_named_and_generated_blocks_share_the_reports(cli, engine):
    path = spec(LEAD_LAG + GENERATED + WRONG)
    assert cli("generate", path)[0] == 0
    assert Path("Checks/package.order").read_text().split() == ["Made", "Common"]
    reports = ["--json", "--junit", "r.xml", "--report", "r.html", "--references", "ref"]
    status, output, _ = cli("verify", path, "--engine", engine.name, *reports)
    blocks = json.loads(output)["blocks"]
    found = {block["name"]: block["status"] for block in blocks}
    assert status == 1
    assert found == {"Checks.LeadLag": "passed", "Checks.Made": "passed", "Checks.Wrong": "failed"}
    assert {c["name"]: c["status"] for c in blocks[0]["checks"]}["step, retuned"] == "passed"
    suites = ElementTree.parse("r.xml").iter("testsuite")
    assert [suite.get("failures") != "0" for suite in suites] == [False, False, True]
    assert all(name in Path("r.html").read_text("utf-8") for name in found)
    assert Path("ref/Checks/LeadLag/LeadLag.csv").read_text().splitlines()[1] == "0,0.4"


def test_generating_runs_nothing_and_writes_no_package_for_them(cli, monkeypatch):
    def refuse(*arguments, **_):
        raise AssertionError(f"A process was started: {arguments}")

    monkeypatch.setattr(subprocess.Popen, "__init__", refuse)
    only, mixed = spec(LEAD_LAG), spec(LEAD_LAG + GENERATED, "mixed.toml")
    before = files()
    assert cli("generate", only)[:2] == (0, cli("generate", only, "--check")[1])
    assert modgen.generate_library(only) == []
    assert "Poles: -0.2" in cli("show", only)[1]
    assert files() == before
    assert cli("generate", mixed)[0] == 0
    assert "Mixed/Made.mo" in files()
    assert "Mixed/LeadLag.mo" not in files()


@pytest.mark.parametrize(
    ("path", "text"),
    [
        ("MyLib/Resources/checks.toml", LEAD_LAG),
        ("tests/checks.toml", LEAD_LAG + 'library = "../MyLib"'),
        ("tests/checks.toml", '[defaults]\nlibrary = ["../MyLib/package.mo"]' + LEAD_LAG),
    ],
)
def test_the_library_is_around_the_spec_or_where_it_says(path, text):
    (verdict,) = modgen.verify_library(spec(text, path), engine="rumoca")
    assert verdict, verdict


def test_each_entry_says_what_is_wrong_with_it(engine):
    entries = {
        "Bound": ("2/(s+1)", "MyLib.Lag(offset=0)", ""),
        "Chosen": ("2", "MyLib.Split", 'signals.y = "twice"'),
        "Both": ("[1; 2]", "MyLib.Split", ""),
        "Unbound": ("2/(s+1)", "MyLib.Lag", ""),
        "Ambiguous": ("2", "MyLib.Split", ""),
        "Misnamed": ("2", "MyLib.Split", 'signals.y = "thrice"'),
        "Lost": ("2", "Other.Gain", ""),
    }
    text = "".join(
        f'[blocks.{name}]\nsource = "{source}"\nblock = "{block}"\n{more}\n'
        for name, (source, block, more) in entries.items()
    )
    verdicts = modgen.verify_library(spec(text), engine=engine.name)
    assert all(verdicts[:3]), "\n".join(map(str, verdicts))
    reasons = [
        "Nothing drives the input offset",
        "2 outputs (same, twice), and the source has 1",
        "no output thrice, but same, twice",
        "no library Other around or beside the spec",
    ]
    for verdict, reason in zip(verdicts[3:], reasons, strict=True):
        assert verdict.status == "failed"
        assert reason in verdict.checks[0].message


def test_library_tests_cover_them(request):
    test_block = modgen.library_tests(spec(LEAD_LAG + WRONG), engine="rumoca")
    test_block("Checks.LeadLag", request)
    with pytest.raises(pytest.fail.Exception, match="Wrong: failed"):
        test_block("Checks.Wrong", request)


def test_the_block_flag_finds_the_connectors_too(cli):
    block = ["--block", "MyLib.LeadLag(T1=2, T2=5)", "--library", "MyLib", "--engine", "rumoca"]
    assert cli("verify", "(2*s+1)/(5*s+1)", *block)[0] == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GENERATED + 'library = "MyLib"', "line 3.*'library' says where"),
        (LEAD_LAG + "example = true", "'example' is for a generated block"),
        (GENERATED + 'block = " "', "'block' is empty"),
        (LEAD_LAG + "library = [1]", "'library' must be text"),
        ('[blocks.A]\nblock = "MyLib.Lag"', "has no source"),
    ],
)
def test_keys_that_do_not_fit_are_refused(text, message):
    with pytest.raises(modgen.InputError, match=message):
        modgen.generate_library(spec(text))


def test_a_block_may_still_be_named_library(cli):
    assert cli("generate", spec('[blocks.Tools.library]\nsource = "1/s"'))[0] == 0
    assert "Checks/Tools/library.mo" in files()


def test_a_block_that_extends_a_class_of_its_host_is_verified_with_it(cli, engine):
    path = spec(f'[package]\noutput = "MyLib"\n{GENERATED}extends = "Single"')
    assert cli("generate", path)[0] == 0
    assert "RealInput u" not in Path("MyLib/Checks/Made.mo").read_text()
    status, table, _ = cli("verify", path, "--engine", engine.name)
    assert status == 0, table


def test_fresh_text_takes_its_base_class_from_the_library_flag(cli, engine):
    command = ["verify", "1/(s+1)", "--extends", "MyLib.Single", "--engine", engine.name]
    assert "with --library PATH" in cli(*command)[2]
    status, table, _ = cli(*command, "--library", "MyLib")
    assert status == 0, table


def test_examples_give_their_reference_results(cli, engine):
    sources = {
        "Named": 'source = "[2/(s+1), 1/(s+2)]"\nsignals = { u = ["fuel", "air"], y = "heat" }',
        "Offset": 'source = "2/(s+1)"\nset = { u0 = 3, y0 = 10 }',
        "Ticking": 'source = "exp(-s/4)/(s+1)"\nsample_period = 0.1\nset = { u0 = 3, y0 = 10 }',
        "Late": 'source = "exp(-s)/(s+1)"',
        "Controller": 'source = "pid2(k=2, Ti=1, Td=0.1, wp=0.5)"',
    }
    path = spec("".join(f"[blocks.{n}]\nexample = true\n{keys}\n" for n, keys in sources.items()))
    # While the package is empty, verify writes the references and simulates nothing.
    Path("Checks").mkdir()
    assert cli("verify", path, "--engine", engine.name, "--references", "ref")[0] == 1
    assert cli("generate", path)[0] == 0
    parts = "".join(f"Checks.Examples.{name} {name.lower()};" for name in sources)
    bench = model(parts, "", libraries=[Path("Checks/package.mo")])
    with engine.build(bench) as executable:
        for name in sources:
            file = Path("ref/Checks/Examples", name, f"{name}.csv")
            signal = f"{name.lower()}." + file.read_text().split('"')[3]
            time, expected = np.loadtxt(file, delimiter=",", skiprows=1).T
            result = executable.run(Run(time[-1], 500, (signal,)))
            rows = [-1] if name == "Ticking" else [0, 200, 500]
            assert at(result, signal, time[rows]) == pytest.approx(expected[rows], abs=1e-6), name
