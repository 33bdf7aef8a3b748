"""Choose how a part starts: as a cascade, or from its matrices."""

from dataclasses import replace

import sympy
from sympy import Expr

from modgen._generate.block.context import BuildContext
from modgen._generate.block.discrete import Discrete
from modgen._generate.block.parts import Part
from modgen._generate.block.starts.cascade import cascade_starts
from modgen._generate.block.starts.model import StartRequest, Starts, open_checks
from modgen._generate.block.starts.pid import pid_starts
from modgen._generate.statements.divisors import BypassedDivisors
from modgen._system.conditions import all_of, negation
from modgen._system.numbers import ZERO


def starts_of(
    part: Part, request: StartRequest, discrete: Discrete | None, context: BuildContext
) -> Starts:
    """`discrete` is the discretization of the part, in a sampled block."""
    equilibrium = discrete.equilibrium(part.dynamics) if discrete else ()
    if part.cascade and not equilibrium:
        step = discrete.step if discrete and discrete.solutions else ZERO
        starts = cascade_starts(part, request, step, context)
    elif part.pid and not equilibrium:
        starts = pid_starts(part.pid, request, context.known)
    else:
        from modgen._generate.block.starts.matrices import matrix_starts  # loads numpy

        starts = matrix_starts(part, request, equilibrium, context)
    return _with_bypass(starts, part.is_static, context) if part.has_bypass else starts


def _with_bypass(starts: Starts, is_static: Expr, context: BuildContext) -> Starts:
    """Where no state is left, the output follows the input whatever y_start is."""
    safe = BypassedDivisors(context.known, context.binder.names)
    checks = open_checks(
        replace(check, unless=safe.applied(_either(check.unless, is_static)))
        for check in starts.output.checks
    )
    states = tuple(map(safe.applied, starts.output.states))
    context.binder.bindings += safe.bindings
    return replace(starts, output=replace(starts.output, states=states, checks=checks))


def _either(first: Expr, second: Expr) -> Expr:
    """Write `a or b` for `a or not a and b`."""
    if second == negation(first):
        return sympy.true
    cases = (sympy.And.make_args(case) for case in sympy.Or.make_args(first))
    return sympy.Or(*(all_of(c for c in case if negation(c) != second) for case in cases), second)
