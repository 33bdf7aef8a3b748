"""Text to syntax tree. Nothing here imports sympy, numpy or scipy, so bad input fails fast."""

from modgen._read.syntax.context import FUNCTIONS
from modgen._read.syntax.parser import parse, parse_value

__all__ = ["FUNCTIONS", "parse", "parse_value"]
