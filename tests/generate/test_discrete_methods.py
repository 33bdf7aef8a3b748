"""The discretization methods against scipy, and the warnings about them."""

import numpy as np
import pytest
from scipy import signal
from support import Run, at, model

import modgen

IN_SCIPY = {
    "zoh": "zoh",
    "foh": "foh",
    "impulse": "impulse",
    "tustin": "bilinear",
    "euler": "euler",
    "backward_euler": "backward_diff",
}
WARNINGS = [
    (0.001, "zoh", None),
    (0.1, "zoh", "too long for the pole at 10 Hz: half the sample rate is 5 Hz"),
    (0.01, "euler", None),
    (0.03, "euler", "makes this system unstable. Use a period below 0.02251 s"),
    (0.03, "tustin", None),
]
SOURCES = ["(s+3)/((s^2+s+4)*s)", "ss([0 1; 0 0], [0 1; 1 0], [1 0; 2 1], 0)"]


def simulated(engine, blocks, period, ticks, inputs):
    """Run blocks side by side on the formulas `inputs`, and return each one's outputs by tick."""
    declarations, equations, outputs = [], [], []
    for k, block in enumerate(blocks):
        height, width = block.matrices[3].shape
        is_scalar = (height, width) == (1, 1)
        ports = [""] if is_scalar else [f"[{i + 1}]" for i in range(height)]
        outputs.append([f"y{k}_{i}" for i in range(height)])
        declarations.append(f"{block.name} b{k};")
        declarations += [f"Real y{k}_{i} = b{k}.y{port};" for i, port in enumerate(ports)]
        formula = inputs[0] if is_scalar else "{" + ", ".join(inputs[:width]) + "}"
        equations.append(f"b{k}.u = {formula};")
    run = Run((ticks - 0.5) * period, 2 * ticks - 1, tuple(y for names in outputs for y in names))
    with engine.build(model("\n".join(declarations), "\n".join(equations), *blocks)) as executable:
        result = executable.run(run)
    middles = (np.arange(ticks) + 0.5) * period
    return [np.column_stack([at(result, y, middles) for y in names]) for names in outputs]


def in_scipy(source, method):
    return signal.cont2discrete(modgen.generate(source).matrices, 0.1, IN_SCIPY[method])


@pytest.mark.parametrize("source", SOURCES)
def test_blocks_simulate_like_cont2discrete(engine, source):
    blocks = [
        modgen.generate(source, name=f"By_{m}", sample_period=0.1, method=m) for m in IN_SCIPY
    ]
    found = simulated(engine, blocks, 0.1, 20, ["cos(3*time)", "1 - time"])
    time = 0.1 * np.arange(20)
    inputs = np.column_stack([np.cos(3 * time), 1 - time])
    for method, outputs in zip(IN_SCIPY, found, strict=True):
        system = in_scipy(source, method)
        expected = signal.dlsim(system, inputs[:, : system[1].shape[1]])[1]
        np.testing.assert_allclose(outputs, expected, rtol=0, atol=1e-11, err_msg=method)


@pytest.mark.parametrize("method", IN_SCIPY)
@pytest.mark.parametrize("source", SOURCES)
def test_the_reported_matrices_are_those_of_cont2discrete(source, method):
    block = modgen.generate(source, sample_period=0.1, method=method)
    for found, wanted in zip(block.matrices, in_scipy(source, method)[:4], strict=True):
        np.testing.assert_allclose(found, wanted, atol=1e-13)


def test_prewarping_makes_one_frequency_exact(engine):
    source, w = "butterworth(order=3, f_cut=30)", 2 * np.pi * 30
    exact = signal.freqs(*signal.butter(3, w, analog=True), [w])[1][0]
    blocks = [
        modgen.generate(source, name=name, sample_period=0.01, method="tustin", prewarp=prewarp)
        for name, prewarp in (("Prewarped", 30), ("Plain", None))
    ]
    found = simulated(engine, blocks, 0.01, 100, [f"cos({w!r}*time)"])
    settled = (exact * np.exp(0.01j * w * np.arange(90, 100))).real
    prewarped, plain = (abs(outputs[90:, 0] - settled).max() for outputs in found)
    assert prewarped < 1e-12
    assert plain > 0.1
    A, B, C, D = blocks[0].matrices
    reported = C @ np.linalg.solve(np.exp(0.01j * w) * np.eye(3) - A, B) + D
    assert abs(reported - exact) < 1e-12


@pytest.mark.parametrize(("period", "method", "warning"), WARNINGS)
def test_warnings(period, method, warning):
    block = modgen.generate("butterworth(order=2, f_cut=10)", sample_period=period, method=method)
    on_poles = [note for note in block.notes if "at f_cut = 10 Hz" not in note]
    assert [warning in note for note in on_poles] == ([True] if warning else [])


@pytest.mark.slow
def test_a_block_diverges_where_it_warns_of_that(engine):
    blocks = [
        modgen.generate("butterworth(2, 10)", name=f"B{k}", sample_period=period, method=method)
        for k, (period, method, _) in enumerate(WARNINGS)
    ]
    declarations = "".join(f"B{k} b{k}; Real y{k} = b{k}.y;" for k in range(len(blocks)))
    bench = model(declarations, "".join(f"b{k}.u = 1;" for k in range(len(blocks))), *blocks)
    with engine.build(bench) as executable:
        result = executable.run(Run(1.0005, 1, tuple(f"y{k}" for k in range(len(blocks)))))
    for k, (_, _, warning) in enumerate(WARNINGS):
        error = abs(result.signals[f"y{k}"][-1] - 1)
        assert error > 100 if "unstable" in (warning or "") else error < 1e-3
