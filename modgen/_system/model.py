"""The kinds of system."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import sympy
from sympy import Expr

from modgen._system.described import Described as Described
from modgen._system.described import Domain as Domain
from modgen._system.diagram.netlist import Netlist
from modgen._system.polynomial import Polynomial, total_degree
from modgen._system.rational import Rational
from modgen._system.sparse_model import SparseStateSpace as SparseStateSpace

type Matrix = tuple[tuple[Expr, ...], ...]


@dataclass(frozen=True)
class Specification:
    """The band edges in Hz and the attenuations in dB that a filter was designed for."""

    f_pass: tuple[float, ...]
    f_stop: tuple[float, ...]
    A_pass: float
    A_stop: float
    arguments: Mapping[str, float]  # of the design that follows from it, but for the gain
    margin: float  # of that continuous filter in the stop band, in dB
    reached: tuple[float, ...]  # the frequencies at which it reaches A_stop

    def bands(self, filter_type: str) -> list[tuple[bool, float, float]]:
        """Return whether each band passes, and its ends. These go from 0 to infinity."""
        edges = [0.0, *sorted(self.f_pass + self.f_stop), math.inf]
        first = filter_type in ("lowpass", "bandstop")
        return [(first != (k == 2), edges[k], edges[k + 1]) for k in range(0, len(edges), 2)]

    def allowance(self, passes: bool) -> float:
        """Return the miss in dB that does not count. Any sampling moves an edge a little."""
        return min(0.05 * (self.A_pass if passes else self.A_stop), 0.1)


@dataclass(frozen=True)
class Design:
    """A filter or an element. Only `arguments` can be retuned; the rest fixes the structure."""

    family: str
    arguments: Mapping[str, Expr]
    order: int = 1
    type: str = "lowpass"
    normalized: bool = True
    inverted: bool = False
    specification: Specification | None = field(default=None, compare=False)
    # Whether it was called as MATLAB's digital filters are, as in butter(4, 0.2).
    looks_digital: bool = field(default=False, compare=False)

    def substituted(self, replacements: dict[Expr, Expr]) -> Self:
        arguments = {name: value.xreplace(replacements) for name, value in self.arguments.items()}
        return replace(self, arguments=arguments)


@dataclass(frozen=True)
class Series(Described):
    """A transfer function: a rational part in series with any number of designs."""

    rational: Rational
    designs: tuple[Design, ...] = ()
    domain: Domain | None = None  # None where nothing has said which, as for a constant
    # Where the user paired the factors: for each denominator, the degree of its numerator.
    sections: tuple[int, ...] = field(default=(), kw_only=True)

    @property
    def pairs(self) -> list[tuple[Polynomial | None, Polynomial]]:
        """The numerator, if any, and the denominator of each of the user's sections."""
        above = iter(self.rational.numerator)
        below = zip(self.sections, self.rational.denominator, strict=False)
        return [(next(above) if degree else None, factor) for degree, factor in below]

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

    def substituted(self, replacements: dict[Expr, Expr]) -> Series:
        designs = tuple(design.substituted(replacements) for design in self.designs)
        return replace(self, rational=self.rational.substituted(replacements), designs=designs)


@dataclass(frozen=True)
class StateSpace(Described):
    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix
    domain: Domain = "s"

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.D), len(self.D[0])

    @property
    def matrices(self) -> tuple[Matrix, Matrix, Matrix, Matrix]:
        return self.A, self.B, self.C, self.D

    @property
    def rows(self) -> Matrix:
        """[A, B; C, D]."""
        return tuple(a + b for a, b in zip(self.A + self.C, self.B + self.D, strict=True))

    @property
    def symbols(self) -> tuple[Expr, ...]:
        return _symbols_in(entry for matrix in self.matrices for row in matrix for entry in row)

    def substituted(self, replacements: dict[Expr, Expr]) -> StateSpace:
        A, B, C, D = (
            tuple(tuple(entry.xreplace(replacements) for entry in row) for row in matrix)
            for matrix in self.matrices
        )
        return replace(self, A=A, B=B, C=C, D=D)


@dataclass(frozen=True)
class _Timed(Described):
    """A continuous element with one input, one output and one length of time."""

    time: Expr
    domain: Domain = "s"

    @property
    def symbols(self) -> tuple[Expr, ...]:
        return _symbols_in([self.time])

    def substituted(self, replacements: dict[Expr, Expr]) -> Self:
        return replace(self, time=self.time.xreplace(replacements))


@dataclass(frozen=True)
class Delay(_Timed):
    """The dead time exp(-s*time)."""


@dataclass(frozen=True)
class MovingAverage(_Timed):
    """The mean over the last `time` seconds, (1 - exp(-s*time))/(s*time)."""


@dataclass(frozen=True)
class Pid2(Described):
    """A PID controller with set-point weights, whose inputs are set point and measurement."""

    design: Design
    domain: Domain = "s"

    @property
    def shape(self) -> tuple[int, int]:
        return 1, 2

    @property
    def symbols(self) -> tuple[Expr, ...]:
        return _symbols_in(self.design.arguments.values())

    @property
    def from_measurement(self) -> Series:
        """The way from the measurement to the output, but for its sign."""
        return Series(Rational(), (replace(self.design, family="pid"),), "s")

    def substituted(self, replacements: dict[Expr, Expr]) -> Self:
        return replace(self, design=self.design.substituted(replacements))


@dataclass(frozen=True)
class Connection(Described):
    """A system made of other systems. Its states are theirs, in the order of `parts`."""

    parts: tuple[System, ...]
    domain: Domain | None = None

    @property
    def symbols(self) -> tuple[Expr, ...]:
        return tuple(dict.fromkeys(s for part in self.parts for s in part.symbols))

    def substituted(self, replacements: dict[Expr, Expr]) -> Self:
        return replace(self, parts=tuple(part.substituted(replacements) for part in self.parts))


@dataclass(frozen=True)
class Product(Connection):
    """Parts in series, in the order of the signal. A scalar constant scales every channel."""

    @property
    def shape(self) -> tuple[int, int]:
        shapes = [part.shape for part in self.parts if not is_constant(part)] or [(1, 1)]
        return shapes[-1][0], shapes[0][1]


@dataclass(frozen=True)
class Sum(Connection):
    """Parts of one shape in parallel."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.parts[0].shape


@dataclass(frozen=True)
class Feedback(Connection):
    """y = G*(u + sign*H*y) for the parts G and H. A scalar constant H scales every channel."""

    sign: int = field(default=-1, kw_only=True)

    @property
    def shape(self) -> tuple[int, int]:
        return self.parts[0].shape


@dataclass(frozen=True)
class TransferMatrix(Connection):
    """Parts with one input and one output each, listed row by row."""

    columns: int = field(kw_only=True)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.parts) // self.columns, self.columns

    @property
    def rows(self) -> list[Sequence[System]]:
        return [self.parts[k : k + self.columns] for k in range(0, len(self.parts), self.columns)]


@dataclass(frozen=True)
class Diagram(Connection):
    """Parts and static nodes that named signals join. Each element says where a part stands."""

    netlist: Netlist = field(kw_only=True)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.netlist.outputs), len(self.netlist.inputs)

    @property
    def symbols(self) -> tuple[Expr, ...]:
        """The parameters, in the order in which the text first names them."""
        used = {*super().symbols, *_symbols_in(self.netlist.expressions)}
        return tuple(symbol for symbol in self.netlist.parameters if symbol in used)

    def substituted(self, replacements: dict[Expr, Expr]) -> Self:
        netlist = self.netlist.substituted(replacements)
        return replace(super().substituted(replacements), netlist=netlist)


# These two are plain unions, since isinstance takes no type alias.
Leaf = Series | StateSpace | SparseStateSpace | Delay | MovingAverage | Pid2
System = Leaf | Product | Sum | Feedback | TransferMatrix | Diagram


def is_constant(system: System) -> bool:
    return isinstance(system, Series) and not system.designs and system.rational.is_constant


def described_like[Kind: System](system: Kind, original: System) -> Kind:
    """Give another form of a system what the original says of its time and its signals."""
    kept = ("domain", "sample_period", "notes", "interface")
    return replace(system, **{name: getattr(original, name) for name in kept})


def leaves_of(system: System) -> Iterator[Leaf]:
    if isinstance(system, Connection):
        for part in system.parts:
            yield from leaves_of(part)
    else:
        yield system


def _symbols_in(expressions: Iterable[Expr]) -> tuple[Expr, ...]:
    found = (
        symbol
        for expression in expressions
        if not expression.is_Rational
        for symbol in sorted(expression.free_symbols, key=sympy.default_sort_key)
    )
    return tuple(dict.fromkeys(found))
