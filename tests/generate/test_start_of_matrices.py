"""Starts of matrices in which rounding blurs the integrators."""

import numpy as np
import pytest
from scipy import signal
from support import ModelError, response
from system.plants import masses, rotated

import modgen
from modgen._generate.block.starts import equilibria


@pytest.mark.parametrize("period", [None, 0.1])
@pytest.mark.parametrize("seed", range(4))
def test_a_free_chain_in_full_coordinates_starts_without_swinging(seed, period):
    count = 20
    A, B, C = rotated(*masses(count), seed=seed)
    rates = np.hstack([A, B])
    if period:
        Ad, Bd, *_ = signal.cont2discrete((A, B, C, 0), period)
        rates = np.hstack([Ad - np.eye(len(A)), Bd])
    found = equilibria.equilibria_in_floats(rates, np.hstack([C, [[0]]]), integrators=2)
    x = found.given.states[:, :2].sum(axis=1)  # for u = 1 and y_start = 1
    assert C @ x == pytest.approx(1, abs=1e-8)
    # Under a force of 1, all masses speed up together.
    positions = np.vstack([rotated(*masses(count, output=k), seed=seed)[2] for k in range(count)])
    np.testing.assert_allclose(positions @ A @ (A @ x + B[:, 0]), 1 / count, atol=1e-7)


@pytest.mark.omc
def test_a_smith_predictor_with_a_short_dead_time_starts_as_a_ramp(omc):
    source = "feedback(pid(k=39, Ti=0.11), (1 - pade(L, 4))/(T*s+1))"
    values = {"L": 0.0033, "T": 0.046, "y_start": 2}
    block = modgen.generate(source, name="B", init="InitialOutput", parameters=values)
    # Near s = 0, the feedback path is L*s.
    slope = 39 / 0.11 / (1 + 39 / 0.11 * 0.0033)
    assert response(omc, block, 0.01) == pytest.approx(2 + slope * np.linspace(0, 0.01, 11))


def test_a_block_whose_integrators_cannot_be_told_starts_only_from_x_start(engine, monkeypatch):
    monkeypatch.setattr(equilibria, "_TOLERANCES", ())
    block = modgen.generate("ss([0 1; 0 -1], [0; 1], [1 0], 0)", name="B")
    assert response(engine, block, 1)[-1] == pytest.approx(np.exp(-1), abs=1e-6)
    with pytest.raises(ModelError, match="Rounding hides"):
        response(engine, block, 1, modifiers="init=B.Init.SteadyState")
