"""A Modelica class as a linear system: its linearization at its start."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from modgen._base.errors import EngineError, InputError, ModelError, did_you_mean, quoted
from modgen._base.options import Signal
from modgen._generate.render.environment import render
from modgen._read.matrix_files.signals import interface_of
from modgen._read.syntax.modelica_units import is_unit
from modgen._reference.realization import Array, Realization
from modgen._system.described import Interface
from modgen._system.model import System
from modgen._system.sparse import numeric_state_space
from modgen._verify.class_under_test import ClassUnderTest
from modgen._verify.connectors import array_of, main_outputs, names_of, real_signals, subject_model
from modgen._verify.engines.flat_model import FlatModel, Terminal, flattened
from modgen._verify.engines.omc_simulator import Simulator
from modgen._verify.engines.protocol import Engine, Executable, Linearization, Model, Run

_BENCH, _WITNESS = "ModgenLinearized", "witness"
_STEP = 1e-6  # of a difference quotient, where there is no derivative

type _Chosen = list[tuple[Terminal, Signal]]  # each with what the user said about it


def linearized(tested: ClassUnderTest, engine: Engine, signals: Mapping[str, Signal]) -> System:
    """The names in `signals` choose among the class's own. Each input is at its start value."""
    subject = subject_model(tested)
    (flat,) = flattened([subject], engine)
    if isinstance(flat, ModelError):
        raise ModelError(f"{tested.name} does not translate. {flat}")
    if isinstance(flat, EngineError):
        raise flat
    _check_class(flat, tested.name)
    inputs = _chosen("u", flat.inputs, real_signals(flat.inputs), signals)
    outputs = _chosen("y", flat.outputs, main_outputs(flat, tested.name), signals)
    u, y = ([variable for variable, _ in side] for side in (inputs, outputs))
    held = [variable for variable in flat.inputs if variable not in u]
    u0 = [variable.start for variable in u]
    try:
        with engine.build(_bench(subject, flat, u, y)) as executable:
            exact = executable.linearize({})
            whole = exact or _central_differences(executable, engine)
            matrices, states = _matrices(whole, len(u), len(y))
            y0, moving = _start(executable, matrices, states, u0)
    except ModelError as error:
        raise ModelError(f"{tested.name} cannot be linearized. {error}") from None
    if not (matrices.D.any() or (matrices.B.any() and matrices.C.any())):
        raise InputError(
            f"At its start, the outputs of {tested.name} do not follow its inputs. Choose another "
            f"operating point, as in {tested.name}({array_of(u[0])}(start=1))."
        )
    notes = [f"{tested.name} is linearized at its start, on {engine.name} {engine.version}."]
    if exact is None:
        notes.append(
            "Its equations are not differentiated, so the matrices are central differences, with "
            f"steps of {_STEP:g}*(1 + |value|)."
        )
    if held:
        notes.append(f"These inputs stay at their start values: {names_of(held)}.")
    if others := [variable for variable in flat.outputs if variable not in y]:
        notes.append(f"These outputs are left out: {names_of(others)}.")
    if moving:
        notes.append(
            f"The start is no steady state, as {moving} moves. The linear system leaves that "
            "motion out, and holds only while the model stays near its start."
        )
    system = numeric_state_space(matrices.A, matrices.B, matrices.C, matrices.D)
    return replace(system, interface=_interface(inputs, outputs, u0, y0), notes=tuple(notes))


def _check_class(flat: FlatModel, name: str) -> None:
    for side, variables in (("input", flat.inputs), ("output", flat.outputs)):
        if not real_signals(variables):
            raise InputError(
                f"{name} has no Real {side}. Declare one in the class itself, as a connector or "
                f"as `{side} Real`."
            )
    if flat.is_sampled:
        raise InputError(
            f"{name} is discrete: it samples, or has a clock. Only a continuous model can be "
            "linearized."
        )
    if flat.has_delay:
        raise InputError(f"{name} has a delay, which a linearization would lose.")
    for variable in flat.inputs:
        if not math.isfinite(variable.start):
            raise InputError(
                f"The start value of the input {variable.name} is not known before initialization. "
                f"Give a number, as in {name}({array_of(variable)}(start=1))."
            )


def _chosen(
    letter: str,
    declared: Sequence[Terminal],
    usual: Sequence[Terminal],
    signals: Mapping[str, Signal],
) -> _Chosen:
    keys = sorted((key for key in signals if key[0] == letter), key=lambda key: (len(key), key))
    names = [signals[key].name for key in keys]
    if not any(names):
        whole = signals.get(letter, Signal())
        return [(v, signals.get(f"{letter}[{k}]", whole)) for k, v in enumerate(usual, 1)]
    chosen: _Chosen = []
    for key, name in zip(keys, names, strict=True):
        own = [v for v in real_signals(declared) if name in (v.name, array_of(v))]
        if not own:
            side = "input" if letter == "u" else "output"
            nearest = did_you_mean(name or key, sorted({*map(array_of, real_signals(declared))}))
            raise InputError(f"The class has no Real {side} {quoted(name or key)}. {nearest}")
        if any(variable in own for variable, _ in chosen):
            raise InputError(f"The signal {name} is chosen twice.")
        chosen += [(variable, signals[key]) for variable in own]
    return chosen


def _bench(
    subject: Model, flat: FlatModel, inputs: list[Terminal], outputs: list[Terminal]
) -> Model:
    text = render(
        "verify/linearized.mo.j2",
        name=_BENCH,
        subject=subject.name,
        witness=_WITNESS,
        inputs=inputs,
        held=[variable for variable in flat.inputs if variable not in inputs],
        calls_external_code=flat.calls_external_code,
        outputs=outputs,
    )
    files = {**subject.files, f"{_BENCH}.mo": text}
    return replace(subject, name=_BENCH, files=files, linearized=True)


def _central_differences(executable: Executable, engine: Engine) -> Linearization:
    if not isinstance(executable, Simulator):
        raise ModelError(f"{engine.name} cannot differentiate its equations. Try OpenModelica.")
    up, down = (executable.matrices({}, step) for step in (_STEP, -_STEP))
    A, B, C, D = ((getattr(up, name) + getattr(down, name)) / 2 for name in "ABCD")
    return replace(up, A=A, B=B, C=C, D=D)


def _matrices(whole: Linearization, inputs: int, outputs: int) -> tuple[Realization, list[str]]:
    states = sorted(set(whole.states) - {_WITNESS}, key=_natural)
    x = np.array([whole.states.index(name) for name in states], int)
    u = [whole.inputs.index(f"du[{k}]") for k in range(1, inputs + 1)]
    y = [whole.outputs.index(f"y[{k}]") for k in range(1, outputs + 1)]
    found = whole.A[x][:, x], whole.B[x][:, u], whole.C[y][:, x], whole.D[y][:, u]
    if not all(np.isfinite(matrix).all() for matrix in found):
        raise ModelError("A derivative is not finite at its start. Choose other start values.")
    return Realization(*found), states


def _natural(name: str) -> list[str]:
    """Sort x[2] before x[10], so that the order of the states is the same on each engine."""
    return [part.zfill(9) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _start(
    executable: Executable, matrices: Realization, states: list[str], u0: list[float]
) -> tuple[list[float], str | None]:
    """Return the outputs at the start, and a state that is not at rest there."""
    outputs = [f"y[{k}]" for k in range(1, len(matrices.D) + 1)]
    stop = 1e-3 / float(np.abs(matrices.A).max(initial=1))
    result = executable.run(Run(stop, 1, (*outputs, *states)))
    first = max(int(np.searchsorted(result.time, 0, side="right")) - 1, 0)

    def values(names: list[str], row: int) -> Array:
        return np.array([result.signals[n][row] if n in result.signals else 0.0 for n in names])

    x0 = values(states, first)
    terms = np.abs(matrices.A) @ np.abs(x0) + np.abs(matrices.B) @ np.abs(u0)
    moves = np.abs(values(states, -1) - x0) > 1e-6 * stop * terms + 1e-12 * np.abs(x0)
    moving = (name.removeprefix("subject.") for name in np.array(states, str)[moves])
    return [float(result.signals[name][first]) for name in outputs], next(moving, None)


def _interface(
    inputs: _Chosen, outputs: _Chosen, u0: list[float], y0: list[float]
) -> Interface | None:
    names = ([variable.name for variable, _ in side] for side in (inputs, outputs))
    found = interface_of((len(outputs), len(inputs)), next(names), next(names), u0, y0)
    found = found or Interface()
    found = replace(
        found, inputs=_described(found.inputs, inputs), outputs=_described(found.outputs, outputs)
    )
    return None if found == Interface() else found


def _described(named: tuple[Signal, ...], chosen: _Chosen) -> tuple[Signal, ...]:
    """Signals named u and y stay plain, unless the user describes them."""
    if not named and not any(said.unit or said.description for _, said in chosen):
        return ()
    return tuple(
        Signal(
            signal.name,
            said.unit or (own.unit if own.unit and is_unit(own.unit) else None),
            said.description or " ".join(own.description.split()) or signal.description,
        )
        for signal, (own, said) in zip(named or [Signal()] * len(chosen), chosen, strict=True)
    )
