"""Prove that two texts of a block behave alike, for all parameters, start modes and inputs.

The parameters are within their `min` and `max`, and the sample period and `u_nominal` are positive.
The arithmetic is exact. Where Z3 gives up, there is no proof.
"""

from collections.abc import Callable, Iterator
from typing import Any

import z3

from benchmarks.mutation.expressions import Node
from benchmarks.mutation.formulas import Instant, NoFormulaError, equal
from benchmarks.mutation.outline import TRUE, Outline

_EFFORT = 500_000  # for each claim, in Z3's steps, which are the same on every machine
_SECONDS = 20  # for the little work that it does not count


def behave_alike(
    old: Outline, new: Outline, in_every_state: bool = True, where: Node = TRUE
) -> bool:
    """Both stop in the same cases, and otherwise have the same starts, rates and outputs.

    Without `in_every_state`, they may set other states where no state acts on an output.
    `where` is a condition on the variables of the old text, outside which anything goes.
    """
    if _interface(old) != _interface(new):
        return False
    try:
        claims = list(_claims(old, new, in_every_state, where))
    except NoFormulaError, IndexError, ValueError:  # the last two from arrays that do not fit
        return False
    return all(_is_proven(premises, claim) for premises, claim in claims)


def _equal_parameters(old: Outline, new: Outline, where: Node) -> dict[str, Any]:
    """Return the parameters that keep their values, so that their users keep their formulas."""
    kept: dict[str, Any] = {}
    before, after = Instant(old, "start"), Instant(new, "start")
    lasting = (a for a in old.start_assertions if a.condition == TRUE)
    shared = [
        met
        for a in lasting
        if a in new.start_assertions and (met := before.holds(a)).eq(after.holds(a))
    ]
    for name, declared in old.declarations.items():
        if declared.is_public or not declared.is_parameter:
            continue
        after = Instant(new, "start", known=kept)
        claim = z3.And(
            equal(before.variable(name), after.variable(name)), *_new_needs([before, after])
        )
        known = [
            *before.needs,
            *before.facts,
            *after.facts,
            *_domain(before),
            before.value(where, {}),
        ]
        if _is_proven([*known, *shared], claim):
            kept[name] = before.variable(name)
    return kept


def _interface(outline: Outline) -> object:
    public = {
        name: (declared.binding, declared.attributes.get("start"))
        for name, declared in outline.declarations.items()
        if declared.is_public
    }
    events = [e.event for equations in outline.definitions.values() for e in equations]
    return public, outline.modifiers, events


def _claims(
    old: Outline, new: Outline, in_every_state: bool, where: Node
) -> Iterator[tuple[list[Any], Any]]:
    kept = _equal_parameters(old, new, where)
    starts, ticks, runs = (
        [Instant(old, name, ticked=ticked), Instant(new, name, ticked=ticked, known=kept)]
        for name, ticked in (("start", False), ("run", True), ("run", False))
    )
    started = [z3.And(*map(i.holds, i.outline.starts)) for i in starts]
    allowed = [
        z3.And(*map(i.holds, (*i.outline.start_assertions, *i.outline.assertions))) for i in starts
    ]
    going = [z3.And(*map(i.holds, i.outline.assertions)) for i in ticks]
    shown, states = _observed(*runs)
    acts = [] if in_every_state else [_states_act(old)]
    known = [*_domain(starts[0]), *(i[0].value(where, {}) for i in (starts, runs))]
    known += [fact for instant in (*starts, *ticks, *runs) for fact in instant.facts]
    # A division by 0 stops a block as an assertion does. The old text has none while it runs.
    known.append(z3.Implies(allowed[0], z3.And(*starts[0].needs)))
    running = [*known, allowed[0], *runs[0].needs]
    yield [*known, started[0]], _same(allowed[0], allowed[1], starts)
    yield [*known, allowed[0], *acts], equal(*started)
    yield running, equal(*going)
    yield [*running, going[0]], z3.And(*shown, *_new_needs(runs))
    yield [*running, going[0], *acts], z3.And(*states)


def _same(old: Any, new: Any, instants: list[Instant]) -> Any:
    needs = _new_needs(instants)
    return equal(old, z3.And(new, *needs) if needs else new)


def _new_needs(instants: list[Instant]) -> list[Any]:
    old = {need.get_id() for need in instants[0].needs}
    return [need for need in instants[1].needs if need.get_id() not in old]


def _observed(old: Instant, new: Instant) -> tuple[list[Any], list[Any]]:
    """Return that outputs and rates are equal, and that the states which events set are."""

    def both(read: Callable[[Instant], Any]) -> Any:
        return equal(read(old), read(new))

    def right_sides(kind: str) -> Iterator[Any]:
        for a, b in zip(getattr(old.outline, kind), getattr(new.outline, kind), strict=True):
            yield equal(old.side(a, a.right), new.side(b, b.right))

    for instant in (old, new):  # Each parameter is computed, whether or not it is used.
        for name in instant.outline.declarations.keys() - {"stateSelect"}:
            instant.variable(name)
        for assertion in instant.outline.assertions:
            instant.holds(assertion)
    shown, states = [*right_sides("rates")], [*right_sides("resets")]
    for name in sorted({*_outputs(old.outline), "x"} | old.carried | new.carried):
        is_state = name.startswith("x")
        (states if is_state else shown).append(both(lambda i, name=name: i.variable(name)))
    return shown, states


def _outputs(outline: Outline) -> list[str]:
    declared = outline.declarations
    public = (n for n in outline.definitions if n not in declared or declared[n].is_public)
    return [name for name in public if name != "x"]


def _states_act(outline: Outline) -> Any:
    """Return that two states give other outputs under the same inputs."""
    first, second = (Instant(outline, "probe", states, ticked=True) for states in "ab")
    differ = [z3.Not(equal(first.variable(n), second.variable(n))) for n in _outputs(outline)]
    return z3.And(z3.Or(*differ), *(z3.Not(z3.Bool(f"first@{states}")) for states in "ab"))


def _domain(start: Instant) -> Iterator[Any]:
    yield from (start.variable(name) > 0 for name in ("samplePeriod", "u_nominal"))
    yield z3.Bool("first@start")
    for name, declared in start.outline.declarations.items():
        if declared.is_parameter and not declared.sizes:
            value = start.variable(name)
            for bound, sign in (("min", 1), ("max", -1)):
                if bound in declared.attributes:
                    yield sign * (value - start.value(declared.attributes[bound], {})) >= 0


def _is_proven(premises: list[Any], claim: Any) -> bool:
    if z3.is_true(z3.simplify(claim)):
        return True
    solver = z3.Solver()
    solver.set(rlimit=_EFFORT, timeout=1000 * _SECONDS)
    solver.add(*premises, z3.Not(claim))
    return bool(solver.check() == z3.unsat)
