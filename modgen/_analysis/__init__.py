"""Analysis of linear systems, continuous and discrete, exact or numeric.

Every algorithm is written once, against a `Field`: exact quotients (`exact`) or high-precision
balls (`balls`). `spectrum` expands the resolvent of the given A into modes, `sampling` and `model`
carry them over to discrete time, and the results are read off those modes.
"""

from modgen._analysis.analysis import Analysis
from modgen._analysis.description import describe
from modgen._analysis.entry import analysis_of, has_closed_form
from modgen._analysis.results import (
    Constituent,
    DecouplingZeros,
    Mode,
    Realization,
    Response,
    Trajectory,
)
from modgen._analysis.summary import summarize
from modgen._analysis.time_varying import transition_product
from modgen._analysis.transfer import Resolvent, TransferFunction

__all__ = [
    "Analysis",
    "Constituent",
    "DecouplingZeros",
    "Mode",
    "Realization",
    "Resolvent",
    "Response",
    "Trajectory",
    "TransferFunction",
    "analysis_of",
    "describe",
    "has_closed_form",
    "summarize",
    "transition_product",
]
