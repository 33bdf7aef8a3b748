"""Tell apart the cases of a calculation that asks whether tunable coefficients are 0."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from operator import itemgetter

import sympy
from sympy import Expr

from modgen._generate.block.context import BuildContext
from modgen._generate.cascade.bindings import Binder
from modgen._system.conditions import all_of, divisors, first_of, greater, negation, nonzero
from modgen._system.graph.forms import IfExpression, LinearForm, combination, factored, signal
from modgen._system.numbers import ONE, ZERO, symbol

ROUNDING = sympy.Rational(1, 10**13)  # of a sum, relative to its terms


def significant(factor: Expr) -> Expr:
    """Return the condition that `factor` is not 0, nor a sum that cancels up to rounding."""
    size = sympy.Abs(factor, evaluate=False)
    if not factor.is_Add:
        return greater(size)
    if len(factor.args) == 2:  # Where two terms cancel, either gives the size of both.
        return greater(size, ROUNDING * abs(factor.args[0]))
    return greater(size, sympy.Mul(ROUNDING, sum(map(abs, factor.args)), evaluate=False))


def rounded_to_zero(total: Expr, binder: Binder) -> Expr:
    """Return a parameter that holds a sum, or 0 where its terms cancel up to rounding."""
    value = first_of([(total, significant(total))], ZERO)
    name = next((binding.name for binding in binder.bindings if binding.value == value), None)
    description = "A sum, or 0 where its terms cancel up to rounding"
    return symbol(name or binder.bind("netSum", value, description))


class TooManyCasesError(Exception):
    pass


class _UndecidedError(Exception):
    pass


@dataclass(frozen=True)
class Assumptions:
    """For some factors, whether they are other than 0."""

    context: BuildContext
    answers: dict[Expr, bool] = field(default_factory=dict)

    def reduced(self, value: Expr) -> Expr:
        # In turn, since each factor is written without the earlier ones that are 0.
        for factor, answer in self.answers.items():
            if not answer:
                value = value.xreplace({factor: ZERO})
        return value

    def is_nonzero(self, value: Expr) -> bool:
        if factors := self._open_factors(value):
            raise _UndecidedError(factors[0])
        return bool(self.reduced(value) != 0)

    def answer(self, factor: Expr) -> bool | None:
        """Return whether `factor` is other than 0, or None if this case leaves that open."""
        if factor in self.answers:
            return self.answers[factor]
        value = self.reduced(factor)
        is_open = value.has(sympy.zoo, sympy.nan) or self._open_factors(value)
        return None if is_open else bool(value != 0)

    def takes[Formula: (Expr, LinearForm)](self, formula: Formula, value: Formula) -> bool:
        """Whether the formula of another case gives `value` in this one."""
        if formula == value:
            return True
        terms, own = (
            form.terms if isinstance(form, LinearForm) else ((form, ""),)
            for form in (formula, value)
        )
        reduced = combination((self.reduced(weight), name) for weight, name in terms)
        exists = (self.answer(divisor) for weight, _ in terms for divisor in divisors(weight))
        return reduced == combination(own) and all(exists)

    @property
    def is_possible(self) -> bool:
        """Whether the answers do not plainly contradict each other."""
        zeros = [factor for factor, answer in self.answers.items() if not answer]
        for factor, answer in self.answers.items():
            value = factor.xreplace({f: ZERO for f in zeros if f != factor})
            if value.is_number and (value != 0) != answer:
                return False
        return True

    def condition(self, factors: Iterable[Expr]) -> Expr:
        """Return the condition that `factors` are as in this case."""
        tests = ((self._test(factor), self.answers[factor]) for factor in factors)
        return all_of(test if answer else negation(test) for test, answer in tests)

    def _test(self, factor: Expr) -> Expr:
        if len(sympy.Add.make_args(factor)) <= 2 or list(divisors(factor)):
            return significant(factor)
        return nonzero(rounded_to_zero(factor, self.context.binder))

    def _open_factors(self, value: Expr) -> list[Expr]:
        factors = self.context.known.uncertain(self.reduced(value)).items()
        return [f for f, exponent in factors if f not in self.answers and not exponent.is_negative]


# From the usual one to that with the most zeros.
type Cases[Outcome] = list[tuple[Assumptions, Outcome]]


def all_cases[Outcome](
    calculate: Callable[[Assumptions], Outcome], context: BuildContext, most: int
) -> Cases[Outcome]:
    """Run `calculate` for each answer to each of its questions, in at most `most` cases."""
    found: Cases[Outcome] = []
    pending = [Assumptions(context)]
    while pending:
        case = pending.pop()
        try:
            found.append((case, calculate(case)))
        except _UndecidedError as question:
            (factor,) = question.args
            forks = (Assumptions(context, {**case.answers, factor: a}) for a in (False, True))
            pending += [fork for fork in forks if fork.is_possible]
        if len(found) + len(pending) > most:
            raise TooManyCasesError
    return found


def _branches[Formula: (Expr, LinearForm)](
    cases: Cases[Formula | None], otherwise: Formula
) -> list[tuple[Formula, Expr]]:
    """Return few values with short conditions, of which the first that holds is right in each case.

    `otherwise` serves the cases that are left. Where a case has None, any value will do.
    """
    left = [(case, value) for case, value in cases if value is not None]
    branches = []
    while pending := [(case, value) for case, value in left if not case.takes(otherwise, value)]:
        first, formula = pending[0]
        others = [case for case, value in left if not case.takes(formula, value)]
        asked = list(first.answers)
        tests = min((_telling(first, others, order) for order in (asked, asked[::-1])), key=len)
        branches.append((formula, first.condition(tests)))
        left = [(c, v) for c, v in left if any(c.answer(f) != first.answers[f] for f in tests)]
    return branches


def _telling(case: Assumptions, others: list[Assumptions], factors: list[Expr]) -> list[Expr]:
    """Drop factors in turn, as long as the rest tell `case` from each of the `others`."""
    for dropped in factors:
        fewer = [factor for factor in factors if factor != dropped]
        if all(any(o.answer(f) is (not case.answers[f]) for f in fewer) for o in others):
            factors = fewer
    return factors


def chosen_value(cases: Cases[Expr | None]) -> Expr:
    """Return the value in each case as one if-expression."""
    otherwise = next((value for _, value in reversed(cases) if value is not None), ZERO)
    return first_of(_branches(cases, otherwise), otherwise)


def chosen[Outcome](
    cases: Cases[Outcome], part: Callable[[Outcome], LinearForm | None]
) -> LinearForm:
    """Return `part` of the outcome as one if-expression. Where it is None, any value will do."""
    forms = [(case, part(outcome)) for case, outcome in cases]
    otherwise = next((form for _, form in reversed(forms) if form is not None), LinearForm())
    whole = factored(otherwise)
    for form, condition in reversed(_branches(forms, otherwise)):
        form = factored(form)
        whole = form if condition is sympy.true else signal(IfExpression(condition, form, whole))
    return whole


def chosen_each[Outcome](
    cases: Cases[Outcome], part: Callable[[Outcome], Sequence[LinearForm]]
) -> tuple[LinearForm, ...]:
    """Like `chosen`, for each element of a vector."""
    vectors = [(case, part(outcome)) for case, outcome in cases]
    return tuple(chosen(vectors, itemgetter(place)) for place in range(len(vectors[0][1])))


def where[Outcome](cases: Cases[Outcome], holds: Callable[[Outcome], object]) -> Expr:
    """Return the condition for the cases in which `holds` is true of the outcome."""
    marks = [(case, ONE if holds(outcome) else ZERO) for case, outcome in cases]
    return sympy.Or(*(condition for _, condition in _branches(marks, ZERO)))
