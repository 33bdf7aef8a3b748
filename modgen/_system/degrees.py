"""The order and the degrees of any system, by its structure alone."""

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._system.designs import catalog
from modgen._system.model import (
    Connection,
    Delay,
    Diagram,
    Feedback,
    MovingAverage,
    Pid2,
    Product,
    Series,
    SparseStateSpace,
    System,
    leaves_of,
)
from modgen._system.polynomial import total_degree
from modgen._system.rational import check_order


def degrees_of(system: System) -> tuple[int, int]:
    """Return the degree of the numerator and the order, which is the length of x.

    The first is exact for a Series, and otherwise an upper bound.
    """
    if isinstance(system, Series):
        designs = [catalog.degrees(design) for design in system.designs]
        return (
            total_degree(system.rational.numerator) + sum(above for above, _ in designs),
            total_degree(system.rational.denominator) + sum(below for _, below in designs),
        )
    if isinstance(system, Delay | MovingAverage):
        return 0, 0
    if isinstance(system, Pid2):
        return catalog.degrees(system.design)
    if isinstance(system, SparseStateSpace):
        return system.order, system.order
    if not isinstance(system, Connection):
        return len(system.A), len(system.A)
    parts = [degrees_of(part) for part in system.parts]
    order = sum(below for _, below in parts)
    if isinstance(system, Diagram):
        return order, order
    excesses = [below - above for above, below in parts]
    if isinstance(system, Product):
        return order - sum(excesses), order
    return order - (excesses[0] if isinstance(system, Feedback) else min(excesses)), order


def order_of(system: System) -> int:
    return degrees_of(system)[1]


def is_improper(*factors: System) -> bool:
    """Whether their product has a numerator of the higher degree."""
    return sum(above - below for above, below in map(degrees_of, factors)) > 0


def check_size(system: System) -> None:
    """Hold the order to its limit. Delay lines and sparse systems have their own."""
    lines = [leaf for leaf in leaves_of(system) if isinstance(leaf, Series) and leaf.is_delay_line]
    delays = sum(map(order_of, lines))
    check_taps(delays + 1)
    sparse = sum(leaf.order for leaf in leaves_of(system) if isinstance(leaf, SparseStateSpace))
    check_order(order_of(system) - delays - sparse)


def improper(system: System) -> InputError:
    """Return the refusal of a system whose numerator has the higher degree."""
    above, order = degrees_of(system)
    advice = "Add a low-pass such as 1/(T*s + 1) for each degree too many."
    advice += " A sampled block may also use --method backward_euler." * isinstance(system, Series)
    if system.domain == "z":
        advice = (
            "Its output would need future inputs. tf counts in powers of z: for coefficients of "
            "z^0, z^-1 and so on, write fir(taps) or filt(b, a)."
        )
    return InputError(
        f"The system is improper: its numerator has degree {above} and its denominator "
        f"{order}. {advice}"
    )


def check_taps(count: int) -> None:
    if count > limits.TAPS:
        raise InputError(f"The filter has {count} taps, past the limit of {limits.TAPS}.")
