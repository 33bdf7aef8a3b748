"""The equations of a whole graph: node by node, as its block diagram has them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import sympy
from sympy import Expr

from modgen._generate.block.context import BuildContext
from modgen._generate.block.dynamics import Definitions, Dynamics, EquationGroup
from modgen._generate.block.parts import Part, node_part
from modgen._generate.cascade.bindings import Binder
from modgen._system import describe
from modgen._system.conditions import Requirement, all_of, first_of, nonzero
from modgen._system.graph.forms import (
    LinearForm,
    signal,
    signals_in,
    substituted,
    times,
    weighted,
    weights,
)
from modgen._system.graph.linear_view import Arithmetic, solved_loops
from modgen._system.graph.nodes import DeadTime, Graph, Linear, Signals, Static
from modgen._system.numbers import ZERO, symbol

_LONGEST_COMMENT = 200


@dataclass(frozen=True)
class Wiring:
    graph: Graph
    whole: Part
    parts: tuple[Part, ...]  # of the linear nodes
    # With the dead times taken as 1, as at a steady start, the loops have a solution if this holds.
    is_posed_at_rest: Expr = sympy.true

    @cached_property
    def core(self) -> Part:
        """All that follows the dead times, with the delayed signals as inputs of its own.

        Limits and reset act on this. So they are the same with and without a dead time ahead.
        """
        if not self.graph.dead_times:
            return self.whole
        dynamics = self.whole.dynamics.without_dead_times()
        *_, last = self.graph.nodes
        if len(self.parts) == 1 and isinstance(last, Static) and not self.graph.loops:
            (part,) = self.parts
            is_output = last.values == tuple(map(signal, part.dynamics.outputs))
            if is_output and part.dynamics.inputs == dynamics.inputs:
                return replace(part, dynamics=dynamics)
        return replace(self.whole, dynamics=dynamics)

    @property
    def part_outputs(self) -> Signals:
        return tuple(name for node in self.graph.parts for name in node.outputs)


def wired(graph: Graph, context: BuildContext) -> Wiring:
    parts, groups, points = [], list[EquationGroup](), {}
    for node in graph.nodes:
        if isinstance(node, Linear):
            with context.binder.names.suffixed(node.label.suffix if node.label else ""):
                parts.append(node_part(node, context))
            if node.label is None:
                return Wiring(graph, parts[0], (parts[0],))
            groups += _labelled(parts[-1].dynamics.groups, node)
        elif isinstance(node, DeadTime):
            description = f"Output of the dead time of {node.label.text}"
            outputs = ((node.output, signal(node.input)),)
            groups.append(EquationGroup(None, (), (), outputs, description, dead_time=node))
        else:
            points[node] = len(groups)
            outputs_of_sum = tuple(zip(node.outputs, node.values, strict=True))
            comment = "Summing point" if node.loop else None
            groups.append(EquationGroup(comment, (), (), outputs_of_sum, node.description))

    running = _NamedInverses(context.binder, "")
    solutions = running.solutions([group for group in groups if not group.dead_time], graph.loops)
    at_rest = _NamedInverses(context.binder, "AtRest")
    is_delayed = any(node.is_in_loop for node in graph.dead_times)
    undelayed = at_rest.solutions(groups, graph.loops) if is_delayed else {}
    for loop in graph.loops:
        if loop.outputs[0] in solutions:
            comment = "Summing point, solved for the part of it that comes straight back"
            solved = tuple((name, solutions[name]) for name in loop.outputs)
            groups[points[loop]] = replace(groups[points[loop]], comment=comment, outputs=solved)

    groups = _closed(_by_states(groups, graph.states), undelayed)
    message = "The loop is ill-posed: its feed-through cancels the summing point"
    requirements = [requirement for part in parts for requirement in part.requirements]
    requirements += [Requirement(nonzero(d), message) for d in running.determinants]
    has_bypass = any(part.has_bypass for part in parts)
    whole = Part(
        Dynamics(graph.inputs, tuple(groups), tuple(undelayed.items())),
        has_bypass=has_bypass,
        is_static=all_of(p.is_static for p in parts if p.dynamics.states) & has_bypass,
        requirements=tuple(r for r in requirements if r.condition is not sympy.true),
    )
    return Wiring(graph, whole, tuple(parts), all_of(map(nonzero, at_rest.determinants)))


class _NamedInverses(Arithmetic):
    """Solves loops so that the block can test each return difference before it divides by it."""

    def __init__(self, binder: Binder, tag: str) -> None:
        self._binder, self._tag = binder, tag
        self.determinants: list[Expr] = []

    def solutions(
        self, groups: Sequence[EquationGroup], loops: Sequence[Static]
    ) -> dict[str, LinearForm]:
        if not loops:
            return {}
        definitions = {name: weights(value) for group in groups for name, value in group.outputs}
        found = solved_loops(definitions, loops, self).items()
        return {name: times(scale, weighted(form)) for name, (scale, form) in found}

    def reciprocal(self, determinant: Expr, loop: Static) -> Expr:
        if determinant.is_number:
            self.determinants.append(determinant)
            return 1 / determinant if determinant else ZERO
        suffix = self._tag + (loop.loop.suffix if loop.loop else "")
        description = "Return difference of the feed-through around the loop"
        name = symbol(self._binder.bind(f"returnDifference{suffix}", determinant, description))
        self.determinants.append(name)
        value = first_of([(1 / name, nonzero(name))], ZERO)
        return symbol(self._binder.bind(f"sensitivity{suffix}", value, f"1/{name}, or else 0"))


def _labelled(groups: Sequence[EquationGroup], node: Linear) -> Iterator[EquationGroup]:
    """Say in the comments and descriptions which part of the connection this is."""
    assert node.label is not None
    title, whose = node.label.short[0].upper() + node.label.short[1:], node.label.text
    for group in groups:
        if len(groups) == 1:
            formula = describe.formula(node.source)
            comment = f"{title}: {formula}" if len(formula) < _LONGEST_COMMENT else title
        else:
            own = group.comment or "Sum"
            comment = f"{title}, {own[0].lower()}{own[1:]}"
        inner = f"{group.description} of {whose}"
        description = f"Output of {whose}" if group is groups[-1] else inner
        yield replace(group, comment=comment, description=description)


def _by_states(groups: list[EquationGroup], states: Signals) -> list[EquationGroup]:
    """Bring the groups into the order of x, which a dead time that is moved forward upsets."""
    places = {state: k for k, state in enumerate(states)}
    ordered = iter(sorted((g for g in groups if g.states), key=lambda g: places[g.states[0]]))
    return [next(ordered) if group.states else group for group in groups]


def _closed(groups: list[EquationGroup], undelayed: dict[str, LinearForm]) -> list[EquationGroup]:
    """Let the last part set the output itself, if the output equation would say no more."""
    *others, closing = groups
    last = others[-1] if others else None
    if not last or last.dead_time or len(closing.outputs) > 1 or len(last.outputs) != 1:
        return groups
    ((name, value),), ((link, definition),) = closing.outputs, last.outputs
    readers = [*Dynamics((), tuple(others)).right_sides, *undelayed.values()]
    if signals_in(value) != {link} or any(link in signals_in(side) for side in readers):
        return groups
    outputs: Definitions = ((name, substituted(value, {link: definition})),)
    return [*others[:-1], replace(last, outputs=outputs)]
