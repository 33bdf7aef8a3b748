"""Following the hint of a refusal leads to the block that was meant."""

import re

import numpy as np
import pytest
from support import response

import modgen

SAMPLED = {"sample_period": 0.5}


def refusal_of(source, **options):
    with pytest.raises(modgen.InputError) as refusal:
        modgen.generate(source, **options)
    return str(refusal.value)


def assert_response(block, meant):
    A, B, C, D = block.matrices
    for p in (0.1j, 0.2 + 0.3j):
        found = (C @ np.linalg.solve(p * np.eye(len(A)) - A, B) + D).item()
        assert found == pytest.approx(meant(p), rel=1e-9)


def test_a_delay_in_z_beside_s_leads_to_a_dead_time(engine):
    message = refusal_of("z^-3*2/(4*s+1)")
    assert "exp(-T*s), and add --sample-period" in message
    assert "--set" not in message
    y = response(engine, modgen.generate("exp(-1.5*s)*2/(4*s+1)", **SAMPLED), 3.2, 32)
    assert y[[14, 31]].ravel() == pytest.approx([0, 2 * (1 - np.exp(-1.5 / 4))])


@pytest.mark.parametrize(
    ("source", "hint", "followed", "options", "meant"),
    [
        ("tf([1 2 1], 1, 0.5)", "fir(taps)", "fir([1 2 1], 0.5)", {}, lambda z: (1 + 1 / z) ** 2),
        (
            "K(s+1)/(s+2)",
            "K*(...) and give it a value",
            "K*(s+1)/(s+2)",
            {"parameters": {"K": 3}},
            lambda s: 3 * (s + 1) / (s + 2),
        ),
        (
            "lead_lag(1, 2)/(1 + lead_lag(1, 2))",
            "feedback(G, H)",
            "feedback(lead_lag(1, 2), 1)",
            {},
            lambda s: (s + 1) / (3 * s + 2),
        ),
        (
            "1/(1 + exp(-s))",
            "pade(delay=T, order=4)",
            "feedback(1, pade(delay=1, order=4))",
            {},
            lambda s: 1 / (np.exp(-s) + 1),
        ),
        ("delay(1)/(z-0.5)", "z^-n", "z^-2/(z-0.5)", SAMPLED, lambda z: z**-2 / (z - 0.5)),
    ],
)
def test_a_hint_leads_to_the_block_that_was_meant(source, hint, followed, options, meant):
    message = refusal_of(source)
    assert hint in message
    assert "--set" not in message
    assert_response(modgen.generate(followed, **options), meant)


@pytest.mark.parametrize(
    ("source", "meant"),
    [
        ("feedbak(1/s)", lambda s: 1 / (s + 1)),
        ("minrael((s+1)/(s^2+s))", lambda s: 1 / s),
        ("sqr(4)/(s+1)", lambda s: 2 / (s + 1)),
        ("padee(2)", lambda s: (1 - s) / (1 + s)),
    ],
)
def test_a_misspelt_function_is_corrected_and_not_made_a_gain(source, meant):
    message = refusal_of(source)
    assert "--set" not in message
    correct = re.search(r"Did you mean '(\w+)'", message)[1]
    assert_response(modgen.generate(re.sub(r"^\w+", correct, source)), meant)


def test_a_name_before_a_bracket_may_get_its_value_later_in_python():
    block = modgen.generate(modgen.system("K(s+z)/(s+2)"), parameters={"K": 3, "z": 1})
    assert_response(block, lambda s: 3 * (s + 1) / (s + 2))
