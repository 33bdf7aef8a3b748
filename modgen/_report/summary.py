"""The facts about a block at its default values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modgen._analysis.analysis import Analysis, analysis_of, has_closed_form
from modgen._analysis.connections import DEAD_TIME_HAS_NO_MATRICES
from modgen._analysis.plant import Plant, require_order
from modgen._base import limits
from modgen._base.errors import InputError
from modgen._base.methods import METHODS, Method
from modgen._generate.block.assembly import BlockDefinition
from modgen._generate.problem.model import PREWARP, SAMPLE_PERIOD
from modgen._reference.realization import Realization, realize
from modgen._reference.response import sampled
from modgen._report.diagram import DiagramFacts, facts_of
from modgen._report.equivalents import Equivalent, needs_equivalent
from modgen._report.matrices import block_matrices, state_space_of
from modgen._system import describe
from modgen._system.degrees import degrees_of
from modgen._system.model import (
    Delay,
    MovingAverage,
    Series,
    SparseStateSpace,
    StateSpace,
    System,
    leaves_of,
)
from modgen._system.numbers import evaluate_real, exact, symbol
from modgen._system.roots.bypass import with_values
from modgen._system.roots.poles import has_all_poles, is_large, poles_of, states_in_use, zeros_of
from modgen._system.sparse import with_exact_leaves

_OVERFLOW = "The matrices of the block overflow: its time scales or gains are too far apart."


@dataclass(frozen=True)
class SectionFacts:
    form: int | None  # None for a section larger than the five forms
    order: int
    factors: str  # in terms of the block's parameters
    numerator: list[float]  # highest power first, with the section's scale
    denominator: list[float]


@dataclass(frozen=True)
class Summary:
    """Poles, zeros and relative degree are those of the system as given, before any sampling."""

    block: BlockDefinition  # For a diagram, this is its linear view.
    diagram: DiagramFacts | None = None

    @property
    def subject(self) -> BlockDefinition:
        """The block that the user gets."""
        return self.diagram.block if self.diagram else self.block

    @property
    def sample_period(self) -> float | None:
        problem = self.block.problem
        return float(problem.values[SAMPLE_PERIOD]) if problem.sampling else None

    @property
    def method(self) -> Method | None:
        """None unless a continuous system is sampled."""
        sampling = self.block.problem.sampling
        return METHODS[sampling.method] if sampling and sampling.method else None

    @property
    def prewarp(self) -> float | None:
        problem = self.block.problem
        is_given = problem.sampling and problem.sampling.prewarped
        return float(problem.values[PREWARP]) if is_given else None

    @property
    def dead_times(self) -> list[float]:
        return self._times(Delay)

    @property
    def windows(self) -> list[float]:
        """Those of the moving averages, in seconds."""
        return self._times(MovingAverage)

    def _times(self, kind: type[Delay | MovingAverage]) -> list[float]:
        problem = self.block.problem
        leaves = (leaf for leaf in leaves_of(problem.given) if isinstance(leaf, kind))
        return [float(evaluate_real(leaf.time, problem.values)) for leaf in leaves]

    @cached_property
    def equivalent(self) -> Equivalent | None:
        """None unless the block is sampled in a way that its continuous matrices do not give."""
        problem, method, period = self.block.problem, self.method, self.sample_period
        if method is None or period is None or not needs_equivalent(problem.given, method):
            return None
        prewarp = None if self.prewarp is None else exact(self.prewarp)
        system = with_values(problem.given, problem.values)
        return Equivalent(system, exact(period), method, prewarp)

    @property
    def matrix_order(self) -> int | None:
        """The size of `matrices`, found without building them. None where there are none."""
        if self.equivalent is not None:
            return self.equivalent.order
        if isinstance(system := self.block.problem.given, SparseStateSpace):
            return system.order - int(system.algebraic[1].sum())
        return None if any(self.dead_times + self.windows) else len(self.block.dynamics.states)

    @cached_property
    def realization(self) -> Realization:
        """The matrices of the block's equations, before any sampling."""
        if any(self.dead_times + self.windows):
            raise InputError(DEAD_TIME_HAS_NO_MATRICES)
        problem = self.block.problem
        if _is_long_delay_line(problem.given) or isinstance(problem.given, SparseStateSpace):
            return realize(problem.given, problem.values)
        A, B, C, D = (np.array(rows, float) + 0.0 for rows in block_matrices(self.block, float))
        return _finite(Realization(A.reshape(len(A), len(A)), B.reshape(len(A), D.shape[1]), C, D))

    @cached_property
    def matrices(self) -> Realization:
        """The discrete matrices of a sampled block, and the continuous ones of any other."""
        method, period = self.method, self.sample_period
        if method is None or period is None:
            return self.realization
        try:
            with np.errstate(all="ignore"):
                if self.equivalent is not None:
                    return _finite(self.equivalent.matrices)
                return _finite(sampled(self.realization, method.name, period, self.prewarp))
        except OverflowError, np.linalg.LinAlgError:
            raise InputError(_OVERFLOW) from None

    @cached_property
    def analysis(self) -> Analysis | None:
        """None for a diagram or a continuous cascade. An ss keeps its symbols if it can."""
        problem = self.block.problem
        if self.diagram or (self.block.cascade is not None and problem.sampling is None):
            return None
        if self.equivalent is not None:
            return analysis_of(self.equivalent.plant)
        if self.matrix_order is None:
            raise InputError(DEAD_TIME_HAS_NO_MATRICES)
        system = given = with_exact_leaves(problem.given, "An analysis")
        values = problem.values
        require_order(self.matrix_order, "an analysis", limits.ORDER)
        if isinstance(system, StateSpace):
            if system.symbols and not has_closed_form(system):
                system = system.substituted({symbol(k): exact(float(v)) for k, v in values.items()})
        else:
            # The states that a time constant of 0 leaves unused would count as integrators.
            system = state_space_of(with_values(system, values) if self._bypasses else self.block)
        period, prewarp = (
            exact(float(values[name])) if name in values else None
            for name in (SAMPLE_PERIOD, PREWARP)
        )
        return analysis_of(Plant(system, period, self.method, prewarp, (given, values)))

    @cached_property
    def poles(self) -> list[complex]:
        return poles_of(self.block.problem.given, self.block.problem.values)

    @property
    def has_all_poles(self) -> bool:
        """Else `poles` holds the dominant ones."""
        return has_all_poles(self.block.problem.given)

    @property
    def is_large(self) -> bool:
        """Whether the system is too large for full matrices."""
        return is_large(self.block.problem.given)

    @cached_property
    def zeros(self) -> list[complex] | None:
        """None as for `zeros_of`, and for an FIR filter whose zeros would take too long."""
        system, values = self.block.problem.given, self.block.problem.values
        is_long = any(map(_is_long_delay_line, leaves_of(system)))
        return None if is_long else zeros_of(system, values)

    @cached_property
    def _states_in_use(self) -> int:
        return states_in_use(self.block.problem.given, self.block.problem.values)

    @property
    def _bypasses(self) -> bool:
        return self._states_in_use < degrees_of(self.block.problem.given)[1]

    @property
    def has_degree(self) -> bool:
        """Whether the relative degree is known. With E, the structure gives just a lower bound."""
        system = self.block.problem.given
        return (
            not isinstance(system, SparseStateSpace) or system.E is None or self.zeros is not None
        )

    @property
    def relative_degree(self) -> int | None:
        system = self.block.problem.given
        if isinstance(system, Series) and not self._bypasses:
            above, below = degrees_of(system)
            return below - above
        if self.zeros is None:
            return self.block.dynamics.differentiability() if self.has_degree else None
        return self._states_in_use - len(self.zeros)

    @property
    def sections(self) -> list[SectionFacts]:
        cascade, values = self.subject.cascade, self.block.values
        variable = self.block.problem.tunable.domain or "s"
        return [
            SectionFacts(
                section.form,
                section.order,
                describe.fraction(section.factors.numerator, section.factors.denominator, variable),
                [
                    float(evaluate_real(c * section.input_scale / section.output_scale, values))
                    for c in reversed(section.numerator)
                ],
                [float(evaluate_real(c, values)) for c in reversed(section.denominator)],
            )
            for section in (cascade.sections if cascade else ())
        ]

    @property
    def output_gain(self) -> float | None:
        cascade = self.subject.cascade
        return float(evaluate_real(cascade.gain, self.block.values)) if cascade else None


def summary_of(block: BlockDefinition) -> Summary:
    if block.problem.diagram is None:
        return Summary(block)
    facts = facts_of(block)
    return Summary(facts.view, facts)


def _is_long_delay_line(system: System) -> bool:
    is_line = isinstance(system, Series) and system.is_delay_line
    return is_line and degrees_of(system)[1] > limits.ORDER


def _finite(system: Realization) -> Realization:
    if not all(np.isfinite(matrix).all() for matrix in (system.A, system.B, system.C, system.D)):
        raise InputError(_OVERFLOW)
    return system
