"""Roots of the elliptic low-pass prototype, by Landen's transformation.

Working from the logarithm of the nome keeps its precision at high orders, where the modulus
differs from 1 by less than any float can hold.
"""

from collections.abc import Sequence

from modgen._system.numbers import Mpf, mp

_LANDEN_STEPS = 24


def _descend(ripple: Mpf, discrimination: Mpf) -> tuple[Mpf, Mpf]:
    """Return log(nome) of the discrimination, and the poles' offset from the imaginary axis."""
    modulus, t = discrimination, 1 / ripple
    for _ in range(_LANDEN_STEPS):
        smaller = (modulus / (1 + mp.sqrt(1 - modulus**2))) ** 2
        t *= 2 / ((1 + smaller) * (1 + mp.hypot(1, modulus * t)))
        modulus = smaller
    return 2 * mp.log(modulus / 4) / 2**_LANDEN_STEPS, mp.asinh(t)


def _moduli(log_nome: Mpf) -> list[Mpf]:
    """Return the ascending Landen sequence, which ends at the modulus of this nome."""
    moduli = [4 * mp.exp(log_nome * 2 ** (_LANDEN_STEPS - 1))]
    for _ in range(_LANDEN_STEPS):
        moduli.append(2 * mp.sqrt(moduli[-1]) / (1 + moduli[-1]))
    return moduli


def selectivity(order: int, ripple: Mpf, discrimination: Mpf) -> Mpf:
    """Return the pass-band edge over the stop-band edge."""
    return _moduli(_descend(ripple, discrimination)[0] / order)[-1]


def roots(
    order: int, odd: Sequence[Mpf], ripple: Mpf, discrimination: Mpf
) -> list[tuple[Mpf, Mpf]]:
    """Return (pole, 1/|zero|) for each of the `odd` numbers up to `order`.

    `ripple` is sqrt(10^(A_ripple/10) - 1), and `discrimination` is that over the same of A_stop.
    """
    log_nome, offset = _descend(ripple, discrimination)
    *smaller, modulus = _moduli(log_nome / order)
    # The first moduli are too small to change any digit.
    smaller = [k for k in smaller if k > mp.eps**4]

    def cd(angle: Mpf) -> Mpf:
        w = mp.cos(angle)
        for k in smaller:
            w = (1 + k) * w / (1 + k * w * w)
        return w

    angles = [number * mp.pi / (2 * order) for number in odd]
    return [(mp.j * cd(a - mp.j * offset / order), modulus * cd(a)) for a in angles]
