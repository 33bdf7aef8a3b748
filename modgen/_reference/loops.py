"""A continuous system with a dead time or a moving average in a loop."""

import heapq
from collections.abc import Sequence

import numpy as np
import scipy.linalg

from modgen._reference.channels import DeadTime
from modgen._reference.realization import Array, Cut, Realization
from modgen._reference.response import Stimulus
from modgen._reference.simulator import simulate

_FADED = 1e-9  # of the largest jump or bend of a signal
_HUGE = 1e100  # at which the jumps of an unstable loop stop growing
_MOST_BREAKS = 2000


def has_loop(opened: Realization, cuts: Sequence[Cut]) -> bool:
    """Whether what some cut gives comes back to it."""
    if not (count := len(cuts)):
        return False
    links = np.block(
        [[opened.A, opened.B[:, :count]], [opened.C[:count], opened.D[:count, :count]]]
    )
    reached = (links != 0).astype(float)
    for _ in range(len(links).bit_length()):
        reached = np.minimum(reached + reached @ reached, 1)
    return bool(np.diag(reached)[len(opened.A) :].any())


def loop_response(
    opened: Realization, cuts: Sequence[Cut], stimulus: Stimulus, time: Array
) -> Array:
    """Return the outputs from rest, a row for each instant."""
    channels = [DeadTime(cut.time) for cut in cuts]
    return simulate(with_means_as_states(opened, cuts), channels, stimulus, time)


def with_means_as_states(opened: Realization, cuts: Sequence[Cut]) -> Realization:
    """A mean integrates what enters its window less what leaves it, so each cut only delays."""
    places = [place for place, cut in enumerate(cuts) if cut.is_average]
    rates = np.array([1 / cuts[place].time for place in places])[:, None]
    A, B, C, D = opened.A, opened.B, opened.C, opened.D
    leaving = np.eye(D.shape[1])[places]
    others = 1 - leaving.sum(axis=0)
    C = np.hstack([C, D[:, places]])
    return Realization(
        np.vstack([np.hstack([A, B[:, places]]), rates * C[places]]),
        np.vstack([B * others, rates * (D[places] * others - leaving)]),
        C,
        D * others,
    )


def loop_breaks(opened: Realization, cuts: Sequence[Cut]) -> list[float]:
    """Return how long after a jump of the input a delayed signal jumps or bends noticeably."""
    system, count = with_means_as_states(opened, cuts), len(cuts)
    direct = np.abs(system.D[:count])
    integrated = np.abs(system.C[:count] @ system.B)
    # From the jumps and then the bends of the inputs, to those of what the cuts take.
    passing = scipy.linalg.block_diag(direct, direct)
    passing[count:, : direct.shape[1]] = integrated
    first = np.zeros((2, direct.shape[1]))
    first[0, count:] = 1
    waiting, times = {0.0: first}, [0.0]
    found: list[float] = []
    largest = np.zeros((2, count))
    while times and len(found) < _MOST_BREAKS:
        found.append(now := heapq.heappop(times))
        taken = (passing @ waiting.pop(now).ravel()).reshape(2, count)
        taken = np.minimum(taken, _HUGE)
        largest = np.maximum(largest, taken)
        for place in np.flatnonzero((taken > _FADED * largest).any(axis=0)).tolist():
            later = now + cuts[place].time
            later = next((t for t in times if abs(t - later) < _FADED * later), later)
            if later not in waiting:
                heapq.heappush(times, later)
            waiting.setdefault(later, 0 * first)[:, place] += taken[:, place]
    return sorted({*found[1:], *(cut.time for cut in cuts)})
