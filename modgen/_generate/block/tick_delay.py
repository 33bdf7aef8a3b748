"""Dead time in a sampled block: a store of past values, and the part of a period that is left."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy
from sympy import Expr

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._base.methods import Method
from modgen._generate.block.context import BuildContext
from modgen._generate.block.dynamics import Dynamics
from modgen._generate.problem.model import SAMPLE_PERIOD
from modgen._generate.statements.expressions import call
from modgen._system import printer
from modgen._system.conditions import Requirement, greater
from modgen._system.numbers import evaluate, mp, symbol

_PERIOD = symbol(SAMPLE_PERIOD)
_ROUNDING = sympy.Rational(1, 10**9)  # of a period


@dataclass(frozen=True)
class TickDelay:
    """`name` is the stored signal of `ticks` ticks ago, and `newer` its value a tick later."""

    name: str
    suffix: str  # for the names that belong to it
    ticks: Expr
    newer: str | None = None
    overlap: Expr | None = None  # the last part of a period, in which `newer` has arrived


@dataclass(frozen=True)
class Store:
    """The latest values of a signal."""

    source: str
    size: int
    # Only an input is known as a tick begins, so any other signal is delayed by a tick or more.
    is_input: bool
    delays: tuple[TickDelay, ...]


@dataclass(frozen=True)
class TickDelays:
    stores: tuple[Store, ...] = ()
    requirements: tuple[Requirement, ...] = ()

    @property
    def delays(self) -> list[TickDelay]:
        return [delay for store in self.stores for delay in store.delays]


def tick_delays(dynamics: Dynamics, context: BuildContext) -> TickDelays:
    method, binder = context.sampling.traits if context.sampling else None, context.binder
    is_exact = method is not None and method.hold == 1  # for any length
    stores: dict[str, Store] = {}
    requirements: list[Requirement] = []
    for node in dynamics.dead_times:
        text, suffix = printer.expression(node.time), node.label.suffix
        periods = node.time / _PERIOD - _ROUNDING
        most = _capacity(int(mp.ceil(evaluate(periods, context.values))), text)
        description = f"{text} in ticks, rounded up"
        ticks = symbol(binder.formula(f"ticks{suffix}", call("ceil", periods), (), description))
        delay = TickDelay(node.output, suffix, ticks)
        requirements += _requirements(node.time, most, None if is_exact else method)
        is_input = node.acts_on_input and not node.is_in_loop
        if not is_input:
            message = f"{text} must be positive, since it does not act on an input"
            requirements.append(Requirement(greater(node.time, _ROUNDING * _PERIOD), message))
        if is_exact and dynamics.states:
            excess, description = (
                ticks * _PERIOD - node.time,
                f"Time by which the ticks exceed {text}",
            )
            overlap = symbol(binder.bind(f"excess{suffix}", excess, description, "s"))
            delay = replace(delay, newer=binder.names.fresh(f"newer{suffix}"), overlap=overlap)
        store = stores.get(node.input, Store(node.input, 0, is_input, ()))
        size, delays = max(store.size, most + 1), (*store.delays, delay)
        stores[node.input] = replace(store, size=size, delays=delays)
    return TickDelays(tuple(stores.values()), tuple(dict.fromkeys(requirements)))


def _capacity(ticks: int, text: str) -> int:
    """Leave room for retuning to twice as many ticks."""
    if ticks > limits.TAPS:
        raise InputError(
            f"The dead time {text} is {ticks} sample periods, past the limit of {limits.TAPS}."
        )
    return max(min(2 * ticks, limits.TAPS), 2)


def _requirements(time: Expr, most: int, inexact: Method | None) -> Sequence[Requirement]:
    text = printer.expression(time)
    message = f"{text} must be at most {most} sample periods. Generate the block again"
    found = [Requirement(greater((most + _ROUNDING) * _PERIOD, time), message)]
    if inexact:
        fraction = sympy.Abs(sympy.sin(sympy.pi * time / _PERIOD, evaluate=False), evaluate=False)
        message = (
            f"{text} must be a whole number of sample periods under the method {inexact.name}. "
            "zoh takes any dead time"
        )
        found.append(Requirement(greater(3 * _ROUNDING, fraction), message))
    return found
