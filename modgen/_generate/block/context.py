"""What the parts of one block share while they are built."""

from dataclasses import dataclass

from modgen._generate.cascade.bindings import Binder, BoundValues
from modgen._generate.cascade.scaling import NonzeroFactors
from modgen._generate.problem.model import STATES, X_START, Controls, Sampling
from modgen._generate.problem.naming import IndexedName
from modgen._generate.statements.expressions import Slice, Span
from modgen._system.graph.forms import Operand
from modgen._system.numbers import Values


@dataclass(frozen=True)
class StateNames:
    """Where a linear system keeps its states. A part of a diagram has only a stretch of x_start."""

    size: int
    array: str = STATES
    offset: int = 0  # of the first state, in that array
    start_offset: int | None = None  # the same in x_start, or None where it has all of that

    @property
    def is_whole(self) -> bool:
        return self.start_offset is None

    @property
    def elements(self) -> tuple[str, ...]:
        return self._stretch(self.array, self.offset)

    @property
    def levels(self) -> tuple[str, ...]:
        """Its elements of x_start."""
        return self._stretch(X_START, self.start_offset or 0)

    @property
    def start(self) -> Operand:
        """The same as one array."""
        if self.start_offset is None:
            return X_START
        return Slice(X_START, (Span(self.start_offset + 1, self.start_offset + self.size),))

    def _stretch(self, array: str, offset: int) -> tuple[str, ...]:
        return tuple(IndexedName(array, offset + k) for k in range(1, self.size + 1))


@dataclass(frozen=True)
class BuildContext:
    binder: Binder
    known: NonzeroFactors
    values: BoundValues  # the defaults of the parameters, and of what is bound so far
    sampling: Sampling | None
    controls: Controls
    # The same, with 1 for each time constant whose default of 0 bypasses a factor.
    values_without_bypass: Values
    states: StateNames
