"""Choose the equations of a diagram's start, from its linear view at the default values.

The rule is that of any connection: the first independent equations of a list. The list has
y = y_start, then der(x) = 0 from the last part to the first, with the integrators at the end, and
then x = x_start. With free parameters the rest comes first, and y = y_start after it. A part whose
states only follow its input keeps the start that it has alone.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count

from sympy import Expr

from modgen._base.errors import InputError
from modgen._generate.diagram.echelon import Echelon, Row
from modgen._generate.diagram.model import Assembled, PlacedUnit
from modgen._system.diagram.cycles import groups_in_order, loops_of, reached
from modgen._system.diagram.netlist import Formula
from modgen._system.diagram.statics import Limiter, StaticNode, Switch, nodes_in
from modgen._system.graph.forms import LinearForm, Value, Weights, signals_in, summed
from modgen._system.numbers import Mpf, evaluate_real, mp

_MOST_TRIED = 40  # limits and gates, one by one. Of more than that, all pass their signals.
_SOLVED = "?"  # stands for the equations that the engine solves backwards


type Passage = tuple[str, StaticNode | None]  # a node in a signal's formula, or a limited part


@dataclass(frozen=True)
class StartPlan:
    targets: tuple[str, ...]  # the outputs for which y = y_start is an equation
    # For each part that does not keep its own start: the states with der(x) = 0, and those with
    # x = x_start.
    resting: Mapping[str, tuple[int, ...]]
    held: Mapping[str, tuple[int, ...]]
    unused: Mapping[str, tuple[int, ...]]  # and those that the defaults bypass
    unset: tuple[str, ...]  # the free parameters that no equation sets
    # The limits and gates that the engine must solve backwards through. A node has its argument.
    passing: Mapping[Passage, Value | None] = field(default_factory=dict)


class _LinearPart:
    """The rows of one part, with its limits out of the way and its dead times taken as 1."""

    def __init__(self, own: PlacedUnit) -> None:
        self.states, self._inputs = own.states.elements, own.element.inputs
        upper, lower = own.dynamics.rows(lambda weight: evaluate_real(weight, own.values))
        columns = (*self.states, *self._inputs)
        self.rates, self.outputs = (
            [{name: w for name, w in zip(columns, row, strict=True) if w} for row in rows]
            for rows in (upper, lower)
        )

    @cached_property
    def has_integrator(self) -> bool:
        """A state that a bypass leaves unused has an empty row, and is none."""
        echelon = Echelon()
        rows = (
            {x: w for x, w in row.items() if x not in self._inputs} for row in self.rates if row
        )
        return not all(map(echelon.add, rows))

    @cached_property
    def blocks_constants(self) -> bool:
        """Whether its outputs are 0 at any rest, as that of a washout is."""
        echelon = Echelon()
        for row in self.rates:
            echelon.add(row)
        return not any(map(echelon.reduced, self.outputs))


class StartPlanner:
    def __init__(self, parts: Assembled) -> None:
        self._parts, netlist = parts, parts.netlist
        self._linear = {name: _LinearPart(own) for name, own in parts.units.items()}
        order = [name for group in groups_in_order(netlist.sources) for name in group]
        self._backwards = [name for name in reversed(order) if name in self._linear]
        # The slope of a nonlinear node is not known yet. These stand-ins cancel in no sum.
        self._generic = (1 + mp.sin(k * k) / 2 for k in count(1))

    def plan(self, targets: Sequence[str], free: Sequence[str]) -> StartPlan:
        """A limit that the equations do not need to pass its signal stays in force."""
        plan = self._chosen(targets, free, ())
        passing = dict(self._coupled_passages(plan, free))
        if len(passing) <= _MOST_TRIED:
            spare = [each for each in passing if self._chosen(targets, free, [each]) == plan]
            while spare[1:] and self._chosen(targets, free, spare) != plan:
                spare.pop(0)  # Two ways lead round each other, and one of them must be open.
            passing = {each: passed for each, passed in passing.items() if each not in spare}
        limited = (name for name in plan.resting if self._parts.units[name].element.mode)
        return replace(plan, passing=passing | dict.fromkeys((name, None) for name in limited))

    def _coupled_passages(
        self, plan: StartPlan, free: Sequence[str]
    ) -> Iterator[tuple[Passage, Value | None]]:
        coupled = self._coupled(plan.targets, plan.resting, free)
        for name, step in self._parts.netlist.setters.items():
            if name not in coupled or name in plan.resting:
                continue
            if not isinstance(step, Formula):
                yield from [((name, None), None)] * bool(step.mode)
                continue
            for node in nodes_in(step.value):
                through = [v for v in node.passed if not coupled.isdisjoint(signals_in(v))]
                if len(through) == 1:
                    yield (name, node), through[0]

    def _chosen(
        self, targets: Sequence[str], free: Sequence[str], flat: Collection[Passage]
    ) -> StartPlan:
        """The limits and gates that are `flat` pass nothing."""
        netlist, linear = self._parts.netlist, self._linear
        involved = {*netlist.in_loops, *reached(targets, netlist.sources)}
        if free:
            involved = set(netlist.setters)
        units = self._parts.units
        solved = [n for n in self._backwards if not involved.isdisjoint(units[n].element.outputs)]
        echelon = Echelon()
        if solved or targets:
            self._add_known(echelon, set(solved), free, flat)
        met = tuple(name for name in targets if not free and echelon.add({name: mp.one}))
        resting, unused = {}, {}
        for name in sorted(solved, key=lambda name: linear[name].has_integrator):
            rows = reversed(list(enumerate(linear[name].rates)))
            resting[name] = tuple(k for k, row in rows if echelon.add(row, linear[name].states[k]))
        met += tuple(name for name in targets if free and echelon.add({name: mp.one}))
        held = {
            name: tuple(k for k, x in enumerate(linear[name].states) if echelon.add({x: mp.one}))
            for name in solved
        }
        for name in solved:
            rates = linear[name].rates
            follows = len(resting[name]) == sum(map(bool, rates)) and not held[name]
            if follows and not linear[name].has_integrator:
                del resting[name]
            else:
                idle = [k for k, row in enumerate(rates) if not row]
                is_bypass = self._parts.units[name].unit.contents.part.has_bypass
                held[name] += tuple(idle) * (not is_bypass)
                unused[name] = tuple(idle) * is_bypass
        unset = tuple(name for name in free if echelon.add({name: mp.one}))
        return StartPlan(met, resting, held, unused, unset)

    def _add_known(
        self, echelon: Echelon, solved: set[str], free: Sequence[str], flat: Collection[Passage]
    ) -> None:
        """Add the inputs, the signals, and the states that have their start already."""
        netlist = self._parts.netlist
        for name in (*netlist.inputs, *(name for name in netlist.free if name not in free)):
            echelon.add({name: mp.one})
        for name, part in self._linear.items():
            for state, rate in zip(part.states, part.rates, strict=True):
                if name not in solved or not rate:
                    echelon.add({state: mp.one})
        for name, row in self._definitions(flat):
            echelon.add(summed([(1, dict(row)), (-mp.one, {name: 1})]), name)

    def _definitions(self, flat: Collection[Passage]) -> Iterator[tuple[str, Row]]:
        for step in self._parts.netlist.steps:
            name = step.outputs[0]
            if isinstance(step, Formula):
                yield name, self._slopes(step.value, [node for own, node in flat if own == name])
            else:
                rows = [{}] if (name, None) in flat else self._linear[name].outputs
                yield from zip(step.outputs, rows, strict=True)

    def _slopes(self, value: Value, flat: Collection[object]) -> Weights:
        if isinstance(value, LinearForm):
            return summed((self._weight(c), self._slopes(x, flat)) for c, x in value.terms)
        if not isinstance(value, StaticNode) or value in flat:
            return {value: mp.one} if isinstance(value, str) else {}
        if isinstance(value, Limiter):
            return self._slopes(value.arguments[0], flat)
        arguments = value.arguments[isinstance(value, Switch) :]
        return summed((next(self._generic), self._slopes(each, flat)) for each in arguments)

    def _weight(self, coefficient: Expr) -> Mpf:
        try:
            return evaluate_real(coefficient, self._parts.values)
        except InputError:  # It stands in a branch that these values do not take.
            return next(self._generic)

    def _coupled(
        self, targets: Sequence[str], resting: Mapping[str, object], free: Sequence[str]
    ) -> frozenset[str]:
        netlist, reads = self._parts.netlist, {name: {_SOLVED} for name in free}
        reads[_SOLVED] = set(targets)
        for name, step in netlist.setters.items():
            if isinstance(step, Formula):
                reads[name] = signals_in(step.value)
            elif (own := step.outputs[0]) in resting:
                reads[name] = {_SOLVED, *step.inputs}
                reads[_SOLVED].update(step.inputs if resting[own] else ())
            else:
                reads[name] = set() if self._linear[own].blocks_constants else set(step.inputs)
        return frozenset(name for loop in loops_of(reads) for name in loop)
