"""The one walk from a system to its graph.

The order of the states is decided here. They follow the parts as the user wrote them, also where a
dead time is moved to the front of a product.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sympy import Expr

from modgen._system.degrees import order_of
from modgen._system.graph.forms import (
    LinearForm,
    combination,
    signal,
    signals_in,
    times,
    total,
    weights,
)
from modgen._system.graph.labels import Label, labels_of
from modgen._system.graph.nodes import DeadTime, Graph, Linear, Node, Signals, Static
from modgen._system.graph.pid import ParallelPid, is_pid
from modgen._system.model import (
    Connection,
    Delay,
    Feedback,
    Leaf,
    MovingAverage,
    Pid2,
    Product,
    Series,
    SparseStateSpace,
    StateSpace,
    Sum,
    System,
    TransferMatrix,
    is_constant,
    leaves_of,
)
from modgen._system.numbers import ONE, ZERO

type _Forms = tuple[LinearForm, ...]
type _Path = tuple[int, ...]  # the places of the parts that lead to a part


@dataclass(frozen=True)
class Naming:
    """The names of a graph's own signals, and a source of new ones for those within."""

    inputs: Signals
    states: Signals
    outputs: Signals
    fresh: Callable[[str], str]


def lowered(
    system: System,
    naming: Naming | None = None,
    has_parallel_pids: bool = False,
    is_sampled: bool = False,
    is_in_loop: bool = False,
) -> Graph:
    """A pid2 is always in parallel form, and a pid only with `has_parallel_pids`.

    Where the system `is_sampled`, dead times in a row become one that acts on an input, since only
    the inputs are constant between the ticks. It `is_in_loop` as a part of a diagram.
    """
    naming = naming or _plain_naming(system)
    return _Lowering(system, naming, has_parallel_pids, is_sampled).graph(is_in_loop)


def _plain_naming(system: System) -> Naming:
    sizes = zip("uxy", (system.shape[1], order_of(system), system.shape[0]), strict=True)
    inputs, states, outputs = (tuple(f"{c}[{k + 1}]" for k in range(size)) for c, size in sizes)
    uses: Counter[str] = Counter()

    def fresh(stem: str) -> str:
        uses[stem] += 1
        return f"{stem}.{uses[stem]}"

    return Naming(inputs, states, outputs, fresh)


class _Lowering:
    def __init__(
        self, system: System, naming: Naming, has_parallel_pids: bool, is_sampled: bool
    ) -> None:
        self._system, self._naming, self._labels = system, naming, labels_of(system)
        self._has_parallel_pids, self._is_sampled = has_parallel_pids, is_sampled
        self._nodes: list[Node] = []
        self._loops: list[Static] = []
        self._open_loops = 0
        self._dead_times: dict[tuple[str, Expr, bool], str] = {}
        self._from_inputs = set(naming.inputs)  # the signals that depend on inputs alone
        self._delayed: dict[str, tuple[str, Expr]] = {}  # of those: the input, and the dead time

    def graph(self, is_in_loop: bool) -> Graph:
        system, naming, self._open_loops = self._system, self._naming, int(is_in_loop)
        if isinstance(system, Connection | Delay | MovingAverage):
            values = self._wired(system, (), tuple(map(signal, naming.inputs)), naming.states)
            self._nodes.append(Static(naming.outputs, values))
        else:
            self._add_linear(system, naming.inputs, naming.states, naming.outputs, None)
        nodes, loops = tuple(self._nodes), tuple(self._loops)
        return Graph(naming.inputs, naming.states, naming.outputs, nodes, loops)

    def _wired(self, system: System, path: _Path, u: _Forms, states: Signals) -> _Forms:
        """Add the nodes of `system`, and return its outputs."""
        if not isinstance(system, Connection):
            return self._leaf(system, self._labels[path], u, states)
        shares = _shares(system.parts, states)

        def part(place: int, inputs: _Forms) -> _Forms:
            return self._wired(system.parts[place], (*path, place), inputs, shares[place])

        places = range(len(system.parts))
        match system:
            case Product():
                for place in _dead_times_first(system):
                    u = part(place, u)
                return u
            case Sum():
                terms = [part(place, u) for place in places]
                return tuple(total(*channel) for channel in zip(*terms, strict=True))
            case TransferMatrix(columns=width):
                entries = [part(place, (u[place % width],))[0] for place in places]
                return tuple(total(*entries[k : k + width]) for k in places[::width])
            case Feedback():
                return self._loop(system.sign, self._labels[path], u, part)
        raise TypeError("A diagram has a graph for each of its parts.")

    def _leaf(self, leaf: Leaf, label: Label, u: _Forms, states: Signals) -> _Forms:
        """A constant gain gets no node of its own."""
        if isinstance(leaf, Series) and is_constant(leaf):
            return tuple(times(leaf.rational.gain, channel) for channel in u)
        if isinstance(leaf, Delay) and self._is_sampled and signals_in(u[0]) <= self._from_inputs:
            return (self._delayed_inputs(u[0], leaf.time, label),)
        inputs = tuple(self._named(form, label) for form in u)
        if isinstance(leaf, Delay | MovingAverage):
            is_mean = isinstance(leaf, MovingAverage)
            return (signal(self._add_dead_time(inputs[0], leaf.time, is_mean, label)),)
        outputs = self._fresh(f"y{label.suffix}", leaf.shape[0])
        self._add_linear(leaf, inputs, states, outputs, label)
        return tuple(map(signal, outputs))

    def _add_linear(
        self,
        leaf: Series | StateSpace | SparseStateSpace | Pid2,
        inputs: Signals,
        states: Signals,
        outputs: Signals,
        label: Label | None,
    ) -> None:
        system: Series | StateSpace | SparseStateSpace | ParallelPid
        if isinstance(leaf, Pid2) or (
            isinstance(leaf, Series) and self._has_parallel_pids and is_pid(leaf)
        ):
            system = ParallelPid.of(leaf, inputs)
        else:
            system = leaf
        self._nodes.append(Linear(system, inputs, states, outputs, leaf, label))

    def _add_dead_time(self, source: str, time: Expr, is_mean: bool, label: Label) -> str:
        """Equal dead times of one signal share a node.

        Given the same delay(...) twice, OpenModelica mixes its past up with that of another one.
        """
        if name := self._dead_times.get((source, time, is_mean)):
            return name
        name = self._naming.fresh(f"{'mean' if is_mean else 'delayed'}{label.suffix}")
        self._dead_times[source, time, is_mean] = name
        if acts_on_input := source in self._from_inputs:
            self._from_inputs.add(name)
        is_in_loop = self._open_loops > 0
        self._nodes.append(DeadTime(source, name, time, is_mean, acts_on_input, is_in_loop, label))
        return name

    def _delayed_inputs(self, source: LinearForm, time: Expr, label: Label) -> LinearForm:
        terms = []
        for name, weight in weights(source).items():
            origin, earlier = self._delayed.get(name, (name, ZERO))
            delayed = self._add_dead_time(origin, earlier + time, False, label)
            self._delayed[delayed] = origin, earlier + time
            terms.append((weight, delayed))
        return combination(terms)

    def _loop(
        self, sign: int, label: Label, u: _Forms, part: Callable[[int, _Forms], _Forms]
    ) -> _Forms:
        errors, first = self._fresh(f"e{label.suffix}", len(u)), len(self._nodes)
        self._open_loops += 1
        y = part(0, tuple(map(signal, errors)))
        pairs = zip(u, part(1, y), strict=True)
        self._open_loops -= 1
        sums = tuple(combination([(ONE, given), (ONE * sign, back)]) for given, back in pairs)
        self._loops.append(Static(errors, sums, "Input of the forward path", label))
        self._nodes.insert(first, self._loops[-1])
        return y

    def _fresh(self, stem: str, count: int) -> Signals:
        if count == 1:
            return (self._naming.fresh(stem),)
        return tuple(self._naming.fresh(f"{stem}_{k}") for k in range(1, count + 1))

    def _named(self, form: LinearForm, label: Label) -> str:
        """Return the signal that a form is, or else a new one for it."""
        read = signals_in(form)
        if len(read) == 1 and form == signal(*read):
            return read.pop()
        name = self._naming.fresh(f"u{label.suffix}")
        self._nodes.append(Static((name,), (form,), f"Input of {label.text}"))
        if read <= self._from_inputs:
            self._from_inputs.add(name)
        return name


def _shares(parts: Sequence[System], states: Signals) -> list[Signals]:
    shares = []
    for part in parts:
        order = order_of(part)
        shares.append(states[:order])
        states = states[order:]
    return shares


def _dead_times_first(product: Product) -> list[int]:
    """Parts with one channel commute. At the input, a dead time is never differentiated."""

    def rank(place: int) -> int:
        part = product.parts[place]
        kinds = {type(leaf) for leaf in leaves_of(part)}
        if Delay in kinds:
            return int(order_of(part) > 0)
        return 2 if MovingAverage in kinds else 3

    places = range(len(product.parts))
    commute = all(part.shape == (1, 1) for part in product.parts)
    return sorted(places, key=rank) if commute else list(places)
