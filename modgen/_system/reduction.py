"""balred: a smaller system that stays within a known distance of the full one."""

from dataclasses import dataclass, field, replace
from typing import Any

from sympy import Expr

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._base.progress import working
from modgen._system.model import Series, StateSpace, System, described_like
from modgen._system.numbers import evaluate_real, exact_rows
from modgen._system.sparse_model import SparseStateSpace


@dataclass(frozen=True)
class Reduced(StateSpace):
    """At every frequency, the largest singular value of `full` minus this is within the bound."""

    full: System = field(kw_only=True, repr=False)
    error_bound: float = field(kw_only=True)


def balred(
    G: System, order: Expr | None = None, tolerance: Expr | None = None, keep_dc: bool = False
) -> Reduced:
    """Reduce by balanced truncation. `order` includes the unstable and integrating modes."""
    from modgen._system.truncation import balanced_truncation  # loads numpy and scipy

    if (order is None) == (tolerance is None):
        raise InputError(
            "balred takes either order or tolerance, as in balred(G, order=10) or "
            "balred(G, tolerance=1e-4)."
        )
    if not isinstance(keep_dc, bool):
        raise InputError("keep_dc must be true or false.")
    states, share = _number(order, "order"), _number(tolerance, "tolerance")
    if states is not None and not (states.is_integer() and 1 <= states <= limits.ORDER):
        raise InputError(f"The order of balred must be a whole number from 1 to {limits.ORDER}.")
    if share is not None and not 0 < share < 1:
        raise InputError("The tolerance of balred is a fraction of the peak gain, between 0 and 1.")
    if not isinstance(G, Series | StateSpace | SparseStateSpace):
        raise InputError(
            "balred takes one state-space model or transfer function. Reduce the parts before "
            "connecting them, and leave dead time outside."
        )
    if G.symbols:
        raise InputError(f"balred needs numbers, but the system has the symbol {G.symbols[0]}.")
    with working("reducing"):
        result = balanced_truncation(G, None if states is None else int(states), share, keep_dc)
    A, B, C, D = map(exact_rows, result.arrays)
    sentences = [
        f"Reduced from {result.full_order} to {len(A)} states by balanced "
        f"{'residualization, which keeps the DC gain' if keep_dc else 'truncation'}.",
        f"The error of the frequency response is at most {result.bound:.3g}",
    ]
    if result.peak:
        whose = " of the stable part" if result.kept else ""
        sentences[-1] += f", or {result.bound / result.peak:.3g} of the peak gain{whose}"
    sentences[-1] += "."
    if result.kept:
        sentences.append(f"Unstable and integrating modes are kept: {result.kept} of the states.")
    if states is not None and len(A) < states:
        sentences.append("Further states would add nothing above rounding errors.")
    # The bound of a second reduction is against the first model too.
    full, earlier = (G.full, G.error_bound) if isinstance(G, Reduced) else (G, 0.0)
    reduced = Reduced(A, B, C, D, full=full, error_bound=result.bound + earlier)
    notes = (*G.notes, " ".join(sentences))
    return replace(described_like(reduced, G), domain=G.domain or "s", notes=notes)


def _number(value: Any, name: str) -> float | None:
    if value is None:
        return None
    if not isinstance(value, Expr) or value.free_symbols:
        raise InputError(f"The {name} of balred must be a number.")
    return float(evaluate_real(value))
