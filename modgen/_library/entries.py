"""The blocks that a spec describes."""

import re
from dataclasses import replace

from modgen._base.errors import InputError
from modgen._base.options import Options, Parameter
from modgen._generate.block.assembly import BlockDefinition
from modgen._generate.stages import design_block, read
from modgen._library.base_class import for_base_class
from modgen._read.spec.package import Entry, Spec
from modgen._read.syntax.modelica_units import is_unit, readings, unit_advice

# What a spec of format 1 may hold as a unit, legal in Modelica or not.
_UNIT_OF_FORMAT_1 = re.compile(r"[A-Za-z0-9./()+\-_%]{1,60}")


def block_of(entry: Entry, spec: Spec) -> BlockDefinition:
    options, notes = _with_legal_units(entry.options)
    folder = spec.path.parent
    try:
        options = for_base_class(options, [spec.output])
        system = read(
            entry.source, {**dict.fromkeys(options.free, Parameter()), **options.parameters}, folder
        )
        system = replace(system, notes=(*system.notes, *notes))
        is_sampled = options.sample_period is not None and system.domain != "z"
        if is_sampled and options.method is None and options.prewarp is None:
            options = replace(options, method=entry.default_method)
        return design_block(system, options, folder=folder)
    except InputError as error:
        raise InputError(f"{entry.place}: {error}") from None


def _with_legal_units(options: Options) -> tuple[Options, list[str]]:
    """Correct an illegal unit or leave it out, so that a stored spec opens all the same."""
    parameters, notes = dict(options.parameters), []
    for name, parameter in options.parameters.items():
        unit = parameter.unit or ""
        if is_unit(unit) or not _UNIT_OF_FORMAT_1.fullmatch(unit):
            continue
        meant, fault = readings(unit), f'The unit "{unit}" of {name} is no Modelica unit'
        if len(meant) == 1:
            parameters[name] = replace(parameter, unit=meant[0])
            notes.append(f'{fault}, so it is written as "{meant[0]}".')
        else:
            parameters[name] = replace(parameter, unit="")
            notes.append(f"{fault}, so it is left out. {unit_advice(unit)}")
    return replace(options, parameters=parameters), notes
