"""State-space blocks with several inputs or outputs."""

import numpy as np
import pytest
from support import Run, model, omc_script, verify_all

import modgen
from modgen._generate.block.starts.equilibria import equilibria_in_floats

COUPLED = "ss([-1 0; 1 -2], [1 2; 0 1], [2 3; 4 5], 0)"


def test_outputs_that_weigh_the_same_states_stay_apart(engine):
    sources = (
        COUPLED,
        "ss([-1 0; 1 -2], [1; 0], [2 3; 1 1; 1 -1], 0)",
        "ss([-1 0 0; 1 -2 0; 0 1 -3], [1; 0; 0], [2 3 0; 0 1/3 5; 7 0 -2], 0)",
    )
    verify_all(engine, map(modgen.generate, sources))


def test_every_output_of_a_long_column_with_integrators_starts_at_y_start():
    A = np.zeros((42, 42))
    A[1:41, 1:41] = 0.2 * np.eye(40, k=1) + 3 * np.eye(40, k=-1) - 3.3 * np.eye(40)
    A[0, 1], A[41, 40] = 0.1, 2.5  # Two vessels integrate what leaves at the ends.
    B, C = np.eye(42)[:, [1, 40]], np.eye(42)[[2, 39, 0, 41]]
    upper, lower = np.hstack([A, B]), np.hstack([C, np.zeros((4, 2))])
    given = equilibria_in_floats(upper, lower, integrators=2).given.states
    np.testing.assert_allclose(C @ given, np.eye(4, 48, 2), rtol=0, atol=1e-10)


def test_a_state_that_barely_acts_on_one_output_costs_the_start_no_digits(rumoca):
    source = "ss([-1 0; 0 -2], [1; 1], [1 1e-8; 1e-5 1], 0)"
    options = {"sample_period": 1, "init": "InitialOutput", "parameters": {"y_start": [1, 0]}}
    block = modgen.generate(source, name="B", **options)
    with rumoca.build(model("B b;", "b.u = {1};", block)) as executable:
        result = executable.run(Run(0.5, 1, ("b.y[1]", "b.y[2]")))
    assert [y[-1] for y in result.signals.values()] == pytest.approx([1, 0], abs=1e-13)


@pytest.mark.parametrize("clocked", [False, True], ids=["sampled", "clocked"])
@pytest.mark.slow
def test_discrete_blocks_with_several_channels(engine, clocked):
    options = {"sample_period": 0.1, "clocked": clocked}
    blocks = [modgen.generate(COUPLED, method=m, **options) for m in ("zoh", "foh", "tustin")]
    verify_all(engine, blocks)


@pytest.mark.omc
def test_the_example_of_a_clocked_block_with_several_channels_simulates(tmp_path):
    entry = f'source = "{COUPLED}", sample_period = 0.1, clocked = true, example = true'
    (tmp_path / "lib.toml").write_text(f"blocks.B = {{ {entry} }}")
    modgen.generate_library(tmp_path / "lib.toml")
    script = 'loadFile("Lib/package.mo"); simulate(Lib.Examples.B, cflags="-O0"); getErrorString();'
    output = omc_script(script, tmp_path)
    assert "The simulation finished successfully" in output
    assert "warning" not in output.lower()
