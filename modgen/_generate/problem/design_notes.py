"""Notes on what the filters of a block do at the frequencies that their designs name.

A design is continuous, and sampling changes its gains. So each design makes demands on the gain,
and a note names the one that the sampled block misses most. A way out is named only after it has
been held against the same demands.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from modgen._base.methods import METHODS
from modgen._generate.problem.gains import Discretization, Factored
from modgen._generate.problem.model import Problem, designs_of
from modgen._generate.problem.sampling import discretization_of
from modgen._system import describe
from modgen._system.degrees import degrees_of
from modgen._system.designs.families import FAMILIES
from modgen._system.designs.specification import specification_of, standing_specification
from modgen._system.model import (
    Connection,
    Delay,
    Design,
    Series,
    Specification,
    Sum,
    System,
    TransferMatrix,
    leaves_of,
)
from modgen._system.numbers import Values, evaluate_real, mp
from modgen._system.polynomial import degree
from modgen._system.roots.zero_pole import factors_of

_CUT_OFF_SLACK = 1.0  # dB
_DEEP = 40.0  # dB, from which a notch does its work
_NOTHING = -200.0  # dB below the design, where a figure would show only rounding
_DIVISORS = [n * 10**power for power in range(6) for n in (1, 2, 5)]  # of the period
_MOST_POINTS = 400  # in a band


@dataclass(frozen=True)
class _Demand:
    """At `frequency`, the gain less `level` must lie from `low` to `high`, in dB."""

    frequency: float
    level: float
    low: float
    high: float
    finding: str  # with places for f, and for gain or depth


@dataclass(frozen=True)
class _Part:
    """A transfer function of the block that is sampled as a whole."""

    system: Series
    function: Factored
    demands: list[list[_Demand]]  # a note for each group at most
    specification: Specification | None  # where that is one of the whole block

    def is_stable(self, how: Discretization) -> bool:
        """Whether its stable poles stay so, as only an explicit rule may not keep them."""
        method = how.method
        if method.is_exponential or method.matches_roots or method.is_implicit:
            return True
        return all(abs(1 + p * how.period) < 1 for p in self.function.poles if p.real < 0)

    def misses(self, how: Discretization, groups: Sequence[list[_Demand]]) -> list[str]:
        """Return the worst finding of each group that has one."""
        decibels, findings = self.function.sampled(how), []
        for group in filter(None, groups):
            found = [(decibels(demand.frequency) - demand.level, demand) for demand in group]
            gain, worst = max(found, key=lambda f: max(f[1].low - f[0], f[0] - f[1].high))
            if not worst.low <= gain <= worst.high:
                figure = f"{gain:.2f}" if gain > _NOTHING else f"less than {_NOTHING:g}"
                f, depth = f"{worst.frequency:.6g}", f"{max(0.0, -gain):.1f}"
                findings.append(worst.finding.format(f=f, gain=figure, depth=depth))
        return list(dict.fromkeys(findings))

    def findings(self, how: Discretization) -> list[str]:
        """The bands of a specification take long, so they come in only once the edges are met."""
        findings = self.misses(how, self.demands)
        if findings or self.specification is None:
            return findings
        return self.misses(how, [_in_bands(self, self.specification, how.period)])


def design_notes(problem: Problem) -> list[str]:
    system, values = problem.given, problem.values
    designs = [design for leaf in leaves_of(system) for design in designs_of(leaf)]
    how = discretization_of(problem.sampling, values) if problem.sampling else None
    notes = [_on_order(design, values, how is not None) for design in designs]
    if how and designs:
        notes += [_on_share(design, values, how.period) for design in designs]
        notes.append(_on_sampling(problem, how))
    return list(dict.fromkeys(filter(None, notes)))


def _on_order(design: Design, values: Values, is_sampled: bool) -> str:
    if (asked := design.specification) is None:
        return ""
    if standing_specification(replace(design, inverted=False), values) is None:
        return (
            f"Order {design.order} follows from the specification. With the values that are set, "
            "the filter need not meet it."
        )
    if is_sampled:
        return (
            f"Order {design.order} is the lowest that the specification needs in continuous time."
        )
    reached = " and ".join(f"{frequency:.6g}" for frequency in asked.reached)
    return (
        f"Order {design.order} is the lowest that meets the specification. Its margin in the stop "
        f"band is {asked.margin:.2f} dB, and it reaches {asked.A_stop:g} dB at {reached} Hz."
    )


def _on_share(design: Design, values: Values, period: float) -> str:
    if not design.looks_digital or (f_cut := _value(design, "f_cut", values)) >= 1:
        return ""
    if math.isclose(period, 0.5):  # both readings agree
        return ""
    return (
        f"f_cut = {f_cut:g} is read in Hz. MATLAB means a share of half the sample rate: for that, "
        f"write f_cut={f_cut * 0.5 / period:.6g}."
    )


def _on_sampling(problem: Problem, how: Discretization) -> str:
    system, values = problem.given, problem.values
    asked = specification_of(system, values)
    parts = [_part(leaf, values, asked) for leaf in _sampled_alone(system, how, values)]
    parts = [part for part in parts if any(part.demands)]
    sentences = []
    for part in parts:
        subject = "the block" if part.system is system else describe.formula(part.system)[:200]
        findings = part.findings(how) if part.is_stable(how) else ["is unstable"] * bool(asked)
        sentences += [f"As sampled, {subject} {finding}." for finding in findings]
    if not sentences:
        return _on_meeting(parts[0], asked, how) if asked and parts else ""
    opening = ["The block misses its specification."] * bool(asked)
    return " ".join([*opening, *sentences, _way_out(problem, parts, how)]).strip()


def _on_meeting(part: _Part, asked: Specification, how: Discretization) -> str:
    decibels, level = part.function.sampled(how), part.demands[0][0].level
    passed, stopped = min(map(decibels, asked.f_pass)), max(map(decibels, asked.f_stop))
    return (
        f"As sampled, the block meets the specification: it has {passed - level:.2f} dB at f_pass, "
        f"and at most {max(stopped - level, _NOTHING):.2f} dB at f_stop."
    )


def _sampled_alone(system: System, how: Discretization, values: Values) -> Iterator[Series]:
    """Under a hold, factors and parts of a loop have no sampled gain of their own."""
    if isinstance(system, Series) and system.designs:
        yield system
    elif isinstance(system, Connection):
        others = [part for part in system.parts if not _lasts_whole_ticks(part, how, values)]
        is_apart = isinstance(system, Sum | TransferMatrix) or len(others) == 1
        for part in others if is_apart or not how.method.is_exponential else ():
            yield from _sampled_alone(part, how, values)


def _lasts_whole_ticks(system: System, how: Discretization, values: Values) -> bool:
    if not isinstance(system, Delay):
        return False
    ticks = float(evaluate_real(system.time, values)) / how.period
    return abs(ticks - round(ticks)) < 1e-9


def _part(system: Series, values: Values, asked: Specification | None) -> _Part:
    function = Factored.of(system, values)
    if not function.gain:
        return _Part(system, function, [], None)
    if asked is None:
        designs = [design for design in system.designs if not design.inverted]
        groups = [list(_of_design(design, function, values)) for design in designs]
        return _Part(system, function, groups, None)
    # The tightest edge of the pass band lies A_pass below the peaks, from which attenuations count.
    level = min(map(function.decibels, asked.f_pass)) + asked.A_pass
    edges = [
        _of_specification(asked, f in asked.f_pass, f, level) for f in asked.f_pass + asked.f_stop
    ]
    return _Part(system, function, [edges], asked)


def _of_design(design: Design, function: Factored, values: Values) -> Iterator[_Demand]:
    """Compare with all of the continuous `function`, unless that is 0 or infinite there."""
    names = ("f",) if design.family == "notch" else ("f_min", "f_cut")
    for name in filter(design.arguments.__contains__, names):
        frequency = _value(design, name, values)
        point, near = 2j * mp.pi * frequency, 1e-9 * frequency
        if any(abs(pole - point) < near for pole in function.poles):
            continue
        zeros = [zero for zero in function.zeros if abs(zero - point) > near]
        if design.family == "notch":
            # At its centre a notch is (s - j*w)/(w/(2*Q)), in size. The depth counts from the rest.
            slope = mp.pi * frequency / _value(design, "Q", values)
            count = len(function.zeros) - len(zeros)
            rest = Factored(zeros, function.poles, function.gain * slope**count)
            finding = "has a notch that is only {depth} dB deep at {f} Hz"
            yield _Demand(frequency, rest.decibels(frequency), -math.inf, -_DEEP, finding)
        elif len(zeros) == len(function.zeros):
            gain = function.decibels(frequency)
            finding = f"has {{gain}} dB at {name} = {{f}} Hz, where the design has {gain:.2f} dB"
            low = -math.inf if "stop" in FAMILIES[design.family].edge else gain - _CUT_OFF_SLACK
            yield _Demand(frequency, 0, low, gain + _CUT_OFF_SLACK, finding)


def _of_specification(asked: Specification, passes: bool, f: float, level: float) -> _Demand:
    slack, found = asked.allowance(passes), "has {gain} dB at {f} Hz, where"
    if passes:
        most = asked.A_pass + slack
        return _Demand(
            f, level, -most, most, f"{found} A_pass allows a deviation of {asked.A_pass:g} dB"
        )
    finding = f"{found} A_stop asks for {-asked.A_stop:g} dB or less"
    return _Demand(f, level, -math.inf, slack - asked.A_stop, finding)


def _in_bands(part: _Part, asked: Specification, period: float) -> list[_Demand]:
    """Cover the bands up to half the sample rate, most densely at their ends, as ripples do."""
    design, level = part.system.designs[0], part.demands[0][0].level
    count, demands = min(24 * (design.order + 2), _MOST_POINTS), []
    shares = [math.sin(math.pi / 2 * k / count) ** 2 for k in range(count + 1)]
    for passes, low, high in asked.bands(design.type):
        high = min(high, 0.5 / period)
        low = low or high / 1e3
        frequencies = [low * (high / low) ** share for share in shares] if low < high else []
        demands += [_of_specification(asked, passes, f, level) for f in frequencies]
    return demands


def _way_out(problem: Problem, parts: Sequence[_Part], how: Discretization) -> str:
    """Try other methods, and then shorter periods. Whole ticks of a dead time stay whole."""
    named = [demand.frequency for part in parts for group in part.demands for demand in group]
    for divisor in _DIVISORS:
        faster = replace(how, period=how.period / divisor)
        if 2 * max(named) * faster.period >= 1:
            continue
        for other in (faster, *_other_methods(problem, faster, named)):
            if other != how and all(p.is_stable(other) and not p.findings(other) for p in parts):
                flags = [f"--sample-period {other.period:.12g}"] * (divisor > 1)
                if other != faster:
                    flags.append(f"--method {other.method.name}")
                    flags += [f"--prewarp {other.prewarp:.6g}"] if other.prewarp else []
                dropped = ", without --prewarp" if how.prewarp and not other.prewarp else ""
                return f"To correct that, use {' '.join(flags)}{dropped}."
    return ""


def _other_methods(
    problem: Problem, how: Discretization, frequencies: Sequence[float]
) -> Iterator[Discretization]:
    """Leave out the methods that would refuse this block, or make it ring."""
    system = problem.tunable
    above, order = degrees_of(system)
    delays = [leaf for leaf in leaves_of(system) if isinstance(leaf, Delay)]
    if above > order or not all(_lasts_whole_ticks(d, how, problem.values) for d in delays):
        return
    for frequency in list(dict.fromkeys(frequencies))[:4]:
        yield Discretization(METHODS["tustin"], how.period, float(f"{frequency:.6g}"))
    if isinstance(system, Series) and not (problem.controls.inputs or problem.controls.bypass):
        factors = factors_of(system, "zero") + factors_of(system, "pole")
        if all(degree(f) <= 2 and evaluate_real(f[-1], problem.values) for f in factors):
            yield Discretization(METHODS["matched"], how.period)


def _value(design: Design, name: str, values: Values) -> float:
    return float(evaluate_real(design.arguments[name], values))
