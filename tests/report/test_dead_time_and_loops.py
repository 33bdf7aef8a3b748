"""What show, the plots and the notebook say about connections and dead time."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import lambertw

import modgen

LAGGED = "2*exp(-1.5*s)/(4*s+1)"


def curve(figure, label):
    (axes,) = [axes for axes in figure.axes if axes.get_ylabel().startswith(label)]
    return axes.lines[0].get_data()


def test_show_lists_dead_times_and_no_matrices(cli):
    source = f"moving_average(2) * {LAGGED}"
    facts = json.loads(cli("show", source, "--json")[1])
    assert (facts["dead_times"], facts["windows"], facts["poles"]) == ([1.5], [2], [[-0.25, 0]])
    assert facts["A"] is facts["analysis"] is facts["zeros"] is None
    assert "Dead times: 1.5 s" in cli("show", source)[1]
    with pytest.raises(modgen.InputError, match="no state-space matrices"):
        _ = modgen.generate(source).matrices


def test_the_facts_of_a_loop():
    block = modgen.generate("feedback(2/s, 1/(s+3))")
    assert (block.poles.tolist(), block.zeros.tolist()) == ([-1, -2], [-3])
    assert block.relative_degree == 1
    assert_allclose(np.poly(block.matrices[0]), [1, 3, 2])


def test_the_matrices_of_a_sampled_dead_time():
    A, B, C, _ = modgen.generate(LAGGED, sample_period=1).matrices
    assert (C @ (np.eye(len(A)) + A + A @ A) @ B).item() == pytest.approx(0.62542144, abs=6e-9)


def test_the_plot_of_a_dead_time():
    figure = modgen.generate(LAGGED).plot()
    frequency, phase = curve(figure, "Phase")
    w = 2 * np.pi * frequency
    assert_allclose(np.radians(phase), -1.5 * w - np.arctan(4 * w))
    assert phase[-1] < -720
    time, step = curve(figure, "Step")
    assert_allclose(step, 2 - 2 * np.exp(-np.maximum(time - 1.5, 0) / 4), atol=1e-12)


def test_a_loop_around_a_dead_time(cli):
    source = "feedback(2*exp(-s)/(5*s+1))"
    facts, slowest = json.loads(cli("show", source, "--json")[1]), lambertw(-0.4 * np.e**0.2) - 0.2
    assert_allclose(facts["poles"][0], [slowest.real, slowest.imag], rtol=1e-12)
    assert (facts["has_all_poles"], facts["zeros"], facts["relative_degree"]) == (False, [], 1)
    figure = modgen.generate(source).plot()
    assert np.interp(3, *curve(figure, "Step")) == pytest.approx(0.58926752, abs=1e-6)
    frequency, phase = curve(figure, "Phase")
    s = 2j * np.pi * frequency
    assert_allclose(np.radians(phase), -s.imag - np.angle(5 * s + 1 + 2 * np.exp(-s)))


def test_a_sampled_loop_is_analyzed_part_by_part():
    # The integrator gets half of each of the two latest errors.
    found = modgen.analyze("feedback(exp(-0.5*s)/s)", sample_period=1, exact=False)
    assert_allclose(np.poly(np.array(found.Ad, float)), [1, -0.5, 0.5])


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("1/s - exp(-s)/s", r"\frac{1}{s} - \frac{1}{s} \cdot e^{-s}"),
        ("[1/s, exp(-T*s)]", r"\begin{bmatrix} \frac{1}{s} & e^{-T \, s} \end{bmatrix}"),
        ("feedback(1/s, 2)", r"\operatorname{feedback}\left(\frac{1}{s},\ 2\right)"),
        ("moving_average(2)", r"\frac{1 - e^{-2 \, s}}{2 \, s}"),
        ("pid2(k=2, Ti=3)", r"\mathrm{Ti} = 3\,\mathrm{s}"),
        ("pid(Kp=2, Ki=3)", r"\mathrm{Ki} = 3"),
    ],
)
def test_latex(source, expected):
    assert expected in modgen.system(source)._repr_latex_()
