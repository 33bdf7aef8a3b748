"""What is to be generated."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from sympy import Expr

from modgen._base.methods import METHODS, Method
from modgen._generate.problem.naming import declared_name
from modgen._generate.problem.naming import element_names as element_names
from modgen._generate.problem.ports import Ports
from modgen._system.conditions import Requirement
from modgen._system.model import Design, Diagram, Pid2, Series, System
from modgen._system.numbers import NO_LIMIT as NO_LIMIT
from modgen._system.numbers import Mpf, mp, symbol

SAMPLE_PERIOD, START_TIME, PREWARP = "samplePeriod", "startTime", "f_prewarp"
STATES, X_START, Y_START = "x", "x_start", "y_start"


@dataclass(frozen=True)
class Declaration:
    """A tunable parameter of the block. An array's values are listed row by row."""

    name: str
    values: tuple[float, ...]
    description: str
    unit: str | None = None
    shape: tuple[int, ...] = ()
    min: float | None = None
    max: float | None = None
    binding: Expr | None = None  # an expression of other parameters, which gives those values

    @cached_property
    def elements(self) -> tuple[str, ...]:
        return element_names(self.name, self.shape)

    @cached_property
    def symbols(self) -> tuple[Expr, ...]:
        return tuple(map(symbol, self.elements))


@dataclass(frozen=True)
class Sampling:
    method: str | None  # None for a system that is discrete already
    clocked: bool
    prewarped: bool

    @property
    def traits(self) -> Method | None:
        return METHODS[self.method] if self.method else None


@dataclass(frozen=True)
class Controls:
    """The options that make a block more than its linear system."""

    limit: str | None = None
    rate_limit: bool = False
    bypass: bool = False
    reset: bool = False
    inputs: tuple[str, ...] = ()  # the declarations that are connectors
    # Of yMax, y_reset, reset and the others that these options add, where the block has them.
    names: Mapping[str, str] = field(default_factory=dict)
    enable: bool = False  # the input that resets also gives y = y_reset while it is false

    def __bool__(self) -> bool:
        return bool(self.limit or self.rate_limit or self.bypass or self.reset or self.inputs)

    @property
    def prevents_windup(self) -> bool:
        return self.limit not in (None, "clamp", "input")

    @property
    def acts_on_states(self) -> bool:
        return self.prevents_windup or self.rate_limit or self.reset

    @property
    def reset_flag(self) -> str:
        return "--enable" if self.enable else "--reset"

    @property
    def moves_coefficients(self) -> bool:
        """Whether a parameter of the system may be an input, and not just a limit or y_reset."""
        return not set(self.inputs) <= set(self.names.values())

    def varying(self, subject: System | Expr) -> list[str]:
        """Return the inputs that `subject` depends on."""
        symbols = subject.free_symbols if isinstance(subject, Expr) else subject.symbols
        used = {declared_name(s.name) for s in symbols} if self.inputs else set()
        return [name for name in self.inputs if name in used]


@dataclass(frozen=True)
class Problem:
    name: str
    description: str | None
    given: System  # the reference for the default values
    tunable: System  # the same in terms of the declared parameters
    ports: Ports
    declarations: tuple[Declaration, ...]
    requirements: tuple[Requirement, ...]
    init: str
    x_start: tuple[float, ...]
    y_start: tuple[float, ...]
    sampling: Sampling | None
    msl: bool
    notes: tuple[str, ...]
    controls: Controls = field(default_factory=Controls, kw_only=True)
    # The names of u0 and y0, which are among the declarations: y = y0 + G*(u - u0).
    operating_point: tuple[str, str] | None = field(default=None, kw_only=True)
    u_nominal: Declaration | None = field(default=None, kw_only=True)  # fixed by translation
    extends: str | None = field(default=None, kw_only=True)
    # Only a diagram has these. First, a problem for each of its elements.
    elements: tuple[Problem, ...] = field(default=(), kw_only=True)
    # For each parameter that InitialOutput works out, the one that gives it in the other modes.
    free: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    y_start_inputs: tuple[str, ...] = field(default=(), kw_only=True)  # if they give y_start
    levels: tuple[float, ...] = field(default=(), kw_only=True)  # the usual value of each input

    @property
    def diagram(self) -> Diagram | None:
        return self.tunable if isinstance(self.tunable, Diagram) else None

    @property
    def y_start_shape(self) -> tuple[int, ...]:
        """With free parameters, y_start is for only as many outputs."""
        return (len(self.free),) * (len(self.free) > 1) if self.free else self.ports.output.shape

    @property
    def needs_msl(self) -> bool:
        return self.msl or (self.extends or "").lstrip(".").startswith("Modelica.")

    @cached_property
    def values(self) -> dict[str, Mpf]:
        return values_of(self.declarations)


def values_of(declarations: tuple[Declaration, ...]) -> dict[str, Mpf]:
    """Read each float as the decimal that the block's text holds."""
    return {
        element: mp.mpf(repr(value))
        for declaration in declarations
        for element, value in zip(declaration.elements, declaration.values, strict=True)
    }


def designs_of(leaf: System) -> tuple[Design, ...]:
    if isinstance(leaf, Pid2):
        return (leaf.design,)
    return leaf.designs if isinstance(leaf, Series) else ()


def ports_of(system: System) -> tuple[int, int]:
    """Return the numbers of inputs and outputs."""
    return system.shape[::-1]
