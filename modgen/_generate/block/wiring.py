"""The equations of a whole graph: node by node, as its block diagram has them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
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
    # The state equations between two ticks, where each part is discretized by itself.
    apart: Dynamics | None = None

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


def wired(graph: Graph, context: BuildContext) -> Wiring:
    parts, groups = [], list[EquationGroup]()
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
            outputs_of_sum = tuple(zip(node.outputs, node.values, strict=True))
            comment = "Summing point" if node.loop else None
            groups.append(EquationGroup(comment, (), (), outputs_of_sum, node.description))

    groups, delayed = _by_states(groups, graph.states), [node.output for node in graph.dead_times]
    running, at_rest, between_ticks = (
        NamedInverses(context.binder, tag, groups, graph.loops) for tag in ("", "AtRest", "Held")
    )
    solved = _with_solutions(groups, running.solutions(delayed))
    undelayed = at_rest.solutions(()) if any(node.is_in_loop for node in graph.dead_times) else {}
    method, apart = context.sampling.traits if context.sampling else None, None
    if method and method.is_exponential and not graph.delays_only_inputs:
        held = [*delayed, *(name for node in graph.parts for name in node.outputs)]
        apart = Dynamics(
            graph.inputs, tuple(_with_solutions(groups, between_ticks.solutions(held)))
        )
        apart = apart.cut(held, keeps_outputs=False)

    message = "The loop is ill-posed: its feed-through cancels the summing point"
    requirements = [requirement for part in parts for requirement in part.requirements]
    determinants = running.determinants + between_ticks.determinants
    requirements += [Requirement(nonzero(d), message) for d in determinants]
    has_bypass = any(part.has_bypass for part in parts)
    whole = Part(
        Dynamics(graph.inputs, tuple(_closed(solved, undelayed)), tuple(undelayed.items())),
        has_bypass=has_bypass,
        is_static=all_of(p.is_static for p in parts if p.dynamics.states) & has_bypass,
        requirements=tuple(r for r in requirements if r.condition is not sympy.true),
    )
    return Wiring(graph, whole, tuple(parts), all_of(map(nonzero, at_rest.determinants)), apart)


class NamedInverses(Arithmetic):
    """Solves loops so that the block can test each return difference before it divides by it."""

    def __init__(
        self, binder: Binder, tag: str, groups: Sequence[EquationGroup], loops: Sequence[Static]
    ) -> None:
        self._binder, self._tag, self._groups, self._loops = binder, tag, groups, loops
        self.determinants: list[Expr] = []

    def solutions(self, cut: Collection[str]) -> dict[str, LinearForm]:
        """Nothing comes straight back through the signals that are `cut`."""
        if not self._loops:
            return {}
        outputs = (pair for group in self._groups for pair in group.outputs)
        definitions = {name: weights(value) for name, value in outputs if name not in cut}
        found = solved_loops(definitions, self._loops, self).items()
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


def _with_solutions(
    groups: Sequence[EquationGroup], solutions: Mapping[str, LinearForm]
) -> list[EquationGroup]:
    comment = "Summing point, solved for the part of it that comes straight back"
    return [
        replace(group, comment=comment, outputs=tuple((e, solutions[e]) for e, _ in group.outputs))
        if group.outputs and group.outputs[0][0] in solutions
        else group
        for group in groups
    ]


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
