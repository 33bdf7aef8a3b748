"""Read the table of one block in a spec."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from modgen._base.errors import InputError, quoted
from modgen._base.methods import METHODS
from modgen._base.options import INIT_MODES, Options, Parameter, Signal
from modgen._base.spelling import Choices
from modgen._read.options import input_names, limit_mode, signals_of_tables
from modgen._read.spec.toml_values import TomlNode


@dataclass(frozen=True)
class Entry:
    """One block of a spec."""

    path: tuple[str, ...]  # below the top package; the last item is the block's name
    source: str
    options: Options
    example: bool
    tolerance: float | None
    place: str  # file, line and table, to start an error message with
    default_method: str | None = None  # applies only if the block turns out to need a method
    block: str | None = None  # a class with modifiers, or a file: verified, and not generated
    libraries: tuple[Path, ...] = ()  # to load for verifying, joined to the spec's folder


def _respelt(node: TomlNode, names: Iterable[str]) -> str:
    return Choices(names).find(node.text()) or node.text()


def _positive_number(node: TomlNode) -> float:
    if node.number() <= 0:
        raise node.error(f"{quoted(node.key)} must be greater than 0.")
    return float(node.number())


def _placed[Read](node: TomlNode, read: Callable[[Any], Read], content: object) -> Read:
    try:
        return read(content)
    except InputError as error:
        raise node.error(str(error)) from None


def _inputs(node: TomlNode) -> tuple[str, ...]:
    return _placed(node, input_names, node.content)


def _signals(node: TomlNode) -> dict[str, Signal]:
    signals: dict[str, Signal] = {}
    for port, child in node.table().items():
        signals |= _placed(child, signals_of_tables, {port: child.content})
    return signals


def _filled(node: TomlNode) -> str:
    if not node.text().strip():
        raise node.error(f"{quoted(node.key)} is empty.")
    return node.text().strip()


def _libraries(node: TomlNode) -> tuple[Path, ...]:
    listed = node.content if isinstance(node.content, list) else [node.content]
    paths = (_filled(replace(node, content=path)) for path in listed)
    return tuple(node.path.parent / path.replace("\\", "/") for path in paths)


_SETTINGS: Mapping[str, Callable[[TomlNode], Any]] = {
    "description": TomlNode.text,
    "init": lambda node: _respelt(node, INIT_MODES),
    "msl": TomlNode.flag,
    "sample_period": TomlNode.quantity,
    "method": lambda node: _respelt(node, METHODS),
    "prewarp": TomlNode.quantity,
    "clocked": TomlNode.flag,
    "inverse": TomlNode.text,
    "allow_unstable": TomlNode.flag,
    "limit": lambda node: _placed(node, limit_mode, node.text()),
    "rate_limit": TomlNode.flag,
    "bypass": TomlNode.flag,
    "reset": TomlNode.flag,
    "enable": TomlNode.flag,
    "input": _inputs,
    "inputs": _inputs,
    "free": lambda node: _placed(node, partial(input_names, option="free"), node.content),
    "signals": _signals,
    "extends": TomlNode.text,
    "example": TomlNode.flag,
    "tolerance": _positive_number,
    "block": _filled,
    "library": _libraries,
}
_PARAMETER_FIELDS: Mapping[str, Callable[[TomlNode], Any]] = {
    "value": TomlNode.value,
    "unit": TomlNode.text,
    "description": TomlNode.text,
    "min": lambda node: float(node.number()),
    "max": lambda node: float(node.number()),
}
_DEFAULT_KEYS = ("init", "msl", "method", "extends", "example", "tolerance", "library")
BLOCK_KEYS = ("source", "set", "parameters", *_SETTINGS)


def read_defaults(node: TomlNode) -> dict[str, Any]:
    return {key: _SETTINGS[key](child) for key, child in node.table(_DEFAULT_KEYS).items()}


def read_entry(path: tuple[str, ...], node: TomlNode, defaults: Mapping[str, Any]) -> Entry:
    table = node.table(BLOCK_KEYS)
    if "source" not in table:
        raise node.error('the block has no source. Add one, such as source = "1/(s+1)".')
    source = table["source"].text()
    if not source.strip():
        raise table["source"].error("the source is empty.")
    settings = dict(defaults)
    default_method = settings.pop("method", None)
    settings |= {key: read(table[key]) for key, read in _SETTINGS.items() if key in table}
    if "input" in settings:
        if "inputs" in settings:
            raise table["input"].error("give 'input' or 'inputs', not both.")
        settings["inputs"] = settings.pop("input")
    example, tolerance = settings.pop("example", False), settings.pop("tolerance", None)
    block, libraries = settings.pop("block", None), settings.pop("library", ())
    if block is not None:
        for key in sorted(table.keys() & {"example", "extends"}):
            if table[key].content:
                raise table[key].error(f"'{key}' is for a generated block, and not for 'block'.")
        example, settings["extends"] = False, None
    elif "library" in table:
        raise table["library"].error("'library' says where the class of 'block' is: add that key.")
    options = Options(name=path[-1], parameters=_read_parameters(table), **settings)
    return Entry(
        path, source, options, example, tolerance, node.place, default_method, block, libraries
    )


def _read_parameters(block: Mapping[str, TomlNode]) -> dict[str, Parameter]:
    values = block["set"].table() if "set" in block else {}
    declarations = block["parameters"].table() if "parameters" in block else {}
    parameters = {name: Parameter(node.value()) for name, node in values.items()}
    for name, node in declarations.items():
        parameter = _read_parameter(node)
        if name in values:
            if parameter.value is not None:
                raise node.error(
                    f"the value of {quoted(name)} is given twice: here, and under 'set' "
                    f"on line {values[name].position.line}."
                )
            parameter = replace(parameter, value=parameters[name].value)
        parameters[name] = parameter
    return parameters


def _read_parameter(node: TomlNode) -> Parameter:
    if not node.is_table:
        return Parameter(node.value())
    fields = node.table(_PARAMETER_FIELDS)
    parameter = Parameter(**{key: _PARAMETER_FIELDS[key](field) for key, field in fields.items()})
    if parameter.min is not None and parameter.max is not None and parameter.min > parameter.max:
        raise fields["min"].error(f"min ({parameter.min}) is greater than max ({parameter.max}).")
    return parameter
