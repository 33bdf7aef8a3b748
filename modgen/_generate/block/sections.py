"""The equations of a cascade, section by section."""

from collections.abc import Sequence

import sympy
from sympy import Expr

from modgen._generate.block.dynamics import Dynamics, EquationGroup
from modgen._generate.cascade.decomposition import Cascade
from modgen._generate.cascade.scaling import Section
from modgen._generate.problem.naming import Names
from modgen._system.describe import fraction
from modgen._system.graph.forms import LinearForm, Operand, combination, difference, signal, times
from modgen._system.graph.nodes import Signals
from modgen._system.numbers import ONE, ZERO
from modgen._system.polynomial import total_degree

_LONGEST_FORMULA_COMMENT = 300


def cascade_dynamics(
    cascade: Cascade, source: str, states: Signals, target: str, variable: str, names: Names
) -> Dynamics:
    if not cascade.sections:
        static = ((target, times(cascade.gain, source)),)
        return Dynamics((source,), (EquationGroup(None, outputs=static),))
    groups, first, inputs = [], 0, (source,)
    for number, section in enumerate(cascade.sections, 1):
        own = states[first : first + section.order]
        output = section_output(section, own, source)
        if number == len(cascade.sections):
            name, output = target, times(cascade.gain, output)
        else:
            name = own[0] if output == signal(own[0]) else names.fresh(f"y{number}")
        outputs = () if name in own else ((name, output),)
        comment, factors = f"Section {number}", section.factors
        # Each term takes more than 5 characters.
        if total_degree(factors.numerator) < _LONGEST_FORMULA_COMMENT / 5:
            text = fraction(factors.numerator, factors.denominator, variable)
            comment += f": {text}" * (len(text) < _LONGEST_FORMULA_COMMENT)
        derivatives = section_derivatives(section, own, source)
        description = f"Output of section {number}"
        groups.append(EquationGroup(comment, own, derivatives, outputs, description))
        source, first = name, first + section.order
    return Dynamics(inputs, tuple(groups))


def section_derivatives(
    section: Section, states: Sequence[str], source: str
) -> tuple[LinearForm, ...]:
    constant, *middle, leading = section.denominator
    drive: list[tuple[Expr, Operand]]
    if section.input_scale == constant:
        drive = [(constant, difference(source, states[0]))]
    else:
        drive = [(section.input_scale, source), (negated(constant), states[0])]
    if constant == 0 and not middle:
        return (times(section.input_scale / leading, source),)
    last = combination([*drive, *zip(map(negated, middle), states[1:], strict=True)])
    return (*map(signal, states[1:]), times(1 / leading, last))


def negated(coefficient: Expr) -> Expr:
    """Keep -(a + b) as it is, where sympy would write -a - b."""
    return sympy.Mul(-1, coefficient, evaluate=False) if coefficient.is_Add else -coefficient


def output_weights(section: Section) -> tuple[list[Expr], Expr, Expr]:
    """Return the weights of the states and of the input, and a divisor common to them."""
    *below, leading = section.denominator
    above = [*section.numerator, *[ZERO] * section.order]
    direct = above[section.order] / leading
    inner = section.output_scale if section.output_scale == section.input_scale else ONE
    if inner == 1 and not any(below):  # a delay line, which may be long
        return above[: section.order], direct * section.input_scale, section.output_scale
    of_states = [a / inner - direct * b / inner for a, b in zip(above, below, strict=False)]
    return of_states, direct * section.input_scale / inner, section.output_scale / inner


def section_output(section: Section, states: Sequence[str], source: str) -> LinearForm:
    """A strictly proper section has no term in its input, which index reduction relies on."""
    of_states, direct, divisor = output_weights(section)
    terms = [(direct, source), *zip(of_states, states, strict=True)]
    if divisor == 1:
        return combination(terms)
    if divisor.is_number:
        return combination((weight / divisor, name) for weight, name in terms)
    return times(1 / divisor, combination(terms))
