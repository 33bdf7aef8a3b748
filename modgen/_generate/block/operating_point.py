"""Build a block on inner signals: deviations, a limited input, or a vector of outputs."""

from dataclasses import dataclass, replace

from modgen._generate.block.controls.bounds import output_bounds
from modgen._generate.cascade.bindings import Binder
from modgen._generate.problem.model import Y_START, Problem
from modgen._generate.problem.naming import declared_name, element_names
from modgen._generate.problem.ports import Port
from modgen._system.conditions import nonzero
from modgen._system.graph.forms import LinearForm, choice, combination, signal, times
from modgen._system.model import Series
from modgen._system.numbers import ONE, symbol

_ON_THE_OUTPUT = ("yMin", "yMax", "y_reset")


@dataclass(frozen=True)
class InnerSignals:
    problem: Problem  # with the inner signals as its ports
    y_start: str = Y_START
    variables: tuple[Port, ...] = ()
    equations: tuple[tuple[str, LinearForm], ...] = ()  # that tie them to the connectors

    @property
    def by_variable(self) -> dict[str, list[LinearForm]]:
        """The values of `equations`, with those of an array together."""
        found: dict[str, list[LinearForm]] = {}
        for name, value in self.equations:
            found.setdefault(declared_name(name), []).append(value)
        return found


def inner_signals(problem: Problem, binder: Binder) -> InnerSignals:
    inner = _deviations_or_vector(problem, binder)
    return _with_limited_input(inner, binder) if problem.controls.limit == "input" else inner


def _with_limited_input(inner: InnerSignals, binder: Binder) -> InnerSignals:
    problem, ports = inner.problem, inner.problem.ports
    assert isinstance(problem.tunable, Series)
    lag, (u,) = problem.tunable.rational, ports.input_signals
    (bounds,) = output_bounds(problem.controls, ports.output.shape)
    gain, value = lag.gain / lag.denominator[0][0], signal(u)
    if gain != 0:
        held = times(1 / gain, bounds.held(times(gain, u)))
        value = choice(nonzero(gain), held, value)
    description = "The nearest input that the output can follow within its limits"
    limited = Port(binder.names.fresh("uLimited"), description)
    return InnerSignals(
        replace(problem, ports=replace(ports, inputs=(limited,))),
        inner.y_start,
        (*inner.variables, limited),
        (*inner.equations, (limited.name, value)),
    )


def _deviations_or_vector(problem: Problem, binder: Binder) -> InnerSignals:
    ports = problem.ports
    u, y = ports.input, ports.output
    if problem.operating_point is None:
        if not (problem.sampling and len(ports.outputs) > 1):
            return InnerSignals(problem)
        # A when-clause assigns whole variables only.
        vector = Port(binder.names.fresh("outputs"), "All outputs", y.shape)
        pairs = zip(ports.output_signals, element_names(vector.name, y.shape), strict=True)
        equations = tuple((name, combination([(ONE, inner)])) for name, inner in pairs)
        inner = replace(problem, ports=replace(ports, outputs=(vector,)))
        return InnerSignals(inner, Y_START, (vector,), equations)

    u0, y0 = problem.operating_point
    du = Port(binder.names.fresh("du"), f"Deviation of the input from {u0}", u.shape)
    dy = Port(binder.names.fresh("dy"), f"Deviation of the output from {y0}", y.shape)
    levels = element_names(y0, y.shape)

    def deviation(name: str) -> str:
        pairs = zip(element_names(name, y.shape), levels, strict=True)
        values = tuple(symbol(value) - symbol(level) for value, level in pairs)
        description = f"Deviation of {name} from {y0}"
        return binder.bind(f"d{name}", values if y.shape else values[0], description)

    inputs = zip(
        element_names(du.name, u.shape),
        ports.input_signals,
        element_names(u0, u.shape),
        strict=True,
    )
    outputs = zip(ports.output_signals, levels, element_names(dy.name, y.shape), strict=True)
    equations = (
        *((name, combination([(ONE, outer), (-ONE, level)])) for name, outer, level in inputs),
        *((name, combination([(ONE, level), (ONE, inner)])) for name, level, inner in outputs),
    )
    names = {
        usual: deviation(name) if usual in _ON_THE_OUTPUT else name
        for usual, name in problem.controls.names.items()
    }
    inner = replace(
        problem,
        ports=replace(ports, inputs=(du,), outputs=(dy,)),
        controls=replace(problem.controls, names=names),
    )
    return InnerSignals(inner, deviation(Y_START), (du, dy), equations)
