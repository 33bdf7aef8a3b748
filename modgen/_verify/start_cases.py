"""The values at which starts are checked. With a root at the origin, a block starts another way."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import combinations

import sympy
from sympy import Expr

from modgen._base.errors import InputError
from modgen._generate.cascade.bindings import BoundValues
from modgen._system.model import Series, StateSpace, System
from modgen._system.numbers import Mpf, Values, evaluate_real, mp
from modgen._system.polynomial import degree
from modgen._verify.case import Case, once_per_case
from modgen._verify.equilibrium import drifts_of, equilibrium_of
from modgen._verify.measurements import PlannedCheck, combined, not_run
from modgen._verify.retuning import is_allowed, meets_requirements, shrunk
from modgen._verify.start_runs import OUTDATED

_ALL_COMBINATIONS = 4  # coefficients, up to which every set of them is made 0
_MOST_COEFFICIENTS = 12
_TAPS = 3  # delays of an FIR filter, up to which its taps are made to cancel
_EXACT_BITS = 8  # sums and products of a few such numbers are not rounded
FEW_STATES = 8  # A larger system at arbitrary values can be too ill-conditioned to judge.
_FOLLOWED_STATES = 3  # of an ss whose starts follow a pole to or from the origin


def at_each_start(
    name: str, planned: Callable[[Case], PlannedCheck], case: Case
) -> Iterator[PlannedCheck]:
    """Plan a check of a start mode for the case, and if that is retuned, at the origin too."""
    if not case.instance.has_starts:
        return
    if case.is_retuned and (reason := why_not_retuned(case)):
        yield not_run(case.named(name), reason)
        return
    yield planned(case)
    if case.is_retuned and case.has_expected_states:
        parts = [(other.label, planned(other)) for other in origin_cases(case)]
        if parts:
            yield combined(f"{name}, roots at the origin", parts)


def why_not_retuned(case: Case) -> str | None:
    if case.job.tested.has_first_release_starts:
        return OUTDATED
    if _follows_roots(case) or _integrators(case.original or case) == _integrators(case):
        return None
    return "The default values decide which modes of this block start as integrators."


def _integrators(case: Case) -> tuple[int, list[list[bool]]]:
    """Return how many there are, and between which inputs and outputs they show."""
    return equilibrium_of(case).poles, drifts_of(case).tolist()


def _follows_roots(case: Case) -> bool:
    """Whether the block's starts allow for roots that move to or from the origin."""
    if case.samples_impulse_response:
        return False
    is_small = isinstance(case.system, StateSpace) and case.instance.size <= _FOLLOWED_STATES
    return isinstance(case.system, Series) or is_small


@once_per_case
def small_case(case: Case) -> Case:
    """Return the case with values below 1, or itself if there are none to be had."""
    values = shrunk(case.problem, case.values) if case.instance.size <= FEW_STATES else None
    return case.at(values) if values and allows(case, values) else case


def allows(case: Case, values: Values) -> bool:
    """Whether the values meet the requirements, also those that the block's options add."""
    with suppress(InputError, ArithmeticError):
        return is_allowed(case.problem, values) and meets_requirements(case.job.block, values)
    return False


@once_per_case
def origin_cases(case: Case) -> list[Case]:
    """Return the `small_case` with its `_coefficients` made 0, singly and together."""
    system, case = case.system, small_case(case)
    is_long = isinstance(system, Series) and system.is_delay_line and case.instance.size > _TAPS
    if not _follows_roots(case) or is_long:
        return []
    coefficients = [c for c in dict.fromkeys(_coefficients(system)) if _zeroed(case, (c,))]
    most = len(coefficients) if len(coefficients) <= _ALL_COMBINATIONS else 1
    found: dict[str, Case] = {}
    sets = [
        chosen
        for count in range(1, most + 1)
        for chosen in combinations(coefficients[:_MOST_COEFFICIENTS], count)
    ]
    sets += _degenerations(case)[:_MOST_COEFFICIENTS]
    for changes in filter(None, (*(_zeroed(case, chosen) for chosen in sets), *_cancelled(case))):
        label = ", ".join(f"{name} = {float(v):.6g}" for name, v in sorted(changes.items()))
        found[label] = case.at({**case.values, **changes}, label)
    return list(found.values())


def _cancelled(case: Case) -> Iterator[Values]:
    """Yield changes that put the zero of one section after another on its pole.

    Each such section passes y_start on to the next. Its pole may be that of a design.
    """
    block, changes = case.job.block, {}
    if not block.cascade or block.in_z or len(block.cascade.sections) < 2:
        return
    bound = BoundValues(case.values, block.bindings)
    for section in block.cascade.sections[:_MOST_COEFFICIENTS]:
        if section.order != 1 or degree(section.numerator) != 1:
            return
        (a0, a1), (b0, b1) = section.numerator, section.denominator
        if not (a0.is_Symbol and a0.name in case.values):
            return
        changes[a0.name] = mp.mpf(float(evaluate_real(a1 * b0 / b1, bound)))
        if allows(case, {**case.values, **changes}):
            yield dict(changes)


def _degenerations(case: Case) -> list[tuple[Expr, ...]]:
    """Return what is 0 where the gain vanishes, or where a real zero cancels a pole.

    The gain also vanishes beside an integrator, and in a bypass.
    """
    system = case.system
    if not isinstance(system, Series) or not case.instance.size:
        return []
    gains = [
        system.rational.gain,
        *(d.arguments.get(name, 1) for d in system.designs for name in ("gain", "k")),
    ]
    above, below = (
        [factor for factor in factors if degree(factor) == 1]
        for factors in (system.rational.numerator, system.rational.denominator)
    )
    gain = sympy.Mul(*gains)
    at_rest = [factor[0] for factor in system.rational.denominator if factor[0].free_symbols]
    sets = [(gain,), *((gain, constant) for constant in at_rest[:1])]
    sets += [(a[0] * b[1] - a[1] * b[0],) for a in above for b in below]
    if system.is_delay_line:  # without its oldest tap, and with others that cancel
        sets += [(f[0], sympy.Add(*f[:-1])) for f in system.rational.numerator if degree(f) > 2]
    if case.problem.controls.bypass:
        sets.append((gain, *(factor[1] for factor in (*above, *below) if factor[1].free_symbols)))
    return [chosen for chosen in sets if chosen[0].free_symbols]


def _coefficients(system: System) -> Iterator[Expr]:
    """Yield those of the lowest powers of s or z - 1 in each factor, or the entries of A."""
    is_in_z = system.domain == "z"
    if isinstance(system, StateSpace):
        for k, row in enumerate(system.A):
            yield from (entry - int(is_in_z and j == k) for j, entry in enumerate(row))
    if not isinstance(system, Series):
        return
    if system.is_delay_line:
        # Only the delayed taps can take up y_start. Yield their Taylor coefficients at z = 1.
        for factor in system.rational.numerator:
            taps = list(enumerate(factor[: sum(map(degree, system.rational.denominator))]))
            for order in reversed(range(len(taps))):
                yield sympy.Add(*(sympy.binomial(power, order) * c for power, c in taps))
        return
    for factor in (*system.rational.denominator, *system.rational.numerator):
        if is_in_z:
            derivative = sympy.Add(*(power * c for power, c in enumerate(factor)))
            lowest = [derivative, sympy.Add(*factor)]
        else:
            lowest = list(factor[2::-1])[degree(factor) == 2 :]
        yield from lowest[degree(factor) < 2 :]


def _zeroed(case: Case, coefficients: tuple[Expr, ...]) -> Values:
    """Return new values for some parameters that make the coefficients 0, or nothing."""
    changes: dict[str, Mpf] = {}
    for count, coefficient in enumerate(coefficients, 1):
        values = {**case.values, **changes}
        free = sorted({str(symbol) for symbol in coefficient.free_symbols} - set(changes))
        found = (new for name in free for new in _solutions(coefficient, name, free, values))
        done = coefficients[:count]
        allowed = (n for n in found if all(_is_zero(case, values | n, c) for c in done))
        changes |= next(allowed, {})
    values = {**case.values, **changes}
    return changes if all(_is_zero(case, values, c) for c in coefficients) else {}


def _solutions(
    coefficient: Expr, name: str, free: list[str], values: Values
) -> Iterator[dict[str, Mpf]]:
    """Yield changes that may make the coefficient 0, if it is linear in the parameter `name`."""
    yield {name: mp.mpf(0)}
    # Terms must cancel in the block's floating point too, so the others get few binary digits.
    with mp.workprec(_EXACT_BITS):
        others = {other: +values[other] for other in free if other != name}
    with suppress(InputError, ZeroDivisionError):
        at_0, at_1 = (
            evaluate_real(coefficient, {**values, **others, name: mp.mpf(x)}) for x in (0, 1)
        )
        root = float(at_0 / (at_0 - at_1))
        yield from ({**others, name: mp.mpf(number)} for number in (root, repr(root)))


@lru_cache(maxsize=256)
def _compiled(symbols: tuple[sympy.Symbol, ...], coefficient: Expr) -> Callable[..., float]:
    function: Callable[..., float] = sympy.lambdify(symbols, coefficient, "math", dummify=True)
    return function


def _is_zero(case: Case, values: Values, coefficient: Expr) -> bool:
    with suppress(InputError, ArithmeticError):
        if allows(case, values) and abs(evaluate_real(coefficient, values)) < 1e-35:
            symbols = tuple(coefficient.free_symbols)
            in_floats = _compiled(symbols, coefficient)
            # A block in z takes a root within rounding of 1 to be there.
            is_in_z = case.system.domain == "z"
            return is_in_z or not in_floats(*(float(values[str(name)]) for name in symbols))
    return False
