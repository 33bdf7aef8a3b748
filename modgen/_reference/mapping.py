"""Discrete equivalents that are found from zeros and poles, and so need no state-space form."""

from modgen._base.errors import InputError
from modgen._reference.numbers import Values, float_of, mp
from modgen._reference.zero_pole import ZeroPole, zero_pole
from modgen._system.model import Delay, Product, Series, System


def chain_of(system: System, values: Values) -> tuple[ZeroPole, float]:
    """Return the rational part and the dead time of transfer functions in series."""
    roots, delay = ZeroPole((), (), mp.one), 0.0
    for part in system.parts if isinstance(system, Product) else (system,):
        if isinstance(part, Series):
            roots *= zero_pole(part, values)
        elif isinstance(part, Delay):
            delay += float_of(part.time, values)
        else:
            raise InputError("The method matched takes only transfer functions and designs.")
    return roots, delay


def matched(roots: ZeroPole, period: float) -> ZeroPole:
    """Map each root r to exp(r*period), and all but one zero at infinity to -1.

    The gain makes both agree as the frequency goes to 0, where s is (z - 1)/period.
    """
    zeros, poles = ([r for r in group if r] for group in (roots.zeros, roots.poles))
    integrators = len(roots.poles) - len(poles) - (len(roots.zeros) - len(zeros))
    wanted = ZeroPole(tuple(zeros), tuple(poles), roots.gain).at(0) * mp.mpf(period) ** integrators
    at_nyquist = (-mp.one,) * max(len(roots.poles) - len(roots.zeros) - 1, 0)
    above, below = (mp.fprod(-mp.expm1(r * period) for r in group) for group in (zeros, poles))
    return ZeroPole(
        tuple(mp.exp(zero * period) for zero in roots.zeros) + at_nyquist,
        tuple(mp.exp(pole * period) for pole in roots.poles),
        mp.re(wanted * below / above) / 2 ** len(at_nyquist),
    )


def with_s_replaced(roots: ZeroPole, late: float, early: float) -> ZeroPole:
    """Put (z - 1)/(late*z + early) in the place of s."""

    def line(slope: complex, constant: complex) -> ZeroPole:
        if not slope:
            return ZeroPole((), (), mp.convert(constant))
        return ZeroPole((-mp.convert(constant) / slope,), (), mp.convert(slope))

    result = ZeroPole((), (), roots.gain)
    for zero in roots.zeros:
        result *= line(1 - late * zero, -1 - early * zero)
    for pole in roots.poles:
        result *= line(1 - late * pole, -1 - early * pole).inverse()
    excess = len(roots.poles) - len(roots.zeros)
    for _ in range(abs(excess)):
        result *= line(late, early) if excess > 0 else line(late, early).inverse()
    return ZeroPole(result.zeros, result.poles, mp.re(result.gain))
