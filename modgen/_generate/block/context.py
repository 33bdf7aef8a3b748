"""What the parts of one block share while they are built."""

from dataclasses import dataclass

from modgen._generate.cascade.bindings import Binder, BoundValues
from modgen._generate.cascade.scaling import NonzeroFactors
from modgen._generate.problem.model import Controls, Sampling
from modgen._system.numbers import Values


@dataclass(frozen=True)
class BuildContext:
    binder: Binder
    known: NonzeroFactors
    values: BoundValues  # the defaults of the parameters, and of what is bound so far
    sampling: Sampling | None
    controls: Controls
    # The same, with 1 for each time constant whose default of 0 bypasses a factor.
    values_without_bypass: Values
