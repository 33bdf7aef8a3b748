"""The dead times of a system. The window of a moving average counts as one."""

from modgen._system.model import (
    Connection,
    Delay,
    Feedback,
    MovingAverage,
    Product,
    System,
    leaves_of,
)
from modgen._system.numbers import Values, evaluate_real


def has_dead_time(system: System) -> bool:
    """By structure, whatever the values."""
    return any(isinstance(leaf, Delay | MovingAverage) for leaf in leaves_of(system))


def has_delayed_loop(system: System) -> bool:
    """Whether a dead time stands inside feedback, by structure."""
    if isinstance(system, Feedback):
        return has_dead_time(system)
    return isinstance(system, Connection) and any(map(has_delayed_loop, system.parts))


def longest_dead_time(system: System, values: Values) -> float:
    """Return that of the longest path from an input to an output, or for matrices a bound.

    A loop counts once around.
    """
    if isinstance(system, Delay | MovingAverage):
        return float(evaluate_real(system.time, values))
    if not isinstance(system, Connection):
        return 0.0
    times = [longest_dead_time(part, values) for part in system.parts]
    return sum(times) if isinstance(system, Product | Feedback) else max(times)
