"""Step responses that were computed without modgen."""

from dataclasses import replace

import numpy as np
import pytest
from support import STEP_CASES, Run, at, model, verify_responses

import modgen
from modgen._reference.realization import realize
from modgen._reference.response import Stimulus, continuous_response

each_case = pytest.mark.parametrize("case", STEP_CASES, ids=lambda case: case["name"])


def generate(case, **options):
    return modgen.generate(case["source"], parameters=case.get("set"), **options)


def assert_close(values, case, tolerance):
    expected = np.array(case["y"])
    np.testing.assert_allclose(values, expected, rtol=0, atol=tolerance * np.abs(expected).max())


@each_case
def test_the_reference(case):
    problem = generate(case)._block.problem
    system = realize(problem.given, problem.values)
    step = continuous_response(system, Stimulus((1.0,), (0.0,)), 5 * case["dt"], 5)
    assert_close(step[:, 0], case, 1e-11)


@each_case
def test_the_matrices_of_the_sampled_block(case):
    A, B, C, D = generate(case, sample_period=case["dt"]).matrices
    state, outputs = np.zeros_like(B), []
    for _ in case["y"]:
        outputs.append((C @ state + D).item())
        state = A @ state + B
    assert_close(outputs, case, 1e-10)


@each_case
def test_the_continuous_and_the_sampled_block(case, engine):
    blocks = generate(case, name="Smooth"), generate(case, name="Held", sample_period=case["dt"])
    bench = model("Smooth a; Held b; Real ya = a.y, yb = b.y;", "a.u = 1; b.u = 1;", *blocks)
    bench = replace(bench, has_heavy_bindings=True)
    with engine.build(bench) as executable:
        result = executable.run(Run(5.5 * case["dt"], 11, ("ya", "yb")))
    instants = case["dt"] * np.arange(6)
    assert_close(at(result, "ya", instants), case, 1e-6)
    assert_close(at(result, "yb", instants + case["dt"] / 2), case, 1e-9)


@pytest.mark.slow
def test_all_cases_pass_verification(engine):
    verify_responses(engine, map(generate, STEP_CASES))
