"""What an engine's front end tells about a class: its signals, and whether it is continuous."""

import math
import re
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from modgen._base.errors import EngineError, ModelError
from modgen._generate.render.environment import render
from modgen._verify.engines.omc_installation import msl_to_load, omc_environment, short_form
from modgen._verify.engines.omc_simulator import excerpt
from modgen._verify.engines.openmodelica import OpenModelica
from modgen._verify.engines.protocol import Engine, Model
from modgen._verify.engines.rumoca import Rumoca
from modgen._verify.engines.rumoca_equations import Equations, Unsupported, elements

_STRING = re.compile(r'"((?:[^"\\]|\\.)*)"', re.DOTALL)
# In a text whose strings are replaced by their numbers.
_DECLARATION = re.compile(
    r"^ +(?:(?:final|inner|discrete) )*(input|output) (Real|Integer|Boolean) "
    r"((?:'[^']*'|[^\s(;])+)(.*);$",
    re.MULTILINE,
)
_PARAMETER = re.compile(
    r'^ +(?:final )?parameter Real ([^\s(;]+).* = (-?[\d.]+(?:e[-+]?\d+)?)(?: "\d+")?;$',
    re.MULTILINE,
)


@dataclass(frozen=True)
class Terminal:
    """A scalar input or output of the class itself."""

    name: str  # such as "u", "w[2]" or "bus.speed"
    kind: str  # Real, Integer or Boolean
    start: float = 0.0  # NaN if only initialization finds it
    unit: str = ""
    description: str = ""


@dataclass(frozen=True)
class FlatModel:
    inputs: tuple[Terminal, ...]  # without those that have a binding
    outputs: tuple[Terminal, ...]
    is_sampled: bool
    has_delay: bool
    calls_external_code: bool = False
    parameters: Mapping[str, float] = field(default_factory=dict)  # the public Real ones


def flattened(models: Sequence[Model], engine: Engine) -> list[FlatModel | EngineError]:
    """Nothing is simulated. The models must need the same libraries, which are loaded once."""
    if isinstance(engine, Rumoca):
        return [_on_rumoca(model, engine) for model in models]
    assert isinstance(engine, OpenModelica)
    try:
        parts = _output_of_omc(models, engine)
    except EngineError as error:
        return [error] * len(models)
    return [_of_flat_text(model.name, part) for model, part in zip(models, parts, strict=True)]


def _output_of_omc(models: Sequence[Model], engine: OpenModelica) -> list[str]:
    first, msl = models[0], None
    if first.msl_version is not None and not (msl := msl_to_load(engine.omc, first.msl_version)):
        raise EngineError(
            "omc cannot load the Modelica Standard Library. `modgen doctor` says how to install it."
        )
    with tempfile.TemporaryDirectory(prefix="modgen-", ignore_cleanup_errors=True) as name:
        folder = short_form(Path(name))
        sources = [
            {f"sources/{number}/{file}": text for file, text in model.files.items()}
            for number, model in enumerate(models)
        ]
        script = render(
            "engines/flatten.mos.j2",
            msl=msl and msl.as_posix(),
            libraries=[path.absolute().as_posix() for path in first.libraries],
            models=[(model.name, own) for model, own in zip(models, sources, strict=True)],
        )
        for files in (*sources, {"flatten.mos": script}):
            for file, text in files.items():
                (folder / file).parent.mkdir(parents=True, exist_ok=True)
                (folder / file).write_text(text, encoding="utf-8")
        command = [engine.omc, "--locale=C", "flatten.mos"]
        _, output = engine.processes.run(
            "omc", command, folder, omc_environment(engine.omc, folder)
        )
    parts = output.replace("\r\n", "\n").split("\nmodgen: model\n")[1:]
    if len(parts) != len(models):
        raise EngineError(f"omc broke off:\n{excerpt(output)}")
    return parts


def _of_flat_text(name: str, output: str) -> FlatModel | ModelError:
    found = re.search(rf"^class {name}\b.*^end {name};", output, re.DOTALL | re.MULTILINE)
    if found is None:
        return ModelError(f"omc rejects the model:\n{excerpt(output) or 'It gave no reason.'}")
    strings: list[str] = []

    def numbered(string: re.Match[str]) -> str:
        strings.append(re.sub(r"\\(.)", r"\1", string[1]))
        return f'"{len(strings) - 1}"'

    code = _STRING.sub(numbered, found[0])
    signals: dict[str, list[Terminal]] = {"input": [], "output": []}
    for side, kind, variable, rest in _DECLARATION.findall(code):
        if side == "input" and not re.fullmatch(r'(\((?:(?!\) = ).)*\))?( "\d+")?', rest):
            continue  # it has a binding
        unit, description = (
            strings[int(place[1])] if (place := re.search(pattern, rest)) else ""
            for pattern in (r'\bunit = "(\d+)"', r'(?<!=) "(\d+)"$')
        )
        signals[side].append(Terminal(variable, kind, _start_in(rest), unit, description))
    return FlatModel(
        tuple(signals["input"]),
        tuple(signals["output"]),
        re.search(r"(?<![\w.])(sample|Clock|previous)\(", code) is not None,
        re.search(r"(?<![\w.])(delay|spatialDistribution)\(", code) is not None,
        re.search(r'^ *external "(?!builtin)', output, re.MULTILINE) is not None,
        {parameter: float(value) for parameter, value in _PARAMETER.findall(code)},
    )


def _start_in(attributes: str) -> float:
    found = re.search(r"\bstart = ([^,)]+)", attributes)
    try:
        return float({"true": 1, "false": 0}.get(found[1], found[1])) if found else 0.0
    except ValueError:
        return math.nan


def _on_rumoca(model: Model, engine: Rumoca) -> FlatModel | EngineError:
    try:
        with engine.build(model) as compiled:
            dae = compiled.dae()
    except EngineError as error:
        return error
    equations = Equations(dae)
    signals: dict[str, list[Terminal]] = {"input": [], "output": []}
    parameters: dict[str, float] = {}
    for number, variable in enumerate(equations.variables):
        attributes, shape = variable["attributes"], equations.shape(number)
        kind = dae["value_types"][variable["value_type"]]["scalar"].capitalize()
        if variable["role"] == "parameter" and kind == "Real":
            given = attributes["start" if attributes["binding"] is None else "binding"]
            values = np.broadcast_to(_evaluated(equations, given), shape).ravel()
            parameters |= zip(elements(variable["name"], shape), values.tolist(), strict=True)
        side = attributes["causality"]
        if side not in signals or (side == "input" and attributes["binding"] is not None):
            continue
        starts = np.broadcast_to(_evaluated(equations, attributes["start"]), shape).ravel()
        texts = attributes["unit"] or "", attributes["description"] or ""
        pairs = zip(elements(variable["name"], shape), starts.tolist(), strict=True)
        signals[side] += [Terminal(name, kind, start, *texts) for name, start in pairs]
    inputs, outputs = tuple(signals["input"]), tuple(signals["output"])
    return FlatModel(inputs, outputs, bool(dae["clocks"]), bool(dae["delays"]), False, parameters)


def _evaluated(equations: Equations, node: int | None) -> Any:
    try:
        return 0.0 if node is None else equations.evaluate(node, {})[..., 0]
    except Unsupported:
        return math.nan
