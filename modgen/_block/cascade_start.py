"""Starts of a cascade, written out: at rest, a section's first state is its input."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy
from sympy import Expr

from modgen._block.dynamics import output_weights, section_slopes
from modgen._block.linear import Choice, Linear, combination, signal, substituted, times
from modgen._block.start import BLOCKS_DC, INTEGRATOR, NO_STATE, Check, Start, Starts
from modgen._cascade.bindings import Binder
from modgen._cascade.decomposition import Cascade
from modgen._cascade.scaling import Knowledge, Section
from modgen._system.conditions import all_of, first_of
from modgen._system.numbers import ONE, ZERO, Values, evaluate, symbol

_WRITTEN_OUT = 8  # states of a section; in a longer one, each would repeat a long sum


@dataclass(frozen=True)
class _Rest:
    """A section under a constant input."""

    section: Section
    number: int
    first_state: int
    direction: tuple[Expr, ...]  # its states, per unit of level
    level: Expr  # per unit of input
    output: Expr  # per unit of level
    exists: Expr  # for any input; else the section integrates
    integrates: bool  # at the default values


class CascadeStart:
    def __init__(
        self,
        cascade: Cascade,
        is_discrete: bool,
        binder: Binder,
        known: Knowledge,
        values: Values,
        implicit_step: Expr = ZERO,
    ) -> None:
        """With an `implicit_step`, a start is the memory from which that step gives the states."""
        self._cascade, self._binder, self._known, self._values = cascade, binder, known, values
        self._step = implicit_step
        self._rests: list[_Rest] = []
        for number, section in enumerate(cascade.sections, 1):
            first = 1 + sum(rest.section.order for rest in self._rests)
            self._rests.append(self._rest(section, number, first, is_discrete))

    def starts(self) -> Starts:
        states, inputs, last = self._settled(self._rests, signal("u"))
        checks = tuple(
            Check(rest.exists, source, INTEGRATOR)
            for rest, source in zip(self._rests, inputs, strict=True)
            if rest.exists is not sympy.true and source.terms
        )
        steady = Start(_flat(states), checks=checks)
        outputs = (times(self._cascade.gain, last),)
        return Starts(steady, self._given_output(steady, states, inputs, outputs[0]), outputs)

    def _rest(self, section: Section, number: int, first: int, is_discrete: bool) -> _Rest:
        if is_discrete:
            above, below = sympy.Add(*section.numerator), sympy.Add(*section.denominator)
            exists, direction = self._known.nonzero(below), (ONE,) * section.order
            level = ZERO if below == 0 else first_of([(1 / below, exists)], ZERO)
            level = self._binder.real(f"rest{number}", level, f"Steady state of section {number}")
        else:
            above, below = section.numerator[0], section.denominator[0]
            exists = sympy.true if section.input_scale == below else self._known.nonzero(below)
            level, direction = ONE, (ONE, *[ZERO] * (section.order - 1))
        output, integrates = above / section.output_scale, not evaluate(exists, self._values)
        return _Rest(section, number, first, direction, level, output, exists, integrates)

    def _settled(
        self, rests: Sequence[_Rest], source: Linear
    ) -> tuple[list[list[Linear]], list[Linear], Linear]:
        """Return each section's states and input, and the last output. Integrators keep x_start."""
        states, inputs = [], []
        for rest in rests:
            level = self._shortened(times(rest.level, source), rest.number)
            if rest.integrates:
                held = signal(f"x_start[{rest.first_state}]")
                is_fixed = rest.exists is sympy.false
                level = held if is_fixed else signal(Choice(rest.exists, level, held))
            states.append([times(share, level) for share in rest.direction])
            inputs.append(source)
            source = times(rest.output, level)
        return states, inputs, source

    def _shortened(self, level: Linear, number: int) -> Linear:
        """Name a product of gains, which would otherwise grow with every section."""
        description = f"Steady gain up to section {number}"
        return combination(
            (self._binder.real(f"steady{number}", gain, description), operand)
            for gain, operand in level.terms
        )

    def _given_output(
        self, steady: Start, states: list[list[Linear]], inputs: list[Linear], steady_y: Linear
    ) -> Start:
        """Move one section to where y = y_start, and settle those after it."""
        integrators = [rest for rest in self._rests if rest.integrates]
        candidates = self._rests[integrators[-1].number - 1 :] if integrators else self._rests
        free = next(((r, lever) for r in candidates if (lever := self._lever(r))), None)
        if free is None:
            residual = combination([(ONE, steady_y), (-ONE, "y_start")])
            return Start(
                steady.states, checks=(*steady.checks, Check(sympy.false, residual, NO_STATE))
            )
        rest, (direction, leverage) = free
        after = self._rests[rest.number :]
        gain = sympy.Mul(self._cascade.gain, *(r.level * r.output for r in after))
        passes = all_of(self._passes(r) for r in (rest, *after))
        passes = all_of([passes, self._known.nonzero(self._cascade.gain.doit())])
        checks = [Check(sympy.Or(passes, _y_start_is_zero()), None, BLOCKS_DC)]
        if passes is sympy.false:
            return Start(steady.states, checks=(*steady.checks, *checks))

        target = first_of([(symbol("y_start") / gain, passes)], ZERO)
        if not target.is_Piecewise:
            goal = times(1 / gain, "y_start")
        else:
            description = f"Output of section {rest.number} that gives y = y_start"
            goal = signal(self._binder.bind("yInner", target, description))
        place = rest.number - 1
        named = leverage
        if rest.section.order > _WRITTEN_OUT and not leverage.is_Atom:
            description = f"Output of section {rest.number} per unit of its states"
            named = symbol(self._binder.bind("leverage", leverage, description))
        moved = self._moved(rest, direction, named, states[place], inputs[place], goal)
        movable = self._known.nonzero(leverage)
        if not set(sympy.And.make_args(movable)) <= set(sympy.And.make_args(passes)):
            checks.append(Check(movable, None, NO_STATE))
        result = [*states[:place], moved, *self._settled(after, goal)[0]]
        for unsteady in (r for r in self._rests if r is rest or r.integrates):
            k = unsteady.number - 1
            result[k] = self._memory(unsteady.section, result[k], inputs[k])
        return Start(_flat(result), checks=tuple(c for c in checks if c.unless is not sympy.true))

    def _passes(self, rest: _Rest) -> Expr:
        """The condition that a constant gets through the section, to a constant output."""
        is_direct = len(rest.section.numerator) == len(rest.section.denominator)
        needs_rest = not rest.integrates and (is_direct or rest.level != 1)
        return all_of([self._known.nonzero(rest.output), rest.exists if needs_rest else sympy.true])

    def _lever(self, rest: _Rest) -> tuple[tuple[Expr, ...], Expr] | None:
        """Return a direction of the states that moves the section's output, and by how much."""
        of_states, _, divisor = output_weights(rest.section)
        order = rest.section.order
        units = (tuple(ONE if j == k else ZERO for j in range(order)) for k in range(1, order))
        for direction in (rest.direction, *units):
            leverage = sympy.Add(*(w * d for w, d in zip(of_states, direction, strict=True)))
            is_design = rest.section.factors.is_scaled
            if leverage != 0 and (is_design or evaluate(leverage, self._values)):
                return direction, leverage / divisor
        return None

    def _moved(
        self,
        rest: _Rest,
        direction: tuple[Expr, ...],
        leverage: Expr,
        settled: list[Linear],
        source: Linear,
        goal: Linear,
    ) -> list[Linear]:
        of_states, direct, divisor = output_weights(rest.section)
        base = [Linear()] * len(settled) if direction == rest.direction else settled
        shortfall = combination(
            [
                (ONE, goal),
                (-direct / divisor, source),
                *((-w / divisor, x) for w, x in zip(of_states, base, strict=True)),
            ]
        )
        distance, movable = times(1 / leverage, shortfall), self._known.nonzero(leverage)
        if movable is not sympy.true:
            distance = signal(Choice(movable, distance, Linear()))
        return [
            combination([(ONE, x), (d, distance)]) for x, d in zip(base, direction, strict=True)
        ]

    def _memory(self, section: Section, states: list[Linear], source: Linear) -> list[Linear]:
        names = [f"#{k}" for k in range(len(states))]
        values = {**dict(zip(names, states, strict=True)), "u": source}
        return [
            combination([(ONE, state), (-self._step, substituted(slope, values))])
            for state, slope in zip(states, section_slopes(section, names, "u"), strict=True)
        ]


def _flat(states: list[list[Linear]]) -> tuple[Linear, ...]:
    return tuple(state for of_section in states for state in of_section)


def _y_start_is_zero() -> Expr:
    return sympy.LessThan(sympy.Abs(symbol("y_start")), ZERO, evaluate=False)
