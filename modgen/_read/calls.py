"""The constructors that the language and the Python API share, by name."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from sympy import Expr

from modgen._base.errors import InputError, did_you_mean
from modgen._base.spelling import Choices, folded
from modgen._read.operands import as_operand, finished
from modgen._system import connection, constructors, dead_time, digital, sparse
from modgen._system.designs import catalog
from modgen._system.designs.constructors import design, keywords_of
from modgen._system.effort import SYMBOLIC, spend
from modgen._system.minimal import minreal
from modgen._system.model import Series, System
from modgen._system.numbers import ONE
from modgen._system.quantities import in_unit
from modgen._system.reduction import balred


def _feedback(G: Any, H: Any = ONE, sign: Any = -ONE) -> System:
    if isinstance(sign, bool) or sign not in (1, -1):
        raise InputError("The sign of feedback must be -1 or 1.")
    return connection.feedback(as_operand(G), as_operand(H), int(sign))


_GENERAL: dict[str, tuple[Callable[..., Any], tuple[str, ...], int]] = {
    # name: the constructor, its arguments, and how many of them it needs
    "tf": (constructors.tf, ("num", "den", "sample_period"), 1),
    "zpk": (constructors.zpk, ("zeros", "poles", "gain", "sample_period"), 2),
    "factors": (constructors.factors, ("k", "n1", "n2", "d1", "d2"), 0),
    "ss": (constructors.ss, ("A", "B", "C", "D", "sample_period"), 3),
    "dss": (sparse.dss, ("A", "B", "C", "D", "E", "sample_period"), 5),
    "balred": (
        lambda G, **size: balred(finished(as_operand(G)), **size),
        ("G", "order", "tolerance", "keep_dc"),
        1,
    ),
    "feedback": (_feedback, ("G", "H", "sign"), 1),
    "minreal": (lambda G: minreal(finished(as_operand(G))), ("G",), 1),
    "delay": (dead_time.delay, ("T",), 1),
    "moving_average": (dead_time.moving_average, ("T", "samples", "sample_period"), 0),
    "sos": (digital.sos, ("matrix", "gain", "sample_period"), 1),
    "fir": (digital.fir, ("taps", "sample_period"), 1),
    "filt": (digital.filt, ("b", "a", "sample_period"), 1),
    "conv": (constructors.conv, ("a", "b"), 2),
}
SYSTEM_ARGUMENTS = ("G", "H")
OF_SYSTEMS = tuple(name for name, (_, known, _) in _GENERAL.items() if known[0] == "G")
_ALWAYS_CALLS = (
    "tf",
    "zpk",
    "factors",
    "ss",
    *catalog.FAMILIES,
    "notch",
    "lead_lag",
    "pid",
    "pade",
)
CONSTRUCTORS = Choices(
    (*_GENERAL, *catalog.FAMILIES, *catalog.ELEMENTS),
    {alias: name for name, family in catalog.FAMILIES.items() for alias in family.aliases},
)
_ORDER_NOTES = {
    "pid": "pid takes k, Ti, Td and Nd in this order, not MATLAB's Kp, Ki and Kd. For those, write "
    "pid(Kp=..., Ki=..., Kd=..., Tf=...).",
    "pid2": "pid2 takes k, Ti, Td, Nd, wp and wd in this order, not MATLAB's Kp, Ki, Kd, Tf, b and "
    "c. For those, give k=Kp, Ti=Kp/Ki, Td=Kd/Kp, Nd=Kd/(Kp*Tf), wp=b and wd=c.",
}
FILTER_ARGUMENTS = (
    "Unlike in MATLAB, f_cut comes second and is in Hz, and A_ripple and A_stop need their names."
)
_MATLAB_FILTERS = ("butter", "cheby1", "cheby2", "ellip")


def parameters_among(given: Collection[str]) -> frozenset[str]:
    """Return the names that stay factors before a bracket, as in delay(s + 1) with a value."""
    return frozenset(name for name in given if CONSTRUCTORS.find(name) not in _ALWAYS_CALLS)


def argument_names(name: str, positional: int, keywords: Sequence[str]) -> list[str]:
    """Return the proper name of each argument of a call, positional ones first."""
    known = _GENERAL[name][1] if name in _GENERAL else keywords_of(name)
    # Other tools put ripple before frequency, so a third bare number could be misread.
    allowed = 3 if name in catalog.FAMILIES else 4 if name == "pid" else len(known)
    if positional > allowed:
        hint = f" {FILTER_ARGUMENTS}" * (name in catalog.FAMILIES)
        raise InputError(
            f"{name} takes at most {allowed} arguments without a name: "
            f"{', '.join(known[:allowed])}.{hint}"
        )
    names = list(known[:positional])
    by_lower_case = {argument.lower(): argument for argument in known}
    for keyword in keywords:
        proper = by_lower_case.get(keyword.lower())
        if proper is None:
            raise InputError(f"{name} has no argument '{keyword}'. {did_you_mean(keyword, known)}")
        if proper in names:
            raise InputError(f"{name} is given {proper} twice.")
        names.append(proper)
    return names


def noting_order(system: System, name: str, positional: int) -> System:
    """Add a note where other tools give that many unnamed arguments another meaning."""
    if name in _ORDER_NOTES and positional > 1:
        return replace(system, notes=(*system.notes, _ORDER_NOTES[name]))
    return system


def marking_digital(system: System, spelling: str, positional: Sequence[Any]) -> System:
    """Mark a call such as butter(4, 0.2), whose frequency MATLAB would not read in Hz."""
    is_bare = len(positional) > 1 and isinstance(positional[1], Expr)
    if is_bare and folded(spelling) in _MATLAB_FILTERS and isinstance(system, Series):
        return replace(system, designs=(replace(system.designs[0], looks_digital=True),))
    return system


def construct(name: str, arguments: Mapping[str, Any]) -> System:
    spend(10 * SYMBOLIC)
    if name not in _GENERAL:
        return design(name, arguments)
    constructor, known, needed = _GENERAL[name]
    for argument in known[:needed]:
        if argument not in arguments:
            raise InputError(f"{name} needs {argument}: it takes {', '.join(known)}.")
    given = dict(arguments)
    if "sample_period" in given:
        given["sample_period"] = in_unit(given["sample_period"], "s", "sample_period")
    system: System = constructor(**given)
    return system
