"""What `show` and Python say about a diagram: its parts, and its linear view."""

import json

import pytest
from numpy.testing import assert_allclose

import modgen

LOOP = "input u\ne = u - y\noutput y = limit(K/s, 0, inf, non_windup)*e"


def test_show_lists_the_parts(cli):
    text = cli("show", LOOP, "--set", "K=3")[1]
    assert "  y (line 3): K/s; non_windup from 0 to inf; x[1]\n" in text
    assert "Poles: -3\n" in text


def test_the_json_has_the_parts_and_the_operating_point(cli):
    found = json.loads(cli("show", LOOP, "--set", "K=3", "--set", "u=2", "--json")[1])
    assert [(p["inputs"], p["outputs"], p["states"]) for p in found["parts"]] == [
        (["e"], ["y"], [1])
    ]
    assert found["operating_point"] == {"u": 2, "y": 2}
    assert_allclose(found["poles"], [[-3, 0]])


def test_the_slopes_are_those_at_the_usual_level():
    """At rest y = 2, where y^3 has a slope of 12."""
    block = modgen.generate("input u; output y = (u - y^3)/s", parameters={"u": 8})
    assert_allclose(block.poles, [-12])


def test_parts_in_a_row_keep_their_repeated_poles():
    source = """input u; a = (0.5*s + 1)/(0.1*s + 1)^5*limit(u, -1, 1); b = 12*(a - u)
        output y = limit((0.15*s + 1)/(0.025*s + 1)*b, -1, 1)"""
    assert_allclose(modgen.generate(source).poles, [-10] * 5 + [-40], rtol=1e-12)


def test_the_plots_of_a_loop_with_dead_time(cli, tmp_path):
    status, text, _ = cli("show", "input u; output y = 0.3*exp(-s)/s*(u - y)", "--plot", "y.png")
    assert (status, "Dead times: 1 s" in text) == (0, True)
    assert (tmp_path / "y.png").read_bytes().startswith(b"\x89PNG")


def test_a_diagram_without_a_linear_view_can_still_be_printed():
    block = modgen.generate("input u; output y = 1/u")
    assert "has no linear view" in str(block)
    with pytest.raises(modgen.InputError, match="usual levels"):
        _ = block.poles
