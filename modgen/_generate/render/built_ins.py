"""Reach a built-in function past a parameter, connector or class of the same name."""

from collections.abc import Collection

from modgen._base.errors import InputError

# A user's symbol may have these names, as in exp(-delay*s). The other built-ins are reserved.
_FREE_NAMES = frozenset(("cat", "ceil", "delay", "fill", "noEvent", "reinit", "sum"))
# These stand at the top level, where OpenModelica allows no second class of the same name.
_FUNCTIONS = """
    activeState actualStream array atan2 backSample cardinality change cross diagonal div edge
    firstTick floor homotopy inStream initialState interval linspace log10 matrix mod ndims noClock
    outerProduct print product promote rem rooted scalar semiLinear shiftSample sign skew smooth
    spatialDistribution subSample superSample symmetric terminal ticksInState timeInState transition
    transpose vector AssertionLevel Connections Correlation Distribution OpenModelica Uncertainty
"""
_TOP_LEVEL_NAMES = _FREE_NAMES | set(_FUNCTIONS.split())


def check_top_level_name(name: str) -> None:
    if name in _TOP_LEVEL_NAMES:
        raise InputError(
            f"{name} is built into Modelica, so only a class inside a package can have that name. "
            "Choose another, or write the block into a library."
        )


def hidden_built_ins(visible: Collection[str], has_reinit: bool) -> frozenset[str]:
    """Return the functions that a block must call as .delay(...), as it sees another delay."""
    if has_reinit and "reinit" in visible:  # omc does not take its rooted name
        raise InputError(
            "This block calls reinit, so nothing in it or beside it can have that name."
        )
    return _FREE_NAMES.intersection(visible)
