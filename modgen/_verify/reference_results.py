"""Reference results in the layout of the Modelica Standard Library."""

from pathlib import Path

import numpy as np

from modgen._generate.block.assembly import BlockDefinition
from modgen._generate.problem.model import element_names
from modgen._library.examples import EXAMPLES, Example, example_of
from modgen._library.files.writing import write_file
from modgen._reference.realization import Array
from modgen._reference.response import Stimulus
from modgen._system.model import Pid2
from modgen._verify.references import reference_of


def write_reference(
    folder: Path, path: tuple[str, ...], block: BlockDefinition, has_example: bool
) -> Path | None:
    """Write the exact step response, under the name of the block's example if it has one.

    Return None for a block whose example is no step response.
    """
    controls = block.problem.controls
    if controls.limit or controls.rate_limit or controls.reset or controls.inputs:
        return None
    if block.problem.diagram:
        return None
    example = example_of(path, block)
    model = (path[0], EXAMPLES, example.name) if has_example else path
    signals = ["time", *element_names("y", example.ports[1])]
    rows = (",".join(f"{value + 0.0:.12g}" for value in row) for row in _step_response(example))
    header = ",".join(f'"{name}"' for name in signals)
    target = folder.joinpath(*model)
    for name, lines in ((f"{model[-1]}.csv", (header, *rows)), ("comparisonSignals.txt", signals)):
        write_file(target / name, "".join(f"{line}\n" for line in lines).encode())
    return target


def _step_response(example: Example) -> Array:
    problem = example.block.problem
    reference = reference_of(problem, problem.given, problem.values)
    inputs = problem.given.shape[1]
    levels = (1.0, 0.0) if isinstance(problem.given, Pid2) else (1.0,) * inputs
    y0 = np.zeros(problem.given.shape[0])
    if problem.operating_point:
        y0 += next(d.values for d in problem.declarations if d.name == problem.operating_point[1])
    step, stop = Stimulus(levels, (0.0,) * inputs), example.stop_time
    if reference.period is None:
        time = np.linspace(0, stop, example.intervals + 1)
        return np.column_stack([time, y0 + reference.response(step, time)])
    ticks = reference.first_tick + reference.period * np.arange((example.intervals + 1) // 2)
    held = y0 + reference.response(step, ticks)
    # As in a simulation's result, an event has a row for each side.
    time = np.concatenate([[0.0], np.repeat(ticks, 2), [stop]])
    # Until its first tick a sampled block puts out y_start, and the hold of a clocked one 0.
    is_clocked = problem.sampling is not None and problem.sampling.clocked
    before = np.zeros_like(held[0]) if is_clocked else np.array(problem.y_start)
    outputs = np.repeat(np.vstack([before, held]), 2, axis=0)
    return np.column_stack([time, outputs])[int(reference.first_tick == 0) :]
