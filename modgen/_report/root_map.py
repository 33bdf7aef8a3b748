"""The poles and zeros of a block as it runs: in z if it is sampled."""

import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass

from modgen._analysis.analysis import analysis_of
from modgen._analysis.plant import Plant
from modgen._base.errors import InputError
from modgen._base.methods import Method
from modgen._generate.problem.sampling import implicit_step
from modgen._reference.part_by_part import MOST_STATES
from modgen._report.matrices import state_space_of
from modgen._report.summary import Summary
from modgen._system.model import SparseStateSpace
from modgen._system.numbers import exact
from modgen._system.roots.dead_times import longest_dead_time
from modgen._system.roots.dominant import fastest_rate
from modgen._system.roots.poles import poles_of, zeros_of

_SAME_ROOT = 1e-7


@dataclass(frozen=True)
class RootMap:
    poles: list[complex]
    zeros: list[complex] | None  # None where they were not computed
    period: float | None
    dead_time: float = 0.0  # the longest, in seconds
    fastest: float | None = None  # in rad/s, where `poles` holds only the dominant ones
    ticks: int = 0  # of the dead times, where a block is sampled part by part

    def rates(self, roots: Iterable[complex]) -> list[complex]:
        """Return roots as rates in s. One at z = 0 is a pure delay, and has none."""
        if self.period is None:
            return list(roots)
        logarithms = (cmath.log(root) for root in roots if root)
        return [value / self.period if abs(value) > 1e-14 else 0j for value in logarithms]


def root_map(summary: Summary) -> RootMap:
    problem, method, period = summary.block.problem, summary.method, summary.sample_period
    dead_time = longest_dead_time(problem.given, problem.values)
    if isinstance(system := problem.given, SparseStateSpace) and summary.is_large:
        return RootMap(summary.poles, None, None, fastest=fastest_rate(system.A, system.mass))
    if method is None or period is None:
        return RootMap(summary.poles, summary.zeros, period, dead_time)
    if summary.equivalent and (model := summary.equivalent.part_by_part):
        dominant = [cmath.exp(pole * period) for pole in summary.poles]
        poles = model.poles.tolist() if model.order <= MOST_STATES else dominant
        return RootMap(poles, None, period, dead_time, ticks=math.ceil(dead_time / period))
    if summary.equivalent and (series := summary.equivalent.series):
        return RootMap(poles_of(series, {}), zeros_of(series, {}), period, dead_time)
    roots = _sampled(summary, method, period, not dead_time or not method.is_exponential)
    ticks = math.ceil(dead_time / period - 1e-9)
    return RootMap(roots.poles + [0j] * ticks, roots.zeros, period, dead_time)


def _sampled(summary: Summary, method: Method, period: float, with_zeros: bool) -> RootMap:
    problem, poles, zeros = summary.block.problem, summary.poles, summary.zeros
    sampling = problem.sampling
    if sampling is None or not poles:
        return RootMap(poles, zeros, period)
    if method.is_exponential:
        return _held(summary, period, with_zeros)

    # The other methods replace s by (z - 1)/(late*z + early).
    late = implicit_step(sampling, problem.values)
    early = late * float(1 / method.implicit_share - 1) if method.is_implicit else period

    def mapped(roots: list[complex]) -> list[complex]:
        return [(1 + early * root) / (1 - late * root) for root in roots if late * root != 1]

    if zeros is not None:
        from_infinity = [complex(-early / late)] * (len(poles) - len(zeros)) if late else []
        zeros = mapped(zeros) + from_infinity
    return RootMap(mapped(poles), zeros, period)


def _held(summary: Summary, period: float, with_zeros: bool) -> RootMap:
    """A hold moves the zeros and adds new ones, so they come from the discrete matrices."""
    poles = [cmath.exp(pole * period) for pole in summary.poles]
    if summary.zeros is None or not with_zeros:
        return RootMap(poles, None, period)
    plant = Plant(state_space_of(summary.block), exact(period), summary.method)
    try:
        function = analysis_of(plant, exact=False).transfer_function()
        zeros, shown = ([complex(r) for r in roots] for roots in (function.zeros, function.poles))
    except InputError:
        return RootMap(poles, None, period)
    # The analysis is in lowest terms. Give each pole that it cancelled its zero back.
    cancelled = list(poles)
    for pole in shown:
        cancelled.remove(min(cancelled, key=lambda other: abs(other - pole)))
    return RootMap(poles, zeros + cancelled, period)


def multiplicities(roots: Iterable[complex], origin: complex = 0) -> dict[complex, int]:
    """Count as one the roots that are close, compared with their distance from `origin`."""
    counts: dict[complex, int] = {}
    for root in roots:
        reach = _SAME_ROOT * abs(root - origin)
        known = next((other for other in counts if abs(other - root) <= reach), root)
        counts[known] = counts.get(known, 0) + 1
    return counts
