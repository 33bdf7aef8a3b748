"""The motions of a cascade in which every mode is at rest, in one case of which roots are 0.

Near the origin, the transfer function from u to a section's first state is
gain*(1 + lead*s + ...)/s^count. Under a constant u, that state rests at 0 if the count is negative
and at gain*u if it is 0, and it ramps as gain*(time + lead)*u if it is 1. Leads count from the last
section, which has none. In z, the origin is z = 1 and derivatives are differences.

templates/shared/CascadeStart.mo.j2 takes the same steps in numbers, for blocks with many cases.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from math import comb
from typing import NamedTuple

import sympy
from sympy import Expr

from modgen._generate.block.starts.cases import TooManyCasesError
from modgen._generate.block.starts.origin import NearOrigin
from modgen._system.numbers import ONE, ZERO, symbol

_LONGEST_LEAD = 24  # symbols in a formula that is still short enough to write out

type Motion = list[list[Expr]]  # for each section, its first state and the derivatives of that


def state_weight(state: int, derivative: int, in_z: bool, step: Expr) -> Expr:
    """Return the weight of a derivative of a section's first state in one of its states.

    In z the states are later values. With an implicit `step`, they are the memory x - step*der(x).
    """
    if in_z:
        return ONE * comb(state, derivative)
    return {state: ONE, state + 1: -step}.get(derivative, ZERO)


class _Path(NamedTuple):
    """The way from u to a signal."""

    integrations: int  # the poles at the origin, less the zeros there
    gain: Expr


class Motions:
    def __init__(self, sections: Sequence[NearOrigin]) -> None:
        self._sections = sections
        self._ahead: list[_Path] = []  # of the input of each section
        self._states: list[_Path] = []  # of its first state
        self._behind: list[_Path] = []  # of its output
        count, gain = 0, ONE
        for near in sections:
            self._ahead.append(_Path(count, gain))
            count, gain = count + near.poles - near.blocking * near.is_cut, gain * near.gain_in
            self._states.append(_Path(count, gain))
            count, gain = count - near.zeros, gain * near.gain_out
            self._behind.append(_Path(count, gain))
        self.integrations, self.gain = count, gain

    def rest(self) -> Motion:
        """Return the motion under u = 1."""
        return [self._driven(k, 0) for k in range(len(self._sections))]

    def output(self, motion: Motion) -> Expr:
        """Return the first output of the last section in a motion under u = 1."""
        if not motion:
            return ONE
        last = self._sections[-1]
        return sympy.Add(*(last.weight(j) * x for j, x in enumerate(motion[-1]) if x != 0))

    def held(self, levels: Sequence[str]) -> tuple[list[Expr], Expr]:
        """The last integrator holds its level, and the sections after it rest at its output.

        Return the first state of each section, and the last output.
        """
        last = max((k for k, near in enumerate(self._sections) if near.poles), default=None)
        states, output = [], ZERO
        for k, (near, level) in enumerate(zip(self._sections, levels, strict=True)):
            states.append(symbol(level) if k == last else output * near.gain_in)
            output = states[-1] * near.weight(0)
        return states, output

    def free(self) -> Motion | None:
        """Return the motion without an input that starts the last output at `gain`, if any does.

        One section moves. Those before it stay at 0, and those after it rest at its output.
        """
        places = range(len(self._sections))
        free = next(
            (k for k in places[self._first_candidate() :] if self._sections[k].leading_weight), None
        )
        if free is None:
            return None
        motion = [[ZERO] * (near.section.order + 1) for near in self._sections[:free]]
        # A double integrator ramps by itself where a later zero cancels that.
        ramps = self._behind[free].integrations > self.integrations
        if not (ramps and self._sections[free].poles > 1):
            motion.append(self._moved(free))
        return motion + [self._driven(k, self.integrations) for k in places[len(motion) :]]

    def _first_candidate(self) -> int:
        """Return the first section that may take up y_start.

        It has the last integrator that adds a constant to y. Failing that, it is the last section
        that blocks a constant from those before it, or else the first of all.
        """
        integrators, blockers = [], [0]
        for k, near in enumerate(self._sections):
            if near.poles and self._states[k].integrations - near.poles < self.integrations:
                integrators.append(k)
            if self._ahead[k].integrations > self.integrations:
                blockers.append(k)
        return (integrators or blockers)[-1]

    def _driven(self, k: int, base: int) -> list[Expr]:
        """Return the motion of a section under an input that has `base` integrations less."""
        count, gain = self._states[k]
        leads, powers = self._leads[k], range(count - base, -1, -1)
        derivatives = [gain * leads[power] if power < len(leads) else ZERO for power in powers]
        size = self._sections[k].section.order + 1
        return [*derivatives, *[ZERO] * size][:size]

    def _moved(self, k: int) -> list[Expr]:
        """Return the motion of the section that takes up y_start. It is then not at rest."""
        near = self._sections[k]
        assert near.leading_weight is not None
        (place, weight, divisor), section = near.leading_weight, near.section
        size = self._behind[k].gain * near.scale(divisor) / weight
        motion = [size if j == place else ZERO for j in range(section.order + 1)]
        if near.acting.order == section.order:  # The state equation gives the highest derivative.
            ratio = section.denominator[place] / section.denominator[-1]
            motion[-1] = -near.case.reduced(ratio) * size
        return motion

    @cached_property
    def _leads(self) -> list[list[Expr]]:
        """The series 1, lead, ... of each section from the first integrator on.

        It is that of the next section, times the next denominator, over its own numerator.
        """
        poles = list(accumulate(near.poles for near in self._sections))
        counts = (state.integrations + max(-self.integrations, 0) for state in self._states[:-1])
        powers = range(max([0, *map(min, counts, poles, strict=False)]) + 1)
        leads = [[ONE] for _ in self._sections]
        for k in reversed(range(poles.count(0), len(leads) - 1)):
            for j in powers[1:]:
                following, near = self._sections[k + 1], self._sections[k]
                lead: Expr = sum(
                    following.below(j - i) * c for i, c in enumerate(leads[k + 1][: j + 1])
                )
                lead -= sum(near.above(j - i) * c for i, c in enumerate(leads[k]))
                if lead.count(sympy.Symbol) > _LONGEST_LEAD:
                    raise TooManyCasesError
                leads[k].append(lead)
        return leads
