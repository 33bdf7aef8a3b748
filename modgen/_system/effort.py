"""Count the arithmetic of reading one source, so that many small steps cannot add up to hours.

A step is roughly one operation on a small exact number. Counts, unlike clocks, give the same
verdict on every machine.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from modgen._base import limits
from modgen._base.errors import InputError

SYMBOLIC = 20  # steps for an operation on a symbol or an irrational number

_spent: ContextVar[float | None] = ContextVar("spent", default=None)


@contextmanager
def counting() -> Iterator[None]:
    token = _spent.set(0)
    try:
        yield
    finally:
        _spent.reset(token)


def spend(steps: float) -> None:
    """Outside `counting`, nothing is limited."""
    spent = _spent.get()
    if spent is None:
        return
    if spent + steps > limits.READING_STEPS:
        raise InputError(
            f"Working this out takes more than the limit of {limits.READING_STEPS} steps. "
            "Write the system as a product of factors, or with its coefficients worked out."
        )
    _spent.set(spent + steps)
