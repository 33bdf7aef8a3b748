"""The equations of a cascade in which a time constant of 0 removes its factor."""

import sympy
from sympy import Expr

from modgen._generate.block.context import BuildContext
from modgen._generate.block.dynamics import Dynamics, EquationGroup
from modgen._generate.block.sections import section_derivatives, section_output
from modgen._generate.cascade.bypass import doubtful_powers, orders_of, truncated
from modgen._generate.cascade.decomposition import Cascade
from modgen._generate.cascade.scaling import NonzeroFactors, Section
from modgen._system import printer
from modgen._system.conditions import Requirement, all_of, negation
from modgen._system.describe import fraction
from modgen._system.graph.forms import LinearForm, choice, times
from modgen._system.graph.nodes import Signals
from modgen._system.numbers import ONE


def bypass_dynamics(
    cascade: Cascade, source: str, states: Signals, target: str, context: BuildContext
) -> Dynamics:
    """Each equation is an if-expression over the orders that its section can have."""
    groups, inputs = [], (source,)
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
            pairs = zip(found, forms, strict=False)
            forms = [choice(holds, *pair) for pair in pairs] if forms else found
        name = target if is_last else context.binder.names.fresh(f"y{number}")
        comment = f"Section {number}: {_formula(section)}"
        *derivatives, output = forms
        description = f"Output of section {number}"
        groups.append(
            EquationGroup(comment, own, tuple(derivatives), ((name, output),), description)
        )
        source = name
    return Dynamics(inputs, tuple(groups))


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


def has_no_state(cascade: Cascade, known: NonzeroFactors) -> Expr:
    """Return the condition that every section is bypassed."""
    leading = (
        section.denominator[order]
        for section in cascade.sections
        for order in orders_of(section.denominator, known)
        if order
    )
    return all_of(negation(known.nonzero(coefficient)) for coefficient in leading)


def _formula(section: Section) -> str:
    return fraction(section.factors.numerator, section.factors.denominator, "s")
