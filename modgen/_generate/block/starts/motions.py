"""The motions of a cascade in which every mode is at rest.

Near the origin, the transfer function from u to a section's first state is
gain*(1 + lead*s + ...)/s^count. Under a constant u, that state rests at 0 if the count is negative
and at gain*u if it is 0, and it ramps as gain*(time + lead)*u if it is 1. Leads count from the last
section, which has none. In z, the origin is z = 1 and derivatives are differences.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import accumulate, chain
from operator import methodcaller

import sympy
from sympy import Expr

from modgen._generate.block.context import BuildContext
from modgen._generate.block.starts.cases import (
    Assumptions,
    Outcome,
    TooManyCasesError,
    all_cases,
    chosen_value,
    negation,
    where,
)
from modgen._generate.block.starts.origin import NearOrigin, at_origin
from modgen._generate.cascade.scaling import Section
from modgen._system.conditions import all_of, at_least, first_of, greater, less
from modgen._system.numbers import ONE, ZERO, evaluate, symbol

_LONGEST_WEIGHT = 2  # symbols in a weight that is written where it is used
_LONGEST_LEAD = 24  # the same in a case, which names nothing


@dataclass(frozen=True)
class _Path:
    """The way from u to a signal."""

    count: Expr  # of the integrators, less the zeros at the origin
    gain: Expr


class Motions:
    """Each state is a polynomial in time, given by its derivatives at the start.

    With a `case`, which says what is 0, the results are plain formulas. Without one, they are
    if-expressions that hold in all cases, built on a few protected parameters for each section.
    """

    def __init__(
        self,
        sections: Sequence[Section],
        acting: Callable[[Assumptions, Section], Section],
        in_z: bool,
        context: BuildContext,
        case: Assumptions | None = None,
    ) -> None:
        self._sections, self._acting, self._in_z, self._case = sections, acting, in_z, case
        self._context = context
        self._names: dict[Expr, Expr] = {}
        self._definitions: dict[Expr, Counter[Expr]] = {}  # the `_terms` of each named count
        self._blocking = 0  # The count of poles does not depend on it.
        self._most_poles = [
            max(poles for _, poles in all_cases(partial(self._ask, k, lambda s: s.poles), context))
            for k in range(len(sections))
        ]
        self._poles_so_far = list(accumulate(self._most_poles))
        self._blocking = sum(self._most_poles) + 1

        self._counts_in: list[Expr] = []
        self._states: list[_Path] = []
        self._outputs = [_Path(ZERO, ONE)]  # of u itself, and then of each section
        self._integrates = [self._holds(k, lambda s: s.poles) for k in range(len(sections))]
        for k in range(len(sections)):
            self._add_paths(k)
        self._net, self.free_output = self._outputs[-1].count, self._outputs[-1].gain
        self.drifts = self._exceeds(self._net, ZERO)

        # Leads are worked out for ramps, and for any higher power that the default values give.
        self._depth = max(
            (
                min(most, max(1, int(evaluate(count, context.values))), self._range(count)[1])
                for state, most in zip(self._states[:-1], self._poles_so_far, strict=False)
                for count in (state.count, state.count - self._net)
            ),
            default=0,
        )
        self._leads = self._all_leads()

    def _add_paths(self, k: int) -> None:
        def extended(path: _Path, count: Expr, gain: Expr, tag: str, words: str) -> _Path:
            tag, words = f"{tag}{k + 1}", f"{words} section {k + 1}"
            return _Path(
                self._count(f"n{tag}", path.count + count, f"Integrations {words}"),
                self._named(f"gain{tag}", path.gain * gain, f"Gain {words}"),
            )

        cut = first_of([(ONE * self._blocking, self._holds(k, lambda s: s.is_cut))], ZERO)
        source = extended(self._outputs[k], -cut, ONE, "In", "into")
        poles, gain = self._value(k, lambda s: ONE * s.poles), self._value(k, lambda s: s.gain_in)
        self._states.append(extended(source, poles, gain, "State", "up to"))
        zeros, gain = self._value(k, lambda s: ONE * s.zeros), self._value(k, lambda s: s.gain_out)
        self._outputs.append(extended(self._states[k], -zeros, gain, "Out", "after"))
        self._counts_in.append(source.count)

    def _all_leads(self) -> list[list[Expr]]:
        """Return the series 1, lead, ... of each section from its first possible integrator on.

        It is that of the next section, times the next denominator, over its own numerator.
        """
        leads, powers = [[ONE] for _ in self._sections], range(self._depth + 1)
        for k in reversed(range(self._poles_so_far.count(0), len(leads) - 1)):
            below = [self._value(k + 1, methodcaller("below", j)) for j in powers]
            above = [self._value(k, methodcaller("above", j)) for j in powers]
            for j in powers[1:]:
                lead: Expr = sum(below[j - i] * c for i, c in enumerate(leads[k + 1][: j + 1]))
                lead -= sum(above[j - i] * c for i, c in enumerate(leads[k]))
                if self._case and lead.count(sympy.Symbol) > _LONGEST_LEAD:
                    raise TooManyCasesError
                name, motion = ("lead", "a ramp") if j == 1 else (f"lead{j}_", f"time^{j}")
                description = f"Lead of {motion} in section {k + 1}"
                leads[k].append(self._named(f"{name}{k + 1}", lead, description))
        return leads

    def rest(self) -> list[list[Expr]]:
        """Return the motion under u = 1. That of the last section has names, for `output`."""
        rests = [self._motion(k, ZERO) for k in range(len(self._sections))]
        for j, value in enumerate(rests[-1] if rests else ()):
            name = ("level", "slope")[j] if j < 2 else f"derivative{j}"
            description = f"{name.capitalize()} of section {len(rests)} for u = 1"
            rests[-1][j] = self._named(name, value, description)
        return rests

    def output(self, rest: Sequence[Sequence[Expr]]) -> Expr:
        """Return the last section's output in that motion."""
        if not rest:
            return ONE
        terms = (self._weight(-1, j) * value for j, value in enumerate(rest[-1]) if value != 0)
        return self._named("yRest", sympy.Add(*terms), "Output of the last section for u = 1")

    def held(self, levels: Sequence[str]) -> tuple[list[Expr], Expr]:
        """The last integrator holds its level, and the sections after it rest at its output.

        Return the first state of each section, and the last output.
        """
        last = _if_expression(reversed(list(enumerate(self._integrates, 1))), ONE)
        last = self._count("last", last, "Last section with an integrator, or 1")
        states, output = [], ZERO
        for k, level in enumerate(levels):
            holds = all_of([self._integrates[k], negation(self._exceeds(last, ONE + k))])
            if self._in_z and output != 0:
                output *= self._value(k, lambda s: s.gain_in)
            value = first_of([(symbol(level), holds)], output)
            description = f"x_start in section {k + 1}"
            states.append(self._named(f"held{k + 1}", value, description))
            output = states[-1] * self._weight(k, 0)
        return states, output

    def free(self) -> tuple[list[list[Expr]], Expr, Expr]:
        """Return the motion without an input that adds `free_output` to the last output.

        One section moves, and those after it rest at its output. Also return the conditions that
        there is such a section, and that the leads suffice for the motion.
        """
        free, motions, followed = self._free_section(), [], []
        for k, most in enumerate(self._poles_so_far):
            is_before, is_after = self._exceeds(free, ONE + k), self._exceeds(ONE + k, free)
            if self._most_poles[k] > 1:  # It ramps by itself where a later zero cancels that.
                is_after = sympy.Or(is_after, self._exceeds(self._outputs[k + 1].count, self._net))
            is_decided = sympy.true in (is_before, is_after)
            motions.append([
                _if_expression(
                    [(ZERO, is_before), (after, is_after)],
                    ZERO if is_decided else self._value(k, partial(self._moved, k, j)),
                )
                for j, after in enumerate(self._motion(k, self._net, least=0))
            ])  # fmt: skip
            if most > self._depth and k < len(self._sections) - 1:
                too_high = self._exceeds(self._states[k].count, self._net + self._depth)
                followed.append(sympy.Or(is_before, negation(too_high)))
        return motions, self._exceeds(ONE + len(motions), free), all_of(followed)

    @property
    def follows_input(self) -> Expr:
        """The condition that the leads suffice for `rest`."""
        return all_of(
            negation(self._exceeds(state.count, ONE * self._depth)) for state in self._states[:-1]
        )

    def _motion(self, k: int, base: Expr, least: int | None = None) -> list[Expr]:
        """Return the derivatives in a section whose count of integrators is less by `base`."""
        state, leads = self._states[k], self._leads[k]
        low, high = self._range(state.count - base)
        high = min(high, self._poles_so_far[k])
        if k < len(self._sections) - 1:
            high = min(high, self._depth)
        low = min(high, low if least is None else max(low, least))

        def derivative(j: int, count: int) -> Expr:
            return state.gain * leads[count - j] if 0 <= count - j < len(leads) else ZERO

        def reaches(count: int) -> Expr:
            return greater(state.count, base + count - 1) if count else at_least(state.count, base)

        return [
            first_of(
                [
                    (derivative(j, count), reaches(count))
                    for count in range(high, low, -1)
                    if derivative(j, count) != derivative(j, count - 1)
                ],
                derivative(j, low),
            )
            for j in range(self._sections[k].order + 1)
        ]

    def _free_section(self) -> Expr:
        """Return the number of the section that takes up y_start, or one past the last.

        It has the integrator that adds a constant to y. Failing that, it is the first whose states
        act on its output, where the later ones pass a constant on.
        """
        integrators, zeros, may_cancel = [], [], False
        for k in reversed(range(len(self._sections))):
            ahead, behind = self._outputs[k].count, self._outputs[k + 1].count
            may_cancel |= (self._counts_in[k], self._states[k].count) != (ahead, behind)
            is_free = self._integrates[k]
            if may_cancel and is_free is not sympy.false:
                is_free = self._exceeds(self._net, self._counts_in[k])
            integrators.append((k + 1, is_free))
            if self._exceeds(ahead, behind) is not sympy.false:
                zeros.append((k + 1, self._exceeds(ahead, self._net)))
        first = _if_expression([*integrators, *zeros], ONE)
        first = self._count("first", first, "First section that may take up y_start")

        def candidates() -> Iterable[tuple[int, Expr]]:
            for k in range(len(self._sections)):
                if (is_before := self._exceeds(first, ONE + k)) is not sympy.true:
                    acts = self._holds(k, lambda s: s.lever(self._acting(s.case, s.section)))
                    yield k + 1, all_of([negation(is_before), acts])

        free = _if_expression(candidates(), ONE + len(self._sections))
        if first.is_Symbol and free.free_symbols == {first}:
            return first
        return self._count("free", free, "Section that takes up y_start")

    def _moved(self, k: int, j: int, near: NearOrigin) -> Expr | None:
        """Return a derivative in the section that takes up y_start. That is then not at rest."""
        section, acting = near.section, self._acting(near.case, near.section)
        if not (lever := near.lever(acting)):
            return None
        place, weight, divisor = lever
        if len(section.numerator) < len(section.denominator):  # then all but the gain cancels
            size = self._states[k].gain * near.gain_out * near.scale(divisor) / weight
        else:
            size = self._outputs[k + 1].gain * self._divisor(k, divisor) / weight
        if j == section.order == acting.order:  # the state equation gives this one
            return -near.case.reduced(section.denominator[place] / section.denominator[-1]) * size
        return size if j == place else ZERO

    def _weight(self, k: int, j: int) -> Expr:
        """Return the weight of a derivative in the section's output."""
        section = self._sections[k]
        weight = at_origin(section.numerator, j, self._in_z)
        weight = self._case.reduced(weight) if self._case else weight
        return weight / self._divisor(k, section.output_scale)

    def _divisor(self, k: int, scale: Expr) -> Expr:
        is_plain = not (self._case or self._context.known.uncertain(scale))
        return scale if is_plain else self._value(k, lambda s: s.scale(scale))

    def _ask(self, k: int, question: Callable[[NearOrigin], Outcome], case: Assumptions) -> Outcome:
        return question(NearOrigin(self._sections[k], self._in_z, self._blocking, case))

    def _value(self, k: int, question: Callable[[NearOrigin], Expr | None]) -> Expr:
        """Return the answer of a section in the given case, or as an if-expression for all."""
        if self._case:
            return self._ask(k, question, self._case)
        return chosen_value(all_cases(partial(self._ask, k, question), self._context))

    def _holds(self, k: int, question: Callable[[NearOrigin], object]) -> Expr:
        if self._case:
            return sympy.true if self._ask(k, question, self._case) else sympy.false
        return where(all_cases(partial(self._ask, k, question), self._context), bool)

    def _named(self, name: str, value: Expr, description: str) -> Expr:
        is_short = not value.has(sympy.Piecewise) and value.count(sympy.Symbol) <= _LONGEST_WEIGHT
        if self._case or is_short:
            return value
        if value not in self._names:
            self._names[value] = symbol(self._context.binder.bind(name, value, description))
        return self._names[value]

    def _count(self, name: str, value: Expr, description: str) -> Expr:
        named = self._named(name, value, description)
        if named != value:
            self._definitions[named] = self._terms(value)
        return named

    def _terms(self, count: Expr) -> Counter[Expr]:
        """Return how often 1 and each if-expression occur in a count."""
        terms: Counter[Expr] = Counter()
        for term, times in count.as_coefficients_dict().items():
            factor, parts = int(times), self._definitions.get(term, {term: 1})
            terms.update({part: factor * own for part, own in parts.items()})
        return terms

    def _range(self, count: Expr) -> tuple[int, int]:
        low = high = 0
        for term, times in self._terms(count).items():
            values = [times * value for value in _values_of(term)]
            low, high = low + min(values), high + max(values)
        return low, high

    def _exceeds(self, count: Expr, other: Expr) -> Expr:
        low, high = self._range(count - other)
        if low > 0 or high <= 0:
            return sympy.true if low > 0 else sympy.false
        return less(other, count) if count.is_number else greater(count, other)


@lru_cache(maxsize=4096)
def _values_of(term: Expr) -> list[int]:
    return [int(value) for value, _ in term.args] if term.is_Piecewise else [int(term)]


def _if_expression(choices: Iterable[tuple[Expr | int, Expr]], otherwise: Expr) -> Expr:
    """Like `first_of`, with no if-expression inside another and no two equal branches in a row."""
    branches: list[tuple[Expr, Expr]] = []
    for value, condition in chain(choices, [(otherwise, sympy.true)]):
        value = ONE * value
        for inner, when in value.args if value.is_Piecewise else [(value, sympy.true)]:
            if (when := all_of([condition, when])) is not sympy.false:
                if branches and branches[-1][0] == inner:
                    when = sympy.Or(branches.pop()[1], when)
                branches.append((inner, when))
        if condition is sympy.true:
            break
    return first_of(branches, ZERO)
