"""The blocks that a spec describes."""

from dataclasses import replace

from modgen._block.assembly import Block
from modgen._errors import InputError
from modgen._files import Entry, Spec
from modgen._pipeline import design_block, read


def block_of(entry: Entry, spec: Spec) -> Block:
    options, folder = entry.options, spec.path.parent
    try:
        system = read(entry.source, options.parameters, folder)
        is_sampled = options.sample_period is not None and system.domain != "z"
        if is_sampled and options.method is None and options.prewarp is None:
            options = replace(options, method=entry.default_method)
        return design_block(system, options, folder=folder)
    except InputError as error:
        raise InputError(f"{entry.place}: {error}") from None
