"""Discrete equivalents that do not follow from the continuous matrices.

They are those of dead time, of the method matched, and of an improper system.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from sympy import Expr

from modgen._analysis.mapping import discrete_series
from modgen._analysis.plant import Plant, check_sampling, require_order
from modgen._base import limits
from modgen._base.errors import InputError
from modgen._base.methods import Method
from modgen._reference.discrete import SampledModel, discrete_model
from modgen._reference.part_by_part import PartByPartModel
from modgen._reference.placement import delays_only_inputs
from modgen._reference.realization import Realization, realize_leaf
from modgen._report.matrices import state_space_of
from modgen._system.degrees import degrees_of, improper, is_improper
from modgen._system.model import Delay, Product, Series, SparseStateSpace, StateSpace, System
from modgen._system.numbers import ONE, Values, exact_rows
from modgen._system.polynomial import VARIABLE
from modgen._system.rational import Rational
from modgen._system.roots.connections import Network
from modgen._system.roots.dead_times import has_dead_time


def needs_equivalent(system: System, method: Method) -> bool:
    is_made_causal = method.is_implicit and is_improper(system)
    return method.matches_roots or is_made_causal or has_dead_time(system)


@dataclass(frozen=True)
class Equivalent:
    """`system` is continuous, and holds numbers in the place of the symbols that have values."""

    system: System
    period: Expr
    method: Method
    prewarp: Expr | None = None

    @cached_property
    def series(self) -> Series | None:
        """The transfer function in z, unless the equivalent is found from matrices."""
        system, method = self.system, self.method
        if not (method.matches_roots or (method.is_implicit and is_improper(system))):
            return None
        parts = system.parts if isinstance(system, Product) else (system,)
        others = [part for part in parts if not isinstance(part, Delay)]
        first = others[0] if others else Series(Rational(ONE))
        if not isinstance(first, Series) or others[1:]:
            what = f"The method {method.name}" if method.matches_roots else "An improper system"
            raise InputError(f"{what} takes only transfer functions and designs in series.")
        if is_improper(first) and method.matches_roots:
            raise improper(first)
        ticks = self._model.memory if has_dead_time(system) else 0
        in_z = discrete_series(first, self.period, method, self.prewarp)
        return replace(in_z, rational=in_z.rational * Rational(ONE, (VARIABLE,)) ** -ticks)

    @cached_property
    def _model(self) -> SampledModel:
        options = (self.period,) if self.prewarp is None else (self.period, self.prewarp)
        if self.system.symbols or not all(option.is_number for option in options):
            raise InputError("A sampled dead time needs numbers for all symbols.")
        period, prewarp = float(self.period), None if self.prewarp is None else float(self.prewarp)
        return discrete_model(self.system, {}, period, self.method.name, prewarp, _real_matrices)

    @property
    def part_by_part(self) -> PartByPartModel | None:
        """None where all dead times act on inputs, so that the whole is discretized as one."""
        model = None if delays_only_inputs(self.system) else self._model
        return model if isinstance(model, PartByPartModel) else None

    @property
    def order(self) -> int:
        return self._model.order if self.series is None else degrees_of(self.series)[1]

    @cached_property
    def matrices(self) -> Realization:
        if self.series is not None:
            return _real_matrices(self.series, {})
        found = self._model.realization
        if np.iscomplexobj(found.A):
            raise InputError("An improper part has no matrices.")
        return found

    @property
    def plant(self) -> Plant:
        check_sampling(self.period, self.method, self.prewarp)
        above, below = degrees_of(self.system)
        if self.method.needs_strictly_proper and above == below and self.system.is_siso:
            raise InputError(f"The method '{self.method.name}' needs a strictly proper system.")
        require_order(self.order, "an analysis", limits.ORDER)
        if self.series is not None:
            system = state_space_of(self.series)
        else:
            found = self.matrices
            A, B, C, D = map(exact_rows, (found.A, found.B, found.C, found.D))
            system = StateSpace(A, B, C, D, "z")
        unsampled = None
        if not has_dead_time(self.system) and not is_improper(self.system):
            unsampled = Plant(state_space_of(self.system), source=(self.system, {}))
        return Plant(system, self.period, source=(self.series or system, {}), unsampled=unsampled)


def _real_matrices(system: System, values: Values) -> Realization:
    if isinstance(system, SparseStateSpace):
        return realize_leaf(system, values)
    return Realization(*Network(system, values).arrays)
