"""Overrides as the modifiers of a model that extends another."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeVar

from modgen._generate.render.environment import render

_Value = TypeVar("_Value", float, str)
_Modifier = tuple[str, list[_Value], tuple[int, ...]]  # name, values and shape

MODIFIED = "ModgenRun"


def modified_text(
    base: str, overrides: Mapping[str, float], probes: Sequence[tuple[str, tuple[int, ...]]] = ()
) -> str:
    """Return the model `MODIFIED`. A variable copies each of the parameters in `probes`."""
    modifiers = by_component({name: float(value) for name, value in overrides.items()})
    return render("engines/modified.mo.j2", base=base, modifiers=modifiers, probes=probes)


def by_component(overrides: Mapping[str, _Value]) -> dict[str, list[_Modifier[_Value]]]:
    """Group by component, with arrays whole: a modifier cannot set a single element."""
    arrays: dict[str, dict[tuple[int, ...], _Value]] = {}
    for element, value in overrides.items():
        name, _, subscripts = element.partition("[")
        arrays.setdefault(name, {})[tuple(map(int, re.findall(r"\d+", subscripts)))] = value
    grouped: dict[str, list[_Modifier[_Value]]] = {}
    for name, values in arrays.items():
        component, _, parameter = name.rpartition(".")
        ordered = [values[index] for index in sorted(values)]
        grouped.setdefault(component, []).append((parameter, ordered, max(values)))
    return grouped
