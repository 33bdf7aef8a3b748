"""A PID controller in parallel form, so that a change of gain does not move its integral part."""

from dataclasses import dataclass
from typing import Self

from sympy import Expr

from modgen._system.degrees import is_improper
from modgen._system.graph.forms import LinearForm, combination, difference, times
from modgen._system.model import Pid2, Series, System
from modgen._system.numbers import ONE, ZERO


def is_pid(system: System) -> bool:
    """Whether the system is one proper PID controller, times a constant at most."""
    if isinstance(system, Series) and system.rational.is_constant and len(system.designs) == 1:
        (design,) = system.designs
        return design.family == "pid" and not design.inverted and not is_improper(system)
    return isinstance(system, Pid2)


@dataclass(frozen=True)
class ParallelPid:
    """y is the sum of the proportional part, the integral part and the derivative part.

    The states are the integral part, and then the filtered input of the derivative part.
    """

    proportional: LinearForm
    Kp: Expr
    error: LinearForm  # the input of the integral part
    Ki: Expr | None  # None without an integral part
    derived: LinearForm  # the input of the derivative part
    lag: Expr | None  # the time constant of its filter, or None without a derivative part
    peak: Expr  # its gain at high frequencies
    Kd: Expr | None  # where that is an argument of its own

    @classmethod
    def of(cls, system: Series | Pid2, inputs: tuple[str, ...]) -> Self:
        """The inputs are the control error, or the set point and the measurement."""
        given = (system.design if isinstance(system, Pid2) else system.designs[0]).arguments
        scale = ONE if isinstance(system, Pid2) else system.rational.gain
        if "Kp" in given:
            Kp, Ki, Kd = (scale * given.get(name, ZERO) for name in ("Kp", "Ki", "Kd"))
            lag = given.get("Tf", ONE)
            peak = Kd / lag
        else:
            Kp, Kd, Nd = scale * given["k"], None, given.get("Nd", ONE)
            Ki, lag, peak = Kp / given.get("Ti", ONE), given.get("Td", ONE) / Nd, Kp * Nd

        def error(weight: Expr) -> LinearForm:
            return combination([(weight, inputs[0]), *((-ONE, name) for name in inputs[1:])])

        return cls(
            times(Kp, error(given.get("wp", ONE))),
            Kp,
            error(ONE),
            Ki if given.keys() & {"Ti", "Ki"} else None,
            error(given.get("wd", ONE)),
            lag if given.keys() & {"Td", "Tf"} else None,
            peak,
            Kd if "Kd" in given else None,
        )

    @property
    def integral_rate(self) -> LinearForm | None:
        return None if self.Ki is None else times(self.Ki, self.error)

    def derivative_part(self, state: str) -> tuple[LinearForm, LinearForm]:
        """Return the derivative of the filter's state, and the output of the part."""
        assert self.lag is not None
        change = difference(self.derived, state)
        return times(1 / self.lag, change), times(self.peak, change)
