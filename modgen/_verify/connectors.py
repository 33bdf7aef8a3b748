"""The inputs and outputs of a class that modgen did not write."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path

from modgen._base.errors import EngineError, InputError
from modgen._base.plurals import counted
from modgen._generate.block.assembly import BlockDefinition
from modgen._generate.problem.naming import element_names
from modgen._generate.problem.ports import Port
from modgen._generate.render.blocks import COMMON
from modgen._generate.render.environment import render
from modgen._verify.class_under_test import ClassUnderTest, from_argument
from modgen._verify.engines.flat_model import FlatModel, Terminal, flattened
from modgen._verify.engines.protocol import Engine, Model

_LISTED = 8


def class_named(model: str | Path, libraries: Sequence[Path], word: str) -> ClassUnderTest:
    """Read a class or file as --block does. `word` is what the user gave it under."""
    try:
        return from_argument(model, libraries)
    except InputError as error:
        raise InputError(str(error).replace("--block", word)) from None


def subject_model(tested: ClassUnderTest, name: str = "ModgenSubject") -> Model:
    """Return the class with its modifiers, as a model of that name."""
    files = {
        f"{COMMON}.mo": tested.common,
        f"{tested.name}.mo": tested.text,
        f"{name}.mo": render("engines/subject.mo.j2", name=name, tested=tested),
    }
    written = {file: text for file, text in files.items() if text}
    return Model(name, written, tested.libraries, tested.msl_version)


def flat_models(
    classes: Sequence[ClassUnderTest], engine: Engine
) -> dict[ClassUnderTest, FlatModel | EngineError]:
    groups: dict[Hashable, list[ClassUnderTest]] = {}
    for tested in dict.fromkeys(classes):
        groups.setdefault((tested.libraries, tested.msl_version), []).append(tested)
    found: dict[ClassUnderTest, FlatModel | EngineError] = {}
    for group in groups.values():
        models = [subject_model(tested, f"ModgenSubject{n}") for n, tested in enumerate(group, 1)]
        found |= zip(group, flattened(models, engine), strict=True)
    return found


def real_signals(variables: Sequence[Terminal]) -> list[Terminal]:
    return [variable for variable in variables if variable.kind == "Real"]


def array_of(variable: Terminal) -> str:
    return variable.name.rpartition("[")[0] if variable.name.endswith("]") else variable.name


def main_outputs(flat: FlatModel, class_name: str) -> list[Terminal]:
    """Leave out the states that a block puts out beside y, as MSL's do."""
    outputs = real_signals(flat.outputs)
    if "y" not in map(array_of, outputs):
        return outputs
    if class_name.startswith("Modelica.Blocks."):
        return [output for output in outputs if array_of(output) == "y"]
    return [output for output in outputs if array_of(output) != "x"]


def names_of(variables: Sequence[Terminal]) -> str:
    names = list(dict.fromkeys(map(array_of, variables)))
    return ", ".join(names[:_LISTED]) + ", ..." * (len(names) > _LISTED)


def with_connectors_of(block: BlockDefinition, flat: FlatModel, class_name: str) -> BlockDefinition:
    """Give the block the names of the class's signals, unless the class has the block's."""
    ports = block.problem.ports
    extra = {name for port in ports.extra_inputs for name in element_names(port.name, port.shape)}
    inputs = [variable for variable in real_signals(flat.inputs) if variable.name not in extra]
    found = replace(
        ports,
        inputs=_matched(ports.inputs, inputs, inputs, "input"),
        outputs=_matched(ports.outputs, flat.outputs, main_outputs(flat, class_name), "output"),
    )
    driven = {*found.input_signals, *extra}
    if unset := [variable for variable in flat.inputs if variable.name not in driven]:
        raise InputError(
            f"Nothing drives the input {names_of(unset)} of {class_name}. Give it a value among "
            f"the modifiers, as in {class_name}({array_of(unset[0])}=...)."
        )
    return replace(block, problem=replace(block.problem, ports=found))


def _matched(
    ports: tuple[Port, ...], declared: Sequence[Terminal], usual: Sequence[Terminal], side: str
) -> tuple[Port, ...]:
    wanted = [name for port in ports for name in element_names(port.name, port.shape)]
    # Without any, the class may declare plain variables, which the bench can use as well.
    if not declared or set(wanted) <= {variable.name for variable in declared}:
        return ports
    if any(port.name not in ("u", "y", "u_s", "u_m") for port in ports):
        raise InputError(f"The class has no {side} {', '.join(wanted)}, but {names_of(declared)}.")
    if len(usual) != len(wanted):
        raise InputError(
            f"The class has {counted(len(usual), side)} ({names_of(usual)}), and "
            f"the source has {len(wanted)}. Name those to compare, with --signal or `signals`."
        )
    return tuple(Port(variable.name, variable.description) for variable in usual)
