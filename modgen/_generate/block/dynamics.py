"""State and output equations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter
from typing import Any

import sympy
from sympy import Expr

from modgen._generate.block.linear import (
    Conversion,
    LinearForm,
    Operand,
    as_is,
    combination,
    expressions_in,
    first_branches,
    signal,
    signals_in,
    times,
    weights,
)
from modgen._generate.cascade.bindings import Binder
from modgen._generate.cascade.decomposition import Cascade
from modgen._generate.cascade.scaling import Section
from modgen._generate.problem.naming import IndexedName, Names
from modgen._system.describe import fraction
from modgen._system.model import StateSpace
from modgen._system.numbers import ONE, ZERO, symbol
from modgen._system.polynomial import total_degree

_LONGEST_FORMULA_COMMENT = 300
Signals = tuple[str, ...]  # the names of scalars


@dataclass(frozen=True)
class EquationGroup:
    """A section, or a whole state-space system. In z, the derivatives are the next states."""

    comment: str | None
    inputs: Signals
    states: tuple[str, ...]
    derivatives: tuple[LinearForm, ...]
    outputs: tuple[tuple[str, LinearForm], ...]
    title: str = ""  # completes "Output of ..."
    # The only output is its signal this long ago. The matrices of the block take that as 1.
    dead_time: Expr | None = None
    # With this name for a further state, the output is the signal's mean over `dead_time`.
    partial_mean: str | None = None
    first_value: LinearForm | None = None  # of that signal, with no dead time in it
    left_sides: tuple[LinearForm, ...] = ()  # of the state equations, where they are not der(x)
    description: str | None = None  # of the outputs, in place of the title


@dataclass(frozen=True)
class Dynamics:
    groups: tuple[EquationGroup, ...]

    @property
    def inputs(self) -> Signals:
        return self.groups[0].inputs

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(state for group in self.groups for state in group.states)

    @property
    def derivatives(self) -> tuple[LinearForm, ...]:
        return tuple(derivative for group in self.groups for derivative in group.derivatives)

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(name for name, _ in self.groups[-1].outputs)

    @property
    def right_sides(self) -> list[LinearForm]:
        return [*self.derivatives, *(value for group in self.groups for _, value in group.outputs)]

    @property
    def coefficients(self) -> list[Expr]:
        return expressions_in(self.right_sides)

    @property
    def links(self) -> dict[str, str]:
        """The plain variables between the groups, each with its description."""
        return {
            name: group.description or f"Output of {group.title}"
            for group in self.groups[:-1]
            for name, _ in group.outputs
            if not group.partial_mean
        }

    @property
    def dead_times(self) -> tuple[EquationGroup, ...]:
        return tuple(group for group in self.groups if group.dead_time is not None)

    def without_bypass(self) -> "Dynamics":
        """Return the equations for values that remove no factor."""
        return Dynamics(
            tuple(
                replace(
                    group,
                    derivatives=tuple(map(first_branches, group.derivatives)),
                    outputs=tuple((name, first_branches(value)) for name, value in group.outputs),
                )
                for group in self.groups
            )
        )

    def without_dead_times(self) -> "Dynamics":
        """Return the other equations, whose inputs are the signals that they read from outside."""
        if not self.dead_times:
            return self
        rest = Dynamics(tuple(group for group in self.groups if group.dead_time is None))
        read = set().union(*map(signals_in, rest.right_sides))
        delayed = (group.outputs[0][0] for group in self.dead_times)
        inputs = tuple(name for name in (*self.inputs, *delayed) if name in read)
        return Dynamics(tuple(replace(g, inputs=inputs) for g in rest.groups[:1]) + rest.groups[1:])

    def weights(self, *forms: LinearForm, convert: Conversion = as_is) -> list[dict[str, Any]]:
        """Return each form as weights of the states and the inputs."""
        values = {name: value for group in self.groups for name, value in group.outputs}
        # In a loop, a variable is read before the equation that sets it.
        needs = {name: sorted(signals_in(value) & values.keys()) for name, value in values.items()}
        known: dict[str, dict[str, Any]] = {}
        for name in TopologicalSorter(needs).static_order():
            known[name] = weights(values[name], known, convert)
        return [weights(form, known, convert) for form in forms]

    def rows(self, convert: Conversion = as_is) -> tuple[list[list[Any]], list[list[Any]]]:
        """Return [A B] and [C D], with each coefficient passed through `convert`."""
        columns, zero = (*self.states, *self.inputs), convert(ZERO)
        found = self.weights(*self.derivatives, *map(signal, self.outputs), convert=convert)
        rows = [[row.get(column, zero) for column in columns] for row in found]
        return rows[: len(self.states)], rows[len(self.states) :]

    def differentiability(self) -> int | None:
        """Count the integrations on the shortest path from u to y, or None if there is no path.

        A term counts even if its coefficient could be retuned to 0, as it does for a compiler.
        """
        readers: dict[str, list[tuple[str, int]]] = {}
        for group in self.groups:
            for delay, equations in (
                (1, zip(group.states, group.derivatives, strict=True)),
                (1 if group.partial_mean else 0, group.outputs),
            ):
                for target, value in equations:
                    for source in signals_in(value):
                        readers.setdefault(source, []).append((target, delay))
        outputs = set(self.outputs)
        seen: set[str] = set()
        count, reached = 0, list(self.inputs)
        while reached:
            later: list[str] = []
            while reached:
                name = reached.pop()
                if name in outputs:
                    return count
                if name not in seen:
                    seen.add(name)
                    for target, delay in readers.get(name, ()):
                        (later if delay else reached).append(target)
            count, reached = count + 1, later
        return None


def state_space_dynamics(
    system: StateSpace, inputs: Signals, states: Signals, outputs: Signals
) -> Dynamics:
    def rows(left: Sequence[Sequence[Expr]], right: Sequence[Sequence[Expr]]) -> list[LinearForm]:
        return [
            combination(zip((*a, *b), (*states, *inputs), strict=True))
            for a, b in zip(left, right, strict=True)
        ]

    values = tuple(zip(outputs, rows(system.C, system.D), strict=True))
    return Dynamics((EquationGroup(None, inputs, states, tuple(rows(system.A, system.B)), values),))


def with_named_weights(dynamics: Dynamics, binder: Binder) -> Dynamics:
    """Turn the numbers in the outputs of a state-space system into protected parameters.

    OpenModelica before 1.27 simplifies y1 = 2*x1 + 3*x2 beside y2 = 4*x1 + 5*x2 to y1 = y2,
    without a warning. It leaves products with parameters alone.
    """
    groups = (_with_named_weights(g, binder) if g.outputs[1:] else g for g in dynamics.groups)
    return replace(dynamics, groups=tuple(groups))


def _with_named_weights(group: EquationGroup, binder: Binder) -> EquationGroup:
    outputs = []
    for number, (name, value) in enumerate(group.outputs, 1):
        terms = list(value.terms)
        places = [k for k, (weight, _) in enumerate(terms) if weight.is_number and weight**2 != 1]
        if places:
            numbers = tuple(terms[k][0] for k in places)
            table = binder.bind(f"c{number}", numbers, f"Weights in {name}")
            for index, k in enumerate(places, 1):
                terms[k] = symbol(IndexedName(table, index)), terms[k][1]
        outputs.append((name, LinearForm(tuple(terms))))
    return replace(group, outputs=tuple(outputs))


def cascade_dynamics(
    cascade: Cascade, source: str, states: Signals, target: str, variable: str, names: Names
) -> Dynamics:
    if not cascade.sections:
        static = ((target, times(cascade.gain, source)),)
        return Dynamics((EquationGroup(None, (source,), (), (), static),))
    groups, first = [], 0
    for number, section in enumerate(cascade.sections, 1):
        own = states[first : first + section.order]
        output = section_output(section, own, source)
        if number == len(cascade.sections):
            name, output = target, times(cascade.gain, output)
        else:
            name = own[0] if output == signal(own[0]) else names.fresh(f"y{number}")
        outputs = () if name in own else ((name, output),)
        comment, factors = f"Section {number}", section.factors
        if (
            total_degree(factors.numerator) < _LONGEST_FORMULA_COMMENT / 5
        ):  # each term takes more than 5
            text = fraction(factors.numerator, factors.denominator, variable)
            comment += f": {text}" * (len(text) < _LONGEST_FORMULA_COMMENT)
        derivatives = section_derivatives(section, own, source)
        groups.append(
            EquationGroup(comment, (source,), own, derivatives, outputs, f"section {number}")
        )
        source, first = name, first + section.order
    return Dynamics(tuple(groups))


def section_derivatives(
    section: Section, states: Sequence[str], source: str
) -> tuple[LinearForm, ...]:
    constant, *middle, leading = section.denominator
    drive: list[tuple[Expr, Operand]]
    if section.input_scale == constant:
        drive = [(constant, combination([(ONE, source), (-ONE, states[0])]))]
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
