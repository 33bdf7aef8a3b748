"""Symbols that set the structure of a system, as an exponent does, and so cannot be retuned."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import sympy
from sympy import Expr

from modgen._base.errors import InputError, quoted
from modgen._system.model import System
from modgen._system.numbers import brief


class FixedNames:
    """`given` holds the names that have values. Only a mapping to Parameters holds those too."""

    def __init__(self, given: Collection[str]) -> None:
        self._given = given if isinstance(given, Mapping) else {}
        self.values: dict[str, Expr] = {}

    def resolved(self, expression: Expr, role: str = "The exponent") -> Expr:
        """Put in the values of the symbols, and remember them."""
        symbols = sorted(expression.free_symbols, key=str)
        for name in (symbol.name for symbol in symbols):
            value = getattr(self._given.get(name), "value", None)
            if value is None:
                raise InputError(
                    f"{role} {brief(expression)} must be a whole number, as it fixes the block's "
                    f"structure. Write the number, or give {name} its value along with this source."
                )
            self.values[name] = _whole(name, str(value))
        if any(power.exp.free_symbols for power in expression.atoms(sympy.Pow)):
            raise InputError(f"{role} {brief(expression)} cannot have a symbol as its exponent.")
        return expression.xreplace({symbol: self.values[symbol.name] for symbol in symbols})

    def noted[S: System](self, system: S, written: Collection[str]) -> S:
        """Mark the names that were used up. `written` holds all symbols of the source."""
        if not self.values:
            return system
        listed = ", ".join(f"{name} = {value}" for name, value in self.values.items())
        notes = [f"Fixed at generation, and no parameter of the block: {listed}."]
        gone = sorted(set(written) - {s.name for s in system.symbols} - self.values.keys())
        if gone:
            notes.append(f"With these values the system does not hold {', '.join(gone)}.")
        return replace(system, notes=(*system.notes, *notes), fixed=(*self.values, *gone))


def _whole(name: str, value: str) -> Expr:
    try:
        if (number := float(value)).is_integer():
            return sympy.Integer(int(number))
    except ValueError:
        pass
    raise InputError(
        f"{name} fixes the block's structure, so it must be a whole number, not {quoted(value)}."
    )
