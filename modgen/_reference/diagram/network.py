"""A diagram as one linear system, from which its dead times and nonlinear nodes are cut out."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from modgen._base.errors import InputError
from modgen._reference.channels import Outcome, Static
from modgen._reference.diagram.rules import Compiler, Probe, Side, limited, sides_of
from modgen._reference.diagram.stops import HELD, RATES, RUNNING, Stop
from modgen._reference.diagram.values import has_steerable_state, limited_part, with_constants
from modgen._reference.limited import Limited
from modgen._reference.numbers import Values, float_of
from modgen._reference.placement import dead_times_first
from modgen._reference.realization import Array, Cut, Realization, opened
from modgen._reference.sections import real_leaf
from modgen._system.diagram.netlist import Element, Formula
from modgen._system.diagram.statics import Constant, Limiter
from modgen._system.graph.forms import LinearForm
from modgen._system.model import Diagram
from modgen._system.numbers import NO_LIMIT

type _Row = Mapping[Hashable, float]  # the weight of each state, input, channel and signal

_ONE = 1  # the key of an input that is always 1


@dataclass(frozen=True)
class Function:
    """A nonlinear node, or several inside each other."""

    evaluated: Callable[..., Any]  # of a Probe and the signals that it takes
    width: int
    is_limiter: bool = False  # and nothing more

    @property
    def channel(self) -> Static:
        return Static(self._outcome, self.width)

    def _outcome(self, mode: frozenset[Hashable], own: Any, *taken: Any) -> Outcome:
        value = self.evaluated(probe := Probe(mode), *taken)
        return Outcome(value, probe.guards, tuple(probe.sides))


@dataclass(frozen=True, eq=False)
class Network:
    """The inputs of `system` are what the cuts and then the nodes give, those of the diagram, its
    free parameters, and 1. Its outputs are what the cuts and the nodes take, and the named signals.
    """

    system: Realization
    cuts: list[Cut]
    nodes: list[Function | Stop]
    sides: list[Side]  # all that its limiters and gates have
    own_poles: Array  # of its parts, each by itself
    clamped: list[tuple[int, Array]]  # the stops that a start must lie within, and their directions
    is_discrete: bool

    @property
    def has_only_limits(self) -> bool:
        """Whether it is linear while no limit acts."""
        return all(isinstance(node, Stop) or node.is_limiter for node in self.nodes)

    @property
    def given(self) -> int:
        return len(self.cuts) + len(self.nodes)

    @property
    def taken(self) -> list[range]:
        """The outputs that each node takes."""
        ends = np.cumsum([len(self.cuts), *(node.channel.width for node in self.nodes)])
        return list(map(range, ends[:-1], ends[1:], strict=True))

    @property
    def first_signal(self) -> int:
        return self.taken[-1].stop if self.nodes else len(self.cuts)


def network_of(diagram: Diagram, values: Values, signals: Sequence[str]) -> Network:
    """`signals` are to be its outputs."""
    builder = _Builder(diagram, with_constants(diagram.netlist, values))
    for step in diagram.netlist.steps:
        if isinstance(step, Formula):
            builder.add_formula(step)
        else:
            builder.add_element(step)
    return builder.network(signals)


def solved_along_paths(matrix: Array, right: Array) -> Array:
    """Solve, and keep at 0 what no path reaches. Rounding would couple parts that are apart."""
    solution = np.linalg.solve(matrix, right)
    paths: Array = (matrix != 0) + np.eye(len(matrix))
    while (longer := np.sign(paths @ paths)).sum() > np.sign(paths).sum():
        paths = longer
    return np.where(paths @ (right != 0), solution, 0.0)


def _single(keys: Iterable[Hashable]) -> list[_Row]:
    return [{key: 1.0} for key in keys]


def _summed(terms: Iterable[tuple[float, _Row]]) -> _Row:
    found: dict[Hashable, float] = defaultdict(float)
    for weight, row in terms:
        for key, value in row.items():
            found[key] += weight * value
    return found


class _Builder:
    def __init__(self, diagram: Diagram, values: Values) -> None:
        self._diagram, self._values = diagram, values
        self._signals: dict[str, _Row] = {}
        self._rates: list[_Row] = []
        self._cuts: list[tuple[Cut, _Row]] = []
        self._nodes: list[tuple[Function | Stop, list[_Row]]] = []
        self._sides: list[Side] = []
        self._poles: list[complex] = []
        self._clamped: list[tuple[int, int, Array]] = []

    def add_formula(self, formula: Formula) -> None:
        compiler = Compiler(formula.name, self._values)
        self._signals[formula.name] = self._row(formula.value, compiler)
        self._sides += compiler.sides

    def _row(self, value: Any, compiler: Compiler) -> _Row:
        if isinstance(value, str):
            return {value: 1.0}
        if isinstance(value, Constant):
            return {_ONE: float_of(value.arguments[0], self._values)}
        if isinstance(value, LinearForm):
            terms = value.terms
            return _summed((float_of(c, self._values), self._row(x, compiler)) for c, x in terms)
        compiler.reads, compiler.kinds = {}, set()
        evaluation, names = compiler.compiled(value), list(compiler.reads)

        def evaluated(probe: Probe, *taken: Any) -> Any:
            return evaluation(probe, dict(zip(names, taken, strict=True)))

        is_limiter = compiler.kinds <= {Limiter, Constant}
        return self._add_node(Function(evaluated, len(names), is_limiter), _single(names))

    def _add_node(self, node: Function | Stop, taken: list[_Row]) -> _Row:
        self._nodes.append((node, taken))
        return {("node", len(self._nodes) - 1): 1.0}

    def add_element(self, element: Element) -> None:
        part = dead_times_first(self._diagram.parts[element.part])
        whole, cuts = opened(part, self._values, real_leaf)
        self._poles += np.linalg.eigvals(whole.A).tolist()
        own = Realization(whole.A, whole.B, whole.C[len(cuts) :], whole.D[len(cuts) :])
        inputs = _single(element.inputs)
        model = _limited(element, part, own, self._values) if element.bounds else None
        if model and model.input_gain:
            scaled = _summed([(model.input_gain, inputs[0])])
            inputs = [_summed([(1 / model.input_gain, self._clip(element, scaled, -2))])]
        first = len(self._rates)
        known = _single(("x", first + k) for k in range(len(whole.A)))
        known += _single(("cut", len(self._cuts) + k) for k in range(len(cuts))) + inputs

        def rows(*blocks: Array) -> list[_Row]:
            return [_summed(zip(row, known, strict=True)) for row in np.hstack(blocks)]

        rates, outputs = rows(whole.A, whole.B), rows(whole.C, whole.D)
        self._cuts += zip(cuts, outputs, strict=False)
        outputs = outputs[len(cuts) :]
        if model:
            driving = [*known[: len(whole.A)], *(known[len(whole.A) + k] for k in _driving(own))]
            outputs, changes = self._limits(element, model, outputs[0], driving, first)
            rates = [
                _summed([(1, rate), (1, more)]) for rate, more in zip(rates, changes, strict=True)
            ]
        self._rates += rates
        self._signals |= zip(element.outputs, outputs, strict=True)

    def _limits(
        self, element: Element, model: Limited, v: _Row, known: list[_Row], first: int
    ) -> tuple[list[_Row], list[_Row]]:
        """Return the output, and what the limits add to the rate of each state."""
        name, can_stop = element.outputs[0], model.stops_state or model.mode == "conditional"
        y = (
            self._clip(element, v, -3, counts=not (can_stop or model.input_gain))
            if element.mode
            else v
        )
        changes = [_summed([(weight, y), (-weight, v)]) for weight in model.tracking]
        if not (can_stop or ("rateMax" in element.bounds and has_steerable_state(model))):
            return [y], changes
        bounds = [self._bound(element, usual) for usual in ("yMin", "yMax", "rateMin", "rateMax")]
        push = _summed(zip(model.push, known, strict=True))
        if model.stops_state or (can_stop and len(changes) == 1 and not model.has_feedthrough):
            self._clamped.append((len(self._nodes), first, model.direction))
        added = self._add_node(Stop(name, can_stop), [v, push, *bounds])
        texts = [HELD[-1] * can_stop, HELD[1] * can_stop, RATES[-1], RATES[1]]
        is_finite = (abs(bound.get(_ONE, 0)) < NO_LIMIT / 2 for bound in bounds)
        reachable = [text for text, finite in zip(texts, is_finite, strict=True) if text and finite]
        self._sides += [
            Side(name, -1, text) for text in (*reachable, RUNNING if can_stop else RATES[0])
        ]
        return [y], [_summed([(weight, added)]) for weight in model.direction]

    def _bound(self, element: Element, usual: str) -> _Row:
        name = element.bounds.get(usual)
        if name is None:
            return {_ONE: NO_LIMIT if usual.endswith("Max") else -NO_LIMIT}
        return (
            {name: 1.0}
            if self._diagram.netlist.is_signal(name)
            else {_ONE: float(self._values[name])}
        )

    def _clip(self, element: Element, v: _Row, number: int, counts: bool = True) -> _Row:
        place, bounds = (
            (element.outputs[0], number),
            [self._bound(element, u) for u in ("yMin", "yMax")],
        )
        if counts:
            known = [np.nan, *(bound.get(_ONE, np.nan) for bound in bounds)]
            self._sides += sides_of(limited, None, known, place)
        return self._add_node(Function(partial(_clipped, place), 3, True), [v, *bounds])

    def network(self, outputs: Sequence[str]) -> Network:
        netlist, size = self._diagram.netlist, len(self._rates)
        counts = {"x": size, "cut": len(self._cuts), "node": len(self._nodes)}
        keys: list[Hashable] = [(kind, k) for kind, count in counts.items() for k in range(count)]
        keys += [*netlist.inputs, *netlist.free, _ONE]
        places = {key: place for place, key in enumerate((*keys, *self._signals))}

        def dense(rows: Sequence[_Row]) -> list[Array]:
            matrix = np.zeros((len(rows), len(places)))
            for line, row in zip(matrix, rows, strict=True):
                line[[places[key] for key in row]] = list(row.values())
            return np.hsplit(matrix, [len(keys)])

        direct, around = dense(list(self._signals.values()))
        try:
            signals = solved_along_paths(np.eye(len(around)) - around, direct)
        except np.linalg.LinAlgError:
            raise InputError("An algebraic loop of the diagram has no unique solution.") from None
        taken = [row for _, row in self._cuts] + [row for _, rows in self._nodes for row in rows]
        own, through = dense([*self._rates, *taken, *_single(outputs)])
        upper, lower = np.vsplit(own + through @ signals, [size])
        return Network(
            Realization(*np.hsplit(upper, [size]), *np.hsplit(lower, [size])),
            [cut for cut, _ in self._cuts],
            [node for node, _ in self._nodes],
            self._sides,
            np.array(self._poles, complex),
            [(k, np.pad(way, (first, size - first - len(way)))) for k, first, way in self._clamped],
            self._diagram.domain == "z",
        )


def _clipped(place: tuple[str, int], probe: Probe, *taken: Any) -> Any:
    probe.place = place
    return limited(probe, None, *taken)


def _driving(system: Realization) -> Array:
    """Return the inputs that reach the states or the output. A dead time may hide the others."""
    found = np.flatnonzero(np.vstack([system.B, system.D]).any(axis=0))
    return found if found.size else np.zeros(1, int)


def _limited(element: Element, part: Any, own: Realization, values: Values) -> Limited:
    used = _driving(own)
    matrices = Realization(own.A, own.B[:, used], own.C, own.D[:, used])
    return limited_part(element, part, matrices, bool(matrices.D.any()), values)
