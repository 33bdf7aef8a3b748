"""A sampled diagram, whose parts are discretized one by one."""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from graphlib import CycleError, TopologicalSorter

import numpy as np

from modgen._base.errors import InputError
from modgen._reference.channels import Undefined
from modgen._reference.diagram.rules import Compiler, Probe, Side, limited, sides_of
from modgen._reference.diagram.stops import RATES
from modgen._reference.diagram.values import has_steerable_state, limited_part, with_constants
from modgen._reference.discrete import discrete_model, sampled_input_paths
from modgen._reference.limited import Limited
from modgen._reference.numbers import Values
from modgen._reference.paths import side_by_side
from modgen._reference.realization import Array, realize
from modgen._system.diagram.netlist import Element, Formula
from modgen._system.model import Diagram
from modgen._system.numbers import NO_LIMIT

_FAR = {"yMin": -NO_LIMIT, "yMax": NO_LIMIT, "rateMin": -NO_LIMIT, "rateMax": NO_LIMIT}

type _Signals = dict[str, float]


@dataclass(frozen=True)
class Timing:
    period: float
    method: str | None  # None for a diagram in z
    prewarp: float | None = None


class _Part:
    """A part with the states that it carries from tick to tick. Its limits only clamp."""

    def __init__(self, element: Element, diagram: Diagram, values: Values, timing: Timing) -> None:
        self.element, self.sides = element, list[Side]()
        how = values, timing.period, timing.method, timing.prewarp
        self._system = discrete_model(diagram.parts[element.part], *how).realization
        self._bounds, self._place = (
            _bounds_of(element, diagram, values)[:2],
            (element.outputs[0], -1),
        )
        self.sides = _clip_sides(element, self._bounds)
        self.reset()

    def reset(self) -> None:
        self._x = np.zeros(len(self._system.A))

    def reads(self, output: int) -> list[str]:
        pairs = zip(self.element.inputs, self._system.D[output], strict=True)
        return [*(name for name, d in pairs if d), *(b for b in self._bounds if isinstance(b, str))]

    def output(self, place: int, probe: Probe, signals: _Signals) -> float:
        u = [signals[name] for name in self.element.inputs]
        v = float((self._system.C[place] @ self._x + self._system.D[place] @ u).real)
        probe.place = self._place
        return (
            limited(probe, None, v, *_values_of(self._bounds, signals)) if self.element.mode else v
        )

    def advance(self, probe: Probe, signals: _Signals) -> None:
        u = [signals[name] for name in self.element.inputs]
        self._x = self._system.A @ self._x + self._system.B @ u


class _LimitedPart:
    """The same with limits that act on its states, which follow its dead times."""

    def __init__(self, element: Element, diagram: Diagram, values: Values, timing: Timing) -> None:
        part, self.element = diagram.parts[element.part], element
        paths = sampled_input_paths(part, values, timing.period, timing.method, timing.prewarp)
        try:
            is_direct = bool(realize(part, values, undelayed=True).D.any())
        except InputError:  # It is improper, and only its discrete equivalent has matrices.
            is_direct = True
        model = limited_part(element, part, side_by_side(paths), is_direct, values, timing.period)
        self._model: Limited = replace(model, ways=tuple((path.delay, ()) for path in paths))
        self._bounds, self._place = _bounds_of(element, diagram, values), (element.outputs[0], -1)
        if not has_steerable_state(model):
            self._bounds[2:] = -NO_LIMIT, NO_LIMIT
        self.sides = _clip_sides(element, self._bounds)
        rates = zip((-1, 1), _values_of(self._bounds[2:], {}), strict=True)
        self.sides += [Side(*self._place, RATES[k]) for k, r in rates if not abs(r) > NO_LIMIT / 2]
        self.reset()

    def reset(self) -> None:
        self._x, self._before = np.zeros(len(self._model.system.A)), 0.0
        self._past: list[list[float]] = []

    def reads(self, output: int) -> list[str]:
        width, ways = len(self.element.inputs), self._model.ways
        direct = self._model.system.D.reshape(len(ways), width)[[not ticks for ticks, _ in ways]]
        inputs = (name for name, d in zip(self.element.inputs, direct.T, strict=True) if d.any())
        return [*inputs, *(bound for bound in self._bounds if isinstance(bound, str))]

    def _tick(self, signals: _Signals) -> tuple[float, float, Array, Array, Array]:
        rows = [
            *self._past[-1 - int(max(t for t, _ in self._model.ways)) :],
            [signals[n] for n in self.element.inputs],
        ]
        u = np.hstack(
            [
                rows[-1 - int(t)] if t < len(rows) else 0 * np.array(rows[-1])
                for t, _ in self._model.ways
            ]
        )
        bounds = np.array(_values_of(self._bounds, signals))
        return *self._model.tick(self._x, u, bounds, self._before), u, bounds

    def output(self, place: int, probe: Probe, signals: _Signals) -> float:
        return self._tick(signals)[0]

    def advance(self, probe: Probe, signals: _Signals) -> None:
        _, v, x, u, bounds = self._tick(signals)
        free = self._model.unlimited(self._x, self._model.admitted(u, bounds))
        probe.place = self._place
        aim = self._model.input_gain * float(u[0]) if self._model.input_gain else free
        limited(probe, None, aim, *bounds[:2])
        change = (free - self._before) / (self._model.period or 1)
        probe.side(RATES[int(change > bounds[3]) - int(change < bounds[2])], None)
        self._x, self._before = x, v
        self._past.append([signals[name] for name in self.element.inputs])


class SampledDiagram:
    def __init__(self, diagram: Diagram, values: Values, timing: Timing) -> None:
        netlist, values = diagram.netlist, with_constants(diagram.netlist, values)
        self._inputs, self.sides = netlist.inputs, list[Side]()
        self._parts: list[_Part | _LimitedPart] = []
        self._rules: dict[str, Callable[[Probe, _Signals], float]] = {}
        reads: dict[str, list[str]] = {}
        for step in netlist.steps:
            if isinstance(step, Formula):
                compiler = Compiler(step.name, values)
                self._rules[step.name] = compiler.compiled(step.value)
                reads[step.name], self.sides = list(compiler.reads), self.sides + compiler.sides
                continue
            is_plain = step.mode in (None, "clamp") and "rateMax" not in step.bounds
            part = (_Part if is_plain else _LimitedPart)(step, diagram, values, timing)
            self._parts.append(part)
            self.sides += part.sides
            for place, name in enumerate(step.outputs):
                self._rules[name], reads[name] = partial(part.output, place), part.reads(place)
        self._order, self._torn = _in_order(reads)

    def run(self, inputs: Array, outputs: Sequence[str]) -> tuple[Array, Counter[Hashable]]:
        """Return a row of outputs for each row of inputs, and the ticks on each side."""
        rows, dwell = [], Counter[Hashable]()
        signals = dict.fromkeys(self._rules, 0.0)
        for part in self._parts:
            part.reset()
        for tick, u in enumerate(inputs.tolist()):
            signals |= zip(self._inputs, u, strict=True)
            with np.errstate(all="ignore"):
                probe = self._solved(signals)
                for part in self._parts:
                    part.advance(probe, signals)
            for margin, following, is_strict in probe.guards:
                if isinstance(following, Undefined) and (margin < 0 or (is_strict and not margin)):
                    raise InputError(f"At tick {tick + 1}, {following.reason}.")
            dwell.update(probe.sides)
            rows.append([signals[name] for name in outputs])
        return np.array(rows), dwell

    def _solved(self, signals: _Signals) -> Probe:
        """An algebraic loop of a sampled diagram is linear, so a try for each unknown solves it."""

        def returned(guess: Array) -> tuple[Array, Probe]:
            signals.update(zip(self._torn, guess.tolist(), strict=True))
            probe = Probe()
            for name in self._order:
                signals[name] = float(self._rules[name](probe, signals))
            return np.array(
                [self._rules[name](probe, signals) for name in self._torn]
            ) - guess, probe

        guess = np.zeros(len(self._torn))
        for _ in range(2 * len(self._torn)):  # One loop may feed another through a nonlinear node.
            miss = returned(guess)[0]
            size = max(np.abs(miss).max(), np.abs(guess).max(), 1)
            slopes = [
                (returned(guess + size * unit)[0] - miss) / size for unit in np.eye(len(guess))
            ]
            guess = guess - np.linalg.solve(np.transpose(slopes), miss)
        return returned(guess)[1]


def _bounds_of(element: Element, diagram: Diagram, values: Values) -> list[str | float]:
    """Return the limits of the output and of its rate. A signal is given by its name."""
    found = [element.bounds.get(usual, far) for usual, far in _FAR.items()]
    is_signal = diagram.netlist.is_signal
    return [float(values[b]) if isinstance(b, str) and not is_signal(b) else b for b in found]


def _values_of(bounds: Sequence[str | float], signals: Mapping[str, float]) -> list[float]:
    return [signals.get(bound, np.nan) if isinstance(bound, str) else bound for bound in bounds]


def _clip_sides(element: Element, bounds: Sequence[str | float]) -> list[Side]:
    known = [np.nan, *_values_of(bounds[:2], {})]
    return sides_of(limited, None, known, (element.outputs[0], -1)) if element.mode else []


def _in_order(reads: Mapping[str, Sequence[str]]) -> tuple[list[str], list[str]]:
    """Return the signals in an order of evaluation, and those that must be guessed for that."""
    torn: list[str] = []
    while True:
        left = {
            n: [r for r in own if r in reads and r not in torn]
            for n, own in reads.items()
            if n not in torn
        }
        try:
            return list(TopologicalSorter(left).static_order()), torn
        except CycleError as error:
            torn.append(error.args[1][0])
