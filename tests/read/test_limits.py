"""Past a limit, the refusal states it. Well above real use, everything still works."""

import math

import numpy as np
import pytest

import modgen


def nested(form, depth, core):
    for _ in range(depth):
        core = form.replace("#", core)
    return core


def state_space(size, entry):
    rows = (" ".join(entry(i, j) for j in range(size)) for i in range(size))
    ones = " ".join("1" * size)
    return f"ss([{'; '.join(rows)}], [{ones}], [{ones}])"


STEPS = "limit of 300000 steps"
TERMS = "limit of 2000 symbolic terms"
REFUSED = {
    "exponent": ("1/(s+1)^1000000", "limit of 500"),
    "tower": ("9^(9^(9^9))", "limit of 500"),
    "bare tower": ("9^9^9^9", "ambiguous"),
    "brackets": ("(" * 5000 + "s" + ")" * 5000, "limit of 50 levels"),
    "exponentials": (nested("exp(#)", 40, "1"), "too large to compute"),
    "powers of powers": (nested("(#)^500", 40, "a"), "limit of 500"),
    "digits": ("(1e1000+1)^6", "limit of 5000 digits"),
    "long number in a message": ("s^(1/(1e1000^4*1e900+1))", "1.0e-4900 must be a whole number"),
    "order": ("1/(s+1)^300/(s+2)^300", "limit of 500"),
    "tokens": ("1+" * 49_000 + "1", "limit of 20000 names"),
    "expansion": ("1/((a+b+c+s)^200+1)", TERMS),
    "many expansions": ("+".join(f"(s+{k})^500" for k in range(500)), STEPS),
    "symbols": ("+".join(f"a{k}" for k in range(501)), "limit of 500"),
    "roots": ("1/((s+1)^500+1)", "limit of 3000000 steps"),
    "huge root": ("1/(s^3+1e999*s^2+1)", "outside the range"),
    "overflow in the block": ("1/(s+1e-3)^200", "outside the range"),
    "symbolic matrix": (state_space(5, lambda i, j: f"(a{i}+b{j})^3") + "*2", TERMS),
    "wide numbers": (state_space(40, lambda i, j: f"1e{i * j % 299}") + "*2", "5000 digits"),
}


@pytest.mark.parametrize(("source", "message"), REFUSED.values(), ids=REFUSED)
def test_refusal_states_the_limit(source, message):
    with pytest.raises(modgen.InputError, match=message) as refusal:
        modgen.generate(source)
    assert len(str(refusal.value)) < 400


@pytest.mark.parametrize(
    "source",
    [
        "1/(s+1)^200",
        f"tf(1, {[float(math.comb(200, k)) for k in range(201)]})",
        f"zpk([], {list(range(-200, 0))})",
        state_space(200, lambda i, j: str((i == j + 1) - (i == j))),
    ],
    ids=["power", "tf", "zpk", "ss"],
)
def test_order_200_works(source):
    assert "Real x[200]" in modgen.generate(source).text


def test_text_of_a_long_fir_filter_grows_with_its_taps_only():
    block = modgen.generate(modgen.tf(np.hamming(500), np.eye(1, 500), 0.1))
    assert len(block.parameters["taps"]) == 500
    assert len(block.text) < 250_000
