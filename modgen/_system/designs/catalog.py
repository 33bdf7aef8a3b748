"""The designs that exist, their arguments, and what those must satisfy."""

from dataclasses import dataclass

from sympy import Expr, GreaterThan

from modgen._system import printer
from modgen._system.conditions import Requirement, greater, nonzero
from modgen._system.designs.families import FAMILIES as FAMILIES
from modgen._system.model import Design
from modgen._system.numbers import ZERO, exact

ELEMENTS = {
    "notch": "Notch filter",
    "lead_lag": "Lead-lag element",
    "pid": "PID controller",
    "pid2": "PID controller with set-point weights",
    "pade": "Pade approximation of a delay",
}
TYPES = {
    "lowpass": "low-pass",
    "highpass": "high-pass",
    "bandpass": "band-pass",
    "bandstop": "band-stop",
}
BAND_TYPES = ("bandpass", "bandstop")
ORDER_LEFT_OUT = 0  # allowed for the filter of an inverse, which takes the lowest that works

_LARGEST_ATTENUATION = exact(1000)


@dataclass(frozen=True)
class Argument:
    """A tunable argument of a design."""

    description: str
    unit: str | None = None
    default: float | None = None
    positive: bool = True
    bypassed: bool = False  # whether 0 removes its factor from a block with bypass


_GAIN = Argument("Gain", default=1, positive=False)
_STANDARD_PID = {
    "k": _GAIN,
    "Ti": Argument("Integral time", "s"),
    "Td": Argument("Derivative time", "s", bypassed=True),
    "Nd": Argument("The derivative is filtered with time constant Td/Nd", default=10),
}
PARALLEL_PID = {
    "Kp": Argument("Proportional gain", default=0, positive=False),
    "Ki": Argument("Integral gain", positive=False),
    "Kd": Argument("Derivative gain", positive=False),
    "Tf": Argument("Time constant of the derivative's filter", "s", bypassed=True),
}
_ELEMENT_ARGUMENTS = {
    "notch": {
        "f": Argument("Frequency that is blocked", "Hz"),
        "Q": Argument("Quality factor: f over the width at -3 dB", default=1),
    },
    "lead_lag": {
        "T_lead": Argument("Lead time constant", "s", positive=False),
        "T_lag": Argument("Lag time constant", "s", bypassed=True),
        "gain": _GAIN,
    },
    "pid": _STANDARD_PID | PARALLEL_PID,
    "pid2": {
        **_STANDARD_PID,
        "wp": Argument("Weight of the set point in the proportional part", None, 1, positive=False),
        "wd": Argument("Weight of the set point in the derivative part", None, 0, positive=False),
    },
    "pade": {"delay": Argument("Delay time", "s", bypassed=True)},
}


def arguments_of(family: str, filter_type: str) -> dict[str, Argument]:
    if family in ELEMENTS:
        return _ELEMENT_ARGUMENTS[family]
    edge = FAMILIES[family].edge
    arguments = {"f_cut": Argument(edge.capitalize(), "Hz")}
    if filter_type in BAND_TYPES:
        arguments = {
            "f_min": Argument(f"Lower {edge}", "Hz"),
            "f_cut": Argument(f"Upper {edge}", "Hz"),
        }
    if FAMILIES[family].has_ripple:
        arguments["A_ripple"] = Argument("Ripple in the pass band", "dB", 0.5)
    if FAMILIES[family].has_zeros:
        arguments["A_stop"] = Argument("Least attenuation in the stop band", "dB", 60)
    return {**arguments, "gain": _GAIN}


def actions(design: Design) -> str:
    """Return P, PI, PD or PID for a controller."""
    given = design.arguments.keys()
    return "P" + "I" * bool(given & {"Ti", "Ki"}) + "D" * bool(given & {"Td", "Kd"})


def title(design: Design) -> str:
    if design.family in FAMILIES:
        family = FAMILIES[design.family].title
        name = f"{family} {TYPES[design.type]} filter of order {design.order}"
    elif design.family == "pade":
        name = f"{ELEMENTS['pade']}, of order {design.order}"
    else:
        name = ELEMENTS[design.family].replace("PID", actions(design))
    return f"{name}, inverted" if design.inverted else name


def degrees(design: Design) -> tuple[int, int]:
    """Return the degrees of the numerator and the denominator."""
    order = design.order
    if design.family in ("pid", "pid2"):
        above = len(design.arguments.keys() & {"Ti", "Td", "Ki", "Kd"})
        below = len(design.arguments.keys() & {"Ti", "Td", "Ki", "Tf"})
    elif design.family in ELEMENTS:
        above = below = 2 if design.family == "notch" else order
    else:
        below = 2 * order if design.type in BAND_TYPES else order
        zeros_at_infinity = order % 2 if FAMILIES[design.family].has_zeros else order
        above = below - zeros_at_infinity * (design.type in ("lowpass", "bandpass"))
    return (below, above) if design.inverted else (above, below)


def requirements(design: Design, bypass: bool = False) -> list[Requirement]:
    """With `bypass`, a time constant may be 0."""
    given = design.arguments
    known = arguments_of(design.family, design.type)

    def label(name: str) -> str:
        value: Expr = given[name]
        if value.is_number:
            return name
        text = printer.expression(value)
        return text if value.is_Symbol and text.startswith(name) else f"{name} = {text}"

    found = [
        Requirement(GreaterThan(value, 0, evaluate=False), f"{label(name)} must be positive or 0")
        if bypass and known[name].bypassed
        else Requirement(greater(value), f"{label(name)} must be positive")
        for name, value in given.items()
        if known[name].positive
    ]
    for lower, upper in (("f_min", "f_cut"), ("A_ripple", "A_stop")):
        if lower in given and upper in given:
            message = f"{label(lower)} must be less than {label(upper)}"
            found.append(Requirement(greater(given[upper], given[lower]), message))
    if design.inverted and "Kp" in given:
        leading = given.get("Kd", given["Kp"]) + given["Kp"] * given.get("Tf", ZERO)
        message = f"{printer.expression(leading)} must not be 0: the block divides by it"
        found.append(Requirement(nonzero(leading), message))
    elif design.inverted:
        found += [
            Requirement(nonzero(value), f"{label(name)} must not be 0: the block divides by it")
            for name, value in given.items()
            if not known[name].positive
        ]
    return found


def attenuation_limits(design: Design) -> list[Requirement]:
    """Checked when generating only: no filter in use comes near them."""
    return [
        Requirement(
            greater(_LARGEST_ATTENUATION - value, ZERO),
            f"{name} must be below {_LARGEST_ATTENUATION} dB",
        )
        for name, value in design.arguments.items()
        if name in ("A_ripple", "A_stop")
    ]
