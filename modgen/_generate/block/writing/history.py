"""Dead times and moving averages. Before the start, their input is 0 or keeps its first value."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy

from modgen._generate.block.dynamics import Dynamics
from modgen._generate.block.starts.model import Initialization
from modgen._generate.block.tick_delay import Store
from modgen._generate.cascade.bindings import Binder
from modgen._generate.statements.expressions import (
    Comprehension,
    Named,
    Operation,
    Slice,
    Span,
    Vector,
    both,
    call,
    in_mode,
    product,
)
from modgen._generate.statements.model import (
    Comment,
    Component,
    Equation,
    Reinit,
    Statement,
    When,
)
from modgen._generate.statements.variability import previous
from modgen._system import printer
from modgen._system.conditions import first_of, greater, less
from modgen._system.graph.forms import (
    IfExpression,
    LinearForm,
    Operand,
    Value,
    difference,
    signal,
    substituted,
    times,
    weighted,
)
from modgen._system.graph.nodes import DeadTime
from modgen._system.numbers import ONE, ZERO, symbol


def first_value(name: str, dynamics: Dynamics) -> LinearForm:
    """Return a signal in terms of the states and inputs, while no dead time has had an effect."""
    return weighted(dynamics.weights(signal(name))[0])


class ContinuousHistory:
    """Collects the declarations and initial equations that the dead times of a block need."""

    def __init__(
        self, is_needed: bool, longest: str | None, binder: Binder, aliases: Mapping[str, str] = {}
    ) -> None:
        """`longest` is the parameter that bounds a dead time that is an input.

        `aliases` gives the origin of each signal that is merely another name for one.
        """
        self._binder, self._bounds = binder, [longest] if longest else []
        self._aliases, self._delayed = aliases, dict[tuple[str, sympy.Expr], str]()
        self._start, self._from_rest = map(binder.names.fresh, ("t0", "fromRest"))
        self.components: list[Component] = []
        self.initial: list[Statement] = []
        if is_needed:
            later = (Named("fixed", sympy.false),)
            description = (
                "Before the start, a delayed signal is 0. Otherwise it has its first value"
            )
            self.components += [
                Component(
                    self._start, "Start time", unit="s", attributes=later, prefix="parameter"
                ),
                Component(
                    self._from_rest, description, (), in_mode("InitialState", "NoInit"), "Boolean"
                ),
            ]
            self.initial.append(Equation(self._start, "time"))

    def equations(self, node: DeadTime, dynamics: Dynamics) -> list[Statement]:
        """Parts of a diagram share equal dead times, as those of a connection do."""
        key = self._aliases.get(node.input, node.input), node.time
        if not node.is_mean:
            first = self._delayed.setdefault(key, node.output)
            return [Equation(node.output, self._past(*key) if first == node.output else first)]
        mean, source, suffix = node.output, node.input, node.label.suffix
        fresh = self._binder.names.fresh(f"meanNew{suffix}")
        value = first_of([(node.time, greater(node.time))], ONE)
        description = "Length of the window, or 1 for a value that the assertion reports"
        window = symbol(self._binder.bind(f"length{suffix}", value, description, "s"))
        self.components += [
            Component(
                mean, "Mean over the window", attributes=(Named("stateSelect", "stateSelect"),)
            ),
            Component(fresh, "Share of the mean since the last renewal"),
        ]
        level = IfExpression(self._from_rest, ZERO, first_value(source, dynamics))
        self.initial += [Equation(mean, level), Equation(fresh, ZERO)]
        renewal = Reinit(mean, call("pre", fresh)), Reinit(fresh, ZERO)
        change = difference(source, self._past(source, window))
        return [
            Comment(f"Mean of {source} over the last {printer.expression(node.time)} seconds"),
            Equation(call("der", mean), times(1 / window, change)),
            Comment(
                "Each full window is also summed anew, so that the solver's errors do not add up."
            ),
            Equation(call("der", fresh), times(1 / window, source)),
            When(call("sample", Operation("+", (self._start, window)), window), renewal),
        ]

    def _past(self, source: str, time: sympy.Expr) -> Operand:
        is_early = Operation("<", ("time", Operation("+", (self._start, time))))
        delayed = call("delay", source, time, *self._bounds)
        return IfExpression(both(self._from_rest, is_early), ZERO, delayed)


@dataclass
class SampledHistory:
    components: list[Component] = field(default_factory=list)
    reading: list[Statement] = field(default_factory=list)  # at the beginning of a tick
    storing: list[Statement] = field(default_factory=list)  # at its end


def sampled_history(
    stores: tuple[Store, ...],
    dynamics: Dynamics,
    starts: Mapping[str, Initialization],
    is_first: Value,
    is_clocked: bool,
    binder: Binder,
) -> SampledHistory:
    """A store holds a signal at the latest ticks, and weights of 0 and 1 pick a delayed value.

    A subscript would do that too, but the engines could then not retune the dead time.
    """
    found, fresh = SampledHistory(), binder.names.fresh
    index = fresh("i") if stores else ""
    for number, store in enumerate(stores, 1):
        name, earlier, shape = fresh(f"past{number}"), fresh(f"past{number}Pre"), (store.size,)

        def shifted(newest: Value, array: str, size: int = store.size) -> Operand:
            return call("cat", 1, Vector((newest,)), Slice(array, (Span(1, size - 1),)))

        found.components += [
            Component(name, f"{store.source} at the latest ticks, newest first", shape),
            Component(earlier, f"{name} at the tick before", shape),
        ]
        before: Value = previous(name, is_clocked)
        for modes, value in _first_values(store, dynamics, starts):
            filled = call("fill", value, store.size)
            before = IfExpression(both(in_mode(*modes), is_first), filled, before)
        found.reading.append(Equation(earlier, before))
        updates = found.reading if store.is_input else found.storing
        updates.append(Equation(name, shifted(store.source, earlier)))
        for delay in store.delays:
            distance = sympy.Abs(symbol(index) - 1 - delay.ticks, evaluate=False)
            weight = first_of([(ONE, less(distance, sympy.S.Half))], ZERO)
            picks = Comprehension(weight, index, Span(1, store.size))
            pick = binder.formula(
                f"pick{delay.suffix}", picks, shape, f"Picks {delay.name} from {name}"
            )
            known = name if store.is_input else shifted(ZERO, earlier)
            found.reading.append(Equation(delay.name, product(pick, known)))
            if delay.newer:
                description = f"What {delay.name} becomes before the next tick"
                found.components.append(Component(delay.newer, description))
                updates.append(Equation(delay.newer, product(pick, shifted(store.source, name))))
    return found


def _first_values(
    store: Store, dynamics: Dynamics, starts: Mapping[str, Initialization]
) -> list[tuple[tuple[str, ...], Value]]:
    """Return the past of a stored signal, for the modes in which that is not 0."""
    if store.is_input:
        return [(tuple(starts), store.source)] if starts else []
    value = first_value(store.source, dynamics)
    return [
        ((mode,), substituted(value, dict(zip(dynamics.states, start.states, strict=True))))
        for mode, start in reversed(list(starts.items()))
    ]
