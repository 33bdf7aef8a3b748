"""What all kinds of system share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

from sympy import Expr

from modgen._base.options import Signal

type Domain = Literal["s", "z"]


@dataclass(frozen=True)
class Interface:
    """What a file says about the signals of its system. Options override it."""

    inputs: tuple[Signal, ...] = ()
    outputs: tuple[Signal, ...] = ()
    u0: tuple[float, ...] = ()
    y0: tuple[float, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Described:
    """What any kind of system may carry."""

    sample_period: Expr | None = None
    notes: tuple[str, ...] = ()  # of a connection, those of its parts too
    interface: Interface | None = None
    # Names whose values reading has used up, as an exponent's. They are no parameters.
    fixed: tuple[str, ...] = ()

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of outputs and inputs."""
        return 1, 1

    @property
    def is_siso(self) -> bool:
        return self.shape == (1, 1)


class StateMatrices(NamedTuple):
    """State-space matrices of shape (n, n), (n, m), (p, n) and (p, m)."""

    A: Any
    B: Any
    C: Any
    D: Any

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[Any]], order: int) -> Self:
        """Split [A, B; C, D] into tuples of rows."""
        parts = slice(order), slice(order, None)
        return cls(*(tuple(tuple(row[j]) for row in rows[i]) for i in parts for j in parts))
