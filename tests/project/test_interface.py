"""The names that programs rely on. A release may add to these lists, and never take away."""

import json
import subprocess
import sys
from pkgutil import iter_modules

import pytest

import modgen

PUBLIC = """
    Analysis Block Check EngineError InputError ModgenError Parameter System Verdict analyze bessel
    butterworth chebyshev1 chebyshev2 critical_damping elliptic factors generate generate_library
    lead_lag library_tests notch pade pid ss system tf transition_product verify verify_library zpk
"""


def test_the_public_names():
    assert modgen.__all__ == PUBLIC.split()
    assert all(getattr(modgen, name).__doc__ for name in modgen.__all__)


def test_all_modules_are_private():
    assert all(module.name.startswith("_") for module in iter_modules(modgen.__path__))


def test_generate_writes_a_file_or_standard_output(cli, tmp_path):
    assert cli("generate", "(p+1)/(p^2+p+1)", "--name", "Lead", "-o", "out")[0] == 0
    status, text, _ = cli("generate", "(p+1)/(p^2+p+1)", "--name", "Lead")
    assert (status, text) == (0, (tmp_path / "out/Lead.mo").read_text())
    assert text == modgen.generate("(p+1)/(p^2+p+1)", name="Lead").text


@pytest.mark.parametrize("source", ["-2/(s+1)", "-omega/(s+1)", "-h/(s+1)"])
def test_a_source_may_begin_with_a_minus_sign(cli, source):
    name = source[1:].partition("/")[0]
    values = [] if name == "2" else ["--set", f"{name}=2"]
    assert json.loads(cli("show", source, "--json", *values)[1])["C"] == [[-2]]


def test_show_prints_the_facts(cli):
    lines = cli("show", "(p+1)/(p^2+p+1)")[1].splitlines()
    assert {"Poles: -0.5 +/- 0.866025j", "Zeros: -1", "Relative degree: 1"} <= set(lines)
    assert lines[-4:] == ["A = [0, 1; -1, -1]", "B = [0; 1]", "C = [1, 1]", "D = [0]"]
    assert "  1. form 2: (s + n1[1])/(s^2 + d2[1,1]*s + d2[1,2])" in lines


def test_show_prints_json(cli):
    source = "ss([0 1; -2 -3], [0; 1], [1 1], 0)"
    facts = json.loads(cli("show", source, "--sample-period", "100ms", "--json")[1])
    keys = """
        name system variable parameters order relative_degree differentiability poles zeros sections
        output_gain sample_period method A B C D notes analysis
    """
    assert set(facts) == set(keys.split())
    assert facts["A"][0] == pytest.approx([0.990944082994, 0.086106664958], rel=1e-11)
    assert facts["relative_degree"] == 1
    assert facts["analysis"]["decoupling_zeros"]["output"][0]["exact"] == "exp(-1/10)"


def test_show_keeps_the_symbols_of_a_state_space_system(cli):
    output = cli("show", "ss(-a, 1, 1, 0)", "--set", "a=2", "--sample-period", "1")[1]
    assert "exp(-a)" in output


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [(["--help"], "sympy"), (["generate", "butterworth(order=10, f_cut=1)"], "numpy")],
)
def test_a_command_loads_no_more_than_it_needs(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "modgen", *arguments]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "modgen._cli" in imports
    assert f" {unwanted}\n" not in imports
