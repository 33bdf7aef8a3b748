"""The linear view of a graph: its derivatives and outputs as weights of its states and inputs.

The weights are in the caller's arithmetic: floating point for poles, and sympy for the analysis and
the generator. A dead time is cut out: its output counts as a further input, and its input as a
further output.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Any

import sympy
from sympy import Expr

from modgen._base.errors import InputError
from modgen._system.graph.forms import LinearForm, Weights, summed, total, weights
from modgen._system.graph.nodes import DeadTime, Graph, Linear, Signals, Static
from modgen._system.graph.pid import ParallelPid

type Rows = list[list[Any]]
# The derivative of each state of a node that is in use, and each of its outputs.
type Equations = tuple[dict[str, Weights], list[Weights]]


class IllPosedError(InputError):
    """The feed-through around a loop leaves its signals without a unique solution."""

    def __init__(self) -> None:
        super().__init__("The loop is ill-posed: its feed-through has a loop gain of 1.")


class Arithmetic:
    """Calculates with sympy's expressions. A subclass may use other numbers."""

    def number(self, coefficient: Expr) -> Any:
        return coefficient

    def summed(self, terms: Iterable[tuple[Any, Weights]]) -> Weights:
        return summed(terms)

    def inverse(self, matrix: Rows, loop: Static) -> tuple[Any, Rows]:
        """Return the inverse of a loop's return difference, as a scale times a matrix."""
        square = sympy.Matrix(matrix)
        scale = self.reciprocal(square.det(method="berkowitz"), loop)
        return scale, square.adjugate(method="berkowitz").tolist() if matrix[1:] else [[1]]

    def reciprocal(self, determinant: Expr, loop: Static) -> Expr:
        if (determinant := sympy.cancel(determinant)) == 0:
            raise IllPosedError
        return 1 / determinant

    def inserted(self, form: Weights, known: Mapping[str, Weights]) -> Weights:
        """Put the weights of the known signals in place of their names."""
        return self.summed((weight, known.get(name, {name: 1})) for name, weight in form.items())


@dataclass(frozen=True)
class LinearView:
    states: Signals
    inputs: Signals
    derivatives: list[Weights]
    outputs: list[Weights]
    cuts: tuple[DeadTime, ...] = ()  # They are the last inputs and the last outputs.

    def rows(self, zero: Any) -> tuple[Rows, Rows]:
        """Return [A B] and [C D]."""
        columns = (*self.states, *self.inputs)
        upper, lower = (
            [[row.get(column, zero) for column in columns] for row in rows]
            for rows in (self.derivatives, self.outputs)
        )
        return upper, lower


def linear_view(
    graph: Graph, arithmetic: Arithmetic, realize: Callable[[Linear | DeadTime], Equations | None]
) -> LinearView:
    """`realize` gives the equations of a transfer function, of matrices or of a dead time.

    It returns None for a dead time that is to be cut out.
    """
    rates: dict[str, Weights] = {}
    definitions: dict[str, Weights] = {}
    cuts: list[DeadTime] = []
    for node in graph.nodes:
        names = (node.output,) if isinstance(node, DeadTime) else node.outputs
        if isinstance(node, Static):
            found: Equations | None = {}, [weights(v, arithmetic.number) for v in node.values]
        elif isinstance(node, Linear) and isinstance(node.system, ParallelPid):
            found = _of_pid(node.system, node.states, arithmetic)
        else:
            found = realize(node)
        if found is None:
            assert isinstance(node, DeadTime)
            cuts.append(node)
        else:
            rates |= found[0]
            definitions |= zip(names, found[1], strict=True)
    for name, (scale, form) in solved_loops(definitions, graph.loops, arithmetic).items():
        definitions[name] = arithmetic.summed([(scale, form)])
    known = expanded(definitions, arithmetic)
    states = tuple(dict.fromkeys((*filter(rates.__contains__, graph.states), *rates)))
    derivatives = [arithmetic.inserted(rates[state], known) for state in states]
    inputs = (*graph.inputs, *(cut.output for cut in cuts))
    outputs = [known.get(name, {name: 1}) for name in (*graph.outputs, *(c.input for c in cuts))]
    return LinearView(states, inputs, derivatives, outputs, tuple(cuts))


def expanded(definitions: Mapping[str, Weights], arithmetic: Arithmetic) -> dict[str, Weights]:
    """Return each signal as weights of those that have no definition."""
    known: dict[str, Weights] = {}
    for name in _in_order(definitions):
        known[name] = arithmetic.inserted(definitions[name], known)
    return known


def solved_loops(
    definitions: Mapping[str, Weights], loops: Sequence[Static], arithmetic: Arithmetic
) -> dict[str, tuple[Any, Weights]]:
    """Solve the summing points whose signals come straight back to them.

    Return each such signal as a scale times weights. With these in place, no signal depends on
    itself. For e = u - y and y = d*e + c*x, the result is e = (u - c*x)/(1 + d).
    """
    unsolved = {name for loop in loops for name in loop.outputs}
    acyclic = {name: form for name, form in definitions.items() if name not in unsolved}
    solutions = {}
    for loop in loops:
        # The signals that the summing point reaches at once, as weights of its own.
        reached = {name: {name: 1} for name in loop.outputs}
        for name in _in_order(acyclic):
            if not reached.keys().isdisjoint(acyclic[name]):
                reached[name] = arithmetic.inserted(acyclic[name], reached)
        sums = [definitions[name] for name in loop.outputs]
        if all(reached.keys().isdisjoint(form) for form in sums):
            acyclic |= zip(loop.outputs, sums, strict=True)
            continue
        sums = [arithmetic.inserted(form, reached) for form in sums]
        residuals = [
            arithmetic.summed([(1, {name: 1}), (-1, form)])
            for name, form in zip(loop.outputs, sums, strict=True)
        ]
        matrix = [[residual.get(name, 0) for name in loop.outputs] for residual in residuals]
        others = [{k: w for k, w in form.items() if k not in loop.outputs} for form in sums]
        scale, rows = arithmetic.inverse(matrix, loop)
        for name, row in zip(loop.outputs, rows, strict=True):
            solutions[name] = scale, arithmetic.summed(zip(row, others, strict=True))
            acyclic[name] = arithmetic.summed([solutions[name]])
    return solutions


def of_matrices(rows: Iterable[Iterable[Expr]], node: Linear, arithmetic: Arithmetic) -> Equations:
    """`rows` are those of [A B; C D]. A bypass may have left fewer states than the node has."""
    listed = [list(row) for row in rows]
    states = node.states[: len(listed) - len(node.outputs)]
    names = (*states, *node.inputs)
    found = [
        {name: arithmetic.number(c) for name, c in zip(names, row, strict=True) if c != 0}
        for row in listed
    ]
    return dict(zip(states, found, strict=False)), found[len(states) :]


def _of_pid(pid: ParallelPid, states: Signals, arithmetic: Arithmetic) -> Equations:
    rates: dict[str, LinearForm] = {}
    output = pid.proportional
    if pid.integral_rate is not None:
        rates[states[0]], output = pid.integral_rate, total(output, states[0])
    if pid.lag is not None and arithmetic.number(pid.lag) != 0:
        rates[states[-1]], part = pid.derivative_part(states[-1])
        output = total(output, part)
    found = {state: weights(rate, arithmetic.number) for state, rate in rates.items()}
    return found, [weights(output, arithmetic.number)]


def _in_order(definitions: Mapping[str, Weights]) -> Iterable[str]:
    """In a loop, a signal is read before the node that sets it."""
    needs = {name: [n for n in form if n in definitions] for name, form in definitions.items()}
    return TopologicalSorter(needs).static_order()
