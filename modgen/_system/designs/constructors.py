"""Designs from the arguments that a user gives."""

from collections.abc import Iterable, Mapping
from typing import Any

import sympy
from sympy import Expr

from modgen._base import limits
from modgen._base.characters import normalize
from modgen._base.errors import InputError, did_you_mean
from modgen._base.spelling import Choices, folded
from modgen._system.conditions import Requirement
from modgen._system.designs import catalog
from modgen._system.designs.specification import SPECIFICATION, lowest_order
from modgen._system.model import Design, Pid2, Series
from modgen._system.numbers import Values, evaluate, exact
from modgen._system.quantities import in_unit
from modgen._system.rational import Rational

_FILTER_KEYWORDS = ("order", "f_cut", "type", "f_min", "A_ripple", "A_stop", "gain", "normalized")
_TYPES = Choices(
    catalog.TYPES,
    {"low": "lowpass", "high": "highpass", "stop": "bandstop", "bandreject": "bandstop"},
)


def keywords_of(family: str) -> tuple[str, ...]:
    """Return the names of a design's arguments, in their positional order."""
    if family in catalog.FAMILIES:
        return (*_FILTER_KEYWORDS, *SPECIFICATION)
    return (*catalog.arguments_of(family, ""), *(["order"] if family == "pade" else []))


def design(family: str, given: Mapping[str, Any]) -> Series | Pid2:
    """Return the design of `family`. `given` holds just the arguments that the user wrote."""
    arguments = dict(given)
    if arguments.get("Nd") is sympy.oo:
        return _ideal_pid(family, arguments)
    filter_type = _filter_type(arguments.pop("type")) if "type" in arguments else None
    if arguments.keys() & set(SPECIFICATION):
        return _checked(lowest_order(family, filter_type, arguments))
    order = _order(arguments.pop("order", None), family)
    normalized = _normalized(arguments.pop("normalized", None), family)
    filter_type = filter_type or "lowpass"
    tunable = _tunable_arguments(family, filter_type, arguments)
    return _checked(Design(family, tunable, order, filter_type, normalized))


def check(requirements: Iterable[Requirement], values: Values, prefix: str = "") -> None:
    for requirement in requirements:
        if not evaluate(requirement.condition, values):
            raise InputError(f"{prefix}{requirement.message}.")


def _checked(result: Design, notes: tuple[str, ...] = ()) -> Series | Pid2:
    conditions = catalog.requirements(result, bypass=True) + catalog.attenuation_limits(result)
    check((r for r in conditions if not r.condition.free_symbols), {}, f"{result.family}: ")
    if result.family == "pid2":
        return Pid2(result)
    return Series(Rational(), (result,), "s", notes=notes)


def _tunable_arguments(family: str, filter_type: str, given: Mapping[str, Any]) -> dict[str, Expr]:
    known = catalog.arguments_of(family, filter_type)
    for name in given:
        if name == "f_min":
            if name not in known:
                raise InputError('f_min belongs to type="bandpass" and type="bandstop" only.')
        elif name not in known:
            raise InputError(f"{family} has no argument {name}.")
    if family in ("pid", "pid2"):
        present = _pid_arguments(family, given)
        known = {name: argument for name, argument in known.items() if name in present}
    tunable = {}
    for name, argument in known.items():
        if name in given:
            tunable[name] = in_unit(given[name], argument.unit, name)
        elif argument.default is not None:
            tunable[name] = exact(argument.default)
        else:
            raise InputError(f"{family} needs {name} ({argument.description.lower()}).")
    return tunable


def _pid_arguments(family: str, given: Mapping[str, Any]) -> set[str]:
    """Return the arguments that the block has: a part whose argument is left out is absent."""
    if given.keys() & catalog.PARALLEL_PID:
        if given.keys() - catalog.PARALLEL_PID.keys():
            raise InputError("pid takes either k, Ti, Td and Nd, or Kp, Ki, Kd and Tf.")
        present = {"Kp", *given}
        if "Tf" in given and in_unit(given["Tf"], "s", "Tf") == 0:
            present.remove("Tf")  # as MATLAB writes a derivative without a filter
        if "Tf" in present and "Kd" not in given:
            raise InputError("pid: Tf filters the derivative, so it needs Kd.")
        if "Tf" not in present and given.get("Kd") == 0:
            present.remove("Kd")
        return present
    if "Td" in given:
        return {"k", "wp", "Nd", "wd", *given}
    for name, effect in (("Nd", "filters"), ("wd", "weighs the set point in")):
        if name in given:
            raise InputError(f"{family}: {name} {effect} the derivative, so it needs Td.")
    return {"k", "wp", *given}


def _ideal_pid(family: str, given: Mapping[str, Any]) -> Series | Pid2:
    if family != "pid":
        raise InputError(f"{family}: Nd must be finite.")
    filtered = design(family, {**given, "Nd": sympy.S.One})
    assert isinstance(filtered, Series)
    standard = filtered.designs[0].arguments
    k = standard["k"]
    integral = {"Ki": k / standard["Ti"]} if "Ti" in standard else {}
    note = "With Nd=inf the derivative has no filter, and the gains are Kp, Ki and Kd."
    return _checked(Design(family, {"Kp": k, **integral, "Kd": k * standard["Td"]}), (note,))


def _filter_type(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError('type must be a word, such as "highpass".')
    spelling = folded(normalize(value)[0])
    if filter_type := _TYPES.find(spelling):
        return filter_type
    hint = did_you_mean(spelling, catalog.TYPES)
    raise InputError(f"type {value[:40]!r} is not a filter type. {hint}")


def _order(value: Any, family: str) -> int:
    if value is None:
        return catalog.ORDER_LEFT_OUT if family in catalog.FAMILIES else 1
    if isinstance(value, Expr) and not value.is_number:
        raise InputError("order fixes the block's structure, so it must be a number, not a symbol.")
    if not isinstance(value, Expr) or not value.is_Integer or value < 1:
        raise InputError("order must be a whole number, 1 or more.")
    if value > limits.DESIGN_ORDER:
        raise InputError(f"order is past the limit of {limits.DESIGN_ORDER}.")
    return int(value)


def _normalized(value: Any, family: str) -> bool:
    if value is None:
        return True
    if family in catalog.FAMILIES and catalog.FAMILIES[family].has_zeros:
        raise InputError(f"{family} has no argument normalized: f_cut is always its band edge.")
    if not isinstance(value, bool):
        raise InputError("normalized must be true or false.")
    return value
