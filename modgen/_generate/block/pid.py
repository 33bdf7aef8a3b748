"""The equations of a PID controller in parallel form."""

import sympy
from sympy import Expr

from modgen._generate.block.dynamics import Dynamics, EquationGroup
from modgen._generate.cascade.scaling import NonzeroFactors
from modgen._generate.problem.naming import Names
from modgen._system.conditions import Requirement, negation
from modgen._system.graph.forms import LinearForm, Operand, choice, total
from modgen._system.graph.nodes import Linear
from modgen._system.graph.pid import ParallelPid


def has_filter(pid: ParallelPid, known: NonzeroFactors) -> Expr:
    """Return the condition that there is a derivative part, and that no bypass removes it."""
    return sympy.false if pid.lag is None else known.nonzero(pid.lag)


def pid_requirements(pid: ParallelPid, known: NonzeroFactors) -> tuple[Requirement, ...]:
    if pid.Kd is None or (filters := has_filter(pid, known)) is sympy.true:
        return ()
    message = "Tf may be 0 only where Kd is 0 too: the controller would be improper"
    return (Requirement(sympy.Or(filters, negation(known.nonzero(pid.Kd))), message),)


def pid_dynamics(pid: ParallelPid, node: Linear, known: NonzeroFactors, names: Names) -> Dynamics:
    groups, states = [], node.states
    parts: list[Operand] = [pid.proportional]
    if pid.integral_rate is not None:
        groups.append(EquationGroup("Integral part", states[:1], (pid.integral_rate,)))
        parts.append(states[0])
    if pid.lag is not None:
        forms = pid.derivative_part(states[-1])
        rate, value = (choice(has_filter(pid, known), form, LinearForm()) for form in forms)
        name, description = names.fresh("yD"), "Output of the derivative part"
        groups.append(
            EquationGroup("Derivative part", states[-1:], (rate,), ((name, value),), description)
        )
        parts.append(name)
    output = EquationGroup(None, outputs=((node.outputs[0], total(*parts)),))
    return Dynamics(node.inputs, (*groups, output))
