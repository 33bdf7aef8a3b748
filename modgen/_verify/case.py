"""What the checks of one block share: its parameter values, references and instances."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, Protocol

import numpy as np

from modgen._base.errors import InputError
from modgen._base.methods import Method
from modgen._base.options import INIT_MODES
from modgen._generate.cascade.bindings import BoundValues
from modgen._generate.problem.model import Problem
from modgen._reference.realization import Array, realize
from modgen._system.model import SparseStateSpace, StateSpace, System
from modgen._system.numbers import Values
from modgen._system.roots.dead_times import has_dead_time, has_delayed_loop
from modgen._system.roots.time_scales import easy_span
from modgen._verify.experiments import Experiment, all_at_once, steps_and_sines
from modgen._verify.instances import Instance, Job
from modgen._verify.measurements import Linearize
from modgen._verify.reach import is_costly
from modgen._verify.references import Reference, reference_of

_LONGER = 64
_LISTED = 8  # parameters, in a message


@dataclass(frozen=True, eq=False)
class Case:
    """A block at one set of parameter values: its defaults, or retuned."""

    job: Job
    instances: Mapping[str, Instance]  # by start mode
    system: System
    values: Values
    overrides: Mapping[str, float] = field(default_factory=dict)
    label: str = ""  # names the values that were set for a purpose, if any
    original: Case | None = None  # the same block at its defaults, if this one is retuned
    cache: dict[object, Any] = field(default_factory=dict)  # kept by `once_per_case`

    @property
    def problem(self) -> Problem:
        return self.job.block.problem

    @property
    def bound_values(self) -> Values:
        """With those of the protected parameters, such as the constants of a diagram."""
        return BoundValues(self.values, self.job.block.bindings)

    @property
    def instance(self) -> Instance:
        """The instance that starts from rest."""
        return self.instances["InitialState"]

    @property
    def method(self) -> Method | None:
        """How the block is discretized, if it is."""
        return self.problem.sampling.traits if self.problem.sampling else None

    @property
    def samples_impulse_response(self) -> bool:
        """Such a method changes the DC gain, and its input drives every state."""
        return self.method is not None and self.method.hold == 0

    @property
    def has_dead_time(self) -> bool:
        return has_dead_time(self.system)

    @property
    def has_states(self) -> bool:
        """Whether any are in use at these values. The past of a dead time does not count."""
        return bool(
            len(self.reference.realization.A) if self.has_dead_time else self.reference.order
        )

    @cached_property
    def has_rest(self) -> bool:
        """False for a loop that is ill-posed without its dead time, as 1/(1 - exp(-s)) is."""
        try:
            if has_delayed_loop(self.system):
                realize(self.system, self.values, undelayed=True)
        except InputError:
            return False
        return True

    @property
    def has_mass_matrix(self) -> bool:
        return isinstance(self.system, SparseStateSpace) and self.system.E is not None

    @property
    def is_state_space(self) -> bool:
        """Whether the block keeps the states that the user gave."""
        return isinstance(self.system, StateSpace | SparseStateSpace)

    @property
    def y0(self) -> Array:
        """The outputs at the operating point, from which the bench counts them."""
        return np.array(self.instance.operating_point(self.values)[1])

    def at(self, values: Values, label: str = "") -> Case:
        """Return the same block, retuned to these values."""
        names = list(values)
        if not self.job.tested.is_generated:  # It need not have the parameters that stay the same.
            own = self.problem.values
            changed = (
                d for d in self.problem.declarations if any(values[n] != own[n] for n in d.elements)
            )
            names = [name for declaration in changed for name in declaration.elements]
        overrides = {name: float(values[name]) for name in names}
        system, original = self.problem.tunable, self.original or self
        return Case(self.job, self.instances, system, values, overrides, label, original)

    def changes_from(self, values: Values) -> str:
        """Name the parameters that have other values here, as in "K = 2.2, T = 0.56"."""
        changed = [(n, float(value)) for n, value in self.values.items() if value != values[n]]
        texts = [f"{name} = {value:.6g}" for name, value in changed[:_LISTED]]
        return ", ".join(texts) + ", ..." * (len(changed) > _LISTED)

    @property
    def is_retuned(self) -> bool:
        return bool(self.overrides)

    def named(self, check: str) -> str:
        return f"{check}, retuned" if self.is_retuned else check

    @property
    def tolerance(self) -> float:
        """The limit on the error of a trajectory."""
        return self.job.tolerance or (1e-9 if self.problem.sampling else 1e-6)

    @property
    def has_expected_states(self) -> bool:
        """Whether the tested class's x should be that of the block which the source gives."""
        size = len(self.job.block.dynamics.states)
        return self.job.tested.is_generated and self.instance.size == size

    @property
    def is_plain(self) -> bool:
        """Whether the block is continuous and raises no events."""
        return not (self.problem.sampling or self.problem.controls or self.has_dead_time)

    def longest_time(self, stop: float, frequency: float = 0.0) -> float:
        """Return how long a run may last at little cost, with a sine of that frequency in it."""
        if not self.is_plain or is_costly(self.system):
            return stop
        return min(_LONGER * stop, easy_span([*self.reference.poles, 1j * frequency]))

    @cached_property
    def reference(self) -> Reference:
        return reference_of(self.problem, self.system, self.values)

    @cached_property
    def experiments(self) -> list[Experiment]:
        if is_costly(self.system):
            return [all_at_once(self.reference, self.system.shape[1])]
        # Only a generated cascade gives its slow states the nominal values that short runs need.
        floor = 1e-5 if self.job.tested.is_generated and self.job.block.cascade else 1e-2
        return steps_and_sines(self.problem, self.reference, floor, self.is_plain)

    @cached_property
    def linearization(self) -> Linearize:
        return Linearize(self.instance, self.overrides)


class _HasCache(Protocol):
    @property
    def cache(self) -> dict[object, Any]: ...


def once_per_case[Kind: _HasCache, Result](
    function: Callable[[Kind], Result],
) -> Callable[[Kind], Result]:
    """Keep the result with the case, so that several checks share it."""

    @wraps(function)
    def kept(case: Kind) -> Result:
        if function not in case.cache:
            case.cache[function] = function(case)
        result: Result = case.cache[function]
        return result

    return kept


def default_case(job: Job) -> Case:
    problem = job.block.problem
    instances = {mode: Instance(job, mode) for mode in INIT_MODES}
    return Case(job, instances, problem.given, problem.values)
