"""What modgen asks of an engine."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from numpy.typing import NDArray

from modgen._base.errors import EngineError, ModelError

DEFAULT_TIME_LIMIT = 300.0
# A solver's own error adds up over the periods of a lasting oscillation. So a near miss is
# simulated again more finely: that shrinks the solver's error, and leaves a block's as it is.
FINE_TOLERANCE = 1e-12


class SolverError(ModelError):
    """The solver gave up, although no assertion of the model stopped it."""


class FinalError(ModelError):
    """The class takes no modifier of a parameter that a run sets."""


class TimeLimitError(EngineError):
    """A build or a run was stopped for taking too long."""


@dataclass(frozen=True)
class Model:
    name: str
    files: Mapping[str, str]  # top-level classes, by the file name that messages should show
    libraries: tuple[Path, ...] = ()  # .mo files, or the package.mo of a library
    msl_version: str | None = None  # "" for whichever is installed
    has_heavy_bindings: bool = False  # matrix functions, which an engine may evaluate up front
    linearized: bool = False  # whether the executable will be asked for its matrices
    # The parameters that time its events, if no others are known to shape the compiled model.
    structural: frozenset[str] | None = None


@dataclass(frozen=True)
class Run:
    stop_time: float
    intervals: int
    signals: tuple[str, ...]
    overrides: Mapping[str, float] = field(default_factory=dict)  # arrays element by element
    tolerance: float = 1e-10
    longest_step: float | None = None  # of the solver, where an engine can be told that


@dataclass(frozen=True)
class Trajectories:
    """Time stamps may repeat. A signal that the engine did not produce is absent."""

    time: NDArray[Any]
    signals: Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class Linearization:
    """der(x) = A*x + B*u and y = C*x + D*u, in an order of the engine's choice.

    u and y are the elements of the model's top-level `input Real` and `output Real` variables.
    """

    A: NDArray[Any]
    B: NDArray[Any]
    C: NDArray[Any]
    D: NDArray[Any]
    states: tuple[str, ...]  # such as "b1.x[2]"
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]


class Executable(Protocol):
    def parameters(self) -> Mapping[str, bool]:
        """Return every parameter, and whether a run may override it."""

    def differentiated(self) -> frozenset[str] | None:
        """Return the variables whose derivatives the solved equations hold, if the engine tells."""

    def run(self, run: Run) -> Trajectories:
        """Simulate, with top-level inputs at 0. An override that is ignored is a ModelError."""

    def linearize(self, overrides: Mapping[str, float]) -> Linearization | None:
        """Return the matrices at the start time, with top-level inputs at 0.

        None if the model was not built as `linearized`, or if the engine cannot find them.
        """


class Engine(Protocol):
    name: str
    version: str
    builds_are_costly: bool  # so that several blocks should share one
    stores_delays_finely: bool  # at each output instant, and not just at the solver's steps
    reduces_any_index: bool  # else a failure to do so says nothing about the block
    solves_any_start: bool  # through algebraic signals too. Else a failure says nothing either.

    def build(self, model: Model) -> AbstractContextManager[Executable]:
        """Translate the model. Leaving the context removes its processes and files."""

    def cancel(self) -> None:
        """Stop the builds and runs of all threads, and refuse new ones."""
