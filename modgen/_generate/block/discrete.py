"""What a discrete block does at each tick.

Every method has the same three steps: find the states at this tick from what the last one left,
evaluate the continuous output equations, and leave what the next tick needs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import sympy
from sympy import Expr

from modgen._base.methods import Method
from modgen._generate.block.context import BuildContext, StateNames
from modgen._generate.block.dynamics import Definitions, Dynamics
from modgen._generate.block.tick_delay import TickDelay, TickDelays, tick_delays
from modgen._generate.block.wiring import Wiring
from modgen._generate.cascade.bindings import Binder
from modgen._generate.cascade.mapping import PERIOD
from modgen._generate.cascade.scaling import Section
from modgen._generate.problem.model import PREWARP, Controls, Sampling
from modgen._generate.problem.naming import IndexedName, element_names
from modgen._generate.problem.ports import Port, Ports
from modgen._generate.statements.arrays import vector_of
from modgen._generate.statements.expressions import Call, Slice, Span, Vector, call, product, table
from modgen._generate.statements.variability import previous
from modgen._system.conditions import first_of, greater
from modgen._system.graph.forms import (
    Operand,
    Value,
    combination,
    difference,
    signal,
    times,
    total,
)
from modgen._system.graph.nodes import Signals
from modgen._system.graph.pid import is_pid
from modgen._system.model import Matrix, Series, System
from modgen._system.numbers import ONE, ZERO, exact, symbol


@dataclass(frozen=True)
class Discrete:
    clocked: bool
    states: StateNames
    carried: str  # the array that a tick leaves for the next
    memory: str  # with `solutions`, the array of the states before the implicit step
    held_output: str  # in a block that is not clocked, the output at the latest tick
    current: Operand  # the states at this tick, or with `solutions` their memory
    following: Operand  # the value of `carried`
    matrices: Mapping[str, str] = field(default_factory=dict)  # their names, by the usual ones
    has_input_vector: bool = False  # whether Bd and Bnow have a column for each input
    solutions: tuple[Definitions, ...] = ()  # the states of each section
    step: Expr = ZERO  # the implicit part of a period
    # The equations that impulse invariance applies to. It alone does not keep their equilibrium.
    impulsed: Dynamics | None = None
    ticks: TickDelays = field(default_factory=TickDelays)

    def equilibrium(self, whole: Dynamics) -> Matrix:
        """Return the rows [A B] that are 0 at rest, unless they are those of `whole`.

        At rest x = Ad*x + T*B*(held signals), and those follow from the states and the inputs.
        """
        if self.impulsed is None:
            return ()
        Ad, size, rows = self.matrices["Ad"], len(whole.states), []
        for i, (row, own) in enumerate(zip(whole.rows()[0], self.impulsed.rows()[0], strict=True)):
            of_states = (
                symbol(IndexedName(Ad, i + 1, j + 1)) - int(i == j) + PERIOD * (row[j] - own[j])
                for j in range(size)
            )
            rows.append((*of_states, *(PERIOD * weight for weight in row[size:])))
        return tuple(rows)


def goes_by_section(sampling: Sampling | None, system: System, controls: Controls) -> bool:
    """Limits that act on the states need matrices, and so do the parts that are no cascade."""
    needs_matrices = controls.prevents_windup or controls.rate_limit or controls.bypass
    if needs_matrices or (controls and is_pid(system)):
        return False
    method = sampling.traits if sampling else None
    return method is not None and method.is_implicit and isinstance(system, Series)


def discretize(
    sampling: Sampling, wiring: Wiring, by_section: bool, ports: Ports, context: BuildContext
) -> Discrete:
    """The dead times become stores of past values, and the method applies to what is left."""
    method, binder, dynamics = sampling.traits, context.binder, wiring.core.dynamics
    carried, memory, held = map(binder.names.fresh, ("xNext", "memory", "yHeld"))
    if not context.states.is_whole:  # A diagram holds its outputs itself.
        held = ports.output.name
    ticks = tick_delays(wiring.whole.dynamics, context)
    left, following = previous(carried, sampling.clocked), vector_of(dynamics.derivatives)
    plain = Discrete(
        sampling.clocked, context.states, carried, memory, held, left, following, ticks=ticks
    )
    if not dynamics.states or method is None:
        return plain
    matrices = _Matrices(binder, len(dynamics.states), ports.inputs)
    if method.is_exponential:
        return _exponential(plain, method, wiring, matrices)
    if not method.is_implicit:
        return replace(plain, following=_advanced(dynamics, PERIOD))
    step = implicit_part(method, sampling.prewarped, binder)
    ratio = exact(1 / method.implicit_share - 1)  # of the explicit part of a period to `step`
    if by_section:
        extrapolated = combination([(1 + ratio, context.states.array), (-ratio, memory)])
        solutions = _solutions(wiring, element_names(memory, (len(dynamics.states),)), step)
        return replace(plain, following=extrapolated, solutions=solutions, step=step)
    A, B = matrices.continuous(dynamics)
    current: Operand = total(left, times(step, matrices.applied(B, dynamics.inputs)))
    # Integrators alone have no equations to solve.
    if any(entry != 0 for row in dynamics.rows()[0] for entry in row[: matrices.size]):
        current = matrices.solved(times(step, A), current, "Solves the implicit step")
    following = _advanced(dynamics, ratio * step)
    return replace(plain, current=current, following=following, matrices=matrices.names, step=step)


class _Matrices:
    """Binds the matrices of a method, which the block works out from its parameters."""

    def __init__(self, binder: Binder, size: int, inputs: Sequence[Port]) -> None:
        self._binder, self.size, self._ports = binder, size, inputs
        self.names: dict[str, str] = {}

    def bind(self, usual: str, value: Value, shape: tuple[int, ...], description: str) -> str:
        self.names[usual] = self._binder.formula(usual, value, shape, description)
        return self.names[usual]

    def continuous(self, dynamics: Dynamics) -> tuple[str, str]:
        rows, size, width = dynamics.rows()[0], self.size, len(dynamics.inputs)
        A, B = table(row[:size] for row in rows), table(row[size:] for row in rows)
        return (
            self.bind("A", A, (size, size), "Continuous state matrix"),
            self.bind("B", B, (size, width), "Continuous input matrix"),
        )

    def exponential(self, usual: str, exponent: Value, size: int, description: str) -> str:
        value = Call("matrixExponential", (exponent,), is_shared=True)
        return self.bind(usual, value, (size, size), description)

    def solved(self, feedback: Value, known: Operand, description: str) -> Operand:
        """Return the x for which x = feedback*x + known."""
        matrix = difference(call("identity", self.size), feedback)
        value = Call("matrixInverse", (matrix,), is_shared=True)
        return product(self.bind("solver", value, (self.size,) * 2, description), known)

    def vector(self, signals: Signals) -> Operand | None:
        """Return the signals as one vector, or None for a single scalar."""
        for port in self._ports:
            if port.shape and signals == element_names(port.name, port.shape):
                return port.name
        return Vector(signals) if signals[1:] else None

    def applied(self, matrix: str, signals: Signals) -> Operand:
        """Return a matrix with a column for each signal, times those."""
        vector = self.vector(signals)
        return product(matrix, vector) if vector else product(Slice(matrix, (None, 1)), signals[0])


def _exponential(plain: Discrete, method: Method, wiring: Wiring, matrices: _Matrices) -> Discrete:
    """Solve the system over a period, with the polynomial of each held signal as further states.

    The inputs are held, and the delayed signals. Where those do not all come from inputs, the
    output of every part is held too, so that each part is discretized by itself.
    """
    core, size, is_whole = wiring.core.dynamics, matrices.size, wiring.apart is None
    dynamics = wiring.apart or core
    A, B = matrices.continuous(dynamics)
    vector = matrices.vector(dynamics.inputs) if is_whole else Vector(dynamics.inputs)
    held, shape = vector or dynamics.inputs[0], (len(dynamics.inputs),) if vector else ()
    now: Operand | None  # the effect of the held signals on the states of their own tick
    if method.hold:
        Ad, Bd, now = _transition(method, A, B, shape, matrices)
        following = total(
            product(Ad, plain.states.array),
            product(Bd, held),
            *_overlaps(plain, dynamics, matrices),
        )
        result = replace(plain, following=following)
    else:
        Ad = matrices.exponential("Ad", times(PERIOD, A), size, "Discrete state matrix")
        now = times(PERIOD, B if vector else Slice(B, (None, 1)))
        result = replace(plain, following=product(Ad, plain.states.array), impulsed=dynamics)
    if now is not None and is_whole:
        result = replace(result, current=total(plain.current, product(now, held)))
    elif now is not None:
        # The outputs of the parts depend on the states that they move.
        found = core.weights(*map(signal, dynamics.inputs))
        of_states, of_inputs = (
            table([sympy.sympify(row.get(name, 0)) for name in names] for row in found)
            for names in (core.states, core.inputs)
        )
        known = total(plain.current, product(now, of_inputs, Vector(core.inputs)))
        current = matrices.solved(product(now, of_states), known, "Connects the parts at a tick")
        result = replace(result, current=current)
    return replace(result, matrices=matrices.names, has_input_vector=bool(vector))


def _transition(
    method: Method, A: str, B: str, shape: tuple[int, ...], matrices: _Matrices
) -> tuple[str, str, str | None]:
    """Bind Ad, Bd and, for an input that ramps, Bnow. `shape` is that of the input."""
    size, width, is_ramp = matrices.size, shape[0] if shape else 1, method.hold == 2
    count, states = size + (1 + is_ramp) * width, Span(1, size)
    exponent: Value = times(PERIOD, table([[A, B], [call("zeros", width, count)]], True))
    if is_ramp:
        top = [times(PERIOD, A), times(PERIOD, B), call("zeros", size, width)]
        ramp = [call("zeros", width, size + width), call("identity", width)]
        exponent = table([top, ramp, [call("zeros", width, count)]], True)
    kind = "ramping" if is_ramp else "held"
    description = f"Transition over one period, of the states and a {kind} input"
    E = matrices.exponential("E", exponent, count, description)

    def columns(first: int) -> Slice:
        return Slice(E, (states, Span(first + 1, first + width) if shape else first + 1))

    now, effect = None, signal(columns(size))
    if is_ramp:
        description = "Effect of the input at the end of a period"
        now = matrices.bind("Bnow", columns(size + width), (size, *shape), description)
        effect = difference(effect, now)
    Ad = matrices.bind("Ad", Slice(E, (states, states)), (size, size), "Discrete state matrix")
    return Ad, matrices.bind("Bd", effect, (size, *shape), "Discrete input matrix"), now


def _overlaps(discrete: Discrete, dynamics: Dynamics, matrices: _Matrices) -> list[Operand]:
    """Return the effect of each delayed signal that changes between two ticks."""
    delays = (d for d in discrete.ticks.delays if d.newer and d.name in dynamics.inputs)
    return [_overlap(delay, dynamics.inputs.index(delay.name) + 1, matrices) for delay in delays]


def _overlap(delay: TickDelay, column: int, matrices: _Matrices) -> Operand:
    assert delay.newer and delay.overlap is not None
    size, A, B = matrices.size, matrices.names["A"], matrices.names["B"]
    top: list[Value] = [A, Slice(B, (None, Span(column, column)))]
    rows: list[list[Value]] = [top, [call("zeros", 1, size + 1)]]
    exponent, description = (
        times(delay.overlap, table(rows, True)),
        f"Transition over {delay.overlap}",
    )
    E = matrices.exponential(f"E{delay.suffix}", exponent, size + 1, description)
    value = Slice(E, (Span(1, size), size + 1))
    effect = matrices.bind(f"Bnewer{delay.suffix}", value, (size,), f"Effect of {delay.newer}")
    return product(effect, difference(delay.newer, delay.name))


def _advanced(dynamics: Dynamics, step: Expr) -> Operand:
    pairs = zip(dynamics.states, dynamics.derivatives, strict=True)
    return vector_of([total(state, times(step, derivative)) for state, derivative in pairs])


def implicit_part(method: Method, is_prewarped: bool, binder: Binder) -> Expr:
    if not is_prewarped:
        return binder.positive(
            "h", exact(method.implicit_share) * PERIOD, "Implicit part of the sample period", "s"
        )
    prewarp = symbol(PREWARP)
    warped = sympy.tan(sympy.pi * prewarp * PERIOD, evaluate=False) / (2 * sympy.pi * prewarp)
    value = first_of([(warped, greater(prewarp))], ONE)
    return binder.positive("h", value, "Half the sample period, prewarped", "s")


def _solutions(wiring: Wiring, memory: Signals, step: Expr) -> tuple[Definitions, ...]:
    cascade, dynamics = wiring.whole.cascade, wiring.whole.dynamics
    assert cascade is not None
    solutions, (source,) = [], dynamics.inputs
    for section, group in zip(cascade.sections, dynamics.groups, strict=True):
        own, memory = memory[: section.order], memory[section.order :]
        solutions.append(_solution(section, group.states, own, source, step))
        source = group.outputs[0][0] if group.outputs else group.states[0]
    return tuple(solutions)


def _solution(
    section: Section, states: Sequence[str], memory: Sequence[str], source: str, step: Expr
) -> Definitions:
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
