"""One compiled model serves all coefficients, 0 among them."""

import numpy as np
import pytest
from scipy import signal
from support import ModelError, Run, at, model, response

import modgen

TIME = np.linspace(0, 2, 11)


def alone(block):
    return model(f"{block.name} b; Real y = b.y;", "b.u = 1;", block)


def retuned_step(executable, values):
    overrides = {f"b.{name}": value for name, value in values.items()}
    return at(executable.run(Run(2, 10, ("y",), overrides)), "y", TIME)


def test_any_coefficient_of_the_factored_form_may_become_zero(engine):
    block = modgen.generate("factors(k=2, n1=[1, 3], n2=[[1, 4]], d1=[2], d2=[[2, 5], [1, 3]])")
    defaults = {
        name + str([i + 1 for i in index]).replace(" ", "") * bool(index): float(value)
        for name in ("k", "n1", "n2", "d1", "d2")
        for index, value in np.ndenumerate(block.parameters[name])
    }
    with engine.build(alone(block)) as executable:
        for zeroed in (*([name] for name in defaults if name != "k"), list(defaults)[1:]):
            v = {**defaults, **dict.fromkeys(zeroed, 0.0)}
            above = np.polymul(np.poly([-v["n1[1]"], -v["n1[2]"]]), [1, v["n2[1,1]"], v["n2[1,2]"]])
            below = np.polymul([1, v["d2[1,1]"], v["d2[1,2]"]], [1, v["d2[2,1]"], v["d2[2,2]"]])
            expected = signal.step((2 * above, np.polymul(below, [1, v["d1[1]"]])), T=TIME)[1]
            np.testing.assert_allclose(retuned_step(executable, v), expected, atol=1e-6)


def test_symbols_may_become_zero_unless_that_removes_a_state(engine):
    values = {"K": 2, "T": 0.5, "w": 10, "D": 0.7, "tau": 0.1}
    block = modgen.generate("K*(T*s+1)*w^2/((s^2+2*D*w*s+w^2)*(tau*s+1))", parameters=values)
    with engine.build(alone(block)) as executable:
        np.testing.assert_allclose(retuned_step(executable, {"w": 0}), 0)
        expected = signal.step(([200], np.polymul([1, 0, 100], [0.1, 1])), T=TIME)[1]
        np.testing.assert_allclose(retuned_step(executable, {"T": 0, "D": 0}), expected, atol=1e-6)
        with pytest.raises(ModelError, match="tau must not be 0: that would remove a state"):
            retuned_step(executable, {"tau": 0})


@pytest.mark.parametrize("options", [{}, {"sample_period": 0.1}], ids=["continuous", "sampled"])
def test_a_divisor_of_zero_meets_an_assertion(engine, options):
    block = modgen.generate(
        "K*(s + 1/Ti)/(R*C*s + 1)/L",
        parameters=dict.fromkeys(["K", "Ti", "R", "C", "L"], 2),
        **options,
    )
    with engine.build(alone(block)) as executable:
        for name in ("Ti", "R", "L"):
            with pytest.raises(ModelError, match=f"{name} must not be 0"):
                retuned_step(executable, {name: 0})


@pytest.mark.parametrize("source", ["1/((s+5e-7)*(s+1))", "1/((s+1)*(s+5e-7))"])
def test_a_pole_far_slower_than_the_run_is_not_lost(engine, source):
    time, slow = np.linspace(0, 10, 11), 5e-7
    expected = (-np.expm1(-slow * time) / slow + np.expm1(-time)) / (1 - slow)
    np.testing.assert_allclose(response(engine, modgen.generate(source), 10), expected, atol=1e-6)
