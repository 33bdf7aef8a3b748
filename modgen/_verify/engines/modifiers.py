"""Overrides as the modifiers of a model that extends another."""

import re
from collections.abc import Mapping, Sequence

from modgen._generate.render.environment import render

type _Modifier[Value] = tuple[str, list[Value], tuple[int, ...]]  # name, values and shape

MODIFIED = "ModgenRun"


def modified_text(
    base: str, overrides: Mapping[str, float], probes: Sequence[tuple[str, tuple[int, ...]]] = ()
) -> str:
    """Return the model `MODIFIED`. A variable copies each of the parameters in `probes`."""
    modifiers = by_component({name: float(value) for name, value in overrides.items()})
    return render("engines/modified.mo.j2", base=base, modifiers=modifiers, probes=probes)


def by_component[Value: (float, str)](
    overrides: Mapping[str, Value],
) -> dict[str, list[_Modifier[Value]]]:
    """Group by component, with arrays whole: a modifier cannot set a single element."""
    arrays: dict[str, dict[tuple[int, ...], Value]] = {}
    for element, value in overrides.items():
        name, _, subscripts = element.partition("[")
        arrays.setdefault(name, {})[tuple(map(int, re.findall(r"\d+", subscripts)))] = value
    grouped: dict[str, list[_Modifier[Value]]] = {}
    for name, values in arrays.items():
        component, _, parameter = name.rpartition(".")
        ordered = [values[index] for index in sorted(values)]
        grouped.setdefault(component, []).append((parameter, ordered, max(values)))
    return grouped
