"""A cascade in which a time constant of 0 removes its factor: equations and starts."""

from dataclasses import replace

import sympy
from sympy import Expr

from modgen._base.errors import InputError
from modgen._generate.block.context import BuildContext
from modgen._generate.block.divisors import BypassedDivisors
from modgen._generate.block.dynamics import (
    Dynamics,
    EquationGroup,
    Signals,
    section_derivatives,
    section_output,
)
from modgen._generate.block.linear import LinearForm, choice, times
from modgen._generate.block.starts import cases
from modgen._generate.block.starts.cascade import CascadeStart
from modgen._generate.block.starts.cases import Assumptions, negation
from modgen._generate.block.starts.model import Starts, StartSignals, open_checks
from modgen._generate.cascade.bypass import doubtful_powers, is_washout, orders_of, truncated
from modgen._generate.cascade.decomposition import Cascade
from modgen._generate.cascade.scaling import NonzeroFactors, Section
from modgen._system import printer
from modgen._system.conditions import Requirement, all_of
from modgen._system.describe import fraction
from modgen._system.numbers import ONE, ZERO


def bypass_dynamics(
    cascade: Cascade, source: str, states: Signals, target: str, context: BuildContext
) -> Dynamics:
    """Each equation is an if-expression over the orders that its section can have."""
    groups = []
    for number, section in enumerate(cascade.sections, 1):
        own, states = states[: section.order], states[section.order :]
        is_last = number == len(cascade.sections)
        forms: list[LinearForm] = []
        for order in reversed(orders_of(section.denominator, context.known)):
            short = truncated(section, order)
            rates = section_derivatives(short, own[:order], source) if order else ()
            output = times(
                cascade.gain if is_last else ONE, section_output(short, own[:order], source)
            )
            found = [*rates, *[LinearForm()] * (section.order - order), output]
            holds = context.known.nonzero(section.denominator[order])
            varies = context.controls.moves_coefficients
            pairs = zip(found, forms, strict=False)
            forms = [choice(holds, *pair, varies) for pair in pairs] if forms else found
        name = target if is_last else context.binder.names.fresh(f"y{number}")
        comment = f"Section {number}: {_formula(section)}"
        *derivatives, output = forms
        groups.append(
            EquationGroup(
                comment, (source,), own, tuple(derivatives), ((name, output),), f"section {number}"
            )
        )
        source = name
    return Dynamics(tuple(groups))


def bypass_requirements(cascade: Cascade, known: NonzeroFactors) -> tuple[Requirement, ...]:
    found = []
    for section in cascade.sections:
        above, below = section.numerator, section.denominator
        orders = orders_of(below, known)

        def has_degree(
            least: int, below: tuple[Expr, ...] = below, orders: list[int] = orders
        ) -> Expr:
            return sympy.Or(*(known.nonzero(below[k]) for k in orders if k >= least))

        is_proper = all_of(
            sympy.Or(has_degree(power), negation(known.nonzero(above[power])))
            for power in doubtful_powers(above, below, known)
        )
        denominator = printer.polynomial(below, "s")
        found += [
            Requirement(has_degree(0), f"The denominator {denominator} must not be 0"),
            Requirement(
                is_proper, f"A coefficient of 0 must not leave {_formula(section)} improper"
            ),
        ]
    return tuple(r for r in found if r.condition is not sympy.true)


def _formula(section: Section) -> str:
    return fraction(section.factors.numerator, section.factors.denominator, "s")


class BypassStart(CascadeStart):
    """At rest, a section has the same states at any order. Only the way to y_start differs."""

    most_cases = 200

    def __init__(self, cascade: Cascade, signals: StartSignals, context: BuildContext) -> None:
        super().__init__(cascade, signals, False, context, ZERO)
        self._whole = cascade.sections

    def starts(self) -> Starts:
        try:
            starts = self._written_out(self._unscaled_target())
        except cases.TooManyCasesError:
            raise InputError(
                "With --bypass, the start of this block has too many cases to write out. "
                "Split it into two blocks."
            ) from None
        # Where no state is left, the output follows the input whatever y_start is.
        leading = (
            section.denominator[order]
            for section in self._whole
            for order in orders_of(section.denominator, self._known)
            if order
        )
        is_static = all_of(negation(self._known.nonzero(c)) for c in leading)
        checks = (replace(c, unless=_either(c.unless, is_static)) for c in starts.output.checks)
        safe = BypassedDivisors(self._known, self._binder.names)
        output = safe.applied(replace(starts.output, checks=open_checks(checks)))
        self._binder.bindings += safe.bindings
        return replace(starts, output=output)

    def _prepare(self, case: Assumptions) -> None:
        self._sections = tuple(
            replace(section, numerator=(ONE,))
            if is_washout(section.factors) and not case.is_nonzero(section.denominator[-1])
            else section
            for section in self._whole
        )

    def _acting(self, case: Assumptions, section: Section) -> Section:
        *higher, lowest = orders_of(section.denominator, self._known)
        order = next((k for k in higher if case.is_nonzero(section.denominator[k])), lowest)
        return truncated(section, order)


def _either(first: Expr, second: Expr) -> Expr:
    """Write `a or b` for `a or not a and b`."""
    cases = []
    for case in sympy.Or.make_args(first):
        cases.append(all_of(c for c in sympy.And.make_args(case) if negation(c) != second))
    return sympy.true if second == negation(first) else sympy.Or(*cases, second)
