"""The one step from a system or a block to its matrices, for analysis, summaries and plots."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from sympy import Expr

from modgen._analysis.connections import connected
from modgen._base.errors import InputError
from modgen._base.options import Options
from modgen._generate.block.assembly import BlockDefinition
from modgen._generate.stages import design_block
from modgen._system import polynomial
from modgen._system.described import StateMatrices
from modgen._system.model import Series, StateSpace, System
from modgen._system.numbers import ONE, ZERO, Mpf, evaluate_real, exact, mp, rounded


def state_space_of(system: System | BlockDefinition) -> StateSpace:
    """Return exact matrices. Those of a block are at its default values, before any sampling."""
    if isinstance(system, BlockDefinition):
        matrices = block_matrices(system, lambda value: _as_fraction(mp.mpf(value)))
        return StateSpace(*matrices, domain=system.problem.tunable.domain or "s")
    if isinstance(system, StateSpace):
        return system
    if not isinstance(system, Series):
        return connected(system, state_space_of)
    if not system.designs:
        return _controller_form(system)
    if system.symbols:
        raise InputError("The analysis of a design needs numbers for its arguments.")
    return state_space_of(design_block(system, Options()))


def block_matrices(block: BlockDefinition, convert: Callable[[Mpf], Any]) -> StateMatrices:
    """Return A, B, C and D of the block's equations, with each value passed through `convert`."""
    values = block.values
    upper, lower = (
        [list(map(convert, row)) for row in rows]
        for rows in block.dynamics.rows(lambda entry: evaluate_real(entry, values))
    )
    return StateMatrices.of_rows(upper + lower, len(upper))


def _controller_form(system: Series) -> StateSpace:
    """Return the controller form, which needs no values for its symbols."""
    function = system.rational
    *below, leading = polynomial.product(function.denominator)
    size = len(below)
    scaled = polynomial.scaled(polynomial.product(function.numerator), function.gain / leading)
    if len(scaled) > size + 1:
        raise InputError("The system is improper: its numerator has the higher degree.")
    *above, direct = *scaled, *[ZERO] * (size + 1 - len(scaled))
    upper = [[ONE if j == k else ZERO for j in range(size + 1)] for k in range(1, size + 1)]
    for row in upper[-1:]:
        row[:size] = [-b / leading for b in below]
    lower = [a - direct * b / leading for a, b in zip(above, below, strict=True)]
    matrices = StateMatrices.of_rows([*upper, [*lower, direct]], size)
    return StateSpace(*matrices, domain=system.domain or "s")


def _as_fraction(value: Mpf) -> Expr:
    """A parameter holds 1/3 as a float. Give the fraction back, for the sake of closed forms."""
    fraction = Fraction(mp.nstr(value, 30)).limit_denominator(1000)
    is_fraction = abs(value) < 1e6 and abs(
        value - fraction.numerator / mp.mpf(fraction.denominator)
    ) <= 4e-16 * abs(value)
    return exact(fraction) if is_fraction else rounded(value)
