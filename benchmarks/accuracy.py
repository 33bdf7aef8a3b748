"""The error of a Butterworth step response, against order and frequency."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import control
import mpmath
import numpy as np
from numpy.typing import NDArray
from scipy import signal

import modgen
from benchmarks.low_passes import Contender, generated, msl_filter, msl_transfer_function
from benchmarks.measuring import Table
from modgen._verify.engines.protocol import Model, Run
from modgen._verify.engines.selection import engine_named

Array = NDArray[Any]

_INTERVALS = 200
_TIME_LIMIT = 30


def exact_response(order: int, instants: Array, sine: float | None = None) -> Array:
    """Sum the partial fractions in 80 digits, without modgen. The cut-off is 1 rad/s."""
    with mpmath.workdps(80):
        poles = [1j * mpmath.expjpi(mpmath.mpf(2 * k + 1) / (2 * order)) for k in range(order)]
        poles.append(mpmath.mpc(0, sine or 0))
        residues = [1 / mpmath.fprod(p - q for q in poles if q is not p) for p in poles]
        sums = [
            complex(
                mpmath.fsum(r * mpmath.exp(p * t) for r, p in zip(residues, poles, strict=True))
            )
            for t in instants
        ]
    return np.real(sums) if sine is None else np.imag(sums)


def measure(folder: Path) -> Table:
    contenders: dict[str, Callable[[int, float, Array], Array]] = {
        "modgen": partial(_simulated, generated),
        "MSL `Filter`": partial(_simulated, msl_filter),
        "MSL `TransferFunction`": partial(_simulated, msl_transfer_function),
        "`scipy.signal.step`": lambda n, f, t: signal.step(_roots(n, f), T=t)[1],
        "python-control": _with_python_control,
    }
    table = [["Order", "f_cut", *contenders]]
    for order in (4, 20, 40, 100):
        instants = np.linspace(0, 20 + 2 * order, _INTERVALS + 1)
        expected = exact_response(order, instants)
        for f_cut in (1e-6, 1.0, 1e6, 1e9):
            time = instants / (2 * np.pi * f_cut)
            errors = [
                _error(partial(step, order, f_cut, time), expected) for step in contenders.values()
            ]
            table.append([str(order), f"{f_cut:g} Hz", *errors])
    return table


def _roots(order: int, f_cut: float) -> Any:
    return signal.butter(order, 2 * np.pi * f_cut, analog=True, output="zpk")


def _with_python_control(order: int, f_cut: float, time: Array) -> Array:
    return control.step_response(control.zpk(*_roots(order, f_cut)), time).outputs


def _simulated(
    make: Callable[[int, float], Contender], order: int, f_cut: float, time: Array
) -> Array:
    contender = make(order, f_cut)
    model = Model("M", {"M.mo": contender.model("1")}, (), "4.0.0" if contender.needs_msl else None)
    with engine_named("openmodelica", _TIME_LIMIT).build(model) as executable:
        result = executable.run(Run(float(time[-1]), _INTERVALS, ("y",), tolerance=1e-9))
    return result.signals["y"][: _INTERVALS + 1]


def _error(step: Callable[[], Array], expected: Array) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            error = np.abs(step() - expected).max()
        except modgen.EngineError, ArithmeticError, ValueError:
            return "fails"
    return f"{error:.0e}" if np.isfinite(error) else "NaN"
