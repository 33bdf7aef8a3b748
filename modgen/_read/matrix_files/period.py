"""Tell from the variables of a file whether its system is discrete."""

import re
from collections.abc import Sequence

from sympy import Expr

from modgen._base.errors import InputError
from modgen._read.matrix_files.variables import FileVariable, dense_of, number_of
from modgen._system.model import StateSpace, System
from modgen._system.numbers import exact
from modgen._system.roots.poles import poles_of
from modgen._system.sparse_model import SparseStateSpace

_PERIOD = re.compile(r"Ts|(?i:t_?samp(le)?|sampl(e|ing)_?(period|time|interval))")
# A workspace may as well use these for the step of a solver, or for a settling time.
_PERIOD_OR_STEP = re.compile(r"dt|ts", re.IGNORECASE)
_RATE = re.compile(r"f_?s|sampl(e|ing)_?(rate|frequency)", re.IGNORECASE)
_OFTEN_OTHER = re.compile(r"T|h|(?i:t_s)")
_STABILITY_MARGIN = 1e-9
_JUDGED_STATES = 1000  # past it, finding all poles takes too long


class UnclearPeriodError(InputError):
    """The file does not settle whether its system is discrete, or with which period."""

    def __init__(self, message: str, period: float | None = None) -> None:
        super().__init__(message)
        self.period = period


def period_variables(variables: Sequence[FileVariable]) -> list[FileVariable]:
    return [
        variable
        for variable in variables
        if _PERIOD.fullmatch(variable.name)
        or (_PERIOD_OR_STEP.fullmatch(variable.name) and variable.size <= 1)
    ]


def says_period(variable: FileVariable) -> bool:
    return bool(_PERIOD.fullmatch(variable.name))


def rate_variable(variables: Sequence[FileVariable]) -> FileVariable | None:
    return next((v for v in _scalars(variables) if _RATE.fullmatch(v.name)), None)


def unread_periods(variables: Sequence[FileVariable]) -> list[FileVariable]:
    """Return the scalars that may give a period, but too often mean something else."""
    return [
        v for v in _scalars(variables) if _RATE.fullmatch(v.name) or _OFTEN_OTHER.fullmatch(v.name)
    ]


def sample_period(named: Sequence[FileVariable]) -> float | None:
    """Return the period that the variables in `named` give, or None for a continuous system."""
    periods = {v.name: period for v in named if (period := _period_in(v)) is not None}
    if len(set(periods.values())) > 1:
        names = " and ".join(f"'{name}'" for name in periods)
        raise UnclearPeriodError(f"{names} give different sample periods.")
    return max(periods.values(), default=0.0) or None


def period_of_rate(variable: FileVariable) -> Expr:
    rate = number_of(variable)
    if rate <= 0:
        raise InputError(f"The sample rate '{variable.name}' must be positive.")
    return 1 / exact(rate)


def instability(system: System) -> str | None:
    """Return a clause on why a discrete system may be a continuous one, or None if it is stable."""
    if isinstance(system, SparseStateSpace):
        import numpy as np

        if system.order > _JUDGED_STATES:
            return "A is too large to tell whether it is stable as a discrete matrix"
        poles = np.linalg.eigvals(system.explicit()[0]).tolist()
    else:
        poles = poles_of(system, {})
    if max(map(abs, poles), default=0) < 1 - _STABILITY_MARGIN:
        return None
    if isinstance(system, StateSpace | SparseStateSpace):
        return "A is not stable as a discrete matrix"
    return "The system is not stable as a discrete one"


def _scalars(variables: Sequence[FileVariable]) -> list[FileVariable]:
    return [variable for variable in variables if variable.is_numeric and variable.size == 1]


def _period_in(variable: FileVariable) -> float | None:
    values: list[float] = dense_of(variable).ravel().tolist()
    if len(values) > 1:
        raise UnclearPeriodError(f"The sample period '{variable.name}' must be a single number.")
    # MATLAB marks an unknown period with -1, python-control with True.
    if any(values) and (values[0] < 0 or variable.load().dtype == bool):
        raise UnclearPeriodError(f"'{variable.name}' marks a discrete system but gives no period.")
    return values[0] if values else None
