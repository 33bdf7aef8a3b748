"""The parts of a diagram, and its linear view as a block that the other reports can take."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from modgen._base.errors import InputError
from modgen._base.options import Options, Signal
from modgen._generate.block.assembly import BlockDefinition
from modgen._generate.stages import design_block
from modgen._library.diagram_view import network_at, usual_point
from modgen._reference.diagram.rest import Point
from modgen._reference.realization import Array, Realization
from modgen._system import connection, describe, printer
from modgen._system.described import Interface
from modgen._system.model import Delay, MovingAverage, StateSpace, System
from modgen._system.numbers import NO_LIMIT, exact, exact_rows


class NoLinearView(InputError):
    """The block is sound, but there is nothing to take poles and plots from."""


@dataclass(frozen=True)
class PartFacts:
    inputs: list[str]
    outputs: list[str]
    system: str
    states: list[int]  # its elements of x, counted from 1
    limit: str | None
    bounds: dict[str, str]
    line: int


@dataclass(frozen=True)
class DiagramFacts:
    block: BlockDefinition
    parts: list[PartFacts]
    point: dict[str, float]  # the inputs, free parameters and outputs at which the view is taken
    view: BlockDefinition

    def json(self) -> dict[str, Any]:
        return {"parts": list(map(asdict, self.parts)), "operating_point": self.point}

    def lines(self) -> list[str]:
        found = ["Parts"] * bool(self.parts)
        for part in self.parts:
            first, last = (part.states or [0])[0], (part.states or [0])[-1]
            states = f"x[{first}:{last}]" if last > first else f"x[{first}]" if first else ""
            limits = [
                f"{word} from {part.bounds[low]} to {part.bounds[high]}"
                for word, low, high in (
                    (part.limit, "yMin", "yMax"),
                    ("rate", "rateMin", "rateMax"),
                )
                if low in part.bounds
            ]
            facts = "; ".join(filter(None, [part.system[:200], *limits, states]))
            found.append(f"  {', '.join(part.outputs)} (line {part.line}): {facts}")
        point = ", ".join(f"{name} = {value:.6g}" for name, value in self.point.items())
        sampling = (
            " and before sampling" if self.block.problem.sampling and not self.block.in_z else ""
        )
        return [*found, "", f"Linear view, with the limits out of the way{sampling}, at {point}"]


def facts_of(block: BlockDefinition) -> DiagramFacts:
    try:
        return _facts_of(block)
    except InputError as error:
        raise NoLinearView(f"The diagram has no linear view. {error}") from None


def _facts_of(block: BlockDefinition) -> DiagramFacts:
    problem = block.problem
    assert problem.diagram is not None
    netlist = problem.diagram.netlist
    point = usual_point(problem, problem.values, network_at(problem, problem.values))
    names, numbers = (
        (*netlist.inputs, *netlist.free, *netlist.outputs),
        [*point.inputs, *point.signals],
    )
    size = max(map(abs, numbers))
    where = {name: float(f"{v + size - size:.10g}") for name, v in zip(names, numbers, strict=True)}
    sides = (tuple(map(Signal, side)) for side in (netlist.inputs, netlist.outputs))
    view = replace(_view(point, len(netlist.inputs)), interface=Interface(next(sides), next(sides)))
    period = float(problem.values["samplePeriod"]) if block.in_z else None
    options = Options(problem.name, "Linear view", sample_period=period)
    return DiagramFacts(block, _parts(block), where, design_block(view, options))


def _parts(block: BlockDefinition) -> list[PartFacts]:
    assert block.problem.diagram is not None
    netlist, found, first = block.problem.diagram.netlist, [], 1
    numbers = {
        name: printer.expression(value).replace(printer.number(NO_LIMIT), "inf")
        for name, value in netlist.constants
        if not netlist.wires[name].is_named
    }
    for element, own in zip(netlist.elements, block.problem.elements, strict=True):
        states = list(range(first, first := first + len(own.x_start)))
        bounds = {usual: numbers.get(name, name) for usual, name in element.bounds.items()}
        signals, line = (list(element.inputs), list(element.outputs)), netlist.wires[own.name].line
        found.append(
            PartFacts(*signals, describe.formula(own.given), states, element.mode, bounds, line)
        )
    return found


def _view(point: Point, inputs: int) -> System:
    """The dead times stay exact: they close a loop around the matrices."""
    try:
        matrices = point.view(inputs)
    except np.linalg.LinAlgError:
        raise InputError("A loop has a gain of 1 at the usual levels of the inputs.") from None
    system, cuts = _of_matrices(matrices, point.network.is_discrete), point.network.cuts
    if not cuts:
        return system
    outputs, width = matrices.D.shape
    back: list[list[System]] = [[connection.constant(exact(0))] * outputs for _ in range(width)]
    for place, cut in enumerate(cuts):
        back[place][place] = (MovingAverage if cut.is_average else Delay)(exact(cut.time))
    loop = connection.feedback(system, connection.transfer_matrix(back), 1)
    picks = _gains(np.eye(outputs)[len(cuts) :]), loop, _gains(np.eye(width)[:, len(cuts) :])
    return connection.in_series(picks)


def _of_matrices(matrices: Realization, is_discrete: bool) -> System:
    if not len(matrices.A):
        return _gains(matrices.D)
    A, B, C, D = map(exact_rows, (matrices.A, matrices.B, matrices.C, matrices.D))
    return StateSpace(A, B, C, D, "z" if is_discrete else "s")


def _gains(matrix: Array) -> System:
    return connection.transfer_matrix(
        [list(map(connection.constant, r)) for r in exact_rows(matrix)]
    )
