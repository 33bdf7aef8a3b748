"""The stages from a source to the text of a block.

1. `read`: the source as a system.
2. `problem`: the system checked against its options, with its ports and parameters.
3. `cascade`: a transfer function as sections of first and second order.
4. `block`: the equations, their discretization and their starts.
5. `render`: the text, for the place where `_library` puts it.

For a block diagram, `diagram` takes each part through the stages 2 to 4, and joins the results.
"""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from modgen._base.errors import InputError
from modgen._base.options import Options, Parameter
from modgen._base.progress import working
from modgen._generate.block.assembly import BlockDefinition, assemble
from modgen._generate.cascade.ranges import check_ranges
from modgen._generate.problem.exact_matrices import with_exact_matrices
from modgen._generate.problem.formulation import formulate
from modgen._generate.problem.hidden_modes import without_doubled_poles
from modgen._generate.problem.option_types import check_options
from modgen._read.objects import system_of
from modgen._read.syntax import parse_value, tree
from modgen._read.text import read_system
from modgen._system.model import Diagram, System


def read(source: object, given: Collection[str] = (), folder: Path = Path()) -> System:
    """`given` names the symbols that have values. Matrix files are looked for in `folder`."""
    if isinstance(source, System):
        system = source
    elif isinstance(source, str | Path):
        with working("reading"):
            system = read_system(str(source), given, folder)
    else:
        system = system_of(source, given)
    return without_doubled_poles(system, {})


@working("generating")
def design_block(
    source: object, options: Options, inverse: object = None, folder: Path = Path()
) -> BlockDefinition:
    """`inverse` stands in for `options.inverse` where the filter is an object, not text."""
    check_options(options)
    options = _with_plain_names(options)
    given = {**dict.fromkeys(options.inputs + options.free, Parameter()), **options.parameters}
    system = read(source, given, folder)
    inverse = options.inverse if inverse is None else inverse
    try:
        inverse_filter = None if inverse is None else read(inverse, given, folder)
    except InputError as error:
        raise InputError(f"The filter of the inverse: {error}") from None
    # The values of whole-number exponents are used up by reading.
    fixed = {*system.fixed, *(inverse_filter.fixed if inverse_filter else ())}
    for name in fixed.intersection(options.inputs):
        raise InputError(f"{name} fixes the order of the block, so it cannot be an input.")
    tunable = {name: value for name, value in options.parameters.items() if name not in fixed}
    options = replace(options, parameters=tunable)
    system = with_exact_matrices(system, options, is_alone=inverse_filter is None)
    if isinstance(system, Diagram):  # Other blocks need not wait for these modules to load.
        from modgen._generate.diagram.assembly import assemble_diagram
        from modgen._generate.diagram.formulation import formulate_diagram

        return assemble_diagram(formulate_diagram(system, options, inverse_filter is not None))
    block = assemble(formulate(system, options, inverse_filter))
    if block.cascade:
        check_ranges(block.cascade, block.values)
    return block


def _with_plain_names(options: Options) -> Options:
    """Spell out Greek letters in the names of parameters, as the reader of expressions does."""
    parameters = {}
    for name, parameter in options.parameters.items():
        node = None if name.isascii() else parse_value(name)
        parameters[node.name if isinstance(node, tree.Name) else name] = parameter
    if len(parameters) < len(options.parameters):
        raise InputError("A parameter is given twice, once by its letter and once spelt out.")
    return replace(options, parameters=parameters)
