"""The values of a diagram's constants, and of what its limited parts need."""

import numpy as np

from modgen._reference.limited import Limited
from modgen._reference.numbers import Number, Values, float_of, value_of
from modgen._reference.realization import Realization
from modgen._reference.zero_pole import zero_pole
from modgen._system.diagram.netlist import Element, Netlist
from modgen._system.model import Connection, Pid2, Series, System

NI = "Ni of the diagram"  # the key of that value, which no parameter can have
_NEGLIGIBLE = 1e-9  # of the terms of a gain


def with_constants(netlist: Netlist, values: Values) -> dict[str, Number]:
    found = dict(values)
    for name, formula in netlist.constants:
        found[name] = value_of(formula, found)
    return found


def limited_part(
    element: Element,
    part: System,
    matrices: Realization,
    is_direct: bool,
    values: Values,
    period: float | None = None,
) -> Limited:
    """Where these values leave a mode nothing to act on, the part is only clamped."""
    mode, tracking_time, input_gain = element.mode or "clamp", 1.0, 0.0
    if mode == "back_calculation":
        given = {name: float_of(value, values) for name, value in _pid_arguments(part).items()}
        integral_time = given.get("Ti") or (given["Kp"] / given["Ki"] if given["Ki"] else np.inf)
        tracking_time = float(values[NI]) * integral_time
    if mode == "input":
        assert isinstance(part, Series)
        input_gain = float(zero_pole(part, values).at(0).real)
    limited = Limited(matrices, mode, is_direct, period, tracking_time, input_gain)
    if not has_steerable_state(limited) and not (
        mode == "non_windup" and is_direct and matrices.A.size
    ):
        return Limited(
            matrices, "input" if input_gain else "clamp", is_direct, period, 1.0, input_gain
        )
    return limited


def has_steerable_state(limited: Limited) -> bool:
    """Whether its slowest mode shows in the output."""
    if not len(limited.system.A):
        return False
    with np.errstate(all="ignore"):
        terms = np.abs(limited.system.C[0]) @ np.abs(limited.direction)
    return bool(terms < 1 / _NEGLIGIBLE)


def _pid_arguments(part: System) -> dict[str, Number]:
    if isinstance(part, Connection):
        return next(filter(None, map(_pid_arguments, part.parts)), {})
    if isinstance(part, Pid2):
        return dict(part.design.arguments)
    return dict(part.designs[0].arguments) if isinstance(part, Series) and part.designs else {}
