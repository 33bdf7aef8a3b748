"""Limits, reset, and parameters that are inputs: what they add to the interface of a block."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from sympy import Expr

from modgen._base import limits
from modgen._base.errors import InputError, did_you_mean
from modgen._base.options import Options, Parameter
from modgen._generate.problem import combinations
from modgen._generate.problem.control_checks import lag_requirements
from modgen._generate.problem.model import (
    NO_LIMIT,
    PREWARP,
    SAMPLE_PERIOD,
    START_TIME,
    X_START,
    Y_START,
    Controls,
    Declaration,
)
from modgen._generate.problem.naming import Names
from modgen._generate.problem.ports import Port, Ports
from modgen._generate.problem.settings import with_settings
from modgen._system import printer
from modgen._system.conditions import Requirement, at_least, at_most, greater, less
from modgen._system.model import Delay, System, leaves_of
from modgen._system.numbers import ONE, symbol

_DESCRIPTIONS = {
    "yMax": "Upper limit of the output",
    "yMin": "Lower limit of the output",
    "rateMax": "Fastest rise of the output, per second",
    "rateMin": "Fastest fall of the output, per second (negative)",
    "Ni": "Ni*Ti is the time constant of the anti-windup",
    "limitBand": "How far inside a limit the output may slide along it, relative to its size",
    "y_reset": "Output after a reset",
    "delayMax": "Longest dead time",
}
_NEEDED_BY = {"yMax": "--limit", "rateMax": "--rate-limit", "delayMax": "A moving dead time"}
_DEFAULTS = {"Ni": 0.9, "limitBand": 1e-4, "y_reset": 0.0}
_UPPER = {"yMin": "yMax", "rateMin": "rateMax"}
_PER_OUTPUT = ("yMax", "yMin", "y_reset")
_INFINITY = re.compile(r"\b(?:Modelica\.Constants\.)?inf(?:inity)?\b", re.IGNORECASE)


def usual_declaration(usual: str, name: str) -> Declaration:
    """Return Ni or limitBand with its default, under its name in the block."""
    return Declaration(name, (_DEFAULTS[usual],), _DESCRIPTIONS[usual])


def moving_dead_times(system: System, inputs: Sequence[str]) -> list[Expr]:
    times = (leaf.time for leaf in leaves_of(system) if isinstance(leaf, Delay))
    return list(filter(Controls(inputs=tuple(inputs)).varying, times))


def with_typical_values(parts: Sequence[System], options: Options) -> dict[str, Parameter]:
    """An input needs a value only as its typical size: 1, or for a dead time half its longest."""
    settings = dict(options.parameters)
    times = {str(time) for part in parts for time in moving_dead_times(part, options.inputs)}
    for name in {s.name for part in parts for s in part.symbols}.intersection(options.inputs):
        if (given := settings.get(name, Parameter())).value is None:
            value = 1.0
            if name in times:
                blank = Declaration("delayMax", (2.0,), "", "s")
                value = with_settings(blank, settings.get(blank.name, Parameter())).values[0] / 2
            settings[name] = replace(given, value=value)
    return settings


def controls_of(
    system: System, options: Options, output: Port, is_sampled: bool, names: Names
) -> tuple[Controls, list[Declaration], list[str]]:
    """Return the controls, the parameters that they add, and notes."""
    if options.reset and options.enable:
        raise combinations.RESET_AND_ENABLE.refusal()
    restarts = options.reset or options.enable
    can_slide = options.limit == "conditional" or (
        options.limit == "non_windup" and bool(set(options.inputs) - {"y_reset"})
    )
    wanted = {
        "yMax": options.limit,
        "yMin": options.limit,
        "rateMax": options.rate_limit,
        "rateMin": options.rate_limit,
        "Ni": options.limit == "back_calculation",
        "limitBand": can_slide and not is_sampled,
        "y_reset": restarts,
        "delayMax": moving_dead_times(system, options.inputs) and not is_sampled,
        "reset": options.reset,
        "enable": options.enable,
    }
    actual = {usual: names.fresh(usual) for usual, is_wanted in wanted.items() if is_wanted}
    notes = [
        f"The block's own {usual} is named {name}: the system has a symbol {usual}."
        for usual, name in actual.items()
        if name != usual
    ]
    declared: dict[str, Declaration] = {}
    for usual in filter(actual.__contains__, _DESCRIPTIONS):
        name, given = actual[usual], options.parameters.get(actual[usual], Parameter())
        if usual in (*_UPPER, *_UPPER.values()):
            given = replace(given, value=with_finite_limits(given.value))
        shape = output.shape if usual in _PER_OUTPUT else ()
        if usual in _UPPER:
            values = tuple(-value for value in declared[_UPPER[usual]].values)
        elif usual in _DEFAULTS or given.value is not None or name in options.inputs:
            values = (_DEFAULTS.get(usual, 1.0),) * (shape[0] if shape else 1)
        else:
            raise InputError(f"{_NEEDED_BY[usual]} needs a value for {name}: add --set {name}=...")
        unit = output.unit if usual in _PER_OUTPUT else "s" if usual == "delayMax" else None
        blank = Declaration(name, values, _DESCRIPTIONS[usual], unit, shape)
        if usual == "y_reset" and options.enable:
            blank = replace(blank, description=f"Output while {actual['enable']} is false")
        if usual in _UPPER and given.value is None:
            upper = actual[_UPPER[usual]]
            if {name, upper}.isdisjoint(options.inputs):
                blank = replace(blank, binding=-symbol(upper))
        declared[usual] = with_settings(blank, given, fills=True)
    inputs = tuple(dict.fromkeys(options.inputs))
    if options.enable:
        actual["reset"] = actual.pop("enable")
    controls = Controls(
        options.limit, options.rate_limit, options.bypass, restarts, inputs, actual, options.enable
    )
    return controls, list(declared.values()), notes


def with_finite_limits(value: Any, depth: int = 0) -> Any:
    """Modelica has no infinite number, so a limit that is none gets a very large one."""
    if hasattr(value, "dtype") and value.dtype.kind == "f":
        value = value.tolist()
    if isinstance(value, list | tuple) and depth < limits.NESTING:
        return [with_finite_limits(item, depth + 1) for item in value]
    if isinstance(value, str):
        return _INFINITY.sub(repr(NO_LIMIT), value)
    if isinstance(value, float | Expr) and value in (math.inf, -math.inf):
        return math.copysign(NO_LIMIT, value)
    return value


def control_requirements(
    system: System, controls: Controls, declarations: Sequence[Declaration]
) -> list[Requirement]:
    by_name = {declaration.name: declaration for declaration in declarations}
    own = {
        usual: by_name[name].symbols for usual, name in controls.names.items() if name in by_name
    }
    found = [
        Requirement(at_least(high, low), f"{low} must not be above {high}")
        for low, high in zip(own.get("yMin", ()), own.get("yMax", ()), strict=True)
    ]
    for low, high in zip(own.get("rateMin", ()), own.get("rateMax", ()), strict=True):
        found += [
            Requirement(at_least(high), f"{high} must not be negative"),
            Requirement(at_most(low), f"{low} must not be positive"),
        ]
    for value in (*own.get("Ni", ()), *own.get("limitBand", ())):
        found.append(Requirement(greater(value), f"{value} must be positive"))
    for band in own.get("limitBand", ()):
        found.append(Requirement(less(band, ONE), f"{band} must be below 1"))
    for longest in own.get("delayMax", ()):
        for time in moving_dead_times(system, controls.inputs):
            message = f"{printer.expression(time)} must not be above {longest}"
            found.append(Requirement(at_most(time, longest), message))
    if controls.limit == "input":
        found += lag_requirements(system)
    return found


def with_extra_inputs(
    ports: Ports, controls: Controls, declarations: Mapping[str, Declaration]
) -> Ports:
    extra, longest = [], controls.names.get("delayMax")
    for name in controls.inputs:
        if name in (SAMPLE_PERIOD, START_TIME, PREWARP, X_START, Y_START, longest):
            raise InputError(f"{name} is fixed when a simulation starts, so it cannot be an input.")
        if name not in declarations:
            raise InputError(
                f"The block has no parameter {name[:40]!r} to make an input of. "
                + did_you_mean(name, list(declarations))
            )
        given = declarations[name]
        extra.append(Port(name, given.description, given.shape, given.unit))
    if controls.reset:
        description = f"Restarts the block at {controls.names['y_reset']} when it becomes true"
        if controls.enable:
            description = f"True to run the block, from {controls.names['y_reset']} on"
        extra.append(Port(controls.names["reset"], description, is_boolean=True))
    return replace(ports, extra_inputs=tuple(extra))
