"""The entry to the analysis of a system."""

from typing import Any

from sympy import Expr

from modgen._analysis.analysis import Analysis, analysis_of
from modgen._analysis.plant import Plant, checked_expression, require_order
from modgen._api.systems import unwrapped
from modgen._base import limits
from modgen._base.errors import InputError
from modgen._base.methods import chosen_method
from modgen._base.options import Options
from modgen._generate.problem.option_types import check_options
from modgen._generate.stages import read
from modgen._read.objects import as_read
from modgen._report.equivalents import Equivalent, needs_equivalent
from modgen._report.matrices import state_space_of
from modgen._system.degrees import order_of
from modgen._system.model import Diagram
from modgen._system.numbers import brief
from modgen._system.quantities import in_unit
from modgen._system.roots.bypass import with_values
from modgen._system.sparse import with_exact_leaves


def analyze(
    source: object,
    *,
    sample_period: Any = None,
    method: str | None = None,
    prewarp: Any = None,
    exact: bool | None = None,
) -> Analysis:
    """Analyse a system, or its discrete equivalent if there is a sample period.

    Parameters
    ----------
    source
        Anything that `system` reads. Symbols need no values. A state-space system keeps its states,
        a rational function takes the controller form, and a design the states of its block.
        A connection has the states of its parts. Dead time needs a sample period.
    sample_period, prewarp
        In s and Hz: numbers, symbols, or text such as "10ms". A discrete system keeps its own
        period.
    method
        "zoh" (the default), "foh", "impulse", "tustin", "euler", "backward_euler" or "matched".
    exact
        True for sympy results and False for NumPy ones. By default the results are exact where
        there are symbols, or where the eigenvalues have a short closed form.
    """
    check_options(Options(method=method))
    system = with_exact_leaves(read(unwrapped(source)), "An analysis")
    if isinstance(system, Diagram):
        raise InputError(
            "A diagram is not linear. For its linear view, use generate(...).matrices."
        )
    period, frequency = (
        None if value is None else in_unit(as_read(value), unit, name)
        for name, value, unit in (("sample_period", sample_period, "s"), ("prewarp", prewarp, "Hz"))
    )
    if system.domain == "z" and (method is not None or prewarp is not None):
        raise InputError("The system is discrete already: leave out method and prewarp.")
    period = _agreed(period, system.sample_period)
    if period is None and (method is not None or prewarp is not None):
        raise InputError("method and prewarp need a sample_period.")
    is_sampled = period is not None and system.domain != "z"
    chosen = chosen_method(method, prewarp is not None) if is_sampled else None
    if period is not None:
        period = checked_expression(period, "The period")
    if frequency is not None:
        frequency = checked_expression(frequency, "prewarp")
    system = with_values(system, {})
    if period is not None and chosen is not None and needs_equivalent(system, chosen):
        return analysis_of(Equivalent(system, period, chosen, frequency).plant, exact)
    require_order(order_of(system), "an analysis", limits.ORDER)
    plant = Plant(state_space_of(system), period, chosen, frequency, (system, {}))
    return analysis_of(plant, exact)


def _agreed(asked: Expr | None, own: Expr | None) -> Expr | None:
    if asked is None or own is None:
        return own if asked is None else asked
    if asked != own and not (asked.is_number and own.is_number and float(asked) == float(own)):
        first, second = (f"{float(x):g}" if x.is_number else brief(x) for x in (asked, own))
        raise InputError(f"sample_period is {first} s, but the system's own is {second} s.")
    return own
