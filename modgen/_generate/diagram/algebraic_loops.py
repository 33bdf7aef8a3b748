"""Signals that come straight back to themselves, with no state or dead time on the way.

The block solves such a loop if it is linear. Any other must be open at the default values, as where
only a bypass could close it, and an assertion keeps it so.
"""

from itertools import islice

import sympy
from sympy import Expr

from modgen._base.errors import InputError
from modgen._generate.block.dynamics import EquationGroup
from modgen._generate.block.wiring import NamedInverses
from modgen._generate.diagram.model import Assembled, PlacedUnit
from modgen._system.conditions import Requirement, negation, nonzero
from modgen._system.diagram.cycles import cycles_in, loops_of
from modgen._system.diagram.netlist import Formula
from modgen._system.graph.forms import LinearForm, signal, signals_in, weights
from modgen._system.graph.labels import Label
from modgen._system.graph.nodes import Static
from modgen._system.numbers import ONE, evaluate, symbol

# For each signal, its gain from each that it reads at once.
type _Direct = dict[str, dict[str, Expr]]

_MOST_UNKNOWNS = 6  # of one loop, which is solved in formulas
_MOST_CYCLES = 20
_LISTED = 8
_ADVICE = "Put a part without feed-through into it, such as 1/(T*s + 1)."


def solved_algebraic_loops(parts: Assembled) -> tuple[dict[str, LinearForm], list[Requirement]]:
    """Return the values of the signals that were solved for, and what the loops require."""
    netlist, direct = parts.netlist, dict[str, dict[str, Expr]]()
    for name in netlist.in_loops:
        step = netlist.setters[name]
        if isinstance(step, Formula):
            direct[name] = dict.fromkeys(signals_in(step.value), ONE)
        else:
            direct[name] = _feedthrough(parts.units[step.outputs[0]], step.outputs.index(name))
    solutions, requirements = dict[str, LinearForm](), list[Requirement]()
    for loop in loops_of(direct):
        if all(_is_linear(parts, name, loop) for name in loop):
            found, needed = _solved(parts, loop, direct)
            solutions |= found
        else:
            needed = _kept_open(parts, loop, direct)
        requirements += needed
    return solutions, requirements


def _feedthrough(own: PlacedUnit, output: int) -> dict[str, Expr]:
    """A gain of 1 stands for any that no parameter can make 0."""
    element, dynamics = own.element, own.dynamics.without_dead_times()
    inputs = dict(zip(own.dynamics.inputs, element.inputs, strict=True))
    (found,) = dynamics.weights(signal(dynamics.outputs[output]))
    bounds = [n for usual, n in element.bounds.items() if own.unit.discrete or usual[0] == "y"]
    if _steps_implicitly(own):
        found = dict.fromkeys(dynamics.inputs, ONE)
    gains = {inputs[name]: sympy.sympify(gain) for name, gain in found.items() if name in inputs}
    return gains | dict.fromkeys(bounds, ONE)


def _steps_implicitly(own: PlacedUnit) -> bool:
    """Whether the inputs of a tick move the states of that same tick."""
    sampling = own.unit.contents.inner.problem.sampling
    method = sampling.traits if sampling and own.dynamics.states and not own.unit.in_z else None
    return method is not None and (method.is_implicit or method.hold in (0, 2))


def _is_linear(parts: Assembled, name: str, loop: list[str]) -> bool:
    step = parts.netlist.setters[name]
    if isinstance(step, Formula):
        nodes = (operand for operand in weights(step.value) if not isinstance(operand, str))
        return all(signals_in(node).isdisjoint(loop) for node in nodes)
    return not step.bounds and not _steps_implicitly(parts.units[step.outputs[0]])


def _solved(
    parts: Assembled, loop: list[str], direct: _Direct
) -> tuple[dict[str, LinearForm], list[Requirement]]:
    setters, unknowns, groups = parts.netlist.setters, list[str](), list[EquationGroup]()
    while left := loops_of({name: direct[name] for name in loop if name not in unknowns}):
        unknowns.append(max(left[0], key=lambda name: isinstance(setters[name], Formula)))
    if len(unknowns) > _MOST_UNKNOWNS:
        raise _refusal(parts, loop, f"It has more than {_MOST_UNKNOWNS} summing points.")
    for name in loop:
        if isinstance(step := setters[name], Formula):
            groups.append(EquationGroup(None, outputs=((name, step.value),)))
        else:
            own = parts.units[step.outputs[0]].dynamics.groups
            groups += [group for group in own if not group.dead_time]
    point = Static(tuple(unknowns), (), loop=Label(f"_{unknowns[0]}", ""))
    inverses = NamedInverses(parts.binder, "", groups, [point])
    solutions = inverses.solutions(())
    conditions = [c for c in map(nonzero, inverses.determinants) if c is not sympy.true]
    if not all(evaluate(condition, parts.values) for condition in conditions):
        raise _refusal(parts, loop, "Its gain is 1, so it has no unique solution.")
    message = f"The algebraic loop through {_listed(parts, loop)} must not have a gain of 1"
    return solutions, [Requirement(condition, message) for condition in conditions]


def _kept_open(parts: Assembled, loop: list[str], direct: _Direct) -> list[Requirement]:
    reason = "It holds a limit or another nonlinear node."
    steps = map(parts.netlist.setters.__getitem__, loop)
    if any(not set(loop).isdisjoint(getattr(step, "bounds", {}).values()) for step in steps):
        reason = "A limited part passes its bound straight to its output."
    if parts.problem.sampling:
        setters = (parts.netlist.setters[name] for name in loop)
        units = (parts.units[s.outputs[0]] for s in setters if not isinstance(s, Formula))
        if any(map(_steps_implicitly, units)):
            reason = "This method gives every part feed-through."
            raise _refusal(parts, loop, reason, "Use zoh or euler, or write it with feedback(...).")
        raise _refusal(parts, loop, reason)
    named: dict[tuple[str, str], Expr] = {}

    def is_cut(name: str, source: str) -> Expr:
        if (gain := direct[name][source]).is_number:
            return sympy.sympify(gain == 0)
        if (name, source) not in named:
            bound = parts.binder.bind(f"kDirect_{name}", gain, f"Feed-through to {name}")
            named[name, source] = symbol(bound)
        return negation(nonzero(named[name, source]))

    cycles, found = list(islice(cycles_in(loop, direct), _MOST_CYCLES + 1)), []
    for cycle in cycles:
        condition = sympy.Or(*map(is_cut, cycle, cycle[1:] + cycle[:1], strict=True))
        if len(cycles) > _MOST_CYCLES or not evaluate(condition, parts.values):
            raise _refusal(parts, cycle, reason)
        message = (
            f"These values close an algebraic loop through {_listed(parts, cycle)}. "
            "One of its parts must have no feed-through"
        )
        found.append(Requirement(condition, message))
    return found


def _listed(parts: Assembled, loop: list[str]) -> str:
    statements = dict.fromkeys(parts.netlist.wires[name].statement for name in loop)
    return ", ".join(list(statements)[:_LISTED])


def _refusal(parts: Assembled, loop: list[str], reason: str, advice: str = _ADVICE) -> InputError:
    wires = parts.netlist.wires
    places = list(
        dict.fromkeys(map(parts.netlist.place, sorted(loop, key=lambda n: wires[n].line)))
    )
    return InputError(
        f"The block cannot solve the algebraic loop through {', '.join(places[:_LISTED])}. "
        f"{reason} {advice}"
    )
