"""Notes on what sampling does to a design. The right figures come from scipy.signal."""

import re

import numpy as np
import pytest
from scipy import signal
from support import FAMILIES

import modgen

PERIOD = 1e-3
STEEP = "elliptic(f_pass=200, f_stop=250, A_pass=1, A_stop=60)"
SCIPY_METHODS = {"tustin": "bilinear", "backward_euler": "backward_diff"}


def sampled(source, **options):
    return modgen.generate(source, **{"sample_period": PERIOD, **options})


def notes_of(source, **options):
    return " ".join(sampled(source, **options).notes)


def way_out(notes):
    words = re.search(r"To correct that, use (--[^,]*?)(, without --prewarp)?\.( |$)", notes)[1]
    return {flag.replace("-", "_"): value for flag, value in re.findall(r"--(\S+) (\S+)", words)}


def decibels(matrices, frequencies, period=PERIOD):
    A, B, C, D = matrices
    points = np.exp(2j * np.pi * np.atleast_1d(frequencies) * period)
    gains = [(C @ np.linalg.solve(z * np.eye(len(A)) - A, B) + D).item() for z in points]
    return 20 * np.log10(np.abs(gains) + 1e-300)


def by_scipy(b, a, method, frequency):
    """`b` and `a` count time in periods."""
    matrices = signal.cont2discrete(signal.tf2ss(b, a), 1, SCIPY_METHODS.get(method, method))
    return decibels(matrices[:4], frequency).item()


def per_tick(frequency):
    return 2 * np.pi * np.asarray(frequency) * PERIOD


def test_a_missed_specification_is_named_in_the_notes_and_in_the_block():
    block = sampled(STEEP, method="tustin")
    figure = by_scipy(*signal.ellip(7, 1, 60, per_tick(200), analog=True), "tustin", 200)
    assert figure == pytest.approx(-46.5, abs=0.05)
    for text in (" ".join(block.notes), " ".join(block.text.split())):
        assert "misses its specification" in text
        assert f"{figure:.2f} dB at 200 Hz" in text
        assert "meets" not in text


@pytest.mark.parametrize("method", ["zoh", "foh", "impulse", "tustin", "backward_euler"])
@pytest.mark.parametrize(
    ("source", "b", "a"),
    [
        ("butterworth(4, 470)", *signal.butter(4, per_tick(470), analog=True)),
        (
            "critical_damping(3, 470, normalized=false)",  # with a repeated pole
            [per_tick(470) ** 3],
            np.poly([-per_tick(470)] * 3),
        ),
    ],
    ids=["butterworth", "critical_damping"],
)
def test_the_gain_at_a_moved_cut_off_is_that_of_the_method(source, b, a, method):
    found = by_scipy(b, a, method, 470)
    designed = 20 * np.log10(abs(signal.freqs(b, a, [per_tick(470)])[1].item()))
    expected = f"{found:.2f} dB at f_cut = 470 Hz, where the design has {designed:.2f} dB"
    assert expected in notes_of(source, method=method)


def test_prewarping_brings_a_cut_off_back():
    notes = notes_of("butterworth(4, 400)", method="tustin")
    figure = -10 * np.log10(1 + (np.tan(0.4 * np.pi) / (0.4 * np.pi)) ** 8)
    assert f"{figure:.2f} dB at f_cut = 400 Hz" in notes
    corrected = sampled("butterworth(4, 400)", **way_out(notes))
    assert decibels(corrected.matrices, 400) == pytest.approx(-10 * np.log10(2))
    assert not corrected.notes


@pytest.mark.parametrize("method", ["zoh", "foh", "tustin", "backward_euler"])
def test_a_shallow_notch_has_its_depth_in_a_note(method):
    w = per_tick(150)
    depth = -by_scipy([1, 0, w**2], [1, w / 5, w**2], method, 150)
    notes = notes_of("notch(150, Q=5)", method=method)
    assert f"only {depth:.1f} dB deep at 150 Hz" in notes


@pytest.mark.parametrize(
    ("source", "options", "frequencies"),
    [
        ("notch(50, Q=5)", {}, [50]),
        ("notch(50, Q=5) * notch(150, Q=5)", {"prewarp": 50}, [50, 150]),
        ("notch(50, Q=5) * exp(-0.002*s)", {}, [50]),
        ("feedback(notch(50, Q=5) * 100/s)", {"method": "tustin"}, [50]),
        ("notch(600, Q=5)", {}, [600]),
    ],
)
def test_the_way_out_makes_each_notch_deep(source, options, frequencies):
    options = {"sample_period": PERIOD, **way_out(notes_of(source, **options))}
    block = modgen.generate(source, **options)
    assert decibels(block.matrices, frequencies, float(options["sample_period"])).max() < -100
    assert "As sampled" not in " ".join(block.notes)


@pytest.mark.parametrize(
    ("family", "f_pass", "f_stop", "method"),
    list(
        zip(
            FAMILIES,
            [100, 400, [100, 200], [20, 400], 300, [150, 250]],
            [450, 80, [20, 480], [80, 100], 100, [100, 350]],
            ["backward_euler", "zoh", "matched", "foh", "euler", "tustin"],
            strict=True,
        )
    ),
)
def test_the_way_out_meets_the_specification(family, f_pass, f_stop, method):
    source = f"{family}(f_pass={f_pass}, f_stop={f_stop}, A_pass=2, A_stop=15)"
    notes = notes_of(source, method=method)
    assert "misses its specification" in notes
    options = {"sample_period": PERIOD, "method": method, **way_out(notes)}
    block, period = modgen.generate(source, **options), float(options["sample_period"])
    assert "the block meets the specification" in block.notes[1]
    assert np.abs(decibels(block.matrices, f_pass, period)).max() <= 2.1
    assert decibels(block.matrices, f_stop, period).max() <= -14.9


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("butterworth(4, 20)", {}),
        ("chebyshev2(6, 30)", {"method": "tustin"}),
        ("notch(1, Q=1)", {"method": "tustin"}),
        ("notch(50, Q=5)", {"method": "matched"}),
        ("notch(50, Q=5)/(0.01*s + 1)", {}),  # the lag takes out the aliases that fill the notch
        ("pid(k=2, Ti=0.5, Td=0.1)", {}),
        ("0 * notch(50)", {}),
    ],
)
def test_a_difference_that_does_not_matter_gets_no_note(source, options):
    assert sampled(source, **options).notes == ()


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (f"{STEEP}/(s + 1)", {"sample_period": PERIOD}),
        (f"1 - {STEEP}", {"sample_period": PERIOD}),
        (STEEP, {"parameters": {"f_cut": 100}}),
    ],
)
def test_no_note_claims_a_specification_that_nothing_has_checked(source, options):
    assert "meets" not in " ".join(modgen.generate(source, **options).notes)
