"""Declare the symbols that the user wrote as the parameters of a block."""

from collections.abc import Iterable, Sequence

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._base.options import Parameter
from modgen._generate.problem.model import (
    Declaration,
    designs_of,
)
from modgen._generate.problem.naming import RESERVED, Names
from modgen._generate.problem.roles import role_of
from modgen._generate.problem.settings import with_settings
from modgen._read.joined_names import product_hint
from modgen._system.model import (
    System,
    leaves_of,
)
from modgen._system.numbers import symbol


def declare_symbols(
    parts: Sequence[System], block: str, settings: dict[str, Parameter], signals: Iterable[str] = ()
) -> tuple[list[System], Names, list[Declaration], list[str]]:
    """Declare the user's symbols, under other names where theirs are taken. Uses up `settings`."""
    leaves = [leaf for part in parts for leaf in leaves_of(part)]
    owners = {s: leaf for leaf in reversed(leaves) for s in leaf.symbols}
    symbols = list(dict.fromkeys(s for part in parts for s in part.symbols))
    if len(symbols) > limits.SYMBOLS:
        raise InputError(
            f"The system has {len(symbols)} symbols, past the limit of {limits.SYMBOLS}."
        )
    missing = [s.name for s in symbols if settings.get(s.name, Parameter()).value is None]
    if missing:
        flags = " ".join(f"--set {name}=..." for name in missing[:6])
        hint = f"{hint} Otherwise add" if (hint := product_hint(missing)) else "Add"
        raise InputError(
            f"No value is given for {', '.join(missing[:20])}. {hint} {flags} on the command line, "
            f'set = {{ {missing[0]} = ... }} in a spec, or parameters={{"{missing[0]}": ...}} in '
            "Python."
        )
    names = Names([block, *signals, *(s.name for s in symbols)])
    declarations, renaming, notes = [], {}, []
    for old in symbols:
        name = names.fresh(old.name) if old.name in RESERVED or old.name == block else old.name
        if name != old.name:
            renaming[old] = symbol(name)
            notes.append(f"The parameter {old.name} is named {name}: its own name is taken.")
        owner = owners.get(old, parts[0])  # In a diagram, a symbol may stand in no part.
        blank = Declaration(name, (), *role_of(old, owner))
        is_argument = any(old in design.arguments.values() for design in designs_of(owner))
        declarations.append(with_settings(blank, settings.pop(old.name), is_argument))
    renamed = [part.substituted(renaming) if renaming else part for part in parts]
    return renamed, names, declarations, notes
