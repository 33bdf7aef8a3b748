"""Each part of a diagram as a problem of its own, with its limits as its options."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from modgen._base.errors import InputError
from modgen._base.options import Options
from modgen._generate.problem import sampling
from modgen._generate.problem.control_checks import (
    bypass_notes,
    check_controls,
    removable,
    with_fixed_integrators,
)
from modgen._generate.problem.controls import control_requirements
from modgen._generate.problem.design_notes import design_notes
from modgen._generate.problem.hidden_modes import without_doubled_poles
from modgen._generate.problem.model import Controls, Declaration, Problem
from modgen._generate.problem.ports import Port, Ports
from modgen._generate.problem.requirements import (
    check_coefficients,
    check_proper,
    system_requirements,
)
from modgen._read.diagram.values import NO_COEFFICIENT
from modgen._system.degrees import degrees_of
from modgen._system.designs.constructors import check
from modgen._system.diagram.netlist import Element, Netlist
from modgen._system.model import System
from modgen._system.numbers import Mpf, Values, evaluate_real


@contextmanager
def naming_place(netlist: Netlist, signal: str) -> Iterator[None]:
    """Say in which statement an error lies."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In {netlist.place(signal)}: {error}") from None


def with_constants(problem: Problem) -> dict[str, Mpf]:
    """Return the default of each parameter and of each constant."""
    assert problem.diagram is not None
    values, netlist = dict(problem.values), problem.diagram.netlist
    for name, value in netlist.constants:
        with naming_place(netlist, name):
            values[name] = evaluate_real(value, values)
    return values


def element_problems(problem: Problem, options: Options, values: Values) -> tuple[Problem, ...]:
    assert problem.diagram is not None
    netlist, found = problem.diagram.netlist, []
    declared = {declaration.name: declaration for declaration in problem.declarations}
    declared |= {n: Declaration(n, (float(values[n]),), "") for n, _ in netlist.constants}
    symbols = {symbol.name for symbol in problem.diagram.symbols}
    shared = [d for d in problem.declarations if d.name not in symbols]
    for element in netlist.elements:
        system = problem.diagram.parts[element.part]
        own = (*(declared[symbol.name] for symbol in system.symbols), *shared)
        with naming_place(netlist, element.outputs[0]):
            found.append(_problem(replace(problem, declarations=own), element, options, values))
    return tuple(found)


def _problem(whole: Problem, element: Element, options: Options, values: Values) -> Problem:
    assert whole.diagram is not None
    netlist, timing = whole.diagram.netlist, whole.sampling
    given = without_doubled_poles(whole.diagram.parts[element.part], values)
    try:
        check_proper(given, options)
    except InputError as error:  # as for T*s + 1, where T is a signal
        raise InputError(f"{error} {NO_COEFFICIENT}") from None
    controls = _controls(given, element, netlist, whole.controls)
    if notes := bypass_notes(given, controls, timing, values):
        controls = replace(controls, bypass=True)
    requirements = system_requirements(given, controls.bypass)
    shared = replace(
        controls, names={k: v for k, v in controls.names.items() if k not in element.bounds}
    )
    requirements += control_requirements(given, shared, whole.declarations)
    check(requirements, values)
    check_coefficients(given, values)
    check_controls(given, controls, timing, values)
    order = max(degrees_of(given))
    if timing:
        sampling.check_discretizable(timing, given, order)
        notes += sampling.period_warnings(timing, given, values)
    tunable, on_integrators = with_fixed_integrators(given, controls, values)
    check(on_integrators, values)
    problem = replace(
        whole,
        name=element.outputs[0],
        given=given,
        tunable=tunable,
        requirements=(*requirements, *on_integrators),
        init="InitialState",
        x_start=(0.0,) * order,
        controls=controls,
        free={},
        y_start_inputs=(),
    )
    problem = placed(problem, element)
    notes = [
        *design_notes(problem),
        *given.notes[len(whole.diagram.parts[element.part].notes) :],
        *notes,
    ]
    statement = netlist.wires[element.outputs[0]].statement
    return replace(problem, notes=tuple(f"In {statement}: {note}" for note in notes))


def placed(problem: Problem, element: Element) -> Problem:
    """Give the problem of a part the signals of this element."""
    sides = (tuple(Port(name, "") for name in side) for side in (element.inputs, element.outputs))
    names: Mapping[str, str] = {**problem.controls.names, **element.bounds}
    controls = replace(problem.controls, names=names)
    return replace(problem, ports=Ports(next(sides), next(sides)), controls=controls)


def _controls(system: System, element: Element, netlist: Netlist, whole: Controls) -> Controls:
    """A part that has no time constant to remove, or that has a rate limit, gets no bypass."""
    wanted = {"Ni": element.mode == "back_calculation", "limitBand": netlist.can_slide(element)}
    names = {usual: name for usual, name in whole.names.items() if wanted[usual]}
    has_rate_limit = "rateMax" in element.bounds
    has_bypass = whole.bypass and bool(removable(system)) and not has_rate_limit
    return Controls(element.mode, has_rate_limit, has_bypass, names={**element.bounds, **names})
