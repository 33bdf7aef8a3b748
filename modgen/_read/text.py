"""Read a source or a value from its text."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from modgen._base.errors import InputError
from modgen._read import calls, displays, joined_names
from modgen._read.diagram.files import diagram_in_file
from modgen._read.diagram.reader import read_diagram
from modgen._read.evaluator import Evaluator, names_under
from modgen._read.evaluator import variable_among as variable_among
from modgen._read.matrix_files import names_file, system_in_file
from modgen._read.operands import (
    finished,
)
from modgen._read.syntax import parse, parse_value
from modgen._read.syntax.messages import pointing_into
from modgen._read.syntax.statements import is_diagram
from modgen._system.effort import counting
from modgen._system.model import System


@counting()
def read_system(text: str, given: Collection[str] = (), folder: Path = Path()) -> System:
    """Read a SOURCE. Names in `given` have values, so p, z, i and j among them are parameters.

    A mapping to Parameters says that no further values will come, and gives exponents theirs.
    """
    if is_diagram(text):
        return read_diagram(text, given, folder)
    if _names_a_file(text, folder):
        return diagram_in_file(folder / text, given) or system_in_file(text, folder)
    text = displays.formula_of(text)
    root = parse(text, calls.CONSTRUCTORS, calls.parameters_among(given))
    outside_calls = set(names_under(root, in_constructors=False))
    variable = variable_among(outside_calls, given)
    # In a constructor sT is no product, but a T there has a use of its own.
    names = outside_calls | (set(names_under(root, in_constructors=True)) & set(given))
    variable = variable or joined_names.joined_variable(names, given)
    products = joined_names.products(names, variable, given) if variable else {}
    evaluator = Evaluator(text, variable, given, folder, products)
    with pointing_into(text):
        system = evaluator.system(root)
        if evaluator.fixed.values:  # again, as such a name may also stand before its exponent
            system = evaluator.system(root)
    system = evaluator.fixed.noted(finished(system), evaluator.symbols)
    guesses = (f"{n} is read as {f}*s." for n, f in products.items() if n == f"{f}s")
    system = replace(system, notes=(*system.notes, *guesses))
    # Its value could otherwise land on a parameter that the block makes up, such as k.
    if valued := evaluator.symbols.intersection(given):
        for name in sorted(valued - {s.name for s in system.symbols} - set(system.fixed)):
            raise InputError(f"{name} is no coefficient of the system, so it cannot have a value.")
    return system


@counting()
def read_value(text: str, given: Collection[str] = ()) -> Any:
    """Read a number, quantity, symbolic expression or array."""
    with pointing_into(text):
        return Evaluator(text, None, given, Path()).value(parse_value(text, calls.CONSTRUCTORS))


def _names_a_file(text: str, folder: Path) -> bool:
    ends_in_comment = re.search(r"(?:^|\s)%\s[^\n]*\Z", text[-1000:])
    return names_file(text, folder) and not ends_in_comment
