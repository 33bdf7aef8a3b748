"""The functions of modgen's language, with the same names and arguments.

A number may also be a sympy expression, or text such as "2.5kHz" or "fc".
"""

import math
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

import sympy

from modgen._api.systems import System, operand, unwrapped
from modgen._read.calls import SYSTEM_ARGUMENTS, construct, noting_order
from modgen._read.objects import as_read, large_state_space
from modgen._system.effort import counting

type Scalar = Any  # a number, a sympy expression, or text
type ArrayLike = Any  # nested sequences of those, a NumPy or sympy array, or text


def _call(name: str, arguments: Mapping[str, Any]) -> System:
    if name in ("ss", "dss") and (large := large_state_space(arguments)):
        return System(large)
    given = {key: _argument(key, value) for key, value in arguments.items() if value is not None}
    with counting():
        return System(construct(name, given))


def _argument(name: str, value: Any) -> Any:
    if name in SYSTEM_ARGUMENTS:
        return operand(value)._model
    if name == "Nd" and isinstance(value, float | sympy.Expr) and value == math.inf:
        return sympy.oo
    return value if name == "type" else as_read(unwrapped(value))


def _noting_order[**Arguments](
    function: Callable[Arguments, System],
) -> Callable[Arguments, System]:
    """Only a wrapper can tell which arguments were given without their names."""

    @wraps(function)
    def wrapper(*positional: Arguments.args, **named: Arguments.kwargs) -> System:
        system = function(*positional, **named)._model
        return System(noting_order(system, function.__name__, len(positional)))

    return wrapper


def tf(num: ArrayLike, den: ArrayLike = None, sample_period: Scalar = None) -> System:
    """Return num/den, with coefficients from the highest power down, in z if there is a period.

    ``tf(system)`` turns a SISO state-space system into a transfer function.
    """
    return _call("tf", locals())


def zpk(
    zeros: ArrayLike, poles: ArrayLike, gain: Scalar = 1, sample_period: Scalar = None
) -> System:
    """Return gain*prod(s - zeros)/prod(s - poles). Complex roots come in conjugate pairs."""
    return _call("zpk", locals())


def factors(
    k: Scalar = 1, n1: ArrayLike = (), n2: ArrayLike = (), d1: ArrayLike = (), d2: ArrayLike = ()
) -> System:
    """Return k*prod(s + n1[i])*prod(s^2 + n2[i,1]*s + n2[i,2]) over the same of d1 and d2."""
    return _call("factors", locals())


def ss(
    A: ArrayLike, B: ArrayLike, C: ArrayLike, D: ArrayLike = 0, sample_period: Scalar = None
) -> System:
    """Return a state-space system, discrete if there is a period.

    The shapes are (n, n), (n, inputs), (outputs, n) and (outputs, inputs). D may be just 0.
    """
    return _call("ss", locals())


def dss(
    A: ArrayLike,
    B: ArrayLike,
    C: ArrayLike,
    D: ArrayLike,
    E: ArrayLike,
    sample_period: Scalar = None,
) -> System:
    """Return the descriptor system E*der(x) = A*x + B*u, y = C*x + D*u, of index 1 at most."""
    return _call("dss", locals())


def balred(
    G: object, order: int | None = None, tolerance: float | None = None, keep_dc: bool = False
) -> System:
    """Reduce `G` by balanced truncation, to `order` states or within `tolerance` of its peak gain.

    Unstable and integrating modes stay. With `keep_dc` the DC gain is exact.
    """
    return _call("balred", locals())


def critical_damping(
    order: int | None = None,
    f_cut: Scalar = None,
    type: str | None = None,
    *,
    f_min: Scalar = None,
    normalized: bool | None = None,
    gain: Scalar = None,
    f_pass: ArrayLike = None,
    f_stop: ArrayLike = None,
    A_pass: Scalar = None,
    A_stop: Scalar = None,
) -> System:
    """Return the filter with equal real poles.

    With `normalized` (the default) the gain at `f_cut` is -3 dB. Else `f_cut` is each lag's corner.
    `butterworth` describes the other arguments.
    """
    return _call("critical_damping", locals())


def bessel(
    order: int | None = None,
    f_cut: Scalar = None,
    type: str | None = None,
    *,
    f_min: Scalar = None,
    normalized: bool | None = None,
    gain: Scalar = None,
    f_pass: ArrayLike = None,
    f_stop: ArrayLike = None,
    A_pass: Scalar = None,
    A_stop: Scalar = None,
) -> System:
    """Return the filter with the flattest delay.

    With `normalized` (the default) the gain at `f_cut` is -3 dB. Else the delay is 1/(2*pi*f_cut).
    `butterworth` describes the other arguments.
    """
    return _call("bessel", locals())


def butterworth(
    order: int | None = None,
    f_cut: Scalar = None,
    type: str | None = None,
    *,
    f_min: Scalar = None,
    normalized: bool | None = None,
    gain: Scalar = None,
    f_pass: ArrayLike = None,
    f_stop: ArrayLike = None,
    A_pass: Scalar = None,
    A_stop: Scalar = None,
) -> System:
    """Return the filter with the flattest pass band.

    The gain at `f_cut` is 1/sqrt(2), `normalized` or not. These arguments are alike for all
    families.

    Parameters
    ----------
    order
        Of the low-pass prototype: a band type has twice as many states.
    f_cut, f_min
        In Hz. A band spans `f_min` to `f_cut`.
    type
        "lowpass" (the default), "highpass", "bandpass" or "bandstop".
    gain
        In the pass band, 1 by default.
    f_pass, f_stop, A_pass, A_stop
        In place of order, f_cut and f_min: band edges in Hz (pairs, for a band type), the most
        attenuation allowed in the pass band and the least in the stop band, in dB.
    """
    return _call("butterworth", locals())


def chebyshev1(
    order: int | None = None,
    f_cut: Scalar = None,
    type: str | None = None,
    *,
    f_min: Scalar = None,
    A_ripple: Scalar = None,
    normalized: bool | None = None,
    gain: Scalar = None,
    f_pass: ArrayLike = None,
    f_stop: ArrayLike = None,
    A_pass: Scalar = None,
    A_stop: Scalar = None,
) -> System:
    """Return the filter with ripple in the pass band.

    `A_ripple` is 0.5 dB by default. With `normalized` (the default) the gain at `f_cut` is -3 dB.
    Else `f_cut` is the edge of the ripple band.
    `butterworth` describes the other arguments.
    """
    return _call("chebyshev1", locals())


def chebyshev2(
    order: int | None = None,
    f_cut: Scalar = None,
    type: str | None = None,
    *,
    f_min: Scalar = None,
    gain: Scalar = None,
    f_pass: ArrayLike = None,
    f_stop: ArrayLike = None,
    A_pass: Scalar = None,
    A_stop: Scalar = None,
) -> System:
    """Return the filter with ripple in the stop band.

    `f_cut` is where the attenuation first reaches `A_stop`, 60 dB by default.
    `butterworth` describes the other arguments.
    """
    return _call("chebyshev2", locals())


def elliptic(
    order: int | None = None,
    f_cut: Scalar = None,
    type: str | None = None,
    *,
    f_min: Scalar = None,
    A_ripple: Scalar = None,
    gain: Scalar = None,
    f_pass: ArrayLike = None,
    f_stop: ArrayLike = None,
    A_pass: Scalar = None,
    A_stop: Scalar = None,
) -> System:
    """Return the filter with ripple in both bands.

    `f_cut` is the edge of the pass band. `A_ripple` is 0.5 dB and `A_stop` 60 dB by default.
    `butterworth` describes the other arguments.
    """
    return _call("elliptic", locals())


def notch(f: Scalar, Q: Scalar = 1) -> System:
    """Return (s^2 + w^2)/(s^2 + w/Q*s + w^2), where w = 2*pi*f."""
    return _call("notch", locals())


def lead_lag(T_lead: Scalar, T_lag: Scalar, gain: Scalar = 1) -> System:
    """Return gain*(T_lead*s + 1)/(T_lag*s + 1)."""
    return _call("lead_lag", locals())


@_noting_order
def pid(
    k: Scalar = None,
    Ti: Scalar = None,
    Td: Scalar = None,
    Nd: Scalar = None,
    *,
    Kp: Scalar = None,
    Ki: Scalar = None,
    Kd: Scalar = None,
    Tf: Scalar = None,
) -> System:
    """Return k*(1 + 1/(Ti*s) + Td*s/(Td/Nd*s + 1)), without the parts whose time is left out.

    `k` is 1 and `Nd` 10 by default. The other keywords give Kp + Ki/s + Kd*s/(Tf*s + 1) instead.
    """
    return _call("pid", locals())


@_noting_order
def pid2(
    k: Scalar = 1,
    Ti: Scalar = None,
    Td: Scalar = None,
    Nd: Scalar = None,
    wp: Scalar = None,
    wd: Scalar = None,
) -> System:
    """Return a PID controller whose inputs are the set point u_s and the measurement u_m.

    The proportional part acts on wp*u_s - u_m and the derivative on wd*u_s - u_m, as in MSL's
    LimPID. `wp` is 1 and `wd` 0 by default. `pid` describes the other arguments.
    """
    return _call("pid2", locals())


def pade(delay: Scalar, order: int = 1) -> System:
    """Return the all-pass Pade approximant of exp(-delay*s)."""
    return _call("pade", locals())


def delay(T: Scalar) -> System:
    """Return the exact dead time exp(-T*s)."""
    return _call("delay", locals())


def moving_average(
    T: Scalar = None, samples: int | None = None, sample_period: Scalar = None
) -> System:
    """Return the mean over the last `T` seconds, or the discrete mean of the last `samples`."""
    return _call("moving_average", locals())


def feedback(G: object, H: object = 1, sign: int = -1) -> System:
    """Return the closed loop y = G*(u + sign*H*y). `G` and `H` are anything that `system` reads."""
    return _call("feedback", locals())


def sos(matrix: ArrayLike, gain: ArrayLike = 1, sample_period: Scalar = None) -> System:
    """Return a digital filter that keeps its sections, a row [b0, b1, b2, a0, a1, a2] for each."""
    return _call("sos", locals())


def fir(taps: ArrayLike, sample_period: Scalar = None) -> System:
    """Return taps[0] + taps[1]*z^-1 + taps[2]*z^-2 and so on."""
    return _call("fir", locals())


def filt(b: ArrayLike, a: ArrayLike = 1, sample_period: Scalar = None) -> System:
    """Return b/a with coefficients of z^0, z^-1 and so on, as scipy.signal.lfilter takes them."""
    return _call("filt", locals())


def minreal(G: object) -> System:
    """Return `G` without the poles that its zeros cancel. Designs stay as they are.

    This is exact for symbols and decimals, and to rounding for computed numbers.
    """
    return _call("minreal", locals())
