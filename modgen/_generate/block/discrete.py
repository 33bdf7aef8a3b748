"""What a discrete block does at each tick.

Every method has the same three steps: find the states at this tick from what the last one left,
evaluate the continuous output equations, and leave what the next tick needs.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import sympy
from sympy import Expr

from modgen._base.methods import Method
from modgen._generate.block.context import BuildContext
from modgen._generate.block.dynamics import Dynamics
from modgen._generate.block.linear import LinearForm, combination, expressions_in, signal, times
from modgen._generate.block.pid import is_parallel
from modgen._generate.block.tick_delay import TickDelay, TickDelays, tick_delays
from modgen._generate.cascade.bindings import Binder
from modgen._generate.cascade.decomposition import Cascade
from modgen._generate.cascade.mapping import PERIOD
from modgen._generate.cascade.scaling import Section
from modgen._generate.problem.model import PREWARP, STATES, Controls, Sampling
from modgen._generate.problem.naming import IndexedName, element_names
from modgen._generate.problem.ports import Port, joined
from modgen._system.conditions import first_of, greater
from modgen._system.model import Matrix, Series, System
from modgen._system.numbers import ONE, ZERO, exact, symbol

_LOCAL_NAMES = (
    "xNext", "yHeld", "memory", "A", "B", "Ad", "Bd", "Bnow", "E",
    "started", "tick", "mistimed", "mistimedHeld", "valid", "validHeld",
)  # fmt: skip


@dataclass(frozen=True)
class MatrixParameter:
    name: str
    shape: tuple[int, ...]
    value: Matrix | str  # its entries, or an expression of earlier matrices
    description: str
    function: str | None = None  # of the block, applied to `value`


@dataclass(frozen=True)
class Discrete:
    clocked: bool
    names: dict[str, str]  # of the block's own variables, by their usual names
    current: LinearForm  # the states at this tick, or with `solutions` their memory
    following: LinearForm | tuple[LinearForm, ...]  # left for the next tick: whole, or one by one
    matrices: tuple[MatrixParameter, ...] = ()
    solutions: tuple[tuple[tuple[str, LinearForm], ...], ...] = ()  # the states of each section
    step: Expr = ZERO  # the implicit part of a period
    equilibrium: Matrix = ()  # rows [A B] that are 0 at rest, if not those of the system
    ticks: TickDelays = field(default_factory=TickDelays)

    def expressions(self) -> list[Expr]:
        tables = (m.value for m in self.matrices if not isinstance(m.value, str))
        following = self.following if isinstance(self.following, tuple) else [self.following]
        forms = [self.current, *following, *(value for s in self.solutions for _, value in s)]
        entries = (e for table in tables for row in table for e in row)
        return [*entries, *expressions_in(forms), *self.ticks.expressions()]


def goes_by_section(sampling: Sampling | None, system: System, controls: Controls) -> bool:
    """Limits that act on the states need matrices, and so do the parts that are no cascade."""
    if (
        controls.prevents_windup
        or controls.rate_limit
        or controls.bypass
        or is_parallel(system, controls)
    ):
        return False
    method = sampling.traits if sampling else None
    return method is not None and method.is_implicit and isinstance(system, Series)


def discretize(
    sampling: Sampling, dynamics: Dynamics, cascade: Cascade | None, u: Port, context: BuildContext
) -> Discrete:
    if not dynamics.dead_times:
        return _discretized(sampling, dynamics, cascade, u, context.binder)
    ticks, rest = tick_delays(dynamics, context), dynamics.without_dead_times()
    u = joined(tuple(Port(name, "") for name in rest.inputs))
    discrete = replace(_discretized(sampling, rest, None, u, context.binder), ticks=ticks)
    if discrete.equilibrium:
        size, rows = len(rest.states), dynamics.rows()[0]
        pairs = zip(discrete.equilibrium, rows, strict=True)
        at_rest = tuple((*own[:size], *(PERIOD * b for b in row[size:])) for own, row in pairs)
        discrete = replace(discrete, equilibrium=at_rest)
    for delay in ticks.delays:
        if delay.newer and delay.name in rest.inputs:
            discrete = _with_overlap(discrete, delay, rest.inputs.index(delay.name), context.binder)
    return discrete


def _with_overlap(discrete: Discrete, delay: TickDelay, column: int, binder: Binder) -> Discrete:
    """Add the effect of a delayed input that changes between two ticks."""
    A, B = discrete.matrices[:2]
    size, suffix = A.shape[0], delay.name.removeprefix("delayed")
    E, Bnewer = (binder.names.fresh(f"{stem}{suffix}") for stem in ("E", "Bnewer"))
    own = IndexedName(B.name, ":", f"{column + 1}:{column + 1}")
    augmented = f"[{A.name}, {own}; zeros(1, {size + 1})]*{delay.overlap}"
    matrices = (
        MatrixParameter(
            E, (size + 1,) * 2, augmented, f"Transition over {delay.overlap}", "matrixExponential"
        ),
        MatrixParameter(
            Bnewer, (size,), IndexedName(E, f"1:{size}", size + 1), f"Effect of {delay.newer}"
        ),
    )
    assert delay.newer and isinstance(discrete.following, LinearForm)
    change = combination([(ONE, delay.newer), (-ONE, delay.name)])
    following = combination([(ONE, discrete.following), (symbol(Bnewer), change)])
    return replace(discrete, matrices=discrete.matrices + matrices, following=following)


def _discretized(
    sampling: Sampling, dynamics: Dynamics, cascade: Cascade | None, u: Port, binder: Binder
) -> Discrete:
    method, names = sampling.traits, {name: binder.names.fresh(name) for name in _LOCAL_NAMES}
    left = signal(f"{'previous' if sampling.clocked else 'pre'}({names['xNext']})")
    plain = Discrete(sampling.clocked, names, left, dynamics.derivatives)
    if not dynamics.states or method is None:
        return plain
    if method.is_exponential:
        return _exponential(plain, method, dynamics, u)
    if not method.is_implicit:
        return replace(plain, following=_advanced(dynamics, PERIOD))
    step = implicit_part(method, sampling.prewarped, binder)
    ratio = exact(1 / method.implicit_share - 1)  # of the explicit part of a period to `step`
    if cascade is None:
        A, B = _continuous(names, dynamics)
        following = _advanced(dynamics, ratio * step)
        current = combination([(ONE, left), (step, _times_input(B, u))])
        # Integrators alone have no equations to solve.
        if all(entry == 0 for row in A.value for entry in row):
            return replace(plain, current=current, following=following, matrices=(B,), step=step)
        system = f"identity({A.shape[0]}) - {step}*{A.name}"
        E = MatrixParameter(
            names["E"], A.shape, system, "Solves the implicit step", "matrixInverse"
        )
        current = times(symbol(E.name), current)
        return replace(plain, current=current, following=following, matrices=(A, B, E), step=step)
    memory = element_names(names["memory"], (len(dynamics.states),))
    solutions = []
    for section, group in zip(cascade.sections, dynamics.groups, strict=True):
        own, memory = memory[: section.order], memory[section.order :]
        solutions.append(_solution(section, group.states, own, group.inputs[0], step))
    extrapolated = combination([(1 + ratio, STATES), (-ratio, names["memory"])])
    return replace(plain, following=extrapolated, solutions=tuple(solutions), step=step)


def _exponential(plain: Discrete, method: Method, dynamics: Dynamics, u: Port) -> Discrete:
    """Solve the system over a period, with the input's polynomial as further states."""
    names, size, width = plain.names, len(dynamics.states), len(dynamics.inputs)
    A, B = _continuous(names, dynamics)
    Ad = MatrixParameter(names["Ad"], A.shape, f"{A.name}*{PERIOD}", "Discrete state matrix")
    free = times(symbol(Ad.name), STATES)
    if not method.hold:
        assert not isinstance(B.value, str)
        at_rest = tuple(
            (
                *(symbol(IndexedName(Ad.name, i, j)) - int(i == j) for j in range(1, size + 1)),
                *(PERIOD * entry for entry in row),
            )
            for i, row in enumerate(B.value, 1)
        )
        current = combination([(ONE, plain.current), (PERIOD, _times_input(B, u))])
        matrices = [A, B, replace(Ad, function="matrixExponential")]
        return replace(
            plain, current=current, following=free, matrices=tuple(matrices), equilibrium=at_rest
        )

    E, total, current = names["E"], size + method.hold * width, plain.current

    def columns(first: int) -> str:
        return IndexedName(E, f"1:{size}", f"{first + 1}:{first + width}" if u.shape else first + 1)

    Bd = MatrixParameter(names["Bd"], (size, *u.shape), columns(size), "Discrete input matrix")
    augmented, kind = f"[{A.name}, {B.name}; zeros({width}, {total})]*{PERIOD}", "held"
    of_ramp = []
    if method.hold == 2:
        augmented, kind = (
            (
                f"[{A.name}*{PERIOD}, {B.name}*{PERIOD}, zeros({size}, {width}); "
                f"zeros({width}, {size + width}), identity({width}); zeros({width}, {total})]"
            ),
            "ramping",
        )
        now, description = names["Bnow"], "Effect of the input at the end of a period"
        of_ramp = [MatrixParameter(now, Bd.shape, columns(size + width), description)]
        Bd = replace(Bd, value=f"{Bd.value} - {now}")
        current = combination([(ONE, current), (symbol(now), u.name)])
    description = f"Transition over one period, of the states and a {kind} input"
    transition = MatrixParameter(E, (total, total), augmented, description, "matrixExponential")
    Ad = replace(Ad, value=IndexedName(E, f"1:{size}", f"1:{size}"))
    following = combination([(ONE, free), (symbol(Bd.name), u.name)])
    matrices = [A, B, transition, *of_ramp, Ad, Bd]
    return replace(plain, current=current, following=following, matrices=tuple(matrices))


def _continuous(names: dict[str, str], dynamics: Dynamics) -> list[MatrixParameter]:
    rows, size = dynamics.rows()[0], len(dynamics.states)
    A, B = tuple(tuple(r[:size]) for r in rows), tuple(tuple(r[size:]) for r in rows)
    return [
        MatrixParameter(names["A"], (size, size), A, "Continuous state matrix"),
        MatrixParameter(names["B"], (size, len(B[0])), B, "Continuous input matrix"),
    ]


def _times_input(B: MatrixParameter, u: Port) -> str:
    return f"{B.name if u.shape else IndexedName(B.name, ':', 1)}*{u.name}"


def _advanced(dynamics: Dynamics, step: Expr) -> tuple[LinearForm, ...]:
    pairs = zip(dynamics.states, dynamics.derivatives, strict=True)
    return tuple(combination([(ONE, state), (step, derivative)]) for state, derivative in pairs)


def implicit_part(method: Method, is_prewarped: bool, binder: Binder) -> Expr:
    if not is_prewarped:
        return binder.positive(
            "h", exact(method.implicit_share) * PERIOD, "Implicit part of the sample period", "s"
        )
    prewarp = symbol(PREWARP)
    warped = sympy.tan(sympy.pi * prewarp * PERIOD, evaluate=False) / (2 * sympy.pi * prewarp)
    value = first_of([(warped, greater(prewarp))], ONE)
    return binder.positive("h", value, "Half the sample period, prewarped", "s")


def _solution(
    section: Section, states: Sequence[str], memory: Sequence[str], source: str, step: Expr
) -> tuple[tuple[str, LinearForm], ...]:
    """Solve x = memory + step*der(x) for one section, from its last state back to its first."""
    below, order = section.denominator, section.order
    # State j is sum(step^(k - j)*memory[k]) over j <= k < order - 1, plus a share of the last.
    drive = [(section.input_scale, source)] + [
        (-sympy.Add(*(below[j] * step ** (k - j) for j in range(k + 1))), memory[k])
        for k in range(order - 1)
    ]
    divisor = sympy.Add(*(c * step ** (order - power) for power, c in enumerate(below)))
    last = times(1 / divisor, combination([(below[-1], memory[-1]), (step, combination(drive))]))
    earlier = [
        (states[k], combination([(ONE, memory[k]), (step, signal(states[k + 1]))]))
        for k in reversed(range(order - 1))
    ]
    return ((states[-1], last), *earlier)
