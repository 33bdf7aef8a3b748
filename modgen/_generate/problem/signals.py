"""The names and units of a block's signals, and its operating point."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from modgen._base.errors import InputError, did_you_mean, quoted
from modgen._base.names import IDENTIFIER
from modgen._base.options import Options, Parameter, Signal
from modgen._generate.problem.model import Declaration
from modgen._generate.problem.naming import Names, element_names
from modgen._generate.problem.ports import MSL_CONNECTORS, Port, Ports
from modgen._generate.problem.settings import with_settings
from modgen._read.syntax.modelica_units import is_unit, unit_advice
from modgen._system.described import Interface

U_NOMINAL = "u_nominal"
_OPERATING_POINT = {"u0": "Input at the operating point", "y0": "Output at the operating point"}
_CLASS_NAME = re.compile(rf"\.?{IDENTIFIER.pattern}(\.{IDENTIFIER.pattern})*")


def named_ports(ports: Ports, options: Options, interface: Interface, names: Names) -> Ports:
    """Apply what the file says about the signals, and over that what the options say."""
    unused = dict(options.signals)
    inputs = _side("u", ports.inputs, interface.inputs, unused, names)
    outputs = _side("y", ports.outputs, interface.outputs, unused, names)
    for key in unused:
        known = ["u", "y", *ports.input_signals, *ports.output_signals]
        raise InputError(f"The block has no signal {quoted(key)}. {did_you_mean(key, known)}")
    scalars = options.scalars.union(MSL_CONNECTORS.get((options.extends or "").lstrip("."), ()))

    def as_inherited(port: Port) -> Port:
        return replace(port, shape=()) if port.name in scalars and port.shape == (1,) else port

    ports = Ports(tuple(map(as_inherited, inputs)), tuple(map(as_inherited, outputs)))
    check_scalars(ports, scalars, options.extends)
    return ports


def check_scalars(ports: Ports, scalars: Collection[str], base: str | None) -> None:
    """`scalars` names the scalar connectors of the base class."""
    for port in (*ports.inputs, *ports.outputs):
        if port.shape and port.name in scalars:
            raise InputError(
                f"{base} has a scalar {port.name}, and that of the block is an array. Name its "
                f'elements one by one, as in --signal "{port.name}[1]={port.name}".'
            )


def _side(
    letter: str,
    ports: Sequence[Port],
    from_file: Sequence[Signal],
    unused: dict[str, Signal],
    names: Names,
) -> tuple[Port, ...]:
    """An array stays one connector unless its elements are described one by one."""
    elements = [(p, name) for p in ports for name in element_names(p.name, p.shape)]
    keys = element_names(letter, (len(elements),))
    whole = unused.pop(letter, Signal()) if len(ports) == 1 else Signal()
    each = [
        unused.pop(key if key in unused else name, Signal())
        for key, (_, name) in zip(keys, elements, strict=True)
    ]
    if whole.name or not (from_file or any(signal != Signal() for signal in each)):
        return tuple(_described(port, whole, names) for port in ports)
    found = []
    for place, ((port, _), signal) in enumerate(zip(elements, each, strict=True)):
        default = from_file[place] if from_file else Signal()
        if port.shape or (default.name and not signal.name):
            name = default.name or f"{letter}{place + 1}"
            is_kept = signal.name or name == letter
            port = replace(port, name=name if is_kept else names.fresh(name), shape=())
        for layer in (replace(default, name=None), whole, signal):
            port = _described(port, layer, names)
        found.append(port)
    return tuple(found)


def _described(port: Port, signal: Signal, names: Names) -> Port:
    name = signal.name or port.name
    if signal.name and (not IDENTIFIER.fullmatch(name) or len(name) > 100):
        raise InputError(
            f"{quoted(name)} cannot name a signal: use up to 100 ASCII letters, digits and '_', "
            "and do not start with a digit."
        )
    is_usual = name in ("u", "y") and name == port.name
    if signal.name and not is_usual and names.fresh(name) != name:
        raise InputError(f"The signal cannot be named {name}: the block uses that name already.")
    if signal.unit and not is_unit(signal.unit):
        raise InputError(
            f"The unit {quoted(signal.unit)} of {name} is no Modelica unit. "
            + unit_advice(signal.unit)
        )
    description = port.description if signal.description is None else signal.description
    return replace(port, name=name, unit=signal.unit or port.unit, description=description)


def operating_point(
    ports: Ports, settings: Mapping[str, Parameter], interface: Interface, names: Names
) -> list[Declaration]:
    """Return u0 and y0 if either is given. `settings` holds none for the user's own symbols."""
    keys = {usual: names.spelling(usual) for usual in _OPERATING_POINT}
    if not (any(interface.u0) or any(interface.y0) or settings.keys() & set(keys.values())):
        return []
    found = []
    sides = (ports.input, ports.inputs, interface.u0), (ports.output, ports.outputs, interface.y0)
    for (usual, key), (whole, each, values) in zip(keys.items(), sides, strict=True):
        size, units = (whole.shape or (1,))[0], {port.unit for port in each}
        unit = units.pop() if len(units) == 1 else None
        blank = Declaration(
            names.fresh(usual), values or (0.0,) * size, _OPERATING_POINT[usual], unit, whole.shape
        )
        found.append(with_settings(blank, settings.get(key, Parameter()), fills=True))
    return found


def input_scale(settings: Mapping[str, Parameter], names: Names) -> Declaration:
    description = "Typical size of the input, by which the solver scales its errors"
    name = names.fresh(U_NOMINAL)
    scale = with_settings(Declaration(name, (1.0,), description), settings.get(name, Parameter()))
    if scale.values[0] <= 0:
        raise InputError(f"{name} must be positive.")
    return scale


def base_class(options: Options) -> str | None:
    if options.extends is not None and not _CLASS_NAME.fullmatch(options.extends):
        raise InputError(
            f"extends takes the name of a class, such as MyLib.Icons.Block, not "
            f"{quoted(options.extends)}."
        )
    return options.extends
