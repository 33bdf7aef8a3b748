"""Tell a root at the origin, or on the stability boundary, from what rounding makes of it.

A root is never moved for being small. It is moved only if an error in the last digits of each
entry or coefficient accounts for its distance, which no scaling of the states or the time changes.
Rounding scatters a repeated root widely, so such roots are judged together, as a cluster.
"""

import random
from collections.abc import Callable, Iterable, Sequence
from functools import cache

type Rows = tuple[tuple[float, ...], ...]
# Whether these roots are one repeated root at this point, but for rounding.
type Test = Callable[[list[complex], complex], bool]

_TYPED_DIGITS = 12  # a number with no more digits than this was typed, not computed
_ENTRY_ERROR = 2.0**-47  # relative, for each row of the matrix
_TRIALS = 3
_GAP = 2  # the next root is at least this many times as far away as those of a cluster
_REACH = 1e-5  # of the largest entry: a cluster whose mean is farther away is not tested
_BOUNDARY_CLUSTER = 8  # the most roots, and below the largest radius and damping, that are tested
_BOUNDARY_RADIUS = 1e-2
_BOUNDARY_DAMPING = 1e-6


def beyond_boundary(root: complex, domain: str | None) -> float:
    """Return how far a root lies on the unstable side of the boundary."""
    return abs(root) - 1 if domain == "z" else root.real


def may_be_rounded(numbers: Iterable[float]) -> bool:
    return any(float(f"{number:.{_TYPED_DIGITS}g}") != number for number in numbers if number)


def perturbed(rows: Rows, error: float, seed: int) -> Rows:
    """Give each entry a relative error of up to `error`, the same in every run."""
    draw = random.Random(seed).random
    return tuple(tuple(x and x * (1 + error * (2 * draw() - 1)) for x in row) for row in rows)


def matrix_roots(
    solve: Callable[[Rows], list[complex]], rows: Rows, domain: str | None
) -> list[complex]:
    """Return `solve(rows)`, settled by solving again with errors in the entries."""

    @cache
    def trials() -> list[list[complex]]:
        error = _ENTRY_ERROR * len(rows)
        return [solve(perturbed(rows, error, seed)) for seed in range(_TRIALS)]

    def is_rounding(cluster: list[complex], point: complex) -> bool:
        others = [_cluster(roots, point, len(cluster)) for roots in trials()]
        if not all(others):
            return False
        radius = max(abs(root - point) for roots in (cluster, *others) for root in roots)

        def moment(roots: list[complex], power: int) -> complex:
            """Unlike the roots of a cluster, their power sums are smooth in the entries."""
            if power == 1 and point.imag:  # the place along the boundary is free
                return beyond_boundary(_mean(roots), domain)
            return sum(((root - point) / radius) ** power for root in roots)

        for power in range(1, len(cluster) + 1):
            own = moment(cluster, power)
            if abs(own) > max(abs(moment(roots, power) - own) for roots in others):
                return False
        return True

    largest = max(max(map(abs, row)) for row in rows)
    return settled(solve(rows), domain, _REACH * largest, is_rounding)


def settled(
    roots: Sequence[complex], domain: str | None, reach: float, is_rounding: Test
) -> list[complex]:
    """Move each cluster that passes the test. `reach` bounds the way of its mean to the origin."""
    left = list(roots)
    moved: list[complex] = []
    for point in (1 + 0j, -1 + 0j, 0j) if domain == "z" else (0j,):
        left.sort(key=lambda root: abs(root - point))
        for count in range(len(left), 0, -1):
            cluster = left[:count]
            if not _is_apart(left, point, count) or abs(_mean(cluster) - point) > reach:
                continue
            if cluster[-1] == point or is_rounding(cluster, point):
                left, moved = left[count:], moved + [point] * count
                break
    upper = [root for root in left if root.imag > 0]
    for root in list(upper):
        if root in upper:
            cluster, point = _on_boundary(root, upper, domain, is_rounding)
            for member in cluster:
                upper.remove(member)
                moved += [point, point.conjugate()]
    real = [root for root in left if not root.imag]
    return [*moved, *real, *upper, *(root.conjugate() for root in upper)]


def _on_boundary(
    root: complex, roots: list[complex], domain: str | None, is_rounding: Test
) -> tuple[list[complex], complex]:
    """Return the cluster around `root` that belongs on the boundary, if any, and its place."""
    size = abs(root - (domain == "z"))  # from the pole of an integrator
    if abs(beyond_boundary(root, domain)) > _BOUNDARY_RADIUS * size:
        return [], root
    nearest = sorted(roots, key=lambda other: abs(other - root))
    for count in range(min(len(nearest), _BOUNDARY_CLUSTER), 0, -1):
        cluster = nearest[:count]
        mean = _mean(cluster)
        if abs(cluster[-1] - root) > _BOUNDARY_RADIUS * size:
            continue
        if abs(beyond_boundary(mean, domain)) > _BOUNDARY_DAMPING * size:
            continue
        point = mean / abs(mean) if domain == "z" else complex(0, mean.imag)
        if all(member == point for member in cluster) or (
            _is_apart(nearest, point, count) and is_rounding(cluster, point)
        ):
            return cluster, point
    return [], root


def _cluster(roots: list[complex], point: complex, count: int) -> list[complex]:
    """Return the `count` roots nearest to `point`, or none if they do not stand apart."""
    nearest = sorted(roots, key=lambda root: abs(root - point))
    return nearest[:count] if _is_apart(nearest, point, count) else []


def _is_apart(nearest: list[complex], point: complex, count: int) -> bool:
    if count >= len(nearest):
        return count == len(nearest)
    return abs(nearest[count] - point) > _GAP * abs(nearest[count - 1] - point)


def _mean(roots: list[complex]) -> complex:
    return sum(roots) / len(roots)
