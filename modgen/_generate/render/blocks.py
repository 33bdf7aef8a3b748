"""Render a block."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy

from modgen._generate.block.assembly import BlockDefinition
from modgen._generate.render.built_ins import check_top_level_name, hidden_built_ins
from modgen._generate.render.documentation import Piece, documentation_of, graphics_of
from modgen._generate.render.environment import render
from modgen._generate.render.expressions import ExpressionPrinter
from modgen._generate.render.formulas import is_long_fir
from modgen._generate.render.frame import Connector, frame_of
from modgen._generate.render.interface import (
    bases_of,
    imports_of,
    parameters_of,
    unit_types,
    with_unit,
)
from modgen._generate.statements.expressions import Call, call
from modgen._generate.statements.model import Component, Reinit, Statement, When
from modgen._system import describe
from modgen._system.degrees import degrees_of
from modgen._system.designs import catalog
from modgen._system.graph.forms import times
from modgen._system.model import Feedback, Pid2, Series, StateSpace, TransferMatrix
from modgen._system.sparse_model import SparseStateSpace

DEFAULT_MSL = "4.0.0"
COMMON = "Common"

_PI = Component("pi", "Pi", (), times(sympy.Integer(2), call("asin", 1)), prefix="constant")
_CONNECTION_TITLES = {Feedback: "Closed loop", TransferMatrix: "Transfer matrix"}
_LONGEST_DESCRIPTION = 80


@dataclass(frozen=True)
class Placement:
    """Where a block is going."""

    msl_version: str = DEFAULT_MSL
    is_top_level: bool = True  # so that it has to say itself which MSL it uses
    shares_classes: bool = False  # with the other blocks of a package, through COMMON
    inherited: frozenset[str] = frozenset()  # the connectors of its base class
    neighbours: frozenset[str] = frozenset()  # the classes that it sees in the packages around it


def render_block(block: BlockDefinition, placement: Placement) -> str:
    problem, body = block.problem, block.body
    if placement.is_top_level:
        check_top_level_name(problem.name)
    common = f"{COMMON}." if placement.shares_classes else ""
    init_type = "Init" if problem.msl else f"{common}Init"
    types = unit_types(placement.msl_version) if problem.msl else {}

    def declared(statements: Sequence[Statement]) -> list[Statement]:
        return [with_unit(s, types) if isinstance(s, Component) else s for s in statements]

    frame, description = frame_of(problem, placement.inherited), description_of(block)
    prefix = "Modelica.Blocks.Interfaces." if problem.msl else common
    imports = [("import", name) for name in imports_of(problem, body.uses_pi)]
    heading = [*imports, *(("extends", base) for base in bases_of(problem, frame))]
    own_classes = [types_of(block), *([name] for name in functions_of(block))]
    selects_states = "stateSelect" in (part for part in body.parts if isinstance(part, str))
    constants = [_PI] * (body.uses_pi and not problem.msl)
    sections = {
        "protected": declared([*constants, *body.protected]),
        "initial equation": body.initial,
        "equation": body.equations,
    }
    return render(
        "block.mo.j2",
        write=ExpressionPrinter(common, init_type, _hidden(block, placement)),
        name=problem.name,
        description=description,
        heading=filter(None, [heading]),
        classes=[] if common else filter(None, own_classes),
        parameters=declared(list(parameters_of(problem, init_type, selects_states))),
        connectors=[_component(connector, prefix) for connector in frame.connectors],
        placements=list(map(_placement, frame.connectors)),
        public=body.public,
        sections=[section for section in sections.items() if section[1]],
        uses=[placement.msl_version] * (problem.needs_msl and placement.is_top_level),
        graphics=graphics_of(block, frame, placement.msl_version),
        documentation=documentation_of(block, description),
        u=problem.ports.input.name,
        y=problem.ports.output.name,
        names=problem.controls.names,
    )


def types_of(block: BlockDefinition) -> list[str]:
    """Return the names of the connectors and types that the block needs, unless MSL has them."""
    booleans = ["BooleanInput"] * block.problem.controls.reset
    return [] if block.problem.msl else ["RealInput", "RealOutput", *booleans, "Init"]


def functions_of(block: BlockDefinition) -> list[str]:
    """Return the names of the Modelica functions that the block calls, or of their packages."""
    calls = (part for part in block.body.parts if isinstance(part, Call))
    return sorted({called.function.partition(".")[0] for called in calls if called.is_shared})


def _hidden(block: BlockDefinition, placement: Placement) -> frozenset[str]:
    problem, clauses = block.problem, (s for s in block.body.equations if isinstance(s, When))
    ports = (*problem.ports.inputs, *problem.ports.outputs)
    own = [problem.name, *(d.name for d in problem.declarations), *(p.name for p in ports)]
    own += problem.diagram.netlist.wires if problem.diagram else []
    has_reinit = any(isinstance(s, Reinit) for clause in clauses for s in clause.body)
    return hidden_built_ins(placement.neighbours.union(own), has_reinit)


def _component(connector: Connector, prefix: str) -> Component:
    port, kind = connector.port, prefix + connector.kind
    return with_unit(Component(port.name, port.description, port.shape, None, kind, port.unit), {})


def _placement(connector: Connector) -> Piece:
    left, bottom, right, _ = connector.extent
    radius = (right - left) // 2
    below = Piece("below", (left + radius, bottom + radius, radius))
    return below if connector.is_below else Piece("beside", (connector.extent,))


def description_of(block: BlockDefinition) -> str:
    problem, system = block.problem, block.problem.given
    if problem.description is not None:
        return problem.description
    order = len(block.dynamics.states)
    if problem.diagram:
        inputs, outputs = (
            ", ".join(side) for side in (problem.ports.input_signals, problem.ports.output_signals)
        )
        text = f"Block diagram from {inputs} to {outputs}"
        return text if len(text) <= _LONGEST_DESCRIPTION else "Block diagram"
    if isinstance(system, StateSpace | SparseStateSpace):
        return f"State-space system of order {order}"
    if isinstance(system, Series) and is_long_fir(system):
        return f"FIR filter with {degrees_of(system)[0] + 1} taps"
    if isinstance(system, Pid2):
        return catalog.title(system.design)
    text = describe.formula(system)
    if isinstance(system, Series) and system.designs:
        titles = [catalog.title(design) for design in system.designs]
        if len(set(titles)) == 1:
            text = titles[0] + f", {len(titles)} in series" * (len(titles) > 1)
        else:
            text = f"In series: {'; '.join(titles)}"
        text = text if system.rational.is_constant else ""
    if text and len(text) <= _LONGEST_DESCRIPTION:
        return text
    return f"{_CONNECTION_TITLES.get(type(system), 'Transfer function')} of order {order}"
