"""A block to verify, and its instances in a test bench."""

import re
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from modgen._generate.block.assembly import BlockDefinition
from modgen._generate.problem.model import SAMPLE_PERIOD, Problem, element_names
from modgen._reference.placement import delays_only_inputs
from modgen._system.model import MovingAverage, SparseStateSpace, leaves_of
from modgen._system.roots.dead_times import has_dead_time
from modgen._verify.class_under_test import ClassUnderTest

JUMPS = 6  # of an input, in a run of a block with limits
FAR = 1e150  # a limit that no run reaches, nor the steps with which omc linearizes
_OUT_OF_THE_WAY = {"yMin": -FAR, "yMax": FAR, "rateMin": -FAR, "rateMax": FAR, "y_reset": 0.0}


@dataclass(frozen=True)
class Job:
    """One block to verify."""

    name: str
    block: BlockDefinition
    tested: ClassUnderTest
    tolerance: float | None = None
    index_check: bool | None = None
    strict: bool = False  # so that a check which is not run fails
    seeks_parameter: bool = False  # on which a generated block has failed
    # The defaults of a foreign class's parameters, element by element.
    defaults: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Instance:
    """One instance of a block in a test bench. It rests while no run drives it."""

    job: Job
    init: str = "InitialState"  # for a class that has the start modes
    plant_order: int = 0  # of a chain of lags whose output the block prescribes
    plant_rate: float = 1.0
    # With an operating point y_start is bound to y0, so a run can change it only under a modifier.
    keeps_y_start: bool = False
    # So is yMin to -yMax. Such an instance shows the values of its `control_parameters`.
    keeps_controls: bool = False

    @property
    def tested(self) -> ClassUnderTest:
        return self.job.tested

    @property
    def problem(self) -> Problem:
        return self.job.block.problem

    @property
    def size(self) -> int:
        declared = self.tested.start_size
        return len(self.job.block.dynamics.states) if declared is None else declared

    @property
    def is_state(self) -> list[bool]:
        """Whether each element of x has a derivative, which an algebraic unknown has not."""
        system = self.problem.given
        if isinstance(system, SparseStateSpace) and system.order == self.size:
            return [not is_algebraic for is_algebraic in system.algebraic[1]]
        return [True] * self.size

    @property
    def inputs(self) -> tuple[int, ...]:
        return self.problem.ports.input.shape

    @property
    def outputs(self) -> tuple[int, ...]:
        return self.problem.ports.output.shape

    @property
    def input_parameters(self) -> tuple[str, ...]:
        """The elements of the parameters that are input connectors."""
        ports = (port for port in self.problem.ports.extra_inputs if not port.is_boolean)
        return tuple(name for port in ports for name in element_names(port.name, port.shape))

    @property
    def jumps(self) -> int:
        """How often its input can jump in a run."""
        controls = self.problem.controls
        if controls.limit or controls.rate_limit or self.problem.diagram:
            return JUMPS
        is_delayed = self.problem.sampling is None and has_dead_time(self.problem.given)
        is_late = self.delays_dynamics or (is_delayed and bool(controls))  # as `blurs_jumps` asks
        return int(controls.reset or bool(controls.inputs) or is_late)

    @property
    def delays_dynamics(self) -> bool:
        """Whether a continuous dead time acts on another signal than an input of the block."""
        system = self.problem.tunable
        is_inner = has_dead_time(system) if self.problem.diagram else not delays_only_inputs(system)
        return self.problem.sampling is None and is_inner

    @property
    def watched(self) -> tuple[str, ...]:
        """The signals of a diagram that are compared. Of a foreign class, only the outputs."""
        if (diagram := self.problem.diagram) is None:
            return ()
        netlist = diagram.netlist
        return (*netlist.outputs, *(netlist.inner + list(netlist.free)) * self.tested.is_generated)

    @property
    def has_window(self) -> bool:
        """Whether the block has a continuous moving average."""
        return any(isinstance(leaf, MovingAverage) for leaf in leaves_of(self.problem.tunable))

    def control(self, usual: str) -> tuple[str, ...]:
        """Return the elements of yMax, y_reset or the like, under their names in this block."""
        return self._elements(self.problem.controls.names.get(usual))

    def operating_point(self, values: Mapping[str, Any]) -> tuple[list[float], list[float]]:
        """Return u0 and y0 at the defaults, changed by `values`. Runs count u and y from them."""
        ports, known = self.problem.ports, ChainMap(dict(values), self.problem.values)
        if self.problem.operating_point is None:
            return [0.0] * len(ports.input_signals), [0.0] * len(ports.output_signals)
        u0, y0 = (
            [float(known[element]) for element in self._elements(name)]
            for name in self.problem.operating_point
        )
        return u0, y0

    def _elements(self, name: str | None) -> tuple[str, ...]:
        return next((d.elements for d in self.problem.declarations if d.name == name), ())

    @property
    def control_parameters(self) -> tuple[str, ...]:
        """The elements of yMax, y_reset and the like, where those are not inputs."""
        names = (name for usual in self.problem.controls.names for name in self.control(usual))
        return tuple(name for name in names if name not in self.input_parameters)

    @property
    def unbinding(self) -> list[str]:
        """The modifiers that give numbers to bound parameters, so that a run can change them."""
        given = re.findall(r"(\w+)\s*=", self.tested.modifiers)
        return [
            f"{d.name}={{{str(list(d.values))[1:-1]}}}" if d.shape else f"{d.name}={d.values[0]}"
            for d in self.problem.declarations
            if d.binding and d.name not in given and not self.keeps_controls
        ]

    @property
    def out_of_the_way(self) -> dict[str, float]:
        """The overrides that leave a block with limits or reset its linear system."""
        if self.keeps_controls:
            return {}
        return {n: value for usual, value in _OUT_OF_THE_WAY.items() for n in self.control(usual)}

    @property
    def clock(self) -> float | None:
        sampling = self.problem.sampling
        return float(self.problem.values[SAMPLE_PERIOD]) if sampling and sampling.clocked else None

    @property
    def has_starts(self) -> bool:
        return self.tested.start_size is not None

    @property
    def has_default_init(self) -> bool:
        return self.init == self.problem.init

    def names(self, variable: str) -> tuple[str, ...]:
        """Return the elements of x, y, x_start, y_start, watched or control."""
        if variable == "control":
            return element_names(variable, (len(self.control_parameters),))
        shapes = {"watched": (len(self.watched),), "y_start": self.problem.y_start_shape}
        shape = (self.size,) if variable.startswith("x") else shapes.get(variable, self.outputs)
        return tuple(element_names(variable, shape))

    @property
    def at_rest(self) -> dict[str, float]:
        """The overrides that clear the block's default start values."""
        defaults = {"x_start": self.problem.x_start, "y_start": self.problem.y_start}
        if self.problem.y_start_inputs:
            del defaults["y_start"]
        if self.problem.operating_point:
            defaults["y_start"] = () if self.keeps_y_start else (1.0,)
        return {
            name: 0.0
            for variable, values in defaults.items()
            if self.has_starts and any(values)
            for name in self.names(variable)
        }
