"""What describes a block besides its system: alike for the command line, a spec and Python."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from modgen._base.methods import METHODS as METHODS

INIT_MODES = ("NoInit", "SteadyState", "InitialState", "InitialOutput")
LIMIT_MODES = ("clamp", "non_windup", "conditional", "back_calculation", "input")
ENGINES = ("auto", "openmodelica", "rumoca")

# Text is read by the expression grammar, so it may hold a unit or a matrix.
type Value = float | str | Sequence["Value"]


@dataclass(frozen=True)
class Parameter:
    """What to declare about one parameter of a block. Fields left out keep their defaults."""

    value: Value | None = None
    unit: str | None = None
    description: str | None = None
    min: float | None = None
    max: float | None = None


@dataclass(frozen=True)
class Signal:
    """What to declare about one input or output. Fields left out keep their defaults."""

    name: str | None = None
    unit: str | None = None
    description: str | None = None


@dataclass(frozen=True)
class Options:
    """The options of one block as the user gave them, not yet checked against its system."""

    name: str | None = None
    description: str | None = None
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    init: str = "InitialState"
    msl: bool = False
    sample_period: float | str | None = None
    method: str | None = None
    prewarp: float | str | None = None
    clocked: bool = False
    inverse: str | None = None
    allow_unstable: bool = False
    limit: str | None = None
    rate_limit: bool = False
    bypass: bool = False
    reset: bool = False
    enable: bool = False
    inputs: tuple[str, ...] = ()  # the parameters that become input connectors
    signals: Mapping[str, Signal] = field(default_factory=dict)  # by "u", "y", "u[2]" and so on
    extends: str | None = None
    free: tuple[str, ...] = ()  # the parameters of a diagram that InitialOutput works out
    scalars: frozenset[str] = frozenset()  # the connectors that its base class declares as scalars
