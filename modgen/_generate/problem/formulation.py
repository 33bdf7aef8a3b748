"""Check a system against its options, and settle its parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from modgen._base.errors import InputError, did_you_mean
from modgen._base.names import check_class_name
from modgen._base.options import INIT_MODES, Options, Parameter
from modgen._base.spelling import Choices
from modgen._generate.problem import combinations, inverse, sampling
from modgen._generate.problem.control_checks import (
    bypass_notes,
    check_controls,
    with_fixed_integrators,
)
from modgen._generate.problem.controls import (
    control_requirements,
    controls_of,
    with_extra_inputs,
    with_typical_values,
)
from modgen._generate.problem.design_notes import design_notes
from modgen._generate.problem.hidden_modes import hidden_mode_notes, without_doubled_poles
from modgen._generate.problem.loops import loop_notes
from modgen._generate.problem.model import (
    X_START,
    Y_START,
    Declaration,
    Problem,
    ports_of,
    values_of,
)
from modgen._generate.problem.naming import RESERVED, Names
from modgen._generate.problem.parameterization import displaced_arguments, parameterized
from modgen._generate.problem.ports import controller_ports, default_ports
from modgen._generate.problem.requirements import (
    check_coefficients,
    check_orders_given,
    check_proper,
    system_requirements,
)
from modgen._generate.problem.settings import with_settings
from modgen._generate.problem.signals import base_class, input_scale, named_ports, operating_point
from modgen._generate.problem.symbols import declare_symbols
from modgen._system import connection
from modgen._system.degrees import degrees_of
from modgen._system.described import Interface
from modgen._system.designs.constructors import check
from modgen._system.model import (
    Pid2,
    Series,
    System,
)

_KIND_NAMES = {
    "Feedback": "ClosedLoop",
    "Pid2": "PID",
    "Reduced": "StateSpace",
    "SparseStateSpace": "StateSpace",
    "Product": "TransferFunction",
    "Sum": "TransferFunction",
}


def formulate(system: System, options: Options, inverse_filter: System | None = None) -> Problem:
    """`inverse_filter` is the system that `options.inverse` describes."""
    if options.free:
        raise combinations.FREE_OF_NO_DIAGRAM.refusal()
    notes: list[str] = []
    parts = [system]
    check_orders_given(system)
    if inverse_filter is not None:
        plant = connection.as_series(system)
        fitted, found = inverse.fitted_filter(connection.as_series(inverse_filter), plant)
        parts, notes = [plant, fitted], found
    name = block_name(parts, options)
    check_proper(_whole(parts), options)
    settings = with_typical_values(parts, options)
    parts, names, declarations, renamed = declare_symbols(parts, name, settings)
    parts = [without_doubled_poles(part, values_of(tuple(declarations))) for part in parts]
    notes = [*(note for part in parts for note in part.notes), *notes]
    whole = _whole(parts)
    order = max(degrees_of(whole))
    timing, timing_declarations = sampling.sampling_of(whole, options)

    tunable_parts, numbers = _parameterize(parts, names, {d.name for d in declarations})
    renamed += displaced_arguments(parts, tunable_parts, [*declarations, *numbers])
    tunable = _whole(tunable_parts)
    ports = controller_ports() if isinstance(whole, Pid2) else default_ports(*ports_of(whole))
    interface = system.interface or Interface()
    if inverse_filter is not None:
        interface = Interface(interface.outputs, interface.inputs, interface.y0, interface.u0)
    ports = named_ports(ports, options, interface, names)
    point = operating_point(ports, settings, interface, names)
    scale = [] if timing or not order else [input_scale(settings, names)]
    controls, of_controls, clashes = controls_of(
        tunable, options, ports.output, bool(timing), names
    )
    sizes = {X_START: order, Y_START: len(ports.output_signals)}
    start = [Declaration(key, (0.0,) * size, "", shape=(size,)) for key, size in sizes.items()]
    if point:
        start[1] = replace(start[1], values=point[1].values)
    added = [*point, *of_controls]
    check_known(settings, [*declarations, *numbers, *added, *timing_declarations, *start, *scale])
    overridden = any(settings.get(d.name, Parameter()).value is not None for d in numbers)
    x_start, y_start, *rest = (
        with_settings(d, settings[d.name]) if d.name in settings else d
        for d in (*start, *numbers, *timing_declarations)
    )
    all_declarations = (*declarations, *rest, *added)
    ports = with_extra_inputs(ports, controls, {d.name: d for d in all_declarations})
    values = values_of(all_declarations)

    if turned_on := bypass_notes(tunable, controls, timing, values):
        controls, notes = replace(controls, bypass=True), notes + turned_on
    requirements = system_requirements(tunable, controls.bypass)
    requirements += sampling.period_requirements(timing) if timing else []
    requirements += control_requirements(tunable, controls, of_controls)
    check(requirements, values)
    check_coefficients(tunable, values)
    check_controls(tunable, controls, timing, values)
    if isinstance(tunable_parts[0], Series) and inverse_filter is not None:
        notes += inverse.stability_notes(tunable_parts[0], values, options.allow_unstable)
    given = tunable if overridden else _whole(parts)
    notes += loop_notes(given, values) + hidden_mode_notes(given, values)
    if timing:
        sampling.check_discretizable(timing, whole, order)
        notes += sampling.period_warnings(timing, given, values) + sampling.notes_on_parts(tunable)
    init = init_mode(options)
    if y_start.values != start[1].values and init != "InitialOutput":
        effect = "only holds until the first tick" if timing else "has no effect"
        notes.append(f"y_start {effect} under {init}. To start there, use InitialOutput.")
    tunable, on_integrators = with_fixed_integrators(tunable, controls, values)
    check(on_integrators, values)
    problem = Problem(
        name,
        options.description,
        given,
        tunable,
        ports,
        all_declarations,
        (*requirements, *on_integrators),
        init,
        x_start.values,
        y_start.values,
        timing,
        options.msl,
        (*notes, *renamed, *clashes),
        controls=controls,
        operating_point=(point[0].name, point[1].name) if point else None,
        u_nominal=scale[0] if scale else None,
        extends=base_class(options),
    )
    return replace(problem, notes=(*design_notes(problem), *problem.notes))


def init_mode(options: Options) -> str:
    return Choices(INIT_MODES).named(options.init.rpartition(".")[2], "init mode")


def _whole(parts: Sequence[System]) -> System:
    if len(parts) == 1:
        return parts[0]
    plant, inverse_filter = parts
    if isinstance(plant, Series) and plant.rational.gain == 0:
        raise InputError("The system is zero, so it has no inverse.")
    return connection.in_series([inverse_filter, connection.power(plant, -1)])


def block_name(parts: Sequence[System], options: Options) -> str:
    if options.name is not None:
        check_class_name(options.name)
        if options.name in RESERVED:
            raise InputError(f"A block uses the name {options.name} itself. Choose another.")
        return options.name
    system = parts[0]
    if len(parts) > 1:
        return "Inverse"
    if not isinstance(system, Series):
        return _KIND_NAMES.get(type(system).__name__, type(system).__name__)
    if len(system.designs) == 1:
        family = system.designs[0].family
        return "PID" if family == "pid" else family.title().replace("_", "")
    return "Filter" if system.designs else "TransferFunction"


def _parameterize(
    parts: Sequence[System], names: Names, taken: set[str]
) -> tuple[list[System], list[Declaration]]:
    tunable_parts, declarations = [], []
    for part, suffix in zip(parts, ("", "_filter"), strict=False):
        tunable, found = parameterized(part, names, taken, suffix)
        if len(parts) > 1:
            owner = "filter" if suffix else "plant"
            found = [replace(d, description=f"{d.description} ({owner})") for d in found]
        tunable_parts.append(tunable)
        declarations += found
        taken = taken | {declaration.name for declaration in found}
    return tunable_parts, declarations


def check_known(settings: Mapping[str, Parameter], declarations: Sequence[Declaration]) -> None:
    known = [declaration.name for declaration in declarations]
    for name in sorted(settings.keys() - set(known)):
        raise InputError(f"The block has no parameter {name[:40]!r}. {did_you_mean(name, known)}")
    for name in (X_START, Y_START):
        if replace(settings.get(name, Parameter()), value=None) != Parameter():
            raise InputError(f"{name} takes a value only: no unit, description or range.")
