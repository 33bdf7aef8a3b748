"""Finish the body of a block: its definitions, its assertions, and the place of each statement."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import sympy

from modgen._generate.block.writing.model import definition_of
from modgen._generate.cascade.bindings import Binder
from modgen._generate.cascade.scaling import NonzeroFactors
from modgen._generate.problem.ports import Ports
from modgen._generate.statements.divisors import SafeDivisors
from modgen._generate.statements.model import (
    Assertion,
    Body,
    Comment,
    Statement,
    paragraphs,
    values_of,
)
from modgen._generate.statements.variability import Draft, reached_from, read_by, settled
from modgen._system.conditions import Requirement


def finished(
    draft: Draft,
    requirements: Sequence[Requirement],
    asserted: NonzeroFactors,
    start_only: Collection[str],
    ports: Ports,
    binder: Binder,
) -> Body:
    """`asserted` are the divisors that get a safe copy, and `start_only` names bindings."""
    safe, tick = SafeDivisors(asserted, binder.names), draft.tick
    body = draft.body.mapped(safe.applied)
    tick = tick and replace(tick, clause=tick.clause.mapped(safe.applied))
    assertions = tuple(
        Assertion(safe.applied(r.condition), r.message)
        for r in requirements
        if r.condition is not sympy.true
    )
    definitions = [definition_of(binding).mapped(safe.applied) for binding in binder.bindings]
    definitions = [*map(definition_of, safe.bindings), *definitions]

    statements: list[Statement] = [*assertions, *([tick.clause] if tick else [])]
    needed = reached_from(read_by([*body.values, *values_of(statements)]), definitions)
    running = [d for d in definitions if d.name in needed and d.name not in start_only]
    for_start = [d for d in definitions if d.name in needed and d.name in start_only]
    protected = [*running, *body.protected]
    if for_start[1:]:
        title = Comment("Only for SteadyState and InitialOutput")
        body = replace(body, protected=paragraphs(protected, [title, *for_start]))
    else:
        body = replace(body, protected=(*protected, *for_start))

    tuning = [port.name for port in ports.extra_inputs if not port.is_boolean]
    connectors = [port.name for port in (*ports.inputs, *ports.outputs, *ports.extra_inputs)]
    return settled(Draft(body, assertions, tick), connectors, tuning, binder.names)
