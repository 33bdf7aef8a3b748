"""The motions of a cascade in which every mode is at rest.

Near the origin, the transfer function from u to a section's first state is
gain*(1 + lead*s + ...)/s^count. Under a constant u, that state rests at 0 if the count is negative
and at gain*u if it is 0, and it ramps as gain*(time + lead)*u if it is 1. Leads count from the last
section, which has none. In z, the origin is z = 1 and derivatives are differences.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, chain
from math import comb

import sympy
from sympy import Expr

from modgen._generate.block.context import BuildContext
from modgen._generate.block.dynamics import output_weights
from modgen._generate.block.starts.cases import (
    Assumptions,
    TooManyCasesError,
    all_cases,
    chosen_value,
    negation,
    where,
)
from modgen._generate.cascade.scaling import Section
from modgen._system.conditions import all_of, at_least, first_of, greater, less
from modgen._system.numbers import ONE, ZERO, evaluate, symbol

_LONGEST = 4  # symbols in a weight that is written where it is used
_LONGEST_LEAD = 24  # the same in a case, which names nothing
_SEARCHED = 3  # derivatives of a section, of which one is to act on its output


@dataclass(frozen=True)
class _Factors:
    """What a section adds to the count and the gain on the way to its states, or from them."""

    count: Expr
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
        self._context, self._binder, self._values = context, context.binder, context.values
        self._names: dict[Expr, Expr] = {}
        self._definitions: dict[Expr, Expr] = {}  # of the counts, in the if-expressions they add up
        self._most_poles = [
            max(int(n) for _, n in all_cases(partial(self._pole_count, s), self._context))
            for s in sections
        ]
        # More zeros than this act alike, and so does a section that passes nothing.
        self._blocking = sum(self._most_poles) + 1

        # From u to the input, the first state and the output of each section.
        self._counts_in: list[Expr] = []
        self._states: list[_Factors] = []
        self._outputs = [_Factors(ZERO, ONE)]
        self._integrates: list[Expr] = []
        for number, section in enumerate(sections, 1):
            self._add(number, section)
        self._net, self.free_output = self._outputs[-1].count, self._outputs[-1].gain
        self.drifts = self._exceeds(self._net, ZERO)

        # Leads are worked out for ramps, and for any higher power that the default values give.
        self._depth = max(
            (
                min(most, max(1, int(evaluate(count, self._values))), self._range(count)[1])
                for state, most in zip(
                    self._states[:-1], accumulate(self._most_poles), strict=False
                )
                for count in (state.count, state.count - self._net)
            ),
            default=0,
        )
        self._leads = self._all_leads()

    def _add(self, number: int, section: Section) -> None:
        source, into = self._outputs[-1], f"to section {number}"
        is_cut = self._holds(lambda case: not self._is_nonzero(case, section, section.input_scale))
        count = source.count - first_of([(ONE * self._blocking, is_cut)], ZERO)
        count = self._count(f"nIn{number}", count, f"Integrations before section {number}")
        self._counts_in.append(count)
        self._integrates.append(self._holds(partial(self._pole_count, section)))

        poles = self._value(partial(self._pole_count, section))
        gain = source.gain * self._value(partial(self._gain_in, section))
        state = _Factors(
            self._count(f"nInt{number}", count + poles, f"Integrations up {into}"),
            self._named(f"gain{number}", gain, f"Gain up {into}"),
        )
        zeros = self._value(partial(self._zero_count, section))
        gain = state.gain * self._value(partial(self._gain_out, section))
        through = f"after section {number}"
        output = _Factors(
            self._count(f"nOut{number}", state.count - zeros, f"Integrations {through}"),
            self._named(f"gainOut{number}", gain, f"Gain {through}"),
        )
        self._states.append(state)
        self._outputs.append(output)

    def _all_leads(self) -> list[list[Expr]]:
        """Return 1, lead, ... for each section: the next one's, times its denominator, over our
        numerator. Sections before the first integrator need none."""
        leads = [[ONE] for _ in self._sections]
        for k in reversed(range(len(leads) - 1)):
            if not any(self._most_poles[: k + 1]):
                break
            below = self._series(partial(self._below, self._sections[k + 1]))
            above = self._series(partial(self._above, self._sections[k]))
            for j in range(1, self._depth + 1):
                lead: Expr = sum(below[j - i] * c for i, c in enumerate(leads[k + 1][: j + 1]))
                lead -= sum(above[j - i] * c for i, c in enumerate(leads[k]))
                if self._case and lead.count(sympy.Symbol) > _LONGEST_LEAD:
                    raise TooManyCasesError
                name = f"lead{k + 1}" + f"_{j}" * (j > 1)
                motion = "a ramp" if j == 1 else f"time^{j}"
                description = f"Lead of {motion} in section {k + 1}"
                leads[k].append(self._named(name, lead, description))
        return leads

    def _series(self, coefficient: Callable[[int, Assumptions], Expr]) -> list[Expr]:
        def ratio(j: int, case: Assumptions) -> Expr:
            return coefficient(j, case) / coefficient(0, case)

        return [self._value(partial(ratio, j)) for j in range(self._depth + 1)]

    def rest(self) -> list[list[Expr]]:
        """Return the motion under u = 1."""
        rests = [self._motion(k, ZERO) for k in range(len(self._sections))]
        if rests:
            number = len(rests)
            for j, value in enumerate(rests[-1]):
                what = "Value" if j == 0 else "Slope" if j == 1 else f"Derivative {j}"
                name = "rest" if j == 0 else "slope" if j == 1 else f"rate{j}"
                description = f"{what} of section {number} for u = 1"
                rests[-1][j] = self._named(name, value, description)
        return rests

    def output(self, rest: Sequence[Sequence[Expr]]) -> Expr:
        """Return the last section's output in that motion."""
        if not rest:
            return ONE
        last = self._sections[-1]
        terms = (self._passed(last, j) * value for j, value in enumerate(rest[-1]) if value != 0)
        return self._named("yRest", sympy.Add(*terms), "Output of the last section under u = 1")

    def held(self, levels: Sequence[str]) -> tuple[list[Expr], Expr]:
        """The last integrator holds its level, and the sections after it rest at its output.

        Return the first state of each section, and the last output.
        """
        last = _if_expression(reversed(list(enumerate(self._integrates, 1))), ONE)
        last = self._count("last", last, "Last section with an integrator, or 1")
        states, output = [], ZERO
        for k, (section, level) in enumerate(zip(self._sections, levels, strict=True)):
            holds = all_of([self._integrates[k], negation(self._exceeds(last, ONE + k))])
            if self._in_z and output != 0:
                output *= self._value(partial(self._gain_in, section))
            value = first_of([(symbol(level), holds)], output)
            description = f"x_start in section {k + 1}"
            states.append(self._named(f"held{k + 1}", value, description))
            output = states[-1] * self._passed(section, 0)
        return states, output

    def free(self) -> tuple[list[list[Expr]], Expr, Expr]:
        """Return the motion without an input that adds `free_output` to the last output.

        One section moves, and those after it rest at its output. Also return the conditions that
        there is such a section, and that the leads suffice for the motion.
        """
        free, motions, followed = self._free_section(), [], []
        for k, most in enumerate(accumulate(self._most_poles)):
            is_before, is_after = self._exceeds(free, ONE + k), self._exceeds(ONE + k, free)
            if self._most_poles[k] > 1:  # It ramps by itself where a later zero cancels that.
                is_after = sympy.Or(is_after, self._exceeds(self._outputs[k + 1].count, self._net))
            is_decided = sympy.true in (is_before, is_after)
            motions.append([
                _if_expression(
                    [(ZERO, is_before), (after, is_after)],
                    ZERO if is_decided else self._value(partial(self._moved, k, j)),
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
        high = min(high, sum(self._most_poles[: k + 1]))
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
            for number, section in enumerate(self._sections, 1):
                if (is_before := self._exceeds(first, ONE * number)) is not sympy.true:
                    acts = self._holds(partial(self._lever, section))
                    yield number, all_of([negation(is_before), acts])

        free = _if_expression(candidates(), ONE + len(self._sections))
        if first.is_Symbol and free.free_symbols == {first}:
            return first
        return self._count("free", free, "Section that takes up y_start")

    # What one section is in one case.

    def _lever(self, section: Section, case: Assumptions) -> tuple[int, Expr, Expr] | None:
        """Return the lowest derivative that acts on the output, with its weight and divisor."""
        section = self._acting(case, section)
        of_states, _, divisor = output_weights(section)
        for place in range(section.order):
            weight = self._coefficient(of_states, place)
            if self._is_nonzero(case, section, weight):
                return place, case.reduced(weight), divisor
            if place + 1 >= _SEARCHED and evaluate(weight, self._values):
                break  # A case for each derivative of a large section would be too many.
        return None

    def _moved(self, k: int, j: int, case: Assumptions) -> Expr | None:
        """Return a derivative in the section that takes up y_start. That is then not at rest."""
        section = self._sections[k]
        if not (lever := self._lever(section, case)):
            return None
        place, weight, divisor = lever
        if len(section.numerator) < len(section.denominator):  # then all but the gain cancels
            gain = self._states[k].gain * self._gain_out(section, case)
            size = gain * self._scale(case, divisor) / weight
        else:
            size = self._outputs[k + 1].gain * self._divisor(divisor) / weight
        if j < section.order or self._acting(case, section).order < j:
            return size if j == place else ZERO
        return -case.reduced(section.denominator[place] / section.denominator[-1]) * size

    def _gain_in(self, section: Section, case: Assumptions) -> Expr:
        poles = self._pole_count(section, case)
        # In s, the input scale is the constant coefficient wherever that is not 0.
        if not (poles or self._in_z) or not self._is_nonzero(case, section, section.input_scale):
            return ONE
        return self._scale(case, section.input_scale) / self._below(section, 0, case)

    def _gain_out(self, section: Section, case: Assumptions) -> Expr:
        if self._zero_count(section, case) == self._blocking:
            return ONE
        return self._above(section, 0, case) / self._scale(case, section.output_scale)

    def _pole_count(self, section: Section, case: Assumptions) -> Expr:
        return self._roots_at_origin(case, section, section.denominator, section.order)

    def _zero_count(self, section: Section, case: Assumptions) -> Expr:
        return self._roots_at_origin(case, section, section.numerator, self._blocking)

    def _roots_at_origin(
        self, case: Assumptions, section: Section, polynomial: Sequence[Expr], most: int
    ) -> Expr:
        coefficients = (self._coefficient(polynomial, power) for power in range(most))
        acting = (k for k, c in enumerate(coefficients) if self._is_nonzero(case, section, c))
        return ONE * next(acting, most)

    def _below(self, section: Section, j: int, case: Assumptions) -> Expr:
        """Return a coefficient of the denominator without its roots at the origin."""
        power = self._pole_count(section, case) + j
        return case.reduced(self._coefficient(section.denominator, power))

    def _above(self, section: Section, j: int, case: Assumptions) -> Expr:
        """The same of the numerator. Any will do for one that blocks."""
        if (zeros := self._zero_count(section, case)) == self._blocking:
            return ZERO if j else ONE
        return case.reduced(self._coefficient(section.numerator, zeros + j))

    def _coefficient(self, polynomial: Sequence[Expr], power: int) -> Expr:
        """Return the coefficient of that power of s, or of z - 1."""
        terms = list(enumerate(polynomial))[power : None if self._in_z else power + 1]
        return sympy.Add(*(comb(k, power) * c for k, c in terms))

    def _is_nonzero(self, case: Assumptions, section: Section, value: Expr) -> bool:
        """No valid argument takes a coefficient of a design to 0."""
        return bool(value != 0) if section.factors.is_scaled else case.is_nonzero(value)

    def _scale(self, case: Assumptions, scale: Expr) -> Expr:
        """Return what a scale such as `b1 = if abs(d) > 0 then d else 1` is in this case."""
        bound = (b.value for b in self._binder.bindings if symbol(b.name) == scale)
        if isinstance(value := next(bound, None), sympy.Piecewise):
            (usual, test), (other, then_test), *_ = value.args
            factors = [size.args[0] for size in test.atoms(sympy.Abs)]
            if all(map(case.is_nonzero, factors)):
                return case.reduced(usual)
            # A sum that counts as 0 here may not be quite 0 for the scale.
            if then_test is sympy.true and other.is_number and not test.has(sympy.Add):
                return other
        # A washout's scales are both 0 if its pole is. The gain of the block is then 0 too.
        return case.reduced(scale) if case.is_nonzero(scale) else ONE

    # The same for the given case, or for all.

    def _passed(self, section: Section, j: int) -> Expr:
        """Return the weight of a derivative in the section's output."""
        weight = self._coefficient(section.numerator, j) / self._divisor(section.output_scale)
        return self._case.reduced(weight) if self._case else weight

    def _divisor(self, scale: Expr) -> Expr:
        is_plain = not (self._case or self._context.known.uncertain(scale))
        return scale if is_plain else self._value(lambda case: self._scale(case, scale))

    def _value(self, calculate: Callable[[Assumptions], Expr | None]) -> Expr:
        if self._case:
            return calculate(self._case)
        return chosen_value(all_cases(calculate, self._context))

    def _holds(self, test: Callable[[Assumptions], object]) -> Expr:
        if self._case:
            return sympy.true if test(self._case) else sympy.false
        return where(all_cases(test, self._context), bool)

    def _named(self, name: str, value: Expr, description: str) -> Expr:
        is_short = not value.has(sympy.Piecewise) and value.count(sympy.Symbol) <= _LONGEST
        if self._case or is_short:
            return value
        if value not in self._names:
            self._names[value] = symbol(self._binder.bind(name, value, description))
        return self._names[value]

    def _count(self, name: str, value: Expr, description: str) -> Expr:
        named = self._named(name, value, description)
        if named != value:
            terms = sympy.Add.make_args(value)
            self._definitions[named] = sum(self._definitions.get(term, term) for term in terms)
        return named

    def _range(self, count: Expr) -> tuple[int, int]:
        low = high = 0
        for term in sympy.Add.make_args(count.xreplace(self._definitions)):
            times, choice = term.as_coeff_Mul()
            values = [times * v for v, _ in choice.args] if choice.is_Piecewise else [term]
            low, high = low + int(min(values)), high + int(max(values))
        return low, high

    def _exceeds(self, count: Expr, other: Expr) -> Expr:
        low, high = self._range(count - other)
        if low > 0 or high <= 0:
            return sympy.true if low > 0 else sympy.false
        return less(other, count) if count.is_number else greater(count, other)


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
