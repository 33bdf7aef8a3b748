"""Every proper shape of the factored form up to order 6."""

import re
from itertools import product

import pytest
import sympy
from support import equations_of, verify_all

import modgen

SHAPES = [
    (n1, n2, d1, d2)
    for n1, n2, d1, d2 in product(range(7), range(4), range(7), range(4))
    if n1 + 2 * n2 <= d1 + 2 * d2 <= 6
]
s = sympy.Symbol("s")


def block_of(shape, stretch=1.0):
    n1, n2, d1, d2 = shape
    return modgen.generate(
        modgen.factors(
            k=1.5,
            n1=[stretch * (0.7 + k) * (-1) ** k for k in range(n1)],
            n2=[[0.4 + k, stretch * (3 + k)] for k in range(n2)],
            d1=[stretch * (1 + 0.6 * k) for k in range(d1)],
            d2=[[1.1 + k, stretch * (2 + 3 * k)] for k in range(d2)],
        )
    )


def read(text):
    plain = re.sub(r"\[(\d+),?(\d*)\]", r"_\1_\2", text).replace("^", "**")
    return sympy.sympify(re.sub(r"der\((\w+)\)", r"s*\1", plain))


def transfer_function_of_text(block):
    """Solve the emitted equations. The scales stay symbols, which covers any guard's value."""
    gain, source = sympy.S.One, sympy.Symbol("u")
    sections = re.split(r"(?:  //.*\n)+", block.text.partition("\nequation\n")[2])
    for section in sections[1:] or sections:
        statements = section.partition("annotation")[0].split(";")[:-1]
        sides = [[read(" ".join(side.split())) for side in e.split(" = ")] for e in statements]
        unknowns = [left / s if left.has(s) else left for left, _ in sides]
        # A section without an output equation passes on its first state.
        output = unknowns[0] if sides[-1][0].has(s) else unknowns[-1]
        equations = [(left - right).subs(source, 1) for left, right in sides]
        A, b = sympy.linear_eq_to_matrix(equations, unknowns)
        numerator = A.copy()
        numerator[:, unknowns.index(output)] = b
        gain *= sympy.factor(numerator.det("laplace") / A.det("laplace"))
        source = output
    leftover = re.search(r'Real kOut = ([^"]*)"', block.text)
    return gain.subs("kOut", read(" ".join(leftover[1].split()))) if leftover else gain


def side(letter, linear, quadratic):
    first = (read(f"s + {letter}1[{k}]") for k in range(1, linear + 1))
    second = (read(f"s^2 + {letter}2[{k},1]*s + {letter}2[{k},2]") for k in range(1, quadratic + 1))
    return sympy.Mul(*first, *second)


def test_there_are_149_shapes_besides_the_static_gain():
    assert sum(map(any, SHAPES)) == 149


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_the_emitted_equations_equal_the_transfer_function(shape):
    n1, n2, d1, d2 = shape
    block = block_of(shape)
    expected = sympy.Symbol("k") * side("n", n1, n2) / side("d", d1, d2)
    assert sympy.factor(transfer_function_of_text(block) / expected) == 1
    assert equations_of(block) == equations_of(block_of(shape, stretch=0.0))
    count = d1 + 2 * d2 - n1 - 2 * n2
    words = ["depends directly on", "differentiated once", f"differentiated {count} times"]
    assert words[min(count, 2)] in block.text


@pytest.mark.omc
@pytest.mark.parametrize("part", range(4))
def test_every_shape_simulates_like_its_reference(omc, part):
    verify_all(omc, map(block_of, SHAPES[part::4]), kinds=["step"])


@pytest.mark.slow
def test_every_fifth_shape_does_so_on_rumoca(rumoca):
    verify_all(rumoca, map(block_of, SHAPES[::5]), kinds=["step"])


@pytest.mark.parametrize(
    ("shape", "forms"),
    [
        ((0, 1, 0, 1), [1]),
        ((2, 0, 0, 1), [1]),
        ((0, 1, 2, 0), [1]),
        ((3, 0, 0, 3), [1, 2, 3]),
        ((1, 0, 1, 1), [2, 5]),
        ((3, 0, 2, 1), [1, 4, 5]),
        ((1, 2, 4, 1), [1, 1, 4, 5]),
    ],
)
def test_factors_pair_by_count(shape, forms):
    assert re.findall(r"form (\d)", str(block_of(shape))) == [str(form) for form in forms]
