"""Starts of a system whose matrices are numbers."""

from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np

from modgen._generate.block.dynamics import Dynamics
from modgen._generate.block.linear import LinearForm, signal
from modgen._generate.block.starts.drazin import StartWeights, start_weights
from modgen._generate.block.starts.model import (
    Initialization,
    StartCheck,
    Starts,
    StartSignals,
    no_drift,
    reaches,
)
from modgen._system.numbers import ZERO, evaluate_real, exact
from modgen._system.sparse_model import Dense

# States. Above that, OpenModelica takes minutes to translate the equations, and loses digits.
_SOLVED_BY_ENGINE = 20


def numeric_starts(
    dynamics: Dynamics, signals: StartSignals, in_z: bool, is_continuous: bool
) -> Starts:
    size, linear = len(dynamics.states), partial(_rounded_form, signals)
    upper, lower = dynamics.rows(lambda entry: float(evaluate_real(entry)))
    A, B, C, D = (part for rows in (upper, lower) for part in np.hsplit(np.array(rows), [size]))
    found = start_weights(A, B, C, D, in_z)
    if is_continuous and size <= _SOLVED_BY_ENGINE and not found.integrates and not found.missed:
        rests = [(signal(f"der({state})"), LinearForm()) for state in dynamics.states]
        given = list(zip(map(signal, dynamics.outputs), map(signal, signals.targets), strict=True))
        given += [rest for k, rest in enumerate(rests) if k not in found.unsteady]
        return Starts(
            Initialization(equations=tuple(rests)), Initialization(equations=tuple(given))
        )
    drifts, misses = drift_checks(found, signals), miss_checks(found.missed, signals)
    return Starts(
        Initialization(tuple(map(linear, found.steady)), checks=drifts),
        Initialization(tuple(map(linear, found.given)), checks=misses),
        tuple(map(linear, found.steady_outputs)),
    )


def drift_checks(found: StartWeights, signals: StartSignals) -> tuple[StartCheck, ...]:
    levels = signals.levels
    held = [signal(x) for k, x in enumerate(levels) if found.steady[:, k - len(levels)].any()]
    drifts = dict.fromkeys(_rounded_form(signals, row) for row in found.drifts)
    return tuple(no_drift(drift, held) for drift in drifts)


def miss_checks(missed: Mapping[int, Dense], signals: StartSignals) -> tuple[StartCheck, ...]:
    return tuple(reaches(_rounded_form(signals, r), signals.targets[k]) for k, r in missed.items())


def _rounded_form(signals: StartSignals, row: Iterable[float]) -> LinearForm:
    """The last digits hold only rounding, which differs between machines."""
    return signals.form(exact(float(f"{w:.14g}")) if w else ZERO for w in row)
