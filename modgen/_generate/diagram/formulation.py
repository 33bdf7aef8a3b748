"""Check a diagram against its options, and settle its parameters and connectors."""

from collections.abc import Mapping
from dataclasses import replace

from modgen._base.errors import InputError, did_you_mean
from modgen._base.options import Options, Parameter
from modgen._base.plurals import counted
from modgen._generate.diagram.elements import element_problems, with_constants
from modgen._generate.diagram.requirements import static_requirements
from modgen._generate.problem import combinations, sampling
from modgen._generate.problem.controls import usual_declaration, with_finite_limits
from modgen._generate.problem.formulation import block_name, check_known, init_mode
from modgen._generate.problem.model import X_START, Y_START, Controls, Declaration, Problem
from modgen._generate.problem.naming import RESERVED, Names
from modgen._generate.problem.ports import Port, Ports
from modgen._generate.problem.requirements import check_orders_given
from modgen._generate.problem.settings import with_settings
from modgen._generate.problem.signals import base_class, input_scale, named_ports
from modgen._generate.problem.symbols import declare_symbols
from modgen._read.diagram.reader import read_diagram
from modgen._read.joined_names import product_hint
from modgen._system.degrees import order_of
from modgen._system.described import Interface
from modgen._system.designs.constructors import check
from modgen._system.diagram.netlist import Netlist, Wire
from modgen._system.model import Diagram

_MOST_LISTED = 6


def formulate_diagram(diagram: Diagram, options: Options, has_inverse: bool) -> Problem:
    _check_flags(options, has_inverse)
    check_orders_given(diagram)
    name, init, settings = (
        block_name([diagram], options),
        init_mode(options),
        {**options.parameters},
    )
    diagram = _with_free_signals(diagram, options)
    _check_signal_names(diagram.netlist, name)
    diagram, sources = _with_start_inputs(diagram, options, settings)
    levels = _input_levels(diagram.netlist, settings)
    guesses = {free: settings.pop(free, Parameter()) for free in options.free}
    _check_defined(diagram, settings)
    for key in (s.name for s in diagram.symbols):
        settings[key] = replace(settings[key], value=with_finite_limits(settings[key].value))
    (system,), names, symbols, notes = declare_symbols(
        [diagram], name, settings, diagram.netlist.wires
    )
    assert isinstance(system, Diagram)
    symbols = _with_owners(symbols, system, options.parameters)
    free = {own: names.fresh(f"{own}_start") for own in options.free}
    symbols += [_guess(own, free[own], given, init) for own, given in guesses.items()]

    timing, of_timing = sampling.sampling_of(system, options)
    if timing and (init == "InitialOutput" or free or sources):
        raise combinations.START_OF_SAMPLED_DIAGRAM.refusal()
    order, ports = order_of(system), _ports(system.netlist, options, names)
    own = _own_parameters(system.netlist, bool(timing), names)
    scale = [] if timing or not order else [input_scale(settings, names)]
    sizes = {X_START: order, Y_START: len(free) or len(ports.outputs)}
    start = [Declaration(key, (0.0,) * size, "", shape=(size,)) for key, size in sizes.items()]
    added = [*start, *of_timing, *(usual_declaration(*pair) for pair in own.items())]
    check_known(settings, [*symbols, *added, *scale])
    x_start, y_start, *rest = (
        with_settings(d, settings[d.name]) if d.name in settings else d for d in added
    )
    if init != "InitialOutput" and (free or sources or (any(y_start.values) and not timing)):
        subject = "--free" if free else Y_START
        notes.append(f"{subject} has no effect under {init}. To start there, use InitialOutput.")
    problem = Problem(
        name,
        options.description,
        system,
        system,
        ports,
        (*symbols, *rest),
        (),
        init,
        x_start.values,
        tuple(levels.get(source, 0.0) for source in sources) or y_start.values,
        timing,
        options.msl,
        (),
        controls=Controls(bypass=options.bypass, names=own),
        u_nominal=scale[0] if scale else None,
        extends=base_class(options),
        free=free,
        y_start_inputs=sources,
        levels=tuple(levels.get(signal, 0.0) for signal in ports.input_signals),
    )
    return _with_elements(problem, options, [*system.notes, *notes])


def _with_elements(problem: Problem, options: Options, notes: list[str]) -> Problem:
    assert problem.diagram is not None
    values = with_constants(problem)
    requirements = sampling.period_requirements(problem.sampling) if problem.sampling else []
    requirements += static_requirements(problem.diagram.netlist)
    check(requirements, values)
    elements = element_problems(problem, options, values)
    requirements += [requirement for each in elements for requirement in each.requirements]
    notes += [note for each in elements for note in each.notes]
    has_bypass = any(each.controls.bypass for each in elements)
    if options.bypass and not has_bypass:
        notes.append("--bypass has no effect: no part has a time constant that 0 would remove.")
    return replace(
        problem,
        requirements=tuple(dict.fromkeys(requirements)),
        notes=tuple(dict.fromkeys(notes)),
        controls=replace(problem.controls, bypass=has_bypass),
        elements=elements,
    )


def _check_flags(options: Options, has_inverse: bool) -> None:
    flags = {
        "--limit": options.limit,
        "--rate-limit": options.rate_limit,
        "--reset": options.reset,
        "--enable": options.enable,
        "--inverse": has_inverse,
    }
    for flag in filter(flags.__getitem__, flags):
        raise combinations.FLAGS_OF_DIAGRAM.refusal(option=flag)
    for name in (name for name in options.inputs if name != Y_START):
        raise combinations.INPUT_OF_DIAGRAM.refusal(option=f"--input {name}")


def _check_signal_names(netlist: Netlist, block: str) -> None:
    """A signal keeps its name, so it cannot give way as a parameter does."""
    for name, wire in netlist.wires.items():
        if name == block or (name in RESERVED and name not in ("u", "y")):
            raise InputError(
                f"Line {wire.line}: {name} cannot be defined, since Modelica or the block itself "
                "uses that name. Choose another."
            )


def _check_defined(diagram: Diagram, settings: Mapping[str, Parameter]) -> None:
    lines = diagram.netlist.parameters
    missing = [s for s in diagram.symbols if settings.get(s.name, Parameter()).value is None]
    if missing:
        listed = ", ".join(f"{s} (line {lines[s]})" for s in missing[: 3 * _MOST_LISTED])
        flags = " ".join(f"--set {s}=..." for s in missing[:_MOST_LISTED])
        raise InputError(
            f"No statement defines {listed}, and no value is given. For a signal, add a statement "
            f"or an input. For a parameter, add {flags}, or the same under set in a spec or "
            f"parameters in Python. {product_hint([s.name for s in missing])}".rstrip()
        )
    for name in sorted(settings.keys() & diagram.netlist.wires.keys()):
        place = diagram.netlist.place(name)
        raise InputError(f"{place} is defined in the diagram, so it cannot be given a value.")


def _with_free_signals(diagram: Diagram, options: Options) -> Diagram:
    """Read the diagram again. An unknown may stand only where a signal may."""
    netlist, lines = (
        diagram.netlist,
        {s.name: diagram.netlist.parameters[s] for s in diagram.symbols},
    )
    for name in options.free:
        if name in netlist.wires:
            raise InputError(
                f"--free takes a parameter, and {netlist.place(name)} is defined in the diagram. "
                "Take it out of that line."
            )
        if name not in lines:
            hint = did_you_mean(name, lines)
            raise InputError(f"The diagram has no parameter {name[:40]!r}. {hint}")
    if len(options.free) > len(netlist.outputs):
        raise InputError(
            f"Each free parameter needs an output to start at, and the diagram has "
            f"{counted(len(netlist.outputs), 'output')}."
        )
    for name in (s.name for part in diagram.parts for s in part.symbols if s.name in options.free):
        raise InputError(
            f"{name} (line {lines[name]}) cannot be free, since it is a coefficient of a part. It "
            f"may stand among the signals, as in G*({name} - u)."
        )
    if not options.free:
        return diagram
    free = {name: lines[name] for name in options.free}
    return read_diagram(netlist.text, options.parameters, netlist.folder, free)


def _with_start_inputs(
    diagram: Diagram, options: Options, settings: dict[str, Parameter]
) -> tuple[Diagram, tuple[str, ...]]:
    """Return the inputs that give y_start. With --input y_start, the diagram gets one more."""
    netlist, value = diagram.netlist, settings.get(Y_START, Parameter()).value
    if Y_START in options.inputs:
        wire = Wire(1, Y_START, f"Initial value of {netlist.outputs[0]}")
        netlist = replace(
            netlist, inputs=(*netlist.inputs, Y_START), wires={**netlist.wires, Y_START: wire}
        )
        sources: tuple[str, ...] = (Y_START,)
    else:
        items = value.strip(" []{}").split(",") if isinstance(value, str) else value
        sources = tuple(str(i).strip() for i in items) if isinstance(items, list | tuple) else ()
        if not set(sources) & set(netlist.inputs):
            return diagram, ()
        del settings[Y_START]
    count = len(options.free) or len(netlist.outputs)
    if len(sources) != count or not set(sources) <= set(netlist.inputs):
        raise InputError(
            f"y_start has {counted(count, 'element')}. Name one of the diagram's inputs for each, "
            "as in --set y_start=[a, b]."
        )
    return replace(diagram, netlist=netlist), sources


def _input_levels(netlist: Netlist, settings: dict[str, Parameter]) -> dict[str, float]:
    """The value of an input is only its usual level, around which it is tried. Uses it up."""
    levels = {}
    for name in filter(settings.__contains__, netlist.inputs):
        if replace(given := settings.pop(name), value=None) != Parameter():
            raise InputError(f"The input {name} takes a value only. For a unit, use --signal.")
        (levels[name],) = with_settings(Declaration(name, (0.0,), ""), given).values
    return levels


def _with_owners(
    declarations: list[Declaration], diagram: Diagram, settings: Mapping[str, Parameter]
) -> list[Declaration]:
    """Say in which statement a parameter stands, unless the user has described it."""
    netlist = diagram.netlist
    owners = {
        s.name: netlist.wires[element.outputs[0]].statement
        for element in reversed(netlist.elements)
        for s in diagram.parts[element.part].symbols
    }
    return [
        replace(d, description=f"{d.description} ({owners[d.name]})")
        if d.name in owners and settings.get(d.name, Parameter()).description is None
        else d
        for d in declarations
    ]


def _guess(free: str, name: str, given: Parameter, init: str) -> Declaration:
    if given.value is None and init != "InitialOutput":
        raise InputError(
            f"Only InitialOutput works out {free}. Add --init InitialOutput, or --set {free}=..."
        )
    role = f"{free} in the other modes, and its guess under InitialOutput"
    text = f"{given.description}: {role}" if given.description else role
    return with_settings(Declaration(name, (0.0,), ""), replace(given, description=text))


def _ports(netlist: Netlist, options: Options, names: Names) -> Ports:
    def side(signals: tuple[str, ...], usual: str) -> tuple[Port, ...]:
        return tuple(Port(name, netlist.wires[name].description or usual) for name in signals)

    if any(signal.name for signal in options.signals.values()):
        raise InputError("The signals of a diagram have their names in it. Leave the name out.")
    ports = Ports(side(netlist.inputs, "Input signal"), side(netlist.outputs, "Output signal"))
    return named_ports(ports, options, Interface(), names)


def _own_parameters(netlist: Netlist, is_sampled: bool, names: Names) -> dict[str, str]:
    """Return the names of Ni and limitBand, if a part needs them. All parts share them."""
    elements = netlist.elements
    wanted = {
        "Ni": any(element.mode == "back_calculation" for element in elements),
        "limitBand": not is_sampled and any(map(netlist.can_slide, elements)),
    }
    return {usual: names.fresh(usual) for usual, is_wanted in wanted.items() if is_wanted}
