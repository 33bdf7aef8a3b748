"""The low-pass prototypes, as expressions of a design's parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import sympy
from sympy import Expr, cos, cosh, log, pi, sin, sinh, sqrt

from modgen._generate.cascade.bindings import Binder, EllipticRoots, ForEach, at, positive
from modgen._generate.problem.naming import IndexedName, subscripts_of
from modgen._system.conditions import all_of, first_of, greater
from modgen._system.designs.families import FAMILIES, THREE_DECIBELS
from modgen._system.factoring import interleaved
from modgen._system.model import Design
from modgen._system.numbers import ONE, ZERO, Mpf, mp, rounded

_TEN = sympy.Integer(10)


class Scope:
    """Binds the parameters of one design. Its arrays have one element for each pole pair."""

    def __init__(self, binder: Binder, index: str, suffix: str, design: Design) -> None:
        self._binder, self._index, self._suffix = binder, index, suffix
        self.pairs = 0 if design.family == "critical_damping" else design.order // 2

    def scalar(self, name: str, value: Expr, description: str, unit: str | None = None) -> Expr:
        return self._binder.positive(name + self._suffix, value, description, unit)

    def each(self, name: str, element: Expr, description: str, unit: str | None = None) -> Expr:
        if element.is_Number or (element.is_Symbol and len(subscripts_of(element.name)) < 2):
            return element
        if self.pairs == 1:
            element, description = self.at(element, 1), description.replace("each", "the")
        if not any(self._index in subscripts_of(s.name) for s in element.free_symbols):
            return positive(self._binder.bind(name + self._suffix, element, description, unit))
        return self._array(name, ForEach(self._index, self.pairs, element), description, unit)

    def constant(self, name: str, value: Expr, description: str) -> Expr:
        return positive(self._binder.bind(name + self._suffix, value, description))

    def table(self, name: str, values: Sequence[Expr], description: str) -> Expr:
        if len(values) == 1:
            value, description = values[0], description.replace("each", "the")
            return value if value.is_Integer else self.constant(name, value, description)
        return self._array(name, tuple(values), description, None)

    def columns(self, name: str, call: EllipticRoots, description: str) -> list[Expr]:
        bound = self._binder.bind(name + self._suffix, call, description)
        return [positive(IndexedName(bound, self._index, column)) for column in (1, 2, 3)]

    def at(self, element: Expr, place: int) -> Expr:
        return at(element, self._index, place)

    def _array(
        self, name: str, value: ForEach | tuple[Expr, ...], description: str, unit: str | None
    ) -> Expr:
        bound = self._binder.bind(name + self._suffix, value, description, unit)
        return positive(IndexedName(bound, self._index))


@dataclass(frozen=True)
class Prototype:
    """A low-pass with its cut-off at 1 rad/s. The first three fields hold the array index."""

    magnitude: Expr = ONE
    damping: Expr = ONE
    zero: Expr = ZERO  # 1/|zero|, so 0 where the family has none
    real_pole: Expr = ONE  # its magnitude
    dc_gain: Expr = ONE


def when(value: Expr, *conditions: Expr, otherwise: Expr = ONE) -> Expr:
    """Keep a binding finite for impossible arguments, so that the block's assertion is reached."""
    return first_of([(value, all_of(conditions))], otherwise)


def lowpass_prototype(design: Design, scope: Scope) -> Prototype:
    return _FORMULAS.get(design.family, _tabulated)(design, scope)


def pole_tables(poles: Sequence[Mpf], scope: Scope) -> Prototype:
    """Tabulate fixed poles, given from the most to the least damped."""
    pairs = interleaved([pole for pole in poles if pole.imag])
    return Prototype(
        scope.table("pole", [rounded(abs(p)) for p in pairs], "Magnitude of each pole pair"),
        scope.table(
            "zeta", [rounded(-p.real / abs(p)) for p in pairs], "Damping of each pole pair"
        ),
        real_pole=rounded(abs(poles[0])),
    )


def _odd_numbers(order: int) -> list[int]:
    """Number the pole pairs by their angle from the imaginary axis, in units of pi/(2*order)."""
    return interleaved(range(1, order, 2)[::-1])


def _fixed_poles(design: Design) -> list[Mpf]:
    poles, _, cut_off = FAMILIES[design.family].roots(design.order, {})
    return [pole / cut_off if design.normalized else pole for pole in poles]


def _tabulated(design: Design, scope: Scope) -> Prototype:
    """Any family without ripple or zeros has no shape to tune, so a table of its poles will do."""
    return pole_tables(sorted(_fixed_poles(design), key=lambda p: p.real / abs(p)), scope)


def _critical_damping(design: Design, scope: Scope) -> Prototype:
    return Prototype(real_pole=rounded(-_fixed_poles(design)[0]) if design.normalized else ONE)


def _butterworth(design: Design, scope: Scope) -> Prototype:
    angles = [odd * mp.pi / (2 * design.order) for odd in _odd_numbers(design.order)]
    damping = [rounded(mp.sin(angle)) for angle in angles]
    return Prototype(damping=scope.table("zeta", damping, "Damping of each pole pair"))


def _amplitude(decibels: Expr) -> Expr:
    return sqrt(sympy.Pow(_TEN, decibels / 10, evaluate=False) - 1)


def _ellipse(design: Design, scope: Scope, ratio: Expr) -> tuple[Expr, Expr, Expr, Expr]:
    """Return magnitude and damping of Chebyshev's poles, their angles, and the real pole."""
    offset = log(ratio + sqrt(ratio**2 + 1), evaluate=False) / design.order
    minor = scope.scalar("minor", sinh(offset, evaluate=False), "Half axis of the poles' ellipse")
    odd = [sympy.Integer(number) for number in _odd_numbers(design.order)]
    angle = scope.table("odd", odd, "Place of each pole pair") * pi / (2 * design.order)
    height = cos(angle, evaluate=False)
    magnitude = scope.each("pole", sqrt(minor**2 + height**2), "Magnitude of each pole pair")
    damping = minor * sin(angle, evaluate=False) / magnitude
    return magnitude, scope.each("zeta", damping, "Damping of each pole pair"), height, minor


def _ripple(design: Design, scope: Scope) -> Expr:
    decibels = design.arguments["A_ripple"]
    return scope.scalar("eps", when(_amplitude(decibels), greater(decibels)), "Ripple factor")


def _chebyshev1(design: Design, scope: Scope) -> Prototype:
    order, eps = design.order, _ripple(design, scope)
    magnitude, damping, _, real_pole = _ellipse(design, scope, 1 / eps)
    if not design.normalized:
        return Prototype(magnitude, damping, real_pole=real_pole)
    peak = ONE if order % 2 else 1 + eps**2
    power = peak * scope.constant("loss", rounded(THREE_DECIBELS), "3 dB as a ratio of powers")
    level = scope.scalar("level", sqrt(power - 1) / eps, "Chebyshev polynomial at -3 dB")
    edge = cosh(log(level + sqrt(level**2 - 1), evaluate=False) / order, evaluate=False)
    if order % 2:
        # With a ripple above 3 dB, the last crossing of -3 dB lies inside the ripple band.
        inside = cos(sympy.acos(level, evaluate=False) / order, evaluate=False)
        edge = when(edge, greater(level, ONE), otherwise=inside)
    edge = scope.scalar("cutOff", edge, "Frequency of -3 dB over the edge of the ripple band")
    return Prototype(magnitude / edge, damping, real_pole=real_pole / edge)


def _chebyshev2(design: Design, scope: Scope) -> Prototype:
    decibels = design.arguments["A_stop"]
    depth = scope.scalar("depth", when(_amplitude(decibels), greater(decibels)), "Stop-band factor")
    magnitude, damping, height, real_pole = _ellipse(design, scope, depth)
    return Prototype(1 / magnitude, damping, height, 1 / real_pole)


def _elliptic_prototype(design: Design, scope: Scope) -> Prototype:
    order, eps = design.order, _ripple(design, scope)
    ripple, stop = design.arguments["A_ripple"], design.arguments["A_stop"]
    ratio = when(
        eps / _amplitude(stop), greater(ripple), greater(stop, ripple), otherwise=sympy.S.Half
    )
    ratio = scope.scalar("ratio", ratio, "Ripple factor of the pass band over the stop band's")
    odd = (*_odd_numbers(order), *[order] * (order % 2))
    damping, magnitude, zero = scope.columns(
        "roots", EllipticRoots(order, odd, eps, ratio), "Damping, |pole| and 1/|zero|, row by row"
    )
    damping = scope.each("zeta", damping, "Damping of each pole pair")
    dc_gain = ONE if order % 2 else 1 / sqrt(1 + eps**2)
    return Prototype(magnitude, damping, zero, scope.at(magnitude, len(odd)), dc_gain)


_FORMULAS: dict[str, Callable[[Design, Scope], Prototype]] = {
    "critical_damping": _critical_damping,
    "butterworth": _butterworth,
    "chebyshev1": _chebyshev1,
    "chebyshev2": _chebyshev2,
    "elliptic": _elliptic_prototype,
}
