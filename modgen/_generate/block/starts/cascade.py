"""Starts of a cascade: its rest under u, plus the free motion that gives y_start.

With few cases of which roots lie at the origin, each state is written out for each case. Otherwise
the block works out both motions in protected parameters.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from math import comb

import sympy
from sympy import Expr

from modgen._generate.block.context import BuildContext
from modgen._generate.block.linear import LinearForm, choice, combination, signal, times
from modgen._generate.block.starts.cases import (
    Assumptions,
    Cases,
    TooManyCasesError,
    all_cases,
    chosen,
    chosen_each,
    chosen_value,
    negation,
    where,
)
from modgen._generate.block.starts.model import (
    RETUNED,
    ZERO_GAIN,
    Initialization,
    StartCheck,
    Starts,
    StartSignals,
    no_drift,
    open_checks,
    reaches,
)
from modgen._generate.block.starts.motions import Motions
from modgen._generate.cascade.decomposition import Cascade
from modgen._generate.cascade.scaling import Section
from modgen._generate.problem.naming import IndexedName
from modgen._system.conditions import first_of, nonzero
from modgen._system.numbers import ONE, ZERO, symbol


@dataclass(frozen=True)
class _CaseStart:
    steady: list[LinearForm]
    steady_output: LinearForm  # of the last section
    drifts: bool
    given: list[LinearForm]
    stuck: Expr | None  # the last section's output under u = 1, if no state moves it
    slope: Expr  # of the first section, under u = 1


class CascadeStart:
    most_cases = 6

    def __init__(
        self,
        cascade: Cascade,
        signals: StartSignals,
        in_z: bool,
        context: BuildContext,
        implicit_step: Expr,
    ) -> None:
        """With an `implicit_step`, a start is the memory from which that step gives the states."""
        self._sections, self._gain, self._in_z = cascade.sections, cascade.gain, in_z
        self._context, self._binder, self._known = context, context.binder, context.known
        (self._input,), (self._target,) = signals.inputs, signals.targets
        firsts = accumulate((section.order for section in cascade.sections[:-1]), initial=0)
        self._levels = [signals.levels[first] for first in firsts if signals.levels]
        self._step, self._passes = implicit_step, self._known.nonzero(self._gain.doit())

    def _prepare(self, case: Assumptions) -> None:
        """Settle the sections for a case. Without a bypass they are the same in all."""

    def _acting(self, case: Assumptions, section: Section) -> Section:
        """Return what a bypass leaves of a section."""
        return section

    def starts(self) -> Starts:
        try:
            return self._written_out(self._unscaled_target())
        except TooManyCasesError:
            return self._tabulated()

    def _unscaled_target(self) -> str:
        if self._gain == 1:
            return self._target
        value = first_of([(symbol(self._target) / self._gain, self._passes)], ZERO)
        return self._binder.bind("yStartUnscaled", value, f"{self._target} before the output gain")

    def _written_out(self, target: str) -> Starts:
        cases = given = self._cases(target, None)
        slope = chosen_value([(case, start.slope) for case, start in cases])
        if [section.order for section in self._sections] == [2] and slope.is_Piecewise:
            # With a name for it, an integrator needs no branch of its own.
            description = f"Slope of the first state per unit of {self._input}, in an integrator"
            given = self._cases(target, symbol(self._binder.bind("slope", slope, description)))
        states = chosen_each(given, lambda start: start.given)
        if states == (signal(target),):  # the only use of `target`, which then needs no name
            state = times(1 / self._gain, self._target) if self._gain != 0 else LinearForm()
            states = (choice(self._passes, state, LinearForm()),)
        held = {name for _, start in cases for form in start.steady for _, name in form.terms}
        rests = self._rests(
            where(cases, lambda start: not start.drifts), [n for n in self._levels if n in held]
        )
        stuck = chosen_value([(case, start.stuck) for case, start in cases])
        reached = self._reached(where(cases, lambda start: start.stuck is None), stuck)
        return Starts(
            Initialization(chosen_each(cases, lambda s: s.steady), checks=open_checks([rests])),
            Initialization(states, checks=open_checks(reached)),
            (times(self._gain, chosen(cases, lambda start: start.steady_output)),),
        )

    def _cases(self, target: str, slope: Expr | None) -> Cases[_CaseStart]:
        cases = all_cases(partial(self._start, target, slope), self._context, self.most_cases)
        # A bypass may take a whole denominator to 0, which an assertion refuses.
        denominators = [section.denominator for section in self._sections]
        return [
            (case, start)
            for case, start in cases
            if not any(all(case.reduced(c) == 0 for c in below) for below in denominators)
        ]

    def _start(self, target: str, slope: Expr | None, case: Assumptions) -> _CaseStart:
        self._prepare(case)
        u, motions = (
            self._input,
            Motions(self._sections, self._acting, self._in_z, self._context, case),
        )
        rest, (free, moves, _) = motions.rest(), motions.free()
        if slope is not None:
            rest[0][1] = slope
        y_rest, (held, y_held) = motions.output(rest), motions.held(self._levels)
        free = [[value / motions.free_output for value in motion] for motion in free]
        of_input = [
            [_less_share(own, share, y_rest) for own, share in zip(*pair, strict=True)]
            for pair in zip(rest, free, strict=True)
        ]
        steady_input = ZERO if motions.drifts else ONE  # which the block asserts
        steady = zip(self._states(rest), self._constant(held), strict=True)
        given = zip(self._states(free), self._states(of_input), strict=True)
        return _CaseStart(
            [self._steady(steady_input * weight, level) for weight, level in steady],
            self._steady(steady_input * y_rest, y_held),
            bool(motions.drifts),
            [combination(zip(weights, (target, u), strict=True)) for weights in given],
            None if moves else y_rest,
            rest[0][1] if rest else ZERO,
        )

    def _tabulated(self) -> Starts:
        u, motions = self._input, Motions(self._sections, self._acting, self._in_z, self._context)
        rest = motions.rest()
        y_rest, (held, y_held) = motions.output(rest), motions.held(self._levels)
        self._levels += [value.name for value in held if value.is_Symbol]
        x_rest, rests = self._table("xRest", rest, f"States at rest under {u} = 1")
        free, moves, follows_free = motions.free()
        x_free, frees = self._table("xFree", free, f"Free motion, which takes up {self._target}")
        gain = self._gain * motions.free_output
        level = first_of([(symbol(self._target) / gain, self._known.nonzero(gain.doit()))], ZERO)
        level = self._binder.bind("yShare", level, f"Amount of it that gives {self._target}")
        share = first_of([(y_rest / motions.free_output, nonzero(motions.free_output))], ZERO)
        share = self._binder.real("uShare", share, f"The same for the output at rest under {u} = 1")

        def given(rest: Expr, free: Expr) -> LinearForm:
            # The weights of u cancel before they meet y_start, which may be far smaller.
            return combination([(rest - share * free, u), (free, level)])

        steady = tuple(map(self._steady, rests, self._constant(held)))
        is_followed = sympy.Or(motions.follows_input, motions.drifts)
        sizes = [value.name for value in held[-1:] if value.is_Symbol]
        steady_checks = [
            self._rests(negation(motions.drifts), sizes),
            StartCheck(is_followed, signal(u), RETUNED),
        ]
        checks = [
            *self._reached(moves, y_rest),
            StartCheck(motions.follows_input, signal(u), RETUNED),
            StartCheck(follows_free, None, RETUNED),
        ]
        return Starts(
            Initialization(steady, checks=open_checks(steady_checks)),
            Initialization(
                tuple(map(given, rests, frees)),
                checks=open_checks(checks),
                vector=None if x_rest is None or x_free is None else given(x_rest, x_free),
            ),
            (times(self._gain, self._steady(y_rest, y_held)),),
        )

    def _table(
        self, name: str, motion: Sequence[Sequence[Expr]], description: str
    ) -> tuple[Expr | None, list[Expr]]:
        """Return a protected array of the states, if they need one, and its elements."""
        values = self._states(motion)
        if all(value.is_Atom for value in values):
            return None, values
        name = self._binder.bind(name, tuple(values), description)
        elements = (symbol(IndexedName(name, k)) for k in range(1, len(values) + 1))
        return symbol(name), [ZERO if v == 0 else e for v, e in zip(values, elements, strict=True)]

    def _rests(self, condition: Expr, held: Sequence[str]) -> StartCheck:
        unless = sympy.Or(condition, negation(self._passes))
        return no_drift(signal(self._input), list(map(signal, held)), unless)

    def _reached(self, moves: Expr, stuck: Expr) -> list[StartCheck]:
        is_possible = sympy.Or(self._passes, negation(nonzero(symbol(self._target))))
        gain = self._binder.real("gainAtRest", self._gain * stuck, "Gain if no state acts on y")
        return [
            reaches(times(gain, self._input), self._target, moves),
            StartCheck(is_possible, None, ZERO_GAIN.format(self._target)),
        ]

    def _steady(self, of_input: Expr, held: Expr) -> LinearForm:
        """`held` is a multiple of one level."""
        levels = (s for s in held.free_symbols if s.name in self._levels)
        return combination([(of_input, self._input), *((held / s, s.name) for s in levels)])

    def _constant(self, levels: Sequence[Expr]) -> list[Expr]:
        pairs = zip(levels, self._sections, strict=True)
        return self._states([[level, *[ZERO] * section.order] for level, section in pairs])

    def _states(self, motion: Sequence[Sequence[Expr]]) -> list[Expr]:
        """Turn the derivatives in each section, of which there is one more, into its states."""
        return [
            sympy.Add(*(comb(j, i) * x[i] for i in range(j + 1) if x[i] != 0))
            if self._in_z
            else x[j] - self._step * x[j + 1]
            for x in motion
            for j in range(len(x) - 1)
        ]


def _less_share(value: Expr, share: Expr, output: Expr) -> Expr:
    """Return value - share*output, with what cancels left out rather than left to rounding."""
    if value == 0 or share == 0:
        return value - share * output
    divisor = sympy.denom(share)
    return sympy.factor(value * divisor - sympy.numer(share) * output) / divisor
