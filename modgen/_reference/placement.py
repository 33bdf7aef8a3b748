"""Where the dead times and moving averages of a system act, by its structure alone."""

from dataclasses import replace

from modgen._system.model import (
    Connection,
    Delay,
    Feedback,
    MovingAverage,
    Product,
    Series,
    StateSpace,
    Sum,
    System,
    TransferMatrix,
    is_constant,
    leaves_of,
)


def dead_times_first(system: System) -> System:
    """In a product of single channels, a dead time comes first and a moving average next."""
    if not isinstance(system, Connection):
        return system
    parts = list(map(dead_times_first, system.parts))
    if isinstance(system, Product) and all(part.shape == (1, 1) for part in parts):
        parts.sort(key=_rank)
    return replace(system, parts=tuple(parts))


def _rank(part: System) -> int:
    leaves = list(leaves_of(part))
    if any(isinstance(leaf, Delay) for leaf in leaves):
        return int(any(map(_has_states, leaves)))
    return 2 if any(isinstance(leaf, MovingAverage) for leaf in leaves) else 3


def _has_states(leaf: System) -> bool:
    if isinstance(leaf, StateSpace):
        return bool(leaf.A)
    return not (isinstance(leaf, Delay | MovingAverage) or is_constant(leaf))


def delays_only_inputs(system: System) -> bool:
    """Whether no dead time or moving average stands in a loop, or after other dynamics."""
    found: list[bool] = []

    def through(part: System, inputs: list[bool]) -> list[bool]:
        """A signal is true if it has passed through dynamics."""
        if isinstance(part, Product):
            for factor in part.parts:
                inputs = through(factor, inputs)
            return inputs
        if isinstance(part, Sum):
            return list(map(any, zip(*(through(p, inputs) for p in part.parts), strict=True)))
        if isinstance(part, TransferMatrix):
            rows = [[through(g, [inputs[j]])[0] for j, g in enumerate(row)] for row in part.rows]
            return list(map(any, rows))
        if isinstance(part, Delay | MovingAverage):
            found.extend(inputs)
            return inputs
        if isinstance(part, Series) and is_constant(part):
            return [u and part.rational.gain != 0 for u in inputs]
        leaves = list(leaves_of(part))
        if isinstance(part, Feedback):
            found.extend(isinstance(leaf, Delay | MovingAverage) for leaf in leaves)
        return [any(inputs) or any(map(_has_states, leaves))] * part.shape[0]

    through(dead_times_first(system), [False] * system.shape[1])
    return not any(found)
