"""The syntax tree of the expression language. A position is an index into the text as typed."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

type Unit = Literal["Hz", "rad/s", "s", "dB"]


@dataclass(frozen=True)
class Numeral:
    position: int
    value: Fraction
    imaginary: bool = False


@dataclass(frozen=True)
class NumberWithUnit:
    """A whole argument or value such as ``2.5kHz``, with its prefix applied to `value`."""

    position: int
    value: Fraction
    unit: Unit


@dataclass(frozen=True)
class Name:
    position: int
    name: str


@dataclass(frozen=True)
class Text:
    position: int
    value: str


@dataclass(frozen=True)
class Addition:
    """Terms with their signs, 1 or -1. A negation is a sum of one term."""

    position: int
    terms: tuple[tuple[int, Node], ...]


@dataclass(frozen=True)
class Multiplication:
    """Factors with their exponents: 1 multiplies, -1 divides."""

    position: int
    factors: tuple[tuple[int, Node], ...]


@dataclass(frozen=True)
class Power:
    position: int
    base: Node
    exponent: Node


@dataclass(frozen=True)
class FunctionCall:
    position: int
    function: str
    arguments: tuple[Node, ...]
    keywords: tuple[tuple[str, Node], ...]


@dataclass(frozen=True)
class ArrayLiteral:
    """A vector, or a matrix as an array of arrays, however it was spelt."""

    position: int
    items: tuple[Node, ...]


type Node = (
    Numeral
    | NumberWithUnit
    | Name
    | Text
    | Addition
    | Multiplication
    | Power
    | FunctionCall
    | ArrayLiteral
)
