"""The elements that are plain rational functions of their arguments."""

from modgen._system.model import Design
from modgen._system.numbers import ONE, ZERO
from modgen._system.polynomial import VARIABLE
from modgen._system.rational import Rational, from_coefficients

RATIONAL_ELEMENTS = ("lead_lag", "pid")


def rational_of(design: Design) -> Rational:
    pid = _parallel_pid if "Kp" in design.arguments else _standard_pid
    function = pid(design) if design.family == "pid" else _lead_lag(design)
    return function**-1 if design.inverted else function


def _lead_lag(design: Design) -> Rational:
    given = design.arguments
    lag = Rational(given["gain"], (), ((ONE, given["T_lag"]),))
    return from_coefficients((ONE, given["T_lead"])) * lag


def _standard_pid(design: Design) -> Rational:
    """k*(1 + 1/(Ti*s) + Td*s/(Td/Nd*s + 1)), less the parts whose time is left out."""
    given = design.arguments
    k, Ti, Td = given["k"], given.get("Ti"), given.get("Td")
    if Td is None:
        return Rational(k) if Ti is None else Rational(k, ((1 / Ti, ONE),), (VARIABLE,))
    lag = Td / given["Nd"]
    lead = lag * (given["Nd"] + 1)
    if Ti is None:
        return Rational(k, ((ONE, lead),), ((ONE, lag),))
    return Rational(k, ((1 / Ti, 1 + lag / Ti, lead),), (VARIABLE, (ONE, lag)))


def _parallel_pid(design: Design) -> Rational:
    """Kp + Ki/s + Kd*s/(Tf*s + 1), less the parts whose argument is left out."""
    given = design.arguments
    Kp, Ki, Kd, Tf = (given.get(name, ZERO) for name in ("Kp", "Ki", "Kd", "Tf"))
    above = (Ki,) * ("Ki" in given) + (Kp + Ki * Tf,) + (Kd + Kp * Tf,) * ("Kd" in given)
    below = (VARIABLE,) * ("Ki" in given) + ((ONE, Tf),) * ("Tf" in given)
    return Rational(ONE, (above,), below) if len(above) > 1 else Rational(Kp)
