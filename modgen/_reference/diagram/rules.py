"""What each kind of static node does. A rule asks a Probe for each decision that it takes."""

import operator
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from sympy import Expr

from modgen._base.errors import InputError
from modgen._reference.channels import Guard, Undefined
from modgen._reference.numbers import Values, float_of
from modgen._system.diagram import statics
from modgen._system.graph.forms import LinearForm
from modgen._system.numbers import NO_LIMIT

LIMITER_SIDES = _LOWER, _WITHIN, _UPPER = (
    "at its lower limit",
    "within its limits",
    "at its upper limit",
)
_TINY = 1e-300


class Side(NamedTuple):
    """One of the ways that a limiter or a gate can go."""

    signal: str  # in whose formula the node stands
    node: int  # counts the nodes of that formula
    text: str


@dataclass
class Probe:
    """Takes the decisions of one evaluation, and notes how near each is to going the other way.

    `mode` holds the decisions that are true. Without one, the values decide.
    """

    mode: frozenset[Hashable] | None = None
    passes: bool = False  # whether limiters are out of the way
    guards: list[Guard] = field(default_factory=list)
    sides: list[Side] = field(default_factory=list)
    ranges: list[tuple[Any, Any, Any]] = field(default_factory=list)  # v, low and high
    place: tuple[str, int] = ("", 0)  # of the node that is asking
    asked: int = 0  # by that node

    def above(self, first: Any, second: Any, is_strict: bool = False) -> bool:
        """Where both sides give the same value, it need not be strict."""
        key, margin = (*self.place, self.asked), first - second
        self.asked += 1
        if self.mode is None:
            holds, following = bool(np.ravel(margin)[0].real > 0), None
        else:
            holds, following = key in self.mode, self.mode ^ {key}
        self.guards.append(Guard(margin if holds else -margin, following, is_strict and holds))
        return holds

    def side(self, text: str, value: Any) -> Any:
        self.sides.append(Side(*self.place, text))
        return value

    def defined(self, margin: Any, reason: str, is_strict: bool = False) -> Any:
        """Return what must not be negative, and for the time being something positive."""
        self.guards.append(Guard(margin, Undefined(f"{self.place[0]} {reason}"), is_strict))
        return np.where(np.real(margin) > 0, margin, _TINY)


def limited(probe: Probe, _: object, v: Any, low: Any, high: Any) -> Any:
    """Where the limits cross, the upper one holds."""
    probe.ranges.append((v, low, high))
    if probe.passes:
        return v
    is_low = probe.above(low, v)
    if probe.above(low if is_low else v, high):
        return probe.side(_UPPER, high)
    return probe.side(_LOWER, low) if is_low else probe.side(_WITHIN, v)


def _gate(probe: Probe, node: statics.StaticNode, *values: Any) -> Any:
    best, sign = 0, 1 if isinstance(node, statics.Maximum) else -1
    for place in range(1, len(values)):
        best = place if probe.above(sign * values[place], sign * values[best]) else best
    return probe.side(f"with argument {best + 1} of {'max' if sign > 0 else 'min'}", values[best])


def _deadband(probe: Probe, _: object, v: Any, width: Any) -> Any:
    if probe.above(v, width):
        return probe.side("above its dead band", v - width)
    if probe.above(-width, v):
        return probe.side("below its dead band", v + width)
    return probe.side("within its dead band", 0 * v)


def _lookup(probe: Probe, _: object, v: Any, *points: Any) -> Any:
    pairs = list(zip(points[::2], points[1::2], strict=True))
    if probe.above(pairs[0][0], v):
        return probe.side("before point 1 of its table", pairs[0][1] + 0 * v)
    for number, ((x0, y0), (x1, y1)) in enumerate(pairwise(pairs), 1):
        if probe.above(x1, v):
            value = (y0 * (x1 - v) + y1 * (v - x0)) / (x1 - x0)
            return probe.side(f"after point {number} of its table", value)
    return probe.side(f"after point {len(pairs)} of its table", pairs[-1][1] + 0 * v)


def _elementary(probe: Probe, node: statics.Elementary, v: Any) -> Any:
    name = node.function
    if name == "abs":
        return v if probe.above(v, 0.0) else -v
    if name in ("sqrt", "log", "log10"):
        v = probe.defined(v, f"takes {name} of a signal below 0", is_strict=name != "sqrt")
    if name in ("asin", "acos"):
        room = probe.defined(1 - v * v, f"takes {name} of a signal beyond 1")
        angle = 2 * np.arctan(v / (1 + np.sqrt(room)))
        return angle if name == "asin" else np.pi / 2 - angle
    return getattr(np, {"atan": "arctan"}.get(name, name))(v)


def _operator(probe: Probe, node: statics.Operator, *values: Any) -> Any:
    if node.sign == "*":
        return reduce(operator.mul, values)
    first, second = values
    if node.sign == "/":
        return first * _reciprocal(probe, second)
    if not np.ndim(second) and not np.iscomplexobj(second) and float(second).is_integer():
        return (first if second >= 0 else _reciprocal(probe, first)) ** abs(int(second))
    return np.exp(second * np.log(probe.defined(first, "raises a signal below 0 to a power")))


def _reciprocal(probe: Probe, v: Any) -> Any:
    sign = 1 if np.real(np.ravel(v)[0]) >= 0 else -1
    return sign / probe.defined(sign * v, "divides by 0", is_strict=True)


def _condition(probe: Probe, node: statics.Condition, *values: Any) -> bool:
    if node.sign in ("and", "or", "not"):
        return {"and": all(values), "or": any(values), "not": not values[0]}[node.sign]
    first, second = values if node.sign in (">", "<=") else values[::-1]
    return probe.above(first, second, is_strict=True) == (node.sign in "><")


def _switch(probe: Probe, _: object, holds: bool, then: Any, otherwise: Any) -> Any:
    """Only the branch that is taken has been evaluated."""
    return (
        probe.side("in its then branch", then)
        if holds
        else probe.side("in its else branch", otherwise)
    )


RULES: dict[type, Callable[..., Any]] = {
    statics.Constant: lambda probe, node, value: value,
    statics.Limiter: limited,
    statics.Minimum: _gate,
    statics.Maximum: _gate,
    statics.Deadband: _deadband,
    statics.Lookup: _lookup,
    statics.Elementary: _elementary,
    statics.Operator: _operator,
    statics.Condition: _condition,
    statics.Switch: _switch,
}

type Evaluation = Callable[[Probe, Mapping[str, Any]], Any]  # of the signals, by name


class Compiler:
    """Turns the formula of one signal into a function. Only that takes the values of parameters."""

    def __init__(self, signal: str, values: Values) -> None:
        self._signal, self._values, self._count = signal, values, 0
        self.reads: dict[str, None] = {}  # the signals so far, as an ordered set
        self.kinds: set[type] = set()  # of the nodes so far
        self.sides: list[Side] = []  # that some values of the signals might reach

    def compiled(self, value: Any) -> Evaluation:
        if isinstance(value, str):
            self.reads[value] = None
            return lambda probe, signals: signals[value]
        if isinstance(value, Expr):
            number = self._number(value)
            return lambda probe, signals: number
        if isinstance(value, LinearForm):
            terms = [(self._number(c), self.compiled(x)) for c, x in value.terms]
            return lambda probe, signals: sum((c * x(probe, signals) for c, x in terms), 0.0)
        return self._node(value)

    def _number(self, value: Expr) -> float:
        try:
            return float_of(value, self._values)
        except InputError:  # It may stand in a branch that is never taken.
            return np.nan

    def _node(self, node: statics.StaticNode) -> Evaluation:
        self._count += 1
        self.kinds.add(type(node))
        rule, place = RULES[type(node)], (self._signal, self._count)
        arguments = list(map(self.compiled, node.arguments))

        def evaluated(probe: Probe, signals: Mapping[str, Any]) -> Any:
            if isinstance(node, statics.Switch):
                holds = arguments[0](probe, signals)
                values = [holds, *[arguments[1 if holds else 2](probe, signals)] * 2]
            else:
                values = [argument(probe, signals) for argument in arguments]
            probe.place, probe.asked = place, 0
            return rule(probe, node, *values)

        self.sides += self._sides(node, place)
        return evaluated

    def _sides(self, node: statics.StaticNode, place: tuple[str, int]) -> list[Side]:
        if isinstance(node, statics.Switch):
            is_moved = any(_signals_in(node.arguments[0]))
            return [Side(*place, f"in its {word} branch") for word in ("then", "else") if is_moved]
        if isinstance(node, statics.Condition) or not any(_signals_in(node)):
            return []
        known = [self._number(v) if isinstance(v, Expr) else np.nan for v in node.arguments]
        return sides_of(RULES[type(node)], node, known, place)


class _Explorer(Probe):
    """Answers as its mode says, unless the answer is known whatever the signals are."""

    def above(self, first: Any, second: Any, is_strict: bool = False) -> bool:
        free = super().above(first, second)
        known = np.nan_to_num([first, second])
        if np.isnan(first - second) and np.abs(known).max() < NO_LIMIT / 2:
            return free
        return bool(known[0] > known[1])


def sides_of(
    rule: Callable[..., Any], node: object, known: list[float], place: tuple[str, int]
) -> list[Side]:
    """Return the sides of a node. `known` has its arguments, with NaN for each signal."""
    found: list[Side] = []
    for decision in range(-1, len(known)):
        explorer = _Explorer(frozenset({(*place, decision)}), sides=found, place=place)
        with np.errstate(all="ignore"):
            rule(explorer, node, *map(np.float64, known))
    return list(dict.fromkeys(found))


def _signals_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif not isinstance(value, Expr):
        parts = [x for _, x in value.terms] if isinstance(value, LinearForm) else value.arguments
        yield from (name for part in parts for name in _signals_in(part))
