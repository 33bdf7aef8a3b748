"""The runnable example of a block: its response to a step."""

from dataclasses import dataclass, replace

from modgen._generate.block.assembly import BlockDefinition
from modgen._generate.problem.model import SAMPLE_PERIOD, START_TIME, Problem
from modgen._generate.problem.naming import element_names
from modgen._system.model import Pid2, Series
from modgen._system.numbers import evaluate
from modgen._system.roots import time_scales
from modgen._system.roots.dead_times import has_delayed_loop, longest_dead_time
from modgen._system.roots.poles import poles_of, zeros_of

EXAMPLES = "Examples"
_STEP_TIME = 0.1  # of a diagram's step, as a share of the run
_INTERVALS = 500
_MOST_TICKS = 400
_ROUND_TRIPS = 5  # of a loop around a dead time, which may last beyond those ticks


@dataclass(frozen=True)
class Drive:
    """An input is `first`, and `last` from `jump` on. Without a jump it ramps to twice `first`."""

    signal: str
    first: float
    last: float
    jump: float | None = None


@dataclass(frozen=True)
class Example:
    path: tuple[str, ...]  # of its block, from the top package on
    block: BlockDefinition
    stop_time: float
    intervals: int
    step: float = 1.0  # of a diagram's first input

    @property
    def name(self) -> str:
        return "_".join(self.path[1:])

    @property
    def ports(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The shapes of u and y."""
        outputs, inputs = self.block.problem.tunable.shape
        if isinstance(self.block.problem.tunable, Pid2):
            return (inputs,), ()
        if self.block.problem.diagram:
            return (inputs,), (outputs,) * (outputs > 1)
        return ((), ()) if inputs == outputs == 1 else ((inputs,), (outputs,))

    @property
    def is_plain(self) -> bool:
        """Whether a unit step on u is all that drives it."""
        problem = self.block.problem
        ports, controls = problem.ports, problem.controls
        names = [port.name for port in (*ports.inputs, *ports.extra_inputs, *ports.outputs)]
        is_limited = controls.limit or controls.rate_limit
        return names == ["u", "y"] and not (
            is_limited or problem.operating_point or problem.diagram
        )

    @property
    def drives(self) -> list[Drive]:
        """Step the input, turn it round halfway if there are limits, and double the parameters."""
        problem = self.block.problem
        controls, values, inputs = problem.controls, problem.values, problem.ports.input_signals
        if problem.diagram:
            first, *others = map(Drive, inputs, problem.levels, problem.levels, strict=True)
            jump = _rounded(_STEP_TIME * self.stop_time)
            return [replace(first, last=_rounded(first.first + self.step), jump=jump), *others]
        levels = [0.0] * len(inputs)
        if problem.operating_point:
            names = element_names(problem.operating_point[0], problem.ports.input.shape)
            levels = [float(values[name]) for name in names]
        steps = (1, 0) if isinstance(problem.given, Pid2) else (1,) * len(inputs)
        turn = -1 if controls.limit or controls.rate_limit else 1
        drives = [
            Drive(name, level + step, level + turn * step, _rounded(self.stop_time / 2))
            for name, level, step in zip(inputs, levels, steps, strict=True)
        ]
        for port in problem.ports.extra_inputs:
            for name in () if port.is_boolean else element_names(port.name, port.shape):
                doubled = {**values, name: 2 * values[name]}  # A dead time may not pass delayMax.
                is_allowed = all(evaluate(r.condition, doubled) for r in problem.requirements)
                last = (doubled if is_allowed else values)[name]
                drives.append(Drive(name, float(values[name]), float(last)))
        return drives

    @property
    def reset_time(self) -> float:
        """Just after a tick: OpenModelica loses a clock's tick that closely follows an event."""
        time, period = 0.75 * self.stop_time, float(self.block.problem.values.get(SAMPLE_PERIOD, 0))
        return _rounded((time // period + 0.25) * period if period else time)

    @property
    def interval(self) -> float:
        return _rounded(self.stop_time / self.intervals)


def example_of(path: tuple[str, ...], block: BlockDefinition) -> Example:
    problem, system = block.problem, block.problem.given
    if problem.diagram:
        return _of_diagram(path, block)
    is_delay_line = isinstance(system, Series) and system.is_delay_line
    poles = [] if is_delay_line else poles_of(system, problem.values)
    if problem.sampling is None:
        return Example(path, block, float(f"{_span(problem, poles):.2g}"), _INTERVALS)
    period = float(problem.values[SAMPLE_PERIOD])
    if system.domain == "z":
        ticks = time_scales.tick_count(poles, len(block.dynamics.states))
    else:
        waiting = longest_dead_time(system, problem.values) / period
        waiting *= _ROUND_TRIPS if has_delayed_loop(system) else 1
        ticks = round(min(max(_span(problem, poles) / period, 10), waiting + _MOST_TICKS))
    first = time_scales.first_tick(float(problem.values.get(START_TIME, 0)), period)
    stop = first + (ticks - 0.5) * period
    return Example(path, block, _rounded(stop), 2 * ticks - 1)


def _of_diagram(path: tuple[str, ...], block: BlockDefinition) -> Example:
    from modgen._library.diagram_example import span_and_step  # loads numpy

    span, step = span_and_step(block.problem, _STEP_TIME)
    if block.problem.sampling is None:
        return Example(path, block, span, _INTERVALS, step)
    period = float(block.problem.values[SAMPLE_PERIOD])
    ticks = round(min(max(span / period, 20), _MOST_TICKS))
    return Example(path, block, _rounded((ticks - 0.5) * period), 2 * ticks - 1, step)


def _span(problem: Problem, poles: list[complex]) -> float:
    system = problem.given
    if isinstance(system, Pid2):
        system = system.from_measurement
    # Zeros set a time scale only beside an integrator, and can be costly to find.
    zeros = zeros_of(system, problem.values) if 0 in poles else None
    spans = time_scales.spans(poles, zeros or (), longest_dead_time(system, problem.values))
    # A controller takes its slowest time scale to reach a limit.
    return max(spans) if problem.controls.limit or system is not problem.given else spans[0]


def _rounded(time: float) -> float:
    return float(f"{time:.12g}")
