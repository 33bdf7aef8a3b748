"""The reference's view of a diagram block, from which examples, checks and reports start."""

import math
from collections.abc import Sequence

import numpy as np

from modgen._generate.problem.model import Problem
from modgen._reference.diagram.network import Network, network_of
from modgen._reference.diagram.rest import Point
from modgen._reference.diagram.running import modes_of, operating_point
from modgen._reference.diagram.values import NI
from modgen._system.numbers import Values
from modgen._system.roots import time_scales

_MOST_PERIODS = 40  # of an oscillation that lasts, in a run
_LASTING = 0.05  # the damping ratio below which it does


def reference_values(problem: Problem, values: Values) -> Values:
    name = problem.controls.names.get("Ni")
    return {**values, NI: values[name]} if name else values


def network_at(problem: Problem, values: Values, signals: Sequence[str] = ()) -> Network:
    """Its signals are the outputs, unless others are given."""
    assert problem.diagram is not None
    outputs = signals or problem.diagram.netlist.outputs
    return network_of(problem.diagram, reference_values(problem, values), outputs)


def usual_point(problem: Problem, values: Values, network: Network) -> Point:
    """Return where the diagram rests at the usual levels of its inputs."""
    inputs = np.array([*problem.levels, *(float(values[name]) for name in problem.free.values())])
    targets = problem.y_start if problem.free and problem.init == "InitialOutput" else ()
    return operating_point(network, inputs, targets)


def spans_at(point: Point, period: float = 1.0) -> list[float]:
    """Return the time scales around a point, the longest first. Those in z need their `period`."""
    modes = modes_of(point)
    if point.network.is_discrete:
        modes = [complex(np.log(mode)) / period for mode in modes if mode]
    spans = time_scales.spans(modes, (), sum(cut.time for cut in point.network.cuts))
    lasting = (
        abs(mode.imag) for mode in modes if mode.imag and -mode.real < _LASTING * abs(mode.imag)
    )
    return [min([spans[0], *(_MOST_PERIODS * math.tau / rate for rate in lasting)]), *spans[1:]]
