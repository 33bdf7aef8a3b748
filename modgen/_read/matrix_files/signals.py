"""The names that a file gives to inputs and outputs, as Modelica identifiers."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import count

from modgen._base import limits
from modgen._base.characters import ascii_name
from modgen._base.names import class_name_fault
from modgen._base.options import Signal
from modgen._system.described import Interface

# The generator renames a signal that clashes, but it names these parameters after the signals.
_LATER_PARAMETERS = frozenset({"u0", "y0", "u_nominal"})


def interface_of(
    shape: tuple[int, int],
    inputs: Sequence[str],
    outputs: Sequence[str],
    u0: Sequence[float] = (),
    y0: Sequence[float] = (),
) -> Interface | None:
    """Lists that do not fit the `shape`, the numbers of outputs and inputs, are left out."""
    sides = [
        (names if len(names) == size and not _are_defaults(names, letter) else (), letter)
        for names, size, letter in ((inputs, shape[1], "u"), (outputs, shape[0], "y"))
    ]
    taken = {*_LATER_PARAMETERS, *(letter for names, letter in sides if not names)}
    named_inputs, named_outputs = (_signals(names, letter, taken) for names, letter in sides)
    interface = Interface(
        named_inputs,
        named_outputs,
        tuple(u0) if len(u0) == shape[1] and any(u0) else (),
        tuple(y0) if len(y0) == shape[0] and any(y0) else (),
    )
    return None if interface == Interface() else interface


def _are_defaults(names: Sequence[str], letter: str) -> bool:
    return list(names) == [letter] or all(
        name in ("", f"{letter}[{k}]", f"{letter}({k})") for k, name in enumerate(names, 1)
    )


def _signals(names: Sequence[str], letter: str, taken: set[str]) -> tuple[Signal, ...]:
    signals = []
    for number, given in enumerate(names, 1):
        stem = _identifier(given, letter) or f"{letter}{number}"
        candidates = (stem if k == 1 else f"{stem}_{k}" for k in count(1))
        if stem in taken or class_name_fault(stem):
            stem += "_in" if letter == "u" else "_out"
        name = next(candidate for candidate in candidates if candidate not in taken)
        taken.add(name)
        shown = "".join(c for c in given[: limits.NAME_CHARACTERS] if c.isprintable())
        signals.append(Signal(name, description=shown if shown not in ("", name) else None))
    return tuple(signals)


def _identifier(given: str, letter: str) -> str:
    decomposed = unicodedata.normalize("NFKD", ascii_name(given))
    plain = "".join(c for c in decomposed if not unicodedata.combining(c))
    name = "_".join(re.findall("[A-Za-z0-9_]+", plain))[: limits.NAME_CHARACTERS - 10]
    return f"{letter}_{name}" if name[:1].isdigit() else name
