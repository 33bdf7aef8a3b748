"""The poles and zeros of a system, in the one order in which they are shown."""

from collections.abc import Iterable, Sequence

from modgen._base import limits
from modgen._system.model import (
    Connection,
    Delay,
    Feedback,
    Pid2,
    Product,
    Series,
    SparseStateSpace,
    StateSpace,
    System,
    leaves_of,
)
from modgen._system.numbers import Mpf, Values, float_rows, mp
from modgen._system.roots import state_space, zero_pole
from modgen._system.roots.connections import Network
from modgen._system.roots.dead_times import has_dead_time, has_delayed_loop
from modgen._system.roots.rounding import beyond_boundary

_ROUNDING = 1e-13


def poles_of(system: System, values: Values) -> list[complex]:
    """Return a pole for each state in use. An integrator's is exactly 0, or exactly 1 in z.

    A dead time and a moving average have none, but a loop around one has no end of poles. Such a
    loop and a large sparse system give their dominant ones.
    """
    return ordered(_poles(system, values, system.domain), system.domain)


def has_all_poles(system: System) -> bool:
    return not (is_large(system) or has_delayed_loop(system))


def is_large(system: System) -> bool:
    """Whether the system is a sparse one that is never worked on with full matrices."""
    return isinstance(system, SparseStateSpace) and system.order > limits.ORDER


def states_in_use(system: System, values: Values) -> int:
    """Return the order of the system, less the states that these values bypass."""
    return sum(len(_poles(leaf, values, system.domain)) for leaf in leaves_of(system))


def _poles(system: System, values: Values, domain: str | None) -> Sequence[complex]:
    if isinstance(system, Series):
        return zero_pole.series_roots(system, values, "pole")
    if isinstance(system, StateSpace):
        return state_space.eigenvalues(float_rows(system.A, values, "An entry of A"), domain)
    if isinstance(system, SparseStateSpace):
        from modgen._system.roots.dominant import dominant_poles  # loads numpy and scipy

        if is_large(system):
            return dominant_poles(system)
        return state_space.eigenvalues(tuple(map(tuple, system.explicit()[0].tolist())), domain)
    if isinstance(system, Feedback) and has_dead_time(system):
        from modgen._system.roots.delayed_loops import loop_poles  # loads numpy

        return loop_poles(system, values)
    if isinstance(system, Feedback | Pid2):
        network = Network(system, values)
        A = state_space.part_of(network.rows, range(network.order))
        return state_space.eigenvalues(A, domain)
    parts = system.parts if isinstance(system, Connection) else ()
    return [pole for part in parts for pole in _poles(part, values, domain)]


def zeros_of(system: System, values: Values) -> list[complex] | None:
    """Return the finite zeros, with none cancelled.

    None for several channels, for a large sparse system, and for dead time in a sum or a moving
    average, which have no end of zeros.
    """
    found = _zeros(system, values, system.domain)
    return None if found is None else ordered(found, system.domain)


def _zeros(system: System, values: Values, domain: str | None) -> Sequence[complex] | None:
    if not system.is_siso:
        return None
    if isinstance(system, Series):
        return zero_pole.series_roots(system, values, "zero")
    if is_large(system):
        return None
    if isinstance(system, StateSpace | SparseStateSpace):
        rows = state_space.system_matrix(system, values)
        return state_space.zeros(rows, domain) if len(rows) > 1 else []
    if isinstance(system, Delay):
        return []
    if isinstance(system, Feedback):
        forward = _zeros(system.parts[0], values, domain)
        if forward is None or has_delayed_loop(system.parts[1]):
            return None
        return [*forward, *_poles(system.parts[1], values, domain)]
    if isinstance(system, Product) and all(part.is_siso for part in system.parts):
        groups = [_zeros(part, values, domain) for part in system.parts]
        return None if None in groups else [zero for group in groups for zero in group or ()]
    if has_dead_time(system):
        return None
    network = Network(system, values)
    return state_space.zeros(network.rows, domain) if network.order else []


def ordered(roots: Iterable[complex], domain: str | None) -> list[complex]:
    """Sort from the slowest to decay on, with each conjugate pair together."""

    def key(root: complex) -> tuple[float, ...]:
        decay = -abs(root) if domain == "z" else -root.real
        # Rates that differ by rounding alone tie.
        return float(f"{decay:.13g}"), -root.real * (domain == "z"), abs(root.imag), -root.imag

    return sorted((root + 0j for root in roots), key=key)


def growth(root: Mpf, domain: str | None) -> int:
    """Return 1 for a root whose mode grows, -1 for one that decays, and 0 on the boundary."""
    beyond = beyond_boundary(root, domain)
    return 0 if abs(beyond) <= _ROUNDING * abs(root) else int(mp.sign(beyond))


def listed(roots: Iterable[Mpf]) -> str:
    """Print roots, with each conjugate pair as one."""
    texts = [
        f"{root.real + 0.0:.6g}" + (f" +/- {root.imag:.6g}j" if root.imag else "")
        for root in map(complex, roots)
        if root.imag >= 0
    ]
    return ", ".join(texts) or "none"
