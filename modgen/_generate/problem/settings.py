"""Apply what the user sets on a parameter: value, unit, description and range."""

import math
from dataclasses import replace
from typing import Any

from modgen._base.errors import InputError
from modgen._base.options import Parameter
from modgen._base.plurals import counted
from modgen._generate.problem.model import Declaration
from modgen._read.objects import as_read
from modgen._read.syntax.modelica_units import is_unit, unit_advice
from modgen._read.syntax.units import read_unit
from modgen._system.numbers import brief, evaluate_real, to_float
from modgen._system.quantities import Quantity, in_unit


def with_settings(
    declaration: Declaration, given: Parameter, unit_is_fixed: bool = True, fills: bool = False
) -> Declaration:
    """A unit that is not fixed is a guess from where the symbol stands, and may be replaced.

    With `fills`, one number stands for all elements of an array.
    """
    name, unit = declaration.name, declaration.unit
    if given.unit is not None:
        if given.unit and not is_unit(given.unit):
            raise InputError(
                f"The unit {given.unit[:60]!r} of {name} is no Modelica unit. "
                + unit_advice(given.unit)
            )
        # Modelica converts nothing, so T = 5 labelled ms would still act as 5 s.
        if unit and given.unit not in (unit, "") and (unit_is_fixed or read_unit(given.unit)):
            raise InputError(
                f"{name} is in {unit}, and cannot have the unit {given.unit}. Leave out unit: "
                'a value may carry its own, as in "2.5 kHz" or "10 ms".'
            )
        unit = given.unit or None
    values = declaration.values
    if given.value is not None:
        try:
            value = as_read(given.value)
        except InputError as error:
            raise InputError(f"The value of {name}: {error}") from None
        if unit is None and isinstance(value, Quantity):
            unit = value.unit
        if fills and not isinstance(value, list):
            value = [value] * math.prod(declaration.shape)
        values = _numbers(value, declaration, unit)
    low, high = (None if bound is None else float(bound) for bound in (given.min, given.max))
    result = replace(declaration, values=values, unit=unit, min=low, max=high)
    if given.description is not None:
        result = replace(result, description=given.description)
    _check_range(result)
    return result


def _numbers(value: Any, declaration: Declaration, unit: str | None) -> tuple[float, ...]:
    name, size = declaration.name, math.prod(declaration.shape)
    items = [value]
    while any(isinstance(item, list) for item in items):
        items = [inner for item in items for inner in (item if isinstance(item, list) else [item])]
    if len(items) != size:
        raise InputError(f"{name} needs {counted(size, 'value')}, but has {len(items)}.")
    expressions = [in_unit(item, unit, name) for item in items]
    for expression in expressions:
        if not expression.is_number:
            raise InputError(f"The value of {name} must be a number, but is {brief(expression)}.")
    return tuple(to_float(evaluate_real(e), f"The value of {name}") for e in expressions)


def _check_range(declaration: Declaration) -> None:
    low, high = declaration.min, declaration.max
    for value in declaration.values:
        if low is not None and value < low:
            raise InputError(f"{declaration.name} = {value:g} is below its min of {low:g}.")
        if high is not None and value > high:
            raise InputError(f"{declaration.name} = {value:g} is above its max of {high:g}.")
