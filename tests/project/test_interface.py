"""The names that programs rely on today. test_release.py holds those of earlier releases."""

import inspect
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from pkgutil import iter_modules

import pytest

import modgen

PUBLIC = """
    Analysis Block Check EngineError InputError ModgenError Parameter System Verdict analyze balred
    bessel butterworth chebyshev1 chebyshev2 critical_damping delay dss elliptic factors feedback
    filt fir
    generate generate_library lead_lag library_tests linearize minreal moving_average notch pade
    pid pid2 sos ss system tf transition_product verify verify_library zpk
"""

BANDS = "gain f_pass f_stop A_pass A_stop"
ARGUMENTS = {
    "Parameter": "value unit description min max",
    "analyze": "source sample_period method prewarp exact",
    "balred": "G order tolerance keep_dc",
    "dss": "A B C D E sample_period",
    "bessel": f"order f_cut type f_min normalized {BANDS}",
    "butterworth": f"order f_cut type f_min normalized {BANDS}",
    "chebyshev1": f"order f_cut type f_min A_ripple normalized {BANDS}",
    "chebyshev2": f"order f_cut type f_min {BANDS}",
    "critical_damping": f"order f_cut type f_min normalized {BANDS}",
    "elliptic": f"order f_cut type f_min A_ripple {BANDS}",
    "factors": "k n1 n2 d1 d2",
    "delay": "T",
    "feedback": "G H sign",
    "filt": "b a sample_period",
    "fir": "taps sample_period",
    "minreal": "G",
    "moving_average": "T samples sample_period",
    "generate": "source name description parameters init msl sample_period method prewarp clocked "
    "inverse allow_unstable limit rate_limit bypass reset enable inputs signals extends free",
    "generate_library": "spec output check force",
    "lead_lag": "T_lead T_lag gain",
    "library_tests": "spec output engine timeout strict",
    "linearize": "model libraries signals engine timeout",
    "notch": "f Q",
    "pade": "delay order",
    "pid": "k Ti Td Nd Kp Ki Kd Tf",
    "pid2": "k Ti Td Nd wp wd",
    "sos": "matrix gain sample_period",
    "ss": "A B C D sample_period",
    "system": "source",
    "tf": "num den sample_period",
    "transition_product": "A k k0",
    "verify": "source engine block libraries tolerance index_check timeout strict",
    "verify_library": "spec output engine timeout strict",
    "zpk": "zeros poles gain sample_period",
}
DESCRIBING = """
    name set init msl sample-period method prewarp clocked inverse allow-unstable limit rate-limit
    bypass reset enable input signal extends free help model library engine timeout
"""
FLAGS = {
    "generate": "output check force",
    "verify": "engine block library output tolerance timeout index-check no-index-check json junit "
    "report references strict verbose",
    "show": "json plot",
}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_the_arguments(name):
    assert list(inspect.signature(getattr(modgen, name)).parameters) == ARGUMENTS[name].split()


@pytest.mark.parametrize("command", FLAGS)
def test_the_flags(cli, command):
    listed = set(re.findall(r"--([a-z][a-z-]+)", cli(command, "--help")[1]))
    assert listed == {*FLAGS[command].split(), *DESCRIBING.split()}


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({}, "init x_start y_start u_nominal stateSelect u y x"),
        ({"sample_period": 1}, "samplePeriod startTime init x_start y_start u y x"),
        (
            {"sample_period": 1, "prewarp": 0.1, "clocked": True},
            "samplePeriod f_prewarp init x_start y_start u y x",
        ),
    ],
)
def test_the_public_names_of_a_block(options, names):
    public = modgen.generate("1/(s+1)", **options).text.partition("\nprotected")[0]
    kinds = "Real|Init|StateSelect|RealInput|RealOutput"
    declared = re.findall(rf"^  (?:parameter |discrete )?(?:{kinds}) (\w+)", public, re.M)
    assert declared == ["k", "d1", *names.split()]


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


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize(
    ("arguments", "unbuffered"), [("--help", ""), ("--help", "1"), ("generate 1/s", "")]
)
def test_a_full_standard_output_is_one_error(arguments, unbuffered):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [sys.executable, "-m", "modgen", *arguments.split()],
            stdout=full,
            stderr=subprocess.PIPE,
            env={**os.environ, "PYTHONUNBUFFERED": unbuffered},
            text=True,
        )
    message = "modgen: error: Cannot write to standard output: No space left on device.\n"
    assert (done.returncode, done.stderr) == (2, message)


def test_a_closed_standard_output_is_one_error(cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        status, _, errors = cli("generate", "1/s")
    assert (status, errors) == (
        2,
        "modgen: error: Cannot write to standard output: it is closed.\n",
    )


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
        output_gain sample_period method A B C D notes analysis dead_times windows has_all_poles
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
    [
        (["--help"], "sympy"),
        (["generate", "butterworth(order=10, f_cut=1)"], "numpy"),
        (["generate", "bessel(4, 1)"], "numpy"),
        (["generate", "input u; output y = limit(2/s, 0, 1, non_windup)*(u - y)"], "numpy"),
    ],
)
def test_a_command_loads_no_more_than_it_needs(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "modgen", *arguments]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "modgen._cli" in imports
    assert f" {unwanted}\n" not in imports
