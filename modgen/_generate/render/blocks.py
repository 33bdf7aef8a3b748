"""Render a block."""

from dataclasses import dataclass

from modgen._generate.block.assembly import BlockDefinition
from modgen._generate.block.controls.varying import depends_on
from modgen._generate.cascade.bindings import ArrayFormula, EllipticRoots, ForEach
from modgen._generate.problem.model import PREWARP, SAMPLE_PERIOD, START_TIME
from modgen._generate.render.built_ins import check_top_level_name, with_rooted_calls
from modgen._generate.render.environment import render
from modgen._generate.render.formulas import documented_formula, icon_of, is_long_fir
from modgen._generate.render.frame import frame_of
from modgen._system import describe
from modgen._system.degrees import degrees_of
from modgen._system.designs import catalog
from modgen._system.model import Feedback, Pid2, Series, StateSpace, System, TransferMatrix
from modgen._system.sparse_model import SparseStateSpace

DEFAULT_MSL = "4.0.0"
COMMON = "Common"

_UNIT_TYPES = {"Hz": "Frequency", "s": "Time", "rad/s": "AngularFrequency"}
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
    problem = block.problem
    if placement.is_top_level:
        check_top_level_name(problem.name)
    timing = (SAMPLE_PERIOD, START_TIME, PREWARP)
    units = "Modelica.SIunits" if placement.msl_version.startswith("3") else "Modelica.Units.SI"
    text = render(
        "block.mo.j2",
        block=block,
        problem=problem,
        placement=placement,
        common=f"{COMMON}." if placement.shares_classes else "",
        functions=functions_of(block),
        description=description_of(block),
        parameters=[d for d in problem.declarations if d.name not in (*timing, *block.varying)],
        timing={d.name: d for d in problem.declarations if d.name in timing},
        bindings=[(binding, _kind(binding.value)) for binding in block.bindings],
        types={unit: f"{units}.{name}" for unit, name in _UNIT_TYPES.items() if problem.msl},
        watched=[r for r in block.requirements if depends_on([r.condition], block.varying)],
        size=len(block.dynamics.states),
        ports=block.inner.problem.ports,
        frame=frame_of(problem, placement.inherited),
        algebraic=_algebraic(problem.tunable),
        has_nominal=any(value != 1 for value in block.nominal),
        icon=icon_of(block),
        formula=documented_formula(block),
        method=problem.sampling.traits if problem.sampling else None,
    )
    ports = (*problem.ports.inputs, *problem.ports.outputs)
    own = [problem.name, *(d.name for d in problem.declarations), *(p.name for p in ports)]
    return with_rooted_calls(text, placement.neighbours.union(own))


def functions_of(block: BlockDefinition) -> list[str]:
    """Return the names of the Modelica functions that the block calls."""
    called = {m.function for m in block.discrete.matrices} if block.discrete else set()
    if block.starts.solved:
        called.add("matrixInverse")
    if any(isinstance(binding.value, EllipticRoots) for binding in block.bindings):
        called.add("ellipticRoots")
    return sorted(filter(None, called))


def description_of(block: BlockDefinition) -> str:
    problem, system = block.problem, block.problem.given
    if problem.description is not None:
        return problem.description
    order = len(block.dynamics.states)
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


def _algebraic(system: System) -> list[bool]:
    """Say for each element of x whether it has no derivative, or nothing if all have one."""
    mask: list[bool] = system.algebraic[1].tolist() if isinstance(system, SparseStateSpace) else []
    return mask * any(mask)


def _kind(value: object) -> str:
    kinds = {ForEach: "each", EllipticRoots: "elliptic", tuple: "table", ArrayFormula: "text"}
    return kinds.get(type(value), "scalar")
