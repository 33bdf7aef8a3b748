"""Choose what the icon of a block shows, and what its documentation says."""

from typing import NamedTuple

from modgen._generate.block.assembly import BlockDefinition
from modgen._generate.problem.model import SAMPLE_PERIOD
from modgen._generate.render.formulas import documented_formula, icon_of
from modgen._generate.render.frame import Frame
from modgen._generate.render.interface import own_parameters
from modgen._system.model import StateSpace


class Piece(NamedTuple):
    """A macro of templates/block/annotation.mo.j2, and its arguments."""

    macro: str
    arguments: tuple[object, ...] = ()


def graphics_of(block: BlockDefinition, frame: Frame, msl_version: str) -> list[Piece]:
    problem, (kind, *texts) = block.problem, icon_of(block)
    scalars = [d.name for d in own_parameters(problem) if not d.shape]
    keys = [SAMPLE_PERIOD] if problem.sampling else scalars[:1]
    color = "lineColor" if problem.msl and msl_version.startswith("3") else "textColor"
    return [
        *[Piece("frame")] * frame.is_drawn,
        *(Piece("key_parameter", (key,)) for key in keys),
        *(_connector_names(frame, color) if problem.diagram else [Piece(kind, (*texts, color))]),
    ]


def _connector_names(frame: Frame, color: str) -> list[Piece]:
    """Those of a diagram tell more than any formula would."""
    pieces = []
    for connector in frame.connectors:
        left, bottom, _, top = connector.extent
        middle, half = (bottom + top) // 2, min((top - bottom) // 2, 10)
        ends, side = ((-95, -5), "Left") if left < 0 else ((5, 95), "Right")
        extent = ends[0], middle - half, ends[1], middle + half
        if not connector.is_below:
            pieces.append(Piece("connector_name", (connector.port.name, extent, side, color)))
    return [*pieces, Piece("wire")]


def documentation_of(block: BlockDefinition, description: str) -> list[Piece]:
    if block.problem.diagram:
        return [Piece("paragraph", (description,)), *_of_diagram(block), *_of_sampling(block)]
    problem, formula, pieces = block.problem, documented_formula(block), []
    if not formula or formula[1:] or formula[0].partition(" = ")[2] != description:
        pieces.append(Piece("paragraph", (description,)))
    if formula:
        title = "Matrices" if isinstance(problem.tunable, StateSpace) else "Transfer function"
        pieces.append(Piece("formula", (title, formula)))
    if problem.operating_point:
        pieces.append(Piece("deviations", problem.operating_point))
    pieces += [Piece("tunable")] * bool(problem.declarations)
    pieces += [Piece("note", (note,)) for note in block.notes]
    return pieces + _of_controls(block) + (_of_sampling(block) or _of_inverses(block))


def _of_diagram(block: BlockDefinition) -> list[Piece]:
    problem, owners, first = block.problem, [], 1
    assert problem.diagram is not None
    lines = [line.rstrip() for line in problem.diagram.netlist.text.strip().splitlines()]
    for element in problem.elements:
        last = first + len(element.x_start) - 1
        stretch = f"x[{first}:{last}]" if last > first else f"x[{first}]"
        owners += [f"{stretch}: {element.name}"] * (last >= first)
        first = last + 1
    wanted = [
        (True, Piece("formula", ("Diagram", lines))),
        (owners, Piece("formula", ("States", owners))),
        (problem.declarations, Piece("tunable")),
        *((True, Piece("note", (note,))) for note in block.notes),
        (problem.free, Piece("free", (", ".join(problem.free),))),
        (problem.controls.bypass, Piece("bypass")),
    ]
    return [piece for is_wanted, piece in wanted if is_wanted]


def _of_controls(block: BlockDefinition) -> list[Piece]:
    controls = block.problem.controls
    wanted = [
        (controls.limit or controls.rate_limit, Piece("heading", ("Limits",))),
        (controls.limit, Piece("limit", (controls.limit,))),
        (controls.rate_limit, Piece("rate_limit")),
        (controls.bypass, Piece("bypass")),
        (controls.reset, Piece("heading", ("Reset",))),
        (controls.enable, Piece("enable")),
        (controls.reset, Piece("reset")),
    ]
    return [piece for is_wanted, piece in wanted if is_wanted]


def _of_sampling(block: BlockDefinition) -> list[Piece]:
    if (sampling := block.problem.sampling) is None:
        return []
    methods = [Piece("method", (sampling.traits.title,))] if sampling.traits else []
    ticks = Piece("clock" if sampling.clocked else "period")
    return [Piece("heading", ("Sampling",)), *methods, ticks]


def _of_inverses(block: BlockDefinition) -> list[Piece]:
    controls = block.problem.controls
    if controls.limit or controls.acts_on_states or controls.inputs:
        return []
    match count := block.dynamics.differentiability():
        case None:
            piece = Piece("no_path")
        case 0:
            piece = Piece("direct_path")
        case _:
            piece = Piece("differentiable", ("once" if count == 1 else f"{count} times",))
    return [Piece("heading", ("Inverse models",)), piece]
