"""The gain of a transfer function over frequency, as it is given and as a method samples it."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from modgen._base.methods import Method
from modgen._system.designs.elements import RATIONAL_ELEMENTS, rational_of
from modgen._system.model import Series
from modgen._system.numbers import Mpf, Values, evaluate_real, mp
from modgen._system.roots.bypass import without_bypassed
from modgen._system.roots.designs import design_gain
from modgen._system.roots.zero_pole import coefficient_values, factors_of, zero_pole

type _OfZ = Callable[[Mpf], Mpf]
_SPREAD = mp.mpf("1e-30")  # the relative error from moving repeated poles apart


@dataclass(frozen=True)
class Discretization:
    method: Method
    period: float
    prewarp: float | None = None  # in Hz

    @property
    def implicit_step(self) -> float:
        """The part of a period that the method integrates with the slope at its end."""
        if self.prewarp is None:
            return self.period * self.method.implicit_share
        return float(mp.tan(mp.pi * self.prewarp * self.period) / (2 * mp.pi * self.prewarp))


@dataclass(frozen=True)
class Factored:
    """gain*prod(s - zeros)/prod(s - poles)"""

    zeros: list[Mpf]
    poles: list[Mpf]
    gain: Mpf

    @classmethod
    def of(cls, system: Series, values: Values) -> Self:
        system = without_bypassed(system, values)
        gain = evaluate_real(system.rational.gain, values)
        for kind, power in (("zero", 1), ("pole", -1)):
            for factor in factors_of(system, kind):
                gain *= coefficient_values(factor, values)[-1] ** power
        for design in system.designs:
            if design.family in RATIONAL_ELEMENTS:
                gain *= evaluate_real(rational_of(design).gain, values)
            else:
                gain *= design_gain(design, values)
        zeros, poles = ([mp.mpc(root) for root in roots] for roots in zero_pole(system, values))
        return cls(zeros, poles, gain)

    def at(self, s: Mpf) -> Mpf:
        above, below = (mp.fprod(s - r for r in roots) for roots in (self.zeros, self.poles))
        return self.gain * above / below

    def decibels(self, frequency: float) -> float:
        return _decibels(self.at(2j * mp.pi * frequency))

    def sampled(self, how: Discretization) -> Callable[[float], float]:
        """Return the gain of the discrete equivalent in dB, as a function of a frequency in Hz."""
        method, period = how.method, mp.mpf(how.period)
        if method.hold is not None:
            of_z = self._held(method.hold, period)
        elif method.matches_roots:
            of_z = self._matched(period)
        else:
            of_z = self._by_rule(how)
        return lambda frequency: _decibels(of_z(mp.expj(2 * mp.pi * frequency * period)))

    def _by_rule(self, how: Discretization) -> _OfZ:
        late, share = how.implicit_step, how.method.implicit_share
        early = late * float(1 / share - 1) if share else how.period
        return lambda z: self.at((z - 1) / (late * z + early))

    def _matched(self, period: Mpf) -> _OfZ:
        zeros, poles = ([mp.exp(r * period) for r in roots] for roots in (self.zeros, self.poles))
        above, below = (
            mp.fprod(r / mp.expm1(r * period) if r else 1 / period for r in roots)
            for roots in (self.zeros, self.poles)
        )
        count = max(len(poles) - len(zeros) - 1, 0)
        return Factored(zeros + [-mp.one] * count, poles, self.gain * above / below / 2**count).at

    def _held(self, hold: int, period: Mpf) -> _OfZ:
        """Sample each partial fraction. They cancel by many digits, so the precision is high."""
        digits = 100 + 3 * len(self.poles)
        terms = []
        with mp.workdps(digits):
            poles = [
                pole + (abs(pole.real) or 1e-9 / period) * mp.root(_SPREAD, count, k)
                for pole, count in Counter(self.poles).items()
                for k in range(count)
            ]
            for k, pole in enumerate(poles):
                residue = Factored(self.zeros, poles[:k] + poles[k + 1 :], self.gain).at(pole)
                x, weight = pole * period, residue * period
                step, ramp = mp.expm1(x) / x, (mp.expm1(x) - x) / x**2
                slope, constant = ((1, 0), (0, step), (ramp, step - ramp))[hold]
                terms.append((weight * slope, weight * constant, mp.exp(x)))
        direct = self.gain * (len(self.zeros) == len(poles))

        def of_z(z: Mpf) -> Mpf:
            with mp.workdps(digits):
                return direct + mp.fsum((a * z + b) / (z - pole) for a, b, pole in terms)

        return of_z


def _decibels(gain: Mpf) -> float:
    return float(20 * mp.log10(abs(gain)))
