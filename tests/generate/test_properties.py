"""Seeded property tests, built backwards from known roots."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import engine_named, frequency_response, verify_responses

import modgen

sizes = st.integers(1, 40).map(lambda n: n / 8)
real_parts = st.one_of(sizes.map(lambda x: -x), sizes, st.just(0.0))
root_groups = st.one_of(
    real_parts.map(lambda x: [x]),
    st.tuples(real_parts, sizes).map(lambda p: [complex(*p), complex(p[0], -p[1])]),
)
roots = st.lists(root_groups, max_size=4).map(lambda groups: [r for g in groups for r in g])


@st.composite
def proper_systems(draw):
    zeros, poles = sorted((draw(roots), draw(roots)), key=len)
    return zeros, poles, draw(sizes)


@settings(max_examples=120)
@given(proper_systems(), st.sampled_from([1e-6, 1.0, 1e6]), st.booleans())
@pytest.mark.slow
def test_the_blocks_matrices_have_the_given_roots(system, scale, expanded):
    zeros, poles, gain = system
    if expanded:
        source, scale = (
            modgen.tf(gain * np.atleast_1d(np.poly(zeros)), np.atleast_1d(np.poly(poles))),
            1,
        )
    else:
        source = modgen.zpk([scale * z for z in zeros], [scale * p for p in poles], gain)
    points = scale * np.array([0.11 + 0.3j, 0.7 + 2.2j, 0.2 + 6j])
    expected = [
        gain * np.prod([p - scale * z for z in zeros]) / np.prod([p - scale * q for q in poles])
        for p in points
    ]
    np.testing.assert_allclose(frequency_response(modgen.generate(source), points), expected, 1e-8)


@settings(max_examples=60)
@given(proper_systems())
@pytest.mark.slow
def test_a_system_reads_back_from_its_own_text(system):
    source = modgen.zpk(*system)
    assert modgen.generate(str(source)).parameters == modgen.generate(source).parameters


@settings(max_examples=15)
@given(proper_systems(), st.sampled_from([None, "zoh", "foh", "euler"]))
@pytest.mark.slow
def test_any_proper_system_passes_verification(system, method):
    options = {"sample_period": 0.05, "method": method} if method else {}
    block = modgen.generate(modgen.zpk(*system), **options)
    verify_responses(engine_named("rumoca"), [block], index_check=False)
