"""MATLAB's properties of tf, zpk and ss, as in ``tf(2, [4 1], 'InputDelay', 1.5)``."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from modgen._base.errors import InputError
from modgen._base.spelling import Choices
from modgen._read.operands import raised, variable_system
from modgen._read.syntax import tree
from modgen._system import connection, dead_time
from modgen._system.model import System
from modgen._system.quantities import in_unit

_PROPERTIES = Choices(("InputDelay", "OutputDelay", "IODelay", "Ts"), {"ioDelayMatrix": "IODelay"})


def split_off(call: tree.FunctionCall) -> tuple[tree.FunctionCall, dict[str, tree.Node]]:
    """Return the call without its delays, and those. Ts becomes the argument sample_period."""
    texts = (k for k, node in enumerate(call.arguments) if k and isinstance(node, tree.Text))
    end = next(texts, len(call.arguments))
    rest, pairs = call.arguments[end:], []
    for place in range(0, len(rest), 2):
        key = rest[place]
        if not isinstance(key, tree.Text) or place + 1 == len(rest):
            raise InputError("Properties come in pairs of name and value, as in 'InputDelay', 1.5.")
        pairs.append((_PROPERTIES.named(key.value, "property that modgen reads"), rest[place + 1]))
    keywords, delays = [], {}
    for keyword, value in (*pairs, *call.keywords):
        name = _PROPERTIES.find(keyword)
        if name in delays:
            raise InputError(f"{call.function} is given {name} twice.")
        if name is None or name == "Ts":
            keywords.append(("sample_period" if name else keyword, value))
        else:
            delays[name] = value
    return replace(call, arguments=call.arguments[:end], keywords=tuple(keywords)), delays


def with_properties(system: System, delays: Mapping[str, Any]) -> System:
    """As in MATLAB, the delays of a discrete system count its periods."""
    for name, value in delays.items():
        times = value if isinstance(value, list) else [value]
        times = [time[0] if isinstance(time, list) and len(time) == 1 else time for time in times]
        at_output = name == "OutputDelay"
        channels = 1 if name == "IODelay" else system.shape[not at_output]
        if len(times) not in (1, channels):
            raise InputError(f"{name} has {len(times)} values, but needs {channels}.")
        if any(time != 0 for time in times):
            parts = [_delay(time, name, system) for time in times]
            system = connection.with_delays(system, parts, at_output)
    return system


def _delay(time: Any, name: str, system: System) -> System:
    if system.domain != "z":
        return dead_time.delay(in_unit(time, "s", name))
    periods = in_unit(time, None, name)
    if not periods.is_Integer or periods < 0:
        raise InputError(f"{name} of a discrete system counts periods: 0, 1, 2 and so on.")
    return raised(variable_system("z"), -periods)
