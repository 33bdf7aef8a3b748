"""New values for every tunable parameter."""

import math
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import product

from modgen._base.errors import InputError
from modgen._generate.block.assembly import BlockDefinition
from modgen._generate.cascade.bindings import BoundValues
from modgen._generate.problem.model import (
    NO_LIMIT,
    SAMPLE_PERIOD,
    START_TIME,
    Declaration,
    Problem,
    values_of,
)
from modgen._reference.zero_pole import zero_pole
from modgen._system.model import Connection, Pid2, Series
from modgen._system.numbers import Mpf, Values, evaluate, mp
from modgen._system.roots.dead_times import longest_dead_time
from modgen._system.roots.hidden import hidden_modes
from modgen._system.roots.poles import poles_of
from modgen._verify.references import telling_zeros

_SMALLEST, _LARGEST = 0.3, 0.9  # of what `shrunk` makes of the largest value of each unit
_SLOW = 0.01  # by which frequencies shrink further, to below what else they may be compared with
_REACHES = (0.12, -0.12, 0.02, -0.02, 1e-3, -1e-3, 1e-5, -1e-5)
_CLEAR_CHANGE = 1e-3
_FINITE = NO_LIMIT / 2
_SPREAD = 1e3  # of the time scales, up to which other values may widen it
_GENTLE = 0.5  # the pace up to which a sampled block's poles may cross the origin
_TIMING = (SAMPLE_PERIOD, START_TIME)
_RIPPLE = mp.mpf(4.25)  # dB, at which the cut-off lies within the pass band
_RIPPLE_AT_THE_EDGE = mp.mpf(2.984375)  # dB, at which it lies just outside
GOLDEN = 0.6180339887498949  # its multiples, less their whole parts, all differ


def meets_requirements(block: BlockDefinition, values: Values) -> bool:
    """Those of the problem, and those that the block asserts on its protected parameters."""
    bound = BoundValues(values, block.bindings)
    return all(evaluate(requirement.condition, bound) for requirement in block.requirements)


def retuned(block: BlockDefinition, chosen: Collection[Declaration]) -> Values | None:
    """Change each chosen value by its own few per cent, or by less where requirements demand.

    A value that they fix, such as the pole of an integrator, stays. So does an infinite limit.
    """
    problem, own = block.problem, block.problem.values
    names = [n for declaration in chosen for n in declaration.elements if abs(own[n]) < _FINITE]

    @cache
    def shifted(reach: float, spread: int) -> Values:
        return values_of(_shifted(problem, _own_poles(block, own), reach, spread))

    def growing(values: Values) -> int:
        poles = _own_poles(block, values)
        return sum(abs(p) > 1 if problem.tunable.domain == "z" else p.real > 0 for p in poles)

    def keeps_integrator(values: Values) -> bool:
        """The mode conditional has no meaning without it, and a connection does not assert that."""
        if problem.controls.limit != "conditional" or not isinstance(problem.tunable, Connection):
            return True
        origin = int(problem.tunable.domain == "z")
        return origin in poles_of(problem.tunable, values) or origin not in poles_of(
            problem.tunable, own
        )

    def moved(names: list[str]) -> Values | None:
        """Values that leave the block as stable as it is come first, unless they hardly differ."""
        unstable = None
        for reach, spread in product(_REACHES if names else (), (1, 0)):
            if unstable and abs(reach) < _CLEAR_CHANGE:
                break
            values = own | {name: shifted(reach, spread)[name] for name in names}
            with suppress(InputError, ArithmeticError):  # as for the root of a negative number
                if meets_requirements(block, values) and keeps_integrator(values):
                    if not (count := growing(values)) or count <= growing(own):
                        return values
                    unstable = unstable or values
        return unstable

    return moved(names) or moved([name for name in names if moved([name])])


def _own_poles(block: BlockDefinition, values: Values) -> list[complex]:
    """For a diagram, return those that its parts have alone."""
    if (diagram := block.problem.diagram) is None:
        return poles_of(block.problem.tunable, values)
    bound = BoundValues(values, block.bindings)
    return [pole for part in diagram.parts for pole in poles_of(part, bound)]


def shrunk(problem: Problem, values: Values) -> Values | None:
    """Return values that are all below 1, with a negative gain, if the requirements allow them.

    Parameters of one unit keep their ratios. They stay as they are where the block's time scales
    would move far apart, and the sample period follows those.
    """
    poles, found, may_turn = poles_of(problem.tunable, values), dict(values), True
    widest = max(_spread(problem, values), _SPREAD)
    for unit, names, factor in _shrinking(problem, values):
        scaled = _scaled(values, names, factor)
        opposite = {name: -value for name, value in scaled.items()}
        is_gain = may_turn and len(names) == 1 and unit != "s"
        is_gain = is_gain and _poles_if_allowed(problem, {**values, **opposite}) == poles
        for change in (opposite, scaled)[not is_gain :]:
            timed = (found | change | _scaled(found, _TIMING, f) for f in (1, factor, 1 / factor))
            allowed = [new for new in timed if _poles_if_allowed(problem, new) is not None]
            best = min(allowed, key=partial(_change_of_pace, problem, values), default=None)
            if best is not None and _spread(problem, best) <= widest:
                found, may_turn = best, may_turn and change is not opposite
                break
    return found if any(abs(found[n] - v) > abs(v) / 10 for n, v in values.items()) else None


def shrunk_diagram(block: BlockDefinition, kept: Collection[str], with_times: bool) -> Values:
    """Bring the values below 1 as `shrunk` does. The sample period follows the other times."""
    problem, found = block.problem, dict(block.problem.values)
    for unit, names, factor in _shrinking(problem, found):
        names += [SAMPLE_PERIOD] * (unit == "s")
        names = [name for name in names if name in found and abs(found[name]) < _FINITE]
        values = found | _scaled(found, set(names) - set(kept), factor)
        with suppress(InputError, ArithmeticError):
            is_wanted = with_times or unit not in ("s", "rad/s", "Hz")
            if is_wanted and _is_in_range(problem, values) and meets_requirements(block, values):
                found = values
    return found


def _shrinking(problem: Problem, values: Values) -> Iterator[tuple[str, list[str], Mpf]]:
    """Yield each unit, the parameters that have it, and a factor that takes them below 1."""
    groups: dict[str, list[Declaration]] = {}
    for declaration in problem.declarations:
        if declaration.name not in (*_TIMING, *problem.controls.names.values()):
            groups.setdefault(declaration.unit or declaration.name, []).append(declaration)
    for count, (unit, group) in enumerate(groups.items(), 1):
        names = [name for declaration in group for name in declaration.elements]
        small = _SMALLEST + (_LARGEST - _SMALLEST) * (count * GOLDEN % 1)
        small *= _SLOW if unit == "Hz" else 1
        yield unit, names, small / max(small, *(abs(values[name]) for name in names))


def _scaled(values: Values, names: Iterable[str], factor: Mpf) -> dict[str, Mpf]:
    return {n: mp.mpf(f"{float(values[n] * factor):.12g}") for n in names if n in values}


def _rates(problem: Problem, values: Values) -> list[float]:
    """Return the sizes of the roots in s, and the inverse of the dead time, but for any 0."""
    system = problem.tunable
    if system.domain == "z":
        return []
    zeros = telling_zeros(system, values)
    roots = (*poles_of(system, values), *zeros, 1 / (longest_dead_time(system, values) or math.inf))
    return [float(abs(root)) for root in roots if root]


def _spread(problem: Problem, values: Values) -> float:
    """Return the ratio of the block's longest time scale to its shortest."""
    rates = _rates(problem, values)
    if rates and problem.sampling:
        rates.append(1 / float(values[SAMPLE_PERIOD]))
    return max(rates, default=1) / min(rates, default=1)


def _pace(problem: Problem, values: Values) -> float:
    """Return how many of its shortest time constants a block covers in a tick."""
    return max(_rates(problem, values), default=0) * float(values.get(SAMPLE_PERIOD, 0))


def _change_of_pace(problem: Problem, old: Values, new: Values) -> float:
    return abs(math.log((_pace(problem, new) or 1) / (_pace(problem, old) or 1)))


def with_zeros(problem: Problem, values: Values) -> Values:
    """Make as many of the system's parameters 0 as can be, while its modes stay of their kind.

    Poles that may cross the origin then do so, and a ripple goes past 3 dB.
    """
    system, found = problem.tunable, dict(values)

    def kind(values: Values) -> object:
        poles, origin = _poles_if_allowed(problem, values), int(system.domain == "z")
        if poles is None:
            return None
        if not isinstance(system, Series):
            kept = poles.count(origin) if isinstance(system, Pid2) else poles  # Td = 0 is a bypass
            with suppress(InputError):  # A bypass may leave a part improper.
                return kept, len(hidden_modes(system, values))
            return None
        roots = zero_pole(system, values)
        return len(poles), poles.count(origin), roots.zeros.count(origin), not roots.gain

    own = kind(values)
    for name in sorted(map(str, system.symbols)):
        if kind({**found, name: mp.zero}) == own:
            found[name] = mp.zero
    if not isinstance(system, Series) or problem.controls or system.domain == "z":
        return found
    coefficients = {str(c) for factor in system.rational.denominator for c in factor}
    for name in sorted(coefficients) if _pace(problem, found) <= _GENTLE else ():
        if name in values and kind({**found, name: -found[name]}) == own:
            found[name] = -found[name]
    for name in _ripples(problem):
        found |= {name: _RIPPLE} if kind({**found, name: _RIPPLE}) == own else {}
    return found


def with_ripples_at_the_edge(problem: Problem, values: Values) -> Values:
    """Put each ripple just below 3 dB, where a block changes its formula for the cut-off."""
    return {**values, **dict.fromkeys(_ripples(problem), _RIPPLE_AT_THE_EDGE)}


def _ripples(problem: Problem) -> list[str]:
    """Return the parameters that are the ripple of a Chebyshev filter of type I."""
    designs = problem.tunable.designs if isinstance(problem.tunable, Series) else ()
    names = (str(d.arguments.get("A_ripple")) for d in designs if d.family == "chebyshev1")
    return [name for name in names if name in problem.values]


def without_gains(problem: Problem, values: Values) -> Values:
    """Make each of the system's parameters 0 that moves no pole."""
    found, poles = dict(values), poles_of(problem.tunable, values)
    for name in sorted(map(str, problem.tunable.symbols)):
        if _poles_if_allowed(problem, {**found, name: mp.zero}) == poles:
            found[name] = mp.zero
    return found


def is_allowed(problem: Problem, values: Values) -> bool:
    """Whether the values are in their ranges, and meet the requirements."""
    requirements = (evaluate(r.condition, values) for r in problem.requirements)
    return _is_in_range(problem, values) and all(requirements)


def _is_in_range(problem: Problem, values: Values) -> bool:
    return all(
        (d.min is None or values[name] >= d.min) and (d.max is None or values[name] <= d.max)
        for d in problem.declarations
        for name in d.elements
    )


def _poles_if_allowed(problem: Problem, values: Values) -> list[complex] | None:
    with suppress(InputError, ArithmeticError):
        return poles_of(problem.tunable, values) if is_allowed(problem, values) else None
    return None


def _shifted(
    problem: Problem, poles: list[complex], reach: float, spread: int
) -> tuple[Declaration, ...]:
    rates = [abs(pole) for pole in poles if pole]
    rate = min(rates, default=1.0) if problem.tunable.domain != "z" else 1.0
    result, count = [], 0
    for declaration in problem.declarations:
        values = []
        for place, value in enumerate(declaration.values):
            count += 1
            change = reach * (1 - 0.7 * spread * (count * GOLDEN % 1))
            step = (abs(value) or _scale_of_zero(declaration, place, rate)) * change
            if declaration.name == START_TIME:
                step = 0.37 * float(problem.values[SAMPLE_PERIOD])
            values.append(_within(declaration, value, step))
        result.append(replace(declaration, values=tuple(values)))
    return tuple(result)


def _scale_of_zero(declaration: Declaration, place: int, rate: float) -> float:
    """A value of 0 has no size of its own, so take one from the system's slowest mode."""
    if declaration.unit == "s":
        return 1 / rate
    if len(declaration.shape) == 2:
        return rate ** (1 + place % 2)
    is_rate = declaration.unit == "rad/s" or (declaration.shape and declaration.name != "taps")
    return rate if is_rate else 1.0


def _within(declaration: Declaration, value: float, step: float) -> float:
    low = -float("inf") if declaration.min is None else declaration.min
    high = float("inf") if declaration.max is None else declaration.max
    for candidate in (value + step, value - step):
        if low <= candidate <= high:
            return float(f"{candidate:.12g}") if low < candidate < high else candidate
    return (value + (high if value < high else low)) / 2
