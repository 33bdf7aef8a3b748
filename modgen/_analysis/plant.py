"""What is analysed: a state-space system, and how it is sampled."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import sympy

from modgen._analysis.fields.field import to_array
from modgen._base import limits
from modgen._base.errors import InputError
from modgen._base.methods import Method
from modgen._system.described import StateMatrices
from modgen._system.model import StateSpace, System
from modgen._system.numbers import Values, exact
from modgen._system.roots.poles import poles_of, zeros_of


@dataclass(frozen=True)
class Plant:
    system: StateSpace
    sample_period: sympy.Expr | None = None
    method: Method | None = None  # None unless a continuous system is sampled
    prewarp: sympy.Expr | None = None
    # What `system` realizes, with the values of its symbols. None if every entry counts as exact.
    source: tuple[System, Values] | None = None
    unsampled: Plant | None = None  # where `system` is a discrete equivalent with other states

    @property
    def order(self) -> int:
        return len(self.system.A)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of outputs and inputs."""
        return len(self.system.D), max(map(len, self.system.D), default=0)

    @property
    def discrete(self) -> bool:
        return self.system.domain == "z" or self.method is not None

    @property
    def is_exponential(self) -> bool:
        """Whether the system is sampled so that Ad = exp(A*T)."""
        return self.method is not None and self.method.is_exponential

    @cached_property
    def matrices(self) -> StateMatrices:
        """The matrices as arrays of sympy expressions."""
        n, (p, m) = self.order, self.shape
        pairs = zip(self.system.matrices, ((n, n), (n, m), (p, n), (p, m)), strict=True)
        return StateMatrices(*(to_array(chain(*rows), *shape) for rows, shape in pairs))

    @cached_property
    def expressions(self) -> set[sympy.Expr]:
        """All distinct entries and options."""
        return {self.sample_period, self.prewarp}.union(*chain(*self.system.matrices)) - {None}

    @cached_property
    def symbols(self) -> dict[str, sympy.Symbol]:
        return {symbol.name: symbol for value in self.expressions for symbol in value.free_symbols}

    @property
    def time(self) -> sympy.Symbol:
        return self._unused_symbol("k" if self.discrete else "t")

    @property
    def variable(self) -> sympy.Symbol:
        return self._unused_symbol("z" if self.discrete else "s")

    def _unused_symbol(self, name: str) -> sympy.Symbol:
        while name in self.symbols:
            name += "_"
        return sympy.Symbol(name)

    def known_roots(self, channel: tuple[int, int] | None = None) -> list[complex] | None:
        """Return the poles of the source, or the zeros of a channel, as `_system` finds them."""
        if self.source is None:
            return None
        system, values = self.source
        if channel and isinstance(system, StateSpace):
            i, j = channel
            B = tuple((row[j],) for row in system.B)
            system = replace(system, B=B, C=(system.C[i],), D=((system.D[i][j],),))
        with suppress(InputError):  # they are beyond the floats, where the analysis still works
            return zeros_of(system, values) if channel else poles_of(system, values)
        return None

    def check(self) -> None:
        """Raise an InputError unless the parts fit together."""
        n, (p, m) = self.order, self.shape
        for name, rows, columns in (("A", n, n), ("B", n, m), ("C", p, n)):
            matrix = getattr(self.system, name)
            if [len(row) for row in matrix] != [columns] * rows:
                raise InputError(
                    f"{name} is {len(matrix)}x{max(map(len, matrix), default=0)}, but must be "
                    f"{rows}x{columns}: A has {n} rows and D is {p}x{m}."
                )
        for value in self.expressions:
            _require_real(value, "The system")
        method = self.method
        check_sampling(self.sample_period, method, self.prewarp)
        if method and method.needs_strictly_proper and self.matrices.D.astype(bool).any():
            raise InputError(
                f"The method '{method.name}' needs D = 0: an impulse in y cannot be sampled."
            )


def check_sampling(
    period: sympy.Expr | None, method: Method | None, prewarp: sympy.Expr | None
) -> None:
    if period is not None and period.is_positive is False:
        raise InputError(f"The sample period must be positive, not {period}.")
    if prewarp is None:
        return
    if not (method and method.can_prewarp) or period is None:
        raise InputError("prewarp needs a continuous system, a sample period and method 'tustin'.")
    if prewarp.is_positive is False or (1 - 2 * prewarp * period).is_positive is False:
        raise InputError(
            f"prewarp must lie between 0 and half the sample rate, {1 / (2 * period)} Hz, "
            f"not at {prewarp} Hz."
        )


def without_ports(system: StateSpace) -> StateSpace:
    """Return the system without its inputs and outputs."""
    return replace(system, B=((),) * len(system.A), C=(), D=())


def require_order(order: int, what: str, limit: int = limits.DENSE_ORDER) -> None:
    if order > limit:
        raise InputError(f"The limit for {what} is {limit} states, and there are {order}.")


def _require_real(value: sympy.Expr, owner: str) -> None:
    unusable = value.has(sympy.I, sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)
    if unusable or (value.is_number and value.is_real is False):
        raise InputError(f"{owner} must be real and finite, but holds {value}.")


def checked_expression(value: object, owner: str) -> sympy.Expr:
    """Read a number or a sympy expression. A float means the decimal that it prints as."""
    try:
        result = sympy.sympify(value, strict=True)  # strict: text is never evaluated
    except sympy.SympifyError:
        result = None
    if not isinstance(result, sympy.Expr) or result.is_Matrix:
        raise InputError(f"{owner} takes numbers or sympy expressions, not {value!r:.60}.")
    _require_real(result, owner)
    return result.xreplace({x: _decimal(x) for x in result.atoms(sympy.Float)})


def _decimal(x: sympy.Float) -> sympy.Rational:
    is_double = sympy.Rational(x) == sympy.Rational(float(x)) if abs(x) < 1e308 else False
    return exact(float(x)) if is_double else sympy.Rational(str(x))
