"""A continuous diagram in motion: where it usually rests, its modes there, and its runs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from modgen._base.errors import InputError
from modgen._reference.channels import DeadTime, Static
from modgen._reference.diagram.network import Network
from modgen._reference.diagram.rest import Point, at_states, equilibrium, point_of, signal_row
from modgen._reference.loops import with_means_as_states
from modgen._reference.realization import Array, closed
from modgen._reference.response import Stimulus
from modgen._reference.simulator import Simulator, Solution

_AT_ORIGIN = 1e-7  # of the fastest mode: a loop's slower one is an integrator


def operating_point(network: Network, inputs: Array, targets: Sequence[float] = ()) -> Point:
    """Return the rest under these inputs with the limits out of the way, or else states of 0.

    The free parameters, which end the inputs, bring the first signals to their `targets`.
    """
    free = range(len(inputs) - len(targets), len(inputs))
    guesses = [point_of(network, inputs, level, passes=True) for level in (0, 1)]
    one = np.eye(len(guesses[0].values))[-1]
    conditions = [signal_row(network, k) - target * one for k, target in enumerate(targets)]
    for guess in guesses:
        if point := equilibrium(guess, free, conditions):
            return point
    for guess in guesses:
        if point := at_states(guess):
            return point
    raise InputError(
        "A function of the diagram has no value at the usual levels of its inputs. Give those "
        "with --set, as for parameters."
    )


def modes_of(point: Point) -> list[complex]:
    """Return the poles with each dead time taken as 1, and those that the parts have alone."""
    network = point.network
    try:
        view = closed(point.view(0), np.ones(len(network.cuts)))
        poles = np.linalg.eigvals(view.A)
    except InputError, np.linalg.LinAlgError:
        poles = np.zeros(0)
    origin = int(network.is_discrete)
    is_still = np.abs(poles - origin) < _AT_ORIGIN * np.abs(poles).max(initial=0)
    return [*map(complex, np.where(is_still, origin, poles)), *map(complex, network.own_poles)]


class Runs:
    """Runs of one length. Their stimulus holds the inputs of the diagram, and no free parameter."""

    def __init__(self, network: Network, stop: float) -> None:
        self._means = [place for place, cut in enumerate(network.cuts) if cut.is_average]
        channels: list[DeadTime | Static] = [
            *(DeadTime(cut.time) for cut in network.cuts),
            *(n.channel for n in network.nodes),
        ]
        system = with_means_as_states(network.system, network.cuts)
        self._simulator = Simulator(system, channels, stop)

    def solved(self, stimulus: Stimulus, start: Point, is_rough: bool = False) -> Solution:
        constants = (*start.inputs[len(stimulus.levels) :].tolist(), 1.0)
        whole = replace(
            stimulus,
            levels=stimulus.levels + constants,
            amplitudes=stimulus.amplitudes + (0.0,) * len(constants),
            jumps=tuple((when, levels + constants) for when, levels in stimulus.jumps),
        )
        x = np.append(start.x, start.pasts[self._means])
        return self._simulator.solved(whole, x, start.pasts.tolist(), is_rough)
