"""The options that flags, specs and Python each spell in their own way."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import fields

from modgen._base.characters import ascii_name
from modgen._base.errors import InputError, did_you_mean, quoted
from modgen._base.options import LIMIT_MODES, Signal
from modgen._base.spelling import Choices

SIGNAL_FIELDS = tuple(field.name for field in fields(Signal))
_PORT = re.compile(r"[uy](?:\[[1-9][0-9]{0,5}\])?")


def limit_mode(spelling: object) -> str | None:
    if spelling is None:
        return None
    if not isinstance(spelling, str):
        raise InputError(f"limit must be one of {', '.join(LIMIT_MODES)}.")
    return Choices(LIMIT_MODES).named(spelling, "limit mode")


def input_names(given: object, option: str = "inputs") -> tuple[str, ...]:
    """Read a name or a list of names. A sympy symbol counts as its name."""
    listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    names = [getattr(item, "name", item) for item in listed]
    if not all(isinstance(name, str) and name.strip() for name in names):
        raise InputError(f"{option} must be the name of a parameter, or a list of such names.")
    return tuple(dict.fromkeys(ascii_name(str(name).strip()) for name in names))


def signals_of_flags(assignments: Iterable[str]) -> dict[str, Signal]:
    signals: dict[str, Signal] = {}
    for assignment in assignments:
        port, _, rest = (part.strip() for part in assignment.partition("="))
        if not rest.strip(":"):
            raise InputError(
                f"--signal takes u=NAME[:UNIT[:TEXT]], or the same for y, but got "
                f"{quoted(assignment)}."
            )
        _add(signals, port, Signal(*(part.strip() or None for part in rest.split(":", 2))))
    return signals


def signals_of_tables(tables: object) -> dict[str, Signal]:
    """Read a table, or a list of tables, for each of u and y. A name stands for its table."""
    if not isinstance(tables, Mapping):
        raise InputError('signals must be a table, such as {"u": {"name": "speed"}}.')
    signals: dict[str, Signal] = {}
    for port, given in tables.items():
        if isinstance(given, list | tuple):
            for number, table in enumerate(given, 1):
                _add(signals, f"{port}[{number}]", _signal(table))
        else:
            _add(signals, str(port), _signal(given))
    return signals


def _signal(table: object) -> Signal:
    if isinstance(table, str):
        return Signal(table)
    if not isinstance(table, Mapping):
        raise InputError("A signal must be a table of name, unit and description.")
    for key, text in table.items():
        if key not in SIGNAL_FIELDS:
            hint = did_you_mean(str(key), SIGNAL_FIELDS)
            raise InputError(f"A signal has no field {quoted(str(key))}. {hint}")
        if text is not None and not isinstance(text, str):
            raise InputError(f"The {key} of a signal must be text.")
    return Signal(**table)


def _add(signals: dict[str, Signal], port: str, signal: Signal) -> None:
    if not _PORT.fullmatch(port):
        raise InputError(
            f"{quoted(port)} is no input or output. Write u or y, or for one of several u[1], "
            "u[2] and so on."
        )
    if port in signals:
        raise InputError(f"The signal {port} is given twice.")
    signals[port] = signal
