"""The summary for JSON and the description for a terminal."""

import json

import numpy as np
import pytest
import sympy
from analysis.systems import TENTH, analyze, butterworth, jordan, lags

import modgen
from modgen._analysis.analysis import analysis_of
from modgen._analysis.plant import Plant
from modgen._base.methods import METHODS
from modgen._report.analysis_json import analysis_json
from modgen._report.analysis_text import analysis_text
from modgen._system.model import StateSpace

POSITION = [[0, 1], [-2, -3]], [0, 1], [[1, 1]]
KEYS = {
    *("exact", "discrete", "sample_period", "method", "time", "variable", "omitted"),
    *("eigenvalues", "stability", "constituents", "transition", "resolvent"),
    *("transfer_functions", "impulse_response", "step_response", "decoupling_zeros"),
}
a, T = sympy.symbols("α T", real=True)
LAG = [((sympy.S(entry),),) for entry in (-a, 1, 1, 0)]
CASES = {
    "numeric": lambda: analyze(*POSITION, exact=False),
    # The readers refuse a name that is not ASCII.
    "symbols": lambda: analysis_of(Plant(StateSpace(*LAG), T, METHODS["zoh"])),
    "MIMO": lambda: analyze(jordan((0, 2)), sympy.eye(2), sympy.eye(2), discrete=True, exact=True),
    "gain": lambda: analyze(sympy.zeros(0), D=[[2]], exact=False),
    "cubic": lambda: analyze([[0, 1, 0], [0, 0, 1], [-1, -1, 0]], exact=True),
    "order 20": lambda: analyze(*butterworth(20, 1), sample_period=TENTH, exact=False),
    "order 100": lambda: analyze(*lags([1] * 100), exact=False),
}


@pytest.mark.parametrize("name", CASES)
def test_every_kind_of_system_has_both_overviews(name):
    analysis = CASES[name]()
    summary = json.loads(json.dumps(analysis_json(analysis), allow_nan=False))
    assert set(summary) == KEYS
    missing = {key for key, value in summary.items() if value is None}
    assert missing - {"sample_period", "method"} == set(summary["omitted"])
    text = analysis_text(analysis)
    assert text.isascii()
    assert max(map(len, text.splitlines())) <= 100
    assert f"Stability: {analysis.stability}" in text
    assert ("left out" in text) == name.startswith("order")


def test_summary_has_exact_values_beside_numeric_ones(cli):
    _, output, _ = cli(
        "show", "ss([0 1; -2 -3], [0; 1], [1 1], 0)", "--sample-period=0.1", "--json"
    )
    summary = json.loads(output)["analysis"]
    hidden = {"value": [pytest.approx(np.exp(-0.1), rel=1e-15), 0], "exact": "exp(-1/10)"}
    assert summary["decoupling_zeros"] == {"input": [], "output": [hidden], "input_output": []}
    assert summary["sample_period"] == {"value": 0.1, "exact": "1/10"}
    assert summary["step_response"] == [["1/2 - exp(-k/5)/2"]]
    assert summary["constituents"][0]["matrices"] == [
        {"value": [[[2, 0], [1, 0]], [[-2, 0], [-1, 0]]], "exact": [["2", "1"], ["-2", "-1"]]}
    ]
    g = summary["transfer_functions"][0][0]
    assert g["gain"]["value"] == pytest.approx((1 - np.exp(-0.2)) / 2, rel=1e-14)
    assert set(g) == {
        *("numerator", "denominator", "zeros", "poles", "gain", "direct", "modes", "omitted")
    }


def test_summary_lacks_what_does_not_apply():
    assert analysis_json(CASES["symbols"]())["eigenvalues"] == [
        {"value": None, "exact": "exp(-T*α)"}
    ]


def test_a_numeric_summary_has_no_exact_values(cli):
    summary = json.loads(cli("show", "ss([-1 0; 0 -2.000000001], [1; 1], [1 1])", "--json")[1])
    assert summary["analysis"]["eigenvalues"][0] == {"value": [-1, 0], "exact": None}


def test_description_of_a_hidden_mode(cli):
    # The long number makes the analysis a numeric one.
    output = cli("show", "ss([-1.000000001 0; 0 -2], [1; 1], [0 1])", "--sample-period=0.1")[1]
    lines = output.rpartition("\n\n")[2].splitlines()
    assert lines[0] == "Eigenvalues of A: -1, -2"
    assert "  ratio: 0.0906346/(z - 0.818731)" in lines
    assert "Step response: 0.5 - 0.5*exp(-0.2*k)" in lines
    assert lines[-2:] == ["Decoupling zeros:", "  output: 0.904837"]


def test_description_says_so_where_six_digits_would_mislead(cli):
    poles = [1 + sympy.Rational(i, 10**9) for i in range(4)]
    assert "Step response: left out" in cli("show", modgen.ss(*lags(poles)))[1]
