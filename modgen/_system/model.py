"""The kinds of system."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import sympy
from sympy import Expr

from modgen._system.polynomial import total_degree
from modgen._system.rational import Rational

Matrix: TypeAlias = tuple[tuple[Expr, ...], ...]
Domain: TypeAlias = Literal["s", "z"]


@dataclass(frozen=True)
class Design:
    """A filter or an element. Only `arguments` can be retuned; the rest fixes the structure."""

    family: str
    arguments: Mapping[str, Expr]
    order: int = 1
    type: str = "lowpass"
    normalized: bool = True
    inverted: bool = False


@dataclass(frozen=True)
class Series:
    """A transfer function: a rational part in series with any number of designs."""

    rational: Rational
    designs: tuple[Design, ...] = ()
    domain: Domain | None = None  # None where nothing has said which, as for a constant
    sample_period: Expr | None = None
    notes: tuple[str, ...] = ()

    @property
    def symbols(self) -> tuple[Expr, ...]:
        arguments = (value for design in self.designs for value in design.arguments.values())
        return _symbols_in((*self.rational.expressions, *arguments))

    @property
    def is_delay_line(self) -> bool:
        """Whether this is an FIR filter or a delay: a system in z with all poles at 0."""
        below = self.rational.denominator
        at_origin = all(c == 0 for factor in below for c in factor[:-1])
        return self.domain == "z" and at_origin and total_degree(below) > 0

    def substituted(self, replacements: dict[Expr, Expr]) -> "Series":
        designs = tuple(
            replace(d, arguments={k: v.xreplace(replacements) for k, v in d.arguments.items()})
            for d in self.designs
        )
        return replace(self, rational=self.rational.substituted(replacements), designs=designs)


@dataclass(frozen=True)
class StateSpace:
    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix
    domain: Domain = "s"
    sample_period: Expr | None = None
    notes: tuple[str, ...] = ()

    @property
    def is_siso(self) -> bool:
        return len(self.D) == 1 and len(self.D[0]) == 1

    @property
    def matrices(self) -> tuple[Matrix, Matrix, Matrix, Matrix]:
        return self.A, self.B, self.C, self.D

    @property
    def symbols(self) -> tuple[Expr, ...]:
        return _symbols_in(entry for matrix in self.matrices for row in matrix for entry in row)

    def substituted(self, replacements: dict[Expr, Expr]) -> "StateSpace":
        A, B, C, D = (
            tuple(tuple(entry.xreplace(replacements) for entry in row) for row in matrix)
            for matrix in self.matrices
        )
        return replace(self, A=A, B=B, C=C, D=D)


System: TypeAlias = Series | StateSpace


def _symbols_in(expressions: Iterable[Expr]) -> tuple[Expr, ...]:
    found = (
        symbol
        for expression in expressions
        if not expression.is_Rational
        for symbol in sorted(expression.free_symbols, key=sympy.default_sort_key)
    )
    return tuple(dict.fromkeys(found))
