"""The public declarations of a block: what it imports and extends, and its parameters."""

from collections.abc import Iterator
from dataclasses import replace

import sympy

from modgen._generate.problem.model import (
    PREWARP,
    SAMPLE_PERIOD,
    START_TIME,
    X_START,
    Y_START,
    Declaration,
    Problem,
)
from modgen._generate.render.frame import Frame
from modgen._generate.statements.expressions import Call, Floats, Member, Named, String, call
from modgen._generate.statements.model import Component
from modgen._system.graph.forms import Value
from modgen._system.numbers import ONE

_UNIT_TYPES = {"Hz": "Frequency", "s": "Time", "rad/s": "AngularFrequency"}
_EVALUATED = Named("Evaluate", sympy.true)
_UNKNOWN = Named("fixed", sympy.false)
_INITIALIZATION = call("Dialog", Named("group", String("Initialization")))
_ADVANCED = call("Dialog", Named("tab", String("Advanced")))


def unit_types(msl_version: str) -> dict[str, str]:
    """Return MSL's type for each unit that has one."""
    package = "Modelica.SIunits" if msl_version.startswith("3") else "Modelica.Units.SI"
    return {unit: f"{package}.{name}" for unit, name in _UNIT_TYPES.items()}


def with_unit(component: Component, types: dict[str, str]) -> Component:
    """Put the unit into the type, or else among the attributes."""
    if not component.unit:
        return component
    if component.unit in types:
        return replace(component, type=types[component.unit])
    unit = Named("unit", String(component.unit), bool(component.shape))
    return replace(component, attributes=(unit, *component.attributes))


def imports_of(problem: Problem, uses_pi: bool) -> list[str]:
    """An encapsulated package around the block hides Modelica from all but an import."""
    own = ["Modelica.Blocks.Types.Init", *["Modelica.Constants.pi"] * uses_pi]
    return ["Modelica"] * problem.needs_msl + own * problem.msl


def bases_of(problem: Problem, frame: Frame) -> list[Value]:
    """Return the base classes, each with its modifiers."""
    modifiers: list[Value] = []
    if frame.has_sizes:
        sizes = {"nin": problem.ports.input.shape[0], "nout": problem.ports.output.shape[0]}
        modifiers += [Named(n, ONE * size, is_final=True) for n, size in sizes.items()]
    for declaration in _inherited(problem):
        name, ranges = declaration.name, _range(declaration)
        modifiers.append(Named(name, Floats(declaration.values), attributes=ranges))
    base = frame.interface
    own = [Call(base, tuple(modifiers)) if modifiers else base] if base else []
    return [*own, *filter(None, [problem.extends])]


def own_parameters(problem: Problem) -> list[Declaration]:
    """Return the parameters of the system and of its controls."""
    others = (SAMPLE_PERIOD, START_TIME, PREWARP, *problem.controls.inputs)
    return [declaration for declaration in problem.declarations if declaration.name not in others]


def parameters_of(problem: Problem, init_type: str, has_state_select: bool) -> Iterator[Component]:
    timing = (d for d in problem.declarations if d.name in (SAMPLE_PERIOD, START_TIME, PREWARP))
    yield from map(_parameter, own_parameters(problem))
    for name, given in problem.free.items():
        (guess,) = (d for d in problem.declarations if d.name == given)
        description = f"Worked out under InitialOutput, and otherwise {given}"
        attributes = (_UNKNOWN, Named("start", given))
        yield Component(
            name, description, (), None, "Real", guess.unit, attributes, (), "parameter"
        )
    yield from (_parameter(d) for d in timing if d not in _inherited(problem))
    mode, annotation = Member("Init", problem.init), (_EVALUATED, _INITIALIZATION)
    yield _setting("init", "Type of initialization", mode, annotation, type=init_type)
    shape: tuple[int, ...] = (len(problem.x_start),)
    value = Floats(problem.x_start, shape) if any(problem.x_start) else call("zeros", *shape)
    description = "Initial or guess values of the states"
    yield _setting(X_START, description, value, (_INITIALIZATION,), shape)
    description, shape = "Initial value of the output", problem.y_start_shape
    if problem.diagram:
        description = (
            f"Initial value of {', '.join(problem.ports.output_signals[: len(problem.y_start)])}"
        )
    if not problem.y_start_inputs:
        yield _setting(Y_START, description, _first_output(problem), (_INITIALIZATION,), shape)
    elif Y_START not in problem.y_start_inputs:
        description += f", which the block reads from {', '.join(problem.y_start_inputs)}"
        unknown = (replace(_UNKNOWN, each=bool(shape)),)
        yield Component(Y_START, description, shape, attributes=unknown, prefix="parameter")
    if problem.u_nominal:
        yield replace(_parameter(problem.u_nominal), annotation=(_EVALUATED, _ADVANCED))
    if has_state_select:
        description = "Priority of x as states: to invert this block, use default with NoInit"
        # OpenModelica warns of "always" where a start solves a loop through a state.
        priority = Member("StateSelect", "prefer" if problem.diagram else "always")
        annotation = (_EVALUATED, _ADVANCED)
        yield _setting("stateSelect", description, priority, annotation, type="StateSelect")


def _inherited(problem: Problem) -> list[Declaration]:
    """MSL's sampled blocks declare their period and their start time."""
    is_inherited = problem.msl and problem.sampling and not problem.sampling.clocked
    return [
        d for d in problem.declarations if is_inherited and d.name in (SAMPLE_PERIOD, START_TIME)
    ]


def _first_output(problem: Problem) -> Value:
    """y_start follows the operating point, unless it was set."""
    y0 = problem.operating_point[1] if problem.operating_point else None
    levels = (d for d in own_parameters(problem) if d.name == y0 and d.values == problem.y_start)
    return next((d.name for d in levels), Floats(problem.y_start, problem.y_start_shape))


def _parameter(declaration: Declaration) -> Component:
    name, shape = declaration.name, declaration.shape
    value = (
        Floats(declaration.values, shape) if declaration.binding is None else declaration.binding
    )
    ranges, unit = _range(declaration), declaration.unit
    return Component(
        name, declaration.description, shape, value, "Real", unit, ranges, (), "parameter"
    )


def _setting(
    name: str,
    description: str,
    value: Value,
    annotation: tuple[Value, ...],
    shape: tuple[int, ...] = (),
    type: str = "Real",
) -> Component:
    return Component(
        name, description, shape, value, type, annotation=annotation, prefix="parameter"
    )


def _range(declaration: Declaration) -> tuple[Named, ...]:
    bounds = ("min", declaration.min), ("max", declaration.max)
    is_array = bool(declaration.shape)
    return tuple(Named(name, Floats((x,)), is_array) for name, x in bounds if x is not None)
