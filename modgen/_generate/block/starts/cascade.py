"""Starts of a cascade: its rest under u, plus the free motion that gives y_start.

With few cases of which roots lie at the origin, each state is written out for each case. With more,
the block calls the functions of CascadeStart.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate

import sympy
from sympy import Expr

from modgen._generate.block.context import BuildContext
from modgen._generate.block.parts import Part
from modgen._generate.block.starts.cascade_call import called_starts, has_gain
from modgen._generate.block.starts.cases import (
    Assumptions,
    Cases,
    TooManyCasesError,
    all_cases,
    chosen,
    chosen_each,
    chosen_value,
    where,
)
from modgen._generate.block.starts.delay_line import delay_line_starts, has_plain_taps
from modgen._generate.block.starts.model import (
    Initialization,
    StartRequest,
    Starts,
    no_drift,
    open_checks,
    reaches,
)
from modgen._generate.block.starts.motions import Motion, Motions, state_weight
from modgen._generate.block.starts.origin import NearOrigin
from modgen._system.conditions import first_of, negation
from modgen._system.graph.forms import (
    LinearForm,
    choice,
    combination,
    factor,
    signal,
    substituted,
    times,
)
from modgen._system.model import Series
from modgen._system.numbers import ONE, ZERO, symbol

_MOST_CASES = 6


def cascade_starts(part: Part, request: StartRequest, step: Expr, context: BuildContext) -> Starts:
    """With an implicit `step`, a start is the memory from which that step gives the states."""
    system = part.node.system if part.node else None
    assert part.cascade and isinstance(system, Series)
    if system.is_delay_line and not system.sections and has_plain_taps(part.cascade):
        return delay_line_starts(part.cascade, request, context)
    try:
        return _Formulas(part, request, step, context).starts()
    except TooManyCasesError:
        return called_starts(part, request, step, context)


@dataclass(frozen=True)
class _CaseStart:
    """All is before the output gain."""

    steady: list[LinearForm]
    steady_output: LinearForm
    integral_gain: Expr | None  # None unless the output drifts under a constant input
    given: list[LinearForm]
    stuck: Expr | None  # the output under u = 1, if no state moves it
    slope: Expr  # of the first section, under u = 1


class _Formulas:
    def __init__(
        self, part: Part, request: StartRequest, step: Expr, context: BuildContext
    ) -> None:
        assert part.cascade is not None
        self._sections, self._gain = part.cascade.sections, part.cascade.gain
        self._has_bypass, self._request, self._step = part.has_bypass, request, step
        self._context, self._binder = context, context.binder
        (self._input,), (self._target,) = request.inputs, request.targets
        firsts = accumulate((section.order for section in self._sections[:-1]), initial=0)
        self._levels = [request.levels[first] for first in firsts if request.levels]
        self._passes = context.known.nonzero(self._gain.doit())

    def starts(self) -> Starts:
        cases = given = self._cases(None)
        slope = chosen_value([(case, start.slope) for case, start in cases])
        if [section.order for section in self._sections] == [2] and slope.is_Piecewise:
            # With a name for it, an integrator needs no branch of its own.
            description = f"Slope of the first state per unit of {self._input}, in an integrator"
            given = self._cases(symbol(self._binder.bind("slope", slope, description)))
        held = {name for _, start in cases for form in start.steady for _, name in form.terms}
        rests = where(cases, lambda start: start.integral_gain is None)
        drift = no_drift(
            signal(self._input),
            [signal(level) for level in self._levels if level in held],
            sympy.Or(rests, negation(self._passes)),
        )
        stuck = self._gain * chosen_value([(case, start.stuck) for case, start in cases])
        stuck = self._binder.real("gainAtRest", stuck, "Gain if no state acts on y")
        moves = where(cases, lambda start: start.stuck is None)
        checks = [
            reaches(times(stuck, self._input), self._target, moves),
            has_gain(self._passes, self._target),
        ]
        states = self._with_gain(chosen_each(given, lambda start: start.given))
        return Starts(
            Initialization(chosen_each(cases, lambda start: start.steady)),
            Initialization(states, checks=open_checks(checks)),
            (times(self._gain, chosen(cases, lambda start: start.steady_output)),),
            open_checks([drift]),
            (self._gain * chosen_value([(case, start.integral_gain) for case, start in cases]),),
        )

    def _with_gain(self, states: tuple[LinearForm, ...]) -> tuple[LinearForm, ...]:
        """The cases give the last section the target as its output. Divide that by the gain."""
        gain, target, binder = self._gain, self._target, self._binder
        if gain == 1:
            return states
        if states == (signal(target),):
            return (choice(self._passes, times(1 / gain, target), LinearForm()),)
        if self._request.is_reused:
            inverse = first_of([(1 / gain, self._passes)], ZERO)
            description = "1 over the output gain, or 0 if that is 0"
            unscaled = times(binder.real("kOutInverse", inverse, description), target)
        else:
            value = first_of([(symbol(target) / gain, self._passes)], ZERO)
            description = f"{target} before the output gain"
            unscaled = signal(binder.bind("yStartUnscaled", value, description))
        return tuple(substituted(state, {target: unscaled}) for state in states)

    def _cases(self, slope: Expr | None) -> Cases[_CaseStart]:
        cases = all_cases(partial(self._start, slope), self._context, _MOST_CASES)
        # A bypass may take a whole denominator to 0, which an assertion refuses.
        denominators = [section.denominator for section in self._sections]
        return [
            (case, start)
            for case, start in cases
            if not any(all(case.reduced(c) == 0 for c in below) for below in denominators)
        ]

    def _start(self, slope: Expr | None, case: Assumptions) -> _CaseStart:
        blocking, in_z = len(self._request.levels) + 1, self._request.in_z
        motions = Motions(
            [NearOrigin(s, in_z, self._has_bypass, blocking, case) for s in self._sections]
        )
        rest, free = motions.rest(), motions.free()
        if slope is not None:
            rest[0][1] = slope
        y_rest, (held, y_held) = motions.output(rest), motions.held(self._levels)
        of_target = [[ZERO] * len(own) for own in rest]
        if free is not None:
            of_target = [[value / motions.gain for value in own] for own in free]
        of_input = [
            [_less_share(own, share, y_rest) for own, share in zip(*pair, strict=True)]
            for pair in zip(rest, of_target, strict=True)
        ]
        drifts = motions.integrations > 0
        steady_input = ZERO if drifts else ONE  # which the block asserts
        steady = zip(self._states(rest), self._constant(held), strict=True)
        given = zip(self._states(of_target), self._states(of_input), strict=True)
        return _CaseStart(
            [self._steady(steady_input * weight, level) for weight, level in steady],
            self._steady(steady_input * y_rest, y_held),
            motions.gain if drifts else None,
            [combination(zip(pair, (self._target, self._input), strict=True)) for pair in given],
            y_rest if free is None else None,
            rest[0][1] if rest else ZERO,
        )

    def _steady(self, of_input: Expr, held: Expr) -> LinearForm:
        """`held` is a multiple of one level."""
        levels = (s for s in held.free_symbols if s.name in self._levels)
        return combination([(of_input, self._input), *((held / s, s.name) for s in levels)])

    def _constant(self, levels: Sequence[Expr]) -> list[Expr]:
        pairs = zip(levels, self._sections, strict=True)
        return self._states([[level, *[ZERO] * section.order] for level, section in pairs])

    def _states(self, motion: Motion) -> list[Expr]:
        """Turn the derivatives in each section, of which there is one more, into its states."""
        weight = partial(state_weight, in_z=self._request.in_z, step=self._step)
        return [
            sympy.Add(*(weight(j, i) * value for i, value in enumerate(x) if value != 0))
            for x in motion
            for j in range(len(x) - 1)
        ]


def _less_share(value: Expr, share: Expr, output: Expr) -> Expr:
    """Return value - share*output, with what cancels left out rather than left to rounding."""
    if value == 0 or share == 0:
        return value - share * output
    divisor = sympy.denom(share)
    return factor(value * divisor - sympy.numer(share) * output) / divisor
