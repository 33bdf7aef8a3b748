"""Hold every named signal of a run against the reference's simulation."""

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from modgen._reference.diagram.network import Function
from modgen._reference.diagram.rest import Point
from modgen._reference.diagram.rules import Side
from modgen._reference.diagram.stops import HELD, Stop
from modgen._reference.realization import Array
from modgen._reference.response import Stimulus
from modgen._verify.comparison import compare
from modgen._verify.diagram.case import DiagramCase, Run
from modgen._verify.engines.protocol import Trajectories
from modgen._verify.experiments import DELAYED_POINTS, FINE_POINTS, Experiment
from modgen._verify.instances import Instance
from modgen._verify.measurements import Simulation
from modgen._verify.verdict import Check

_RESOLVED = {True: 1e-13, False: 1e-9}  # of a state's size, in a sampled block and in another
_BEND = 1e-5  # of its peak: with a larger fourth difference, a signal jumps or bends there
_NEAR = 1e-7  # of a run, within which an engine may be on the other side of a jump
_SPREAD = 3  # stored points, over which an engine spreads a delayed jump or bend
_SAFETY = 3  # times the effect that the reference finds for a cause of error
_MOST = 1e-2  # of the peak, that all those causes together may excuse


def simulation_of(
    diagram: DiagramCase,
    instance: Instance,
    stimulus: Stimulus,
    stop: float,
    overrides: Mapping[str, float] = {},
) -> Simulation:
    count, period = len(diagram.instants(stop)), diagram.period
    is_delayed = not period and bool(diagram.dead_time)
    return Simulation(
        instance,
        stimulus,
        stop - period / 4 if period else stop,  # The signals are read between the ticks.
        4 * count - 1 if period else (count - 1) * (DELAYED_POINTS if is_delayed else 1),
        {**diagram.case.overrides, **overrides},
        ("watched",),
        delays_a_moving_signal=is_delayed,
    )


@dataclass(frozen=True, eq=False)
class Comparison:
    diagram: DiagramCase
    name: str
    simulation: Simulation
    stop: float
    start: Point | None = None

    @cached_property
    def run(self) -> Run:
        return self.diagram.run(self.simulation.stimulus, self.stop, self.start)

    @cached_property
    def experiment(self) -> Experiment:
        diagram, simulation = self.diagram, self.simulation
        time = diagram.instants(self.stop)
        expected = self.run.at(time)
        size = max(np.abs(simulation.stimulus.at(time)).max(), 1)
        resolution = _RESOLVED[bool(diagram.period)] * size * _gains(diagram)
        if not diagram.period:
            kept = self._is_smooth(time, np.abs(expected).max(axis=0), resolution)
            time, expected = time[kept], expected[kept]
        timing = simulation.stop_time, simulation.intervals
        return Experiment(
            self.name,
            simulation.stimulus,
            *timing,
            time,
            expected,
            {},
            diagram.period,
            0.0,
            resolution,
        )

    def _is_smooth(self, time: Array, peaks: Array, resolution: Array) -> Array:
        stored = self.stop / self.simulation.intervals
        step = _SPREAD * stored if self.diagram.dead_time else _NEAR * self.stop
        around = (self.run.at(np.clip(time + k * step, 0, self.stop)) for k in range(-2, 3))
        bends = sum(w * rows for w, rows in zip((1, -4, 6, -4, 1), around, strict=True))
        return np.asarray((np.abs(bends) <= _BEND * peaks + resolution).all(axis=1) | (time == 0))

    def plain(self, result: Trajectories) -> Check:
        """Judge with no allowance. It needs no more of the reference than `experiment`."""
        return self._compared(self.experiment, result)

    def judged(self, result: Trajectories) -> Check:
        """After a miss, allow for what the reference finds that a right block may be off by."""
        check = self.plain(result)
        if check.status != "failed" or check.error is None or self.diagram.period:
            return check
        experiment, allowed = self.experiment, np.zeros(len(self.diagram.signals))
        for share, changed in self._causes():
            other = changed.run(self.simulation.stimulus, self.stop, self.start).at(experiment.time)
            allowed += _SAFETY * share * np.abs(other - experiment.expected).max(axis=0)
        peaks = np.abs(experiment.expected).max(axis=0)
        allowed = np.minimum(allowed, _MOST * peaks) + self.diagram.case.tolerance * peaks
        resolution = np.maximum(experiment.resolution, allowed)
        return self._compared(replace(experiment, resolution=resolution), result)

    def _compared(self, experiment: Experiment, result: Trajectories) -> Check:
        names, tolerance = self.simulation.instance.names("watched"), self.diagram.case.tolerance
        check = compare(experiment, result, names, tolerance)
        if check.status != "failed" or check.simulated is None or check.reference is None:
            return check
        scales = np.abs(check.reference).max(axis=0) + experiment.resolution / tolerance
        is_off = np.abs(check.simulated - check.reference) > tolerance * scales / 2
        first = is_off[is_off.any(axis=1).argmax()]
        off = ", ".join(
            name for name, is_so in zip(self.diagram.signals, first, strict=True) if is_so
        )
        return replace(check, message=f"{check.message} The first to differ: {off}.")

    def _causes(self) -> list[tuple[float, DiagramCase]]:
        """Return references with a small change each, and the share of its effect that counts."""
        diagram, network, found = self.diagram, self.diagram.network, []
        nodes = [self._with_band(node, self.run.dwell) for node in network.nodes]
        if nodes != network.nodes:
            found.append((1.0, diagram.with_network(replace(network, nodes=nodes))))
        if network.cuts:
            # An engine draws straight lines between the values that it has stored.
            stored = self.stop / self.simulation.intervals / FINE_POINTS
            cuts = [cut._replace(time=cut.time + stored) for cut in network.cuts]
            rate = max(np.abs(network.own_poles).max(initial=0), self.simulation.stimulus.frequency)
            has_jumps = network.system.D[: len(cuts)].any()
            share = 1.0 if has_jumps else min(rate * stored, 1)
            found.append((share, diagram.with_network(replace(network, cuts=cuts))))
        return found

    def _with_band(self, node: Function | Stop, dwell: Counter[Hashable]) -> Function | Stop:
        """A block that can slide fades its rate out within a band inside each limit."""
        assert self.diagram.problem.diagram is not None
        netlist = self.diagram.problem.diagram.netlist
        sliding = [element.outputs[0] for element in netlist.elements if netlist.can_slide(element)]
        if not isinstance(node, Stop) or node.signal not in sliding:
            return node
        if not any(dwell[Side(node.signal, -1, text)] for text in HELD.values()):
            return node
        taken = self.diagram.network.taken[self.diagram.network.nodes.index(node)]
        assert self.run.peaks is not None
        v, _, low, high, _, _ = self.run.peaks[list(taken)]
        band = float(self.diagram.case.values[self.diagram.problem.controls.names["limitBand"]])
        return replace(node, inset=band * min(low + high, 1 + 3 * v))


def _gains(diagram: DiagramCase) -> Array:
    """Return how much larger each signal may be than a state, which the solver holds to a size."""
    if diagram.usual is None:
        return np.ones(len(diagram.signals))
    system, first = diagram.network.system, diagram.network.first_signal
    direct: Array = np.abs(np.hstack([system.C, system.D[:, :-1]])[first:]).sum(axis=1)
    try:
        view = diagram.usual.view(0)
    except np.linalg.LinAlgError:
        return direct
    through: Array = np.abs(view.C[len(diagram.network.cuts) :]).sum(axis=1)
    return np.maximum(direct, through)
