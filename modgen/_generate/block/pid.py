"""A PID controller in parallel form, so that a change of gain does not move its integral part."""

from typing import TypeGuard

import sympy
from sympy import Expr

from modgen._generate.block.context import BuildContext
from modgen._generate.block.dynamics import Dynamics, EquationGroup, Signals
from modgen._generate.block.linear import LinearForm, choice, combination, signal, times
from modgen._generate.block.starts.cases import negation
from modgen._generate.block.starts.model import (
    Initialization,
    Starts,
    StartSignals,
    no_drift,
    open_checks,
    reaches,
)
from modgen._generate.problem.model import Controls
from modgen._system.conditions import Requirement, all_of
from modgen._system.degrees import degrees_of
from modgen._system.model import Pid2, Series, System
from modgen._system.numbers import ONE, ZERO


def is_pid(system: System) -> TypeGuard[Series | Pid2]:
    """Whether the system is one PID controller, times a constant at most."""
    if isinstance(system, Series) and system.rational.is_constant and len(system.designs) == 1:
        return system.designs[0].family == "pid" and not system.designs[0].inverted
    return isinstance(system, Pid2)


def is_parallel(system: System, controls: Controls) -> TypeGuard[Series | Pid2]:
    above, order = degrees_of(system)
    return is_pid(system) and above <= order and (isinstance(system, Pid2) or bool(controls))


class ParallelPid:
    """The states are the integral part, and then the filter of the derivative part."""

    def __init__(
        self, system: Series | Pid2, inputs: Signals, states: Signals, y: str, context: BuildContext
    ) -> None:
        self._context, self._inputs, self._states = context, inputs, states
        given = (system.design if isinstance(system, Pid2) else system.designs[0]).arguments
        scale = ONE if isinstance(system, Pid2) else system.rational.gain
        self._integrates = bool(given.keys() & {"Ti", "Ki"})
        self._filters = bool(given.keys() & {"Td", "Tf"})
        self.requirements: tuple[Requirement, ...] = ()
        if "Kp" in given:
            Kp, self._Ki, Kd = (scale * given.get(name, ZERO) for name in ("Kp", "Ki", "Kd"))
            self._lag = given.get("Tf", ONE)
            self._peak = Kd / self._lag
        else:
            Kp, Nd = scale * given["k"], given.get("Nd", ONE)
            self._Ki = Kp / given["Ti"] if self._integrates else ZERO
            self._lag, self._peak = given.get("Td", ONE) / Nd, Kp * Nd
        self.gains = Kp, self._Ki
        self._has_lag = context.known.nonzero(self._lag) if self._filters else sympy.false
        if "Kd" in given and self._has_lag is not sympy.true:
            is_proper = sympy.Or(self._has_lag, negation(context.known.nonzero(Kd)))
            message = "Tf may be 0 only where Kd is 0 too: the controller would be improper"
            self.requirements = (Requirement(is_proper, message),)
        self._error, self._derived = self._weighted(ONE), self._weighted(given.get("wd", ONE))
        self._proportional = times(Kp, self._weighted(given.get("wp", ONE)))
        self.integral_rate = times(self._Ki, self._error) if self._integrates else None
        self.dynamics = self._dynamics(y)

    def _weighted(self, weight: Expr) -> LinearForm:
        first, *measurement = self._inputs
        return combination([(weight, first), *((-ONE, name) for name in measurement)])

    def _unless_bypassed(self, form: LinearForm) -> LinearForm:
        return choice(self._has_lag, form, LinearForm(), self._context.controls.moves_coefficients)

    def _dynamics(self, y: str) -> Dynamics:
        groups, parts = [], [self._proportional]
        if (rate := self.integral_rate) is not None:
            groups.append(
                EquationGroup("Integral part", self._inputs, self._states[:1], (rate,), ())
            )
            parts.append(signal(self._states[0]))
        if self._filters:
            change = combination([(ONE, self._derived), (-ONE, self._states[-1])])
            rate = self._unless_bypassed(times(1 / self._lag, change))
            name = self._context.binder.names.fresh("yD")
            output = name, self._unless_bypassed(times(self._peak, change))
            groups.append(
                EquationGroup(
                    "Derivative part",
                    self._inputs,
                    self._states[-1:],
                    (rate,),
                    (output,),
                    "the derivative part",
                )
            )
            parts.append(signal(name))
        total = y, combination((ONE, part) for part in parts)
        return Dynamics((*groups, EquationGroup(None, self._inputs, (), (), (total,), "the sum")))

    def starts(self, signals: StartSignals) -> Starts:
        known, (target,) = self._context.known, signals.targets
        resting = (self._derived,) * self._filters
        missing = combination([(ONE, target), (-ONE, self._proportional)])
        if self._integrates:
            level = signal(signals.levels[0])
            drift = no_drift(self._error, [level], negation(known.nonzero(self._Ki)))
            return Starts(
                Initialization((level, *resting), checks=open_checks([drift])),
                Initialization((missing, *resting)),
                (combination([(ONE, self._proportional), (ONE, level)]),),
            )
        acts = all_of([self._has_lag, known.nonzero(self._peak)])
        moved = resting
        if acts is not sympy.false:
            state = combination([(ONE, self._derived), (-1 / self._peak, missing)])
            moved = (choice(acts, state, self._derived),)
        is_bypassed = negation(self._has_lag) if self._filters else sympy.false
        check = reaches(self._proportional, target, sympy.Or(acts, is_bypassed))
        output = Initialization(moved, checks=open_checks([check]))
        return Starts(Initialization(resting), output, (self._proportional,))
