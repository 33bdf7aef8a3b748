"""Connections built by hand, so that their tests depend on no reader."""

from modgen._generate.stages import read
from modgen._system import model
from modgen._system.numbers import exact, mp, symbol


def part(source):
    return read(str(source)) if isinstance(source, str | int | float) else source


def _joined(kind, sources, **more):
    parts = tuple(map(part, sources))
    return kind(parts, next((p.domain for p in parts if p.domain), None), **more)


def product(*parts):
    return _joined(model.Product, parts)


def total(*parts):
    return _joined(model.Sum, parts)


def loop(forward, back=1, sign=-1):
    return _joined(model.Feedback, (forward, back), sign=sign)


def matrix(*rows):
    return _joined(model.TransferMatrix, [x for row in rows for x in row], columns=len(rows[0]))


def delay(time):
    return model.Delay(exact(time))


def average(time):
    return model.MovingAverage(exact(time))


def design(family, order=1, **arguments):
    """Each argument is the symbol of its own name, if its value is None."""
    given = {k: symbol(k) if v is None else exact(v) for k, v in arguments.items()}
    found = model.Design(family, given, order)
    if family == "pid2":
        return model.Pid2(found)
    return model.Series(part(1).rational, (found,), "s")


def values(**numbers):
    return {name: mp.mpf(repr(number)) for name, number in numbers.items()}
