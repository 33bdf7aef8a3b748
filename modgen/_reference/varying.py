"""Lags, integrators, PID controllers and dead times whose parameters move."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from modgen._reference.numbers import Values, float_of
from modgen._reference.realization import Array, realize
from modgen._reference.response import Stimulus
from modgen._system.model import (
    Delay,
    Design,
    MovingAverage,
    Pid2,
    Product,
    Series,
    System,
    leaves_of,
)

_NODES = 24  # at which the coefficients are evaluated, to be interpolated in between


def dead_time_of(system: System) -> Delay | None:
    """Return the dead time that the input passes first, if it is the only one."""
    factors = system.parts if isinstance(system, Product) else (system,)
    timed = [leaf for leaf in leaves_of(system) if isinstance(leaf, Delay | MovingAverage)]
    is_alone = len(timed) == 1 and timed[0] in factors and system.shape == (1, 1)
    return timed[0] if is_alone and isinstance(timed[0], Delay) else None


def coefficients_of(system: System, values: Values, name: str) -> Array | None:
    """Return the matrix [A, B; C, D] in the states that the definition names, if there is one.

    `name` is the parameter that moves. The matrix leaves out the dead time of `dead_time_of`.
    """
    if delay := dead_time_of(system):
        others = [p for p in system.parts if p != delay] if isinstance(system, Product) else []
        if any(name == symbol.name for part in others for symbol in part.symbols):
            return None if others[1:] else coefficients_of(others[0], values, name)
        fixed = realize(system, values, undelayed=True)
        return np.block([[fixed.A, fixed.B], [fixed.C, fixed.D]])
    if isinstance(system, Pid2):
        return _parallel_form(system.design, values, inputs=2)
    if not isinstance(system, Series) or system.domain == "z":
        return None
    function, designs = system.rational, system.designs
    if len(designs) == 1 and designs[0].family == "pid" and not designs[0].inverted:
        is_alone = function.is_constant and function.gain == 1
        return _parallel_form(designs[0], values, inputs=1) if is_alone else None
    lag = realize(system, values)
    if len(lag.A) != 1 or lag.D.any():
        return None
    rate, slope = -lag.A.item().real, (lag.C @ lag.B).item().real
    # A lag is der(x) = (u - x)/T with y = K*x, and an integrator is der(y) = K*u.
    return np.array([[-rate, rate], [slope / rate, 0]] if rate else [[0, slope], [1, 0]])


def _parallel_form(design: Design, values: Values, inputs: int) -> Array:
    """The states are the integral part, and the filtered input of the derivative part."""
    given = {name: float_of(value, values) for name, value in design.arguments.items()}
    Kp = given.get("k", given.get("Kp", 0.0))
    Ki = Kp / given["Ti"] if "Ti" in given else given.get("Ki", 0.0)
    Kd = Kp * given["Td"] if "Td" in given else given.get("Kd", 0.0)
    Tf = given["Td"] / given["Nd"] if "Nd" in given else given.get("Tf", 0.0)
    rate = 1 / Tf if Tf else 0.0
    error, proportional, derived = (
        np.array([weight, -1.0] if inputs == 2 else [1.0])
        for weight in (1.0, given.get("wp", 1.0), given.get("wd", 0.0))
    )
    return np.array(
        [
            [0, 0, *(Ki * error)],
            [0, -rate, *(rate * derived)],
            [1, -Kd * rate, *(Kp * proportional + Kd * rate * derived)],
        ]
    )


def varying_response(
    system: System,
    name: str,
    values_at: Callable[[float], Values],
    position: Callable[[float], float],
    stimulus: Stimulus,
    time: Array,
) -> Array:
    """Return y from rest. At the time t, the values are values_at(position(t)).

    The position stays within -1 and 1.
    """
    nodes = chebyshev.chebpts1(_NODES)
    samples = np.array([coefficients_of(system, values_at(node), name) for node in nodes])
    delay = dead_time_of(system)
    dead_times = [float_of(delay.time, values_at(node)) if delay else 0 for node in nodes]
    table = np.column_stack([dead_times, samples.reshape(_NODES, -1)])
    series, orders = chebyshev.chebfit(nodes, table, _NODES - 1), np.arange(_NODES)

    def rates_and_output(t: float, x: Array) -> Array:
        row = np.cos(orders * np.arccos(position(t))) @ series
        earlier = t - row[0].real
        u = stimulus.at(np.array([earlier])) * (earlier >= 0)
        return np.asarray(row[1:].reshape(samples[0].shape) @ np.append(x, u))

    if len(samples[0]) == 1:
        return np.array([rates_and_output(t, np.zeros(0))[0] for t in time])

    from scipy.integrate import solve_ivp  # slow to import

    # A state counts by what it adds to y.
    weights = np.abs(samples[:, -1]).max(axis=0)[: len(samples[0]) - 1]
    least = 1e-13 * np.abs(samples[:, -1, len(weights) :]).max() or 1e-13 * weights.max()
    solution = solve_ivp(
        lambda t, x: rates_and_output(t, x)[:-1],
        (0, time[-1]),
        np.zeros(len(weights), samples.dtype),
        "BDF" if np.iscomplexobj(samples) else "LSODA",
        time,
        rtol=1e-11,
        atol=least / np.where(weights > 0, weights, 1),
    )
    pairs = zip(time, solution.y.T, strict=True)
    return np.array([rates_and_output(t, x)[-1].real for t, x in pairs])
