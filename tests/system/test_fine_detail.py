"""What nothing public shows in full: close roots, spans of time, and a bypass in a loop."""

import math

import pytest
import sympy
from system.plants import BYPASSED

import modgen
from modgen._system.factoring import roots_of
from modgen._system.roots.dead_times import longest_dead_time
from modgen._system.roots.poles import poles_of
from modgen._system.roots.time_scales import spans


def test_roots_in_a_tight_cluster_are_told_apart():
    s = sympy.Symbol("s")
    exact = [1 + sympy.Rational(k, 10**25) for k in range(4)]
    polynomial = sympy.Poly(math.prod(s - root for root in exact) * s * (s**2 + 4) ** 2)
    roots = roots_of(tuple(polynomial.all_coeffs()[::-1]))
    assert [float((root.real - 1) * 10**25) for root in roots[1:5]] == pytest.approx(
        [0, 1, 2, 3], abs=1e-6
    )
    assert [complex(root) for root in (roots[0], *roots[5:])] == [0, 2j, -2j, 2j, -2j]


def test_a_span_begins_after_the_longest_dead_time():
    system = modgen.system("moving_average(2) + (s+3)/(4*s+1) * delay(1.5) * delay(20)")
    assert longest_dead_time(system._model, {}) == 21.5
    assert spans([-0.25], (), 21.5) == [spans([-0.25])[0] + 21.5]


@pytest.mark.parametrize("source", BYPASSED)
def test_a_time_of_zero_is_a_gain_of_one_in_a_loop(source):
    assert poles_of(modgen.system(f"feedback({source}/s)")._model, BYPASSED[source]) == [-1]
