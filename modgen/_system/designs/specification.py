"""The lowest order that meets a specification of band edges and attenuations."""

import math
from collections.abc import Mapping
from typing import Any

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._system.designs import catalog
from modgen._system.designs.families import FAMILIES, loss_of
from modgen._system.effort import spend
from modgen._system.model import Design, Series, Specification, System
from modgen._system.numbers import ONE, Mpf, Values, evaluate_real, mp, rounded
from modgen._system.quantities import in_unit

SPECIFICATION = ("f_pass", "f_stop", "A_pass")

_SLACK = 1 + mp.mpf("1e-12")  # a specification that an order meets exactly takes that order


def lowest_order(family: str, given_type: str | None, given: Mapping[str, Any]) -> Design:
    """Return the continuous design that meets the pass-band edge exactly."""
    given = dict(given)
    if "A_ripple" in given and "A_pass" not in given:
        given["A_pass"] = given.pop("A_ripple")
    for name in given.keys() - {*SPECIFICATION, "A_stop", "gain"}:
        raise InputError(f"{name} follows from f_pass, f_stop, A_pass and A_stop: leave it out.")
    passes, stops = _specified(given, "f_pass", "Hz"), _specified(given, "f_stop", "Hz")
    a_pass, a_stop = (_attenuation(given, name) for name in ("A_pass", "A_stop"))
    if a_pass >= a_stop:
        raise InputError("A_pass must be less than A_stop.")
    filter_type = _type_of(passes, stops)
    if given_type not in (None, filter_type):
        raise InputError(f"f_pass and f_stop describe a {filter_type}, but type is {given_type}.")

    band = _Band(filter_type, passes, stops)
    prototype, losses = FAMILIES[family], (loss_of(a_pass), loss_of(a_stop))
    for order in range(1, limits.DESIGN_ORDER + 1):
        spend(200 + 5 * order)
        pass_edge, stop_edge = prototype.band_edges(order, *losses)
        if stop_edge <= band.room * pass_edge * _SLACK:
            break
    else:
        raise InputError(
            f"No {family} filter up to order {limits.DESIGN_ORDER} meets this specification. "
            "Move f_stop away from f_pass, or take a steeper family."
        )

    values = dict(zip(("f_cut", "f_min"), band.edges(1 / pass_edge)[::-1], strict=False))
    values |= {"A_ripple": a_pass, "A_stop": a_stop}
    arguments = {name: rounded(value, 15) for name, value in values.items()}
    # The attenuations count from the peaks of the pass band, and the gain is that at DC.
    dc_gain = rounded(prototype.dc_gain(order, a_pass), 15)
    arguments["gain"] = in_unit(given.get("gain", ONE), None, "gain") * dc_gain
    tunable = {name: arguments[name] for name in catalog.arguments_of(family, filter_type)}

    least_loss = prototype.least_loss(order, band.room * pass_edge, *losses)
    specification = Specification(
        tuple(map(float, passes)),
        tuple(map(float, stops)),
        float(a_pass),
        float(a_stop),
        {name: float(value) for name, value in tunable.items() if name != "gain"},
        float(max(10 * mp.log10(1 + least_loss) - a_stop, 0)),
        tuple(map(float, band.edges(stop_edge / pass_edge))),
    )
    return Design(
        family, tunable, order, filter_type, prototype.has_zeros, specification=specification
    )


def standing_specification(design: Design, values: Values) -> Specification | None:
    """Return the design's specification, unless the design is inverted or retuned."""
    if (found := design.specification) is None or design.inverted:
        return None
    is_kept = all(
        math.isclose(evaluate_real(design.arguments[name], values), value, rel_tol=1e-12)
        for name, value in found.arguments.items()
    )
    return found if is_kept else None


def specification_of(system: System, values: Values) -> Specification | None:
    """Return the specification of a system that is one such filter, times a constant at most."""
    if isinstance(system, Series) and system.rational.is_constant and len(system.designs) == 1:
        return standing_specification(system.designs[0], values)
    return None


def _specified(given: Mapping[str, Any], name: str, unit: str) -> list[Mpf]:
    if name not in given:
        raise InputError(f"A specification needs f_pass, f_stop, A_pass and A_stop: add {name}.")
    items = given[name] if isinstance(given[name], list | tuple) else [given[name]]
    expressions = [in_unit(item, unit, name) for item in items]
    if not all(expression.is_number for expression in expressions):
        raise InputError(f"{name} decides the order, so it must be a number, not a symbol.")
    numbers = [evaluate_real(expression) for expression in expressions]
    if not numbers or min(numbers) <= 0:
        raise InputError(f"{name} must be positive.")
    return numbers


def _attenuation(given: Mapping[str, Any], name: str) -> Mpf:
    value, *others = _specified(given, name, "dB")
    if others or not 1e-9 <= value < 1000:
        raise InputError(f"{name} must be one number from 1e-9 to 1000 dB.")
    return value


def _type_of(passes: list[Mpf], stops: list[Mpf]) -> str:
    if len(passes) == len(stops) == 1 and passes != stops:
        return "lowpass" if passes < stops else "highpass"
    if len(passes) == len(stops) == 2:
        if stops[0] < passes[0] < passes[1] < stops[1]:
            return "bandpass"
        if passes[0] < stops[0] < stops[1] < passes[1]:
            return "bandstop"
    raise InputError(
        "f_pass and f_stop must be two different frequencies, or two rising pairs with one "
        "strictly inside the other."
    )


class _Band:
    """The map between hertz and a low-pass frequency that is 1 at the tightest pass-band edge."""

    def __init__(self, filter_type: str, passes: list[Mpf], stops: list[Mpf]) -> None:
        self._sign = 1 if filter_type in ("lowpass", "bandpass") else -1
        # Centring on the inner pair of edges leaves the most room.
        inner = passes if self._sign == 1 else stops
        self._centre_squared = mp.fprod(inner) if len(inner) == 2 else mp.zero
        self._width = min(map(self._distance, passes))
        self.room = min((self._distance(f) / self._width) ** self._sign for f in stops)

    def _distance(self, frequency: Mpf) -> Mpf:
        return abs(frequency - self._centre_squared / frequency)

    def edges(self, lowpass_frequency: Mpf) -> list[Mpf]:
        width = self._width * lowpass_frequency**self._sign
        upper = (width + mp.sqrt(width**2 + 4 * self._centre_squared)) / 2
        return [self._centre_squared / upper, upper] if self._centre_squared else [upper]
