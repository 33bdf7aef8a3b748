"""A system with dead time as a sum of paths, each of them rational but for a scalar factor."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from modgen._base.errors import InputError
from modgen._reference.realization import Array, Cut, Realization

type Way = tuple[float, tuple[float, ...]]  # a delay, and the windows of moving averages

_MOST_PATHS = 2000


@dataclass(frozen=True)
class Path:
    """A rational system, delayed, and averaged over each of the windows."""

    realization: Realization
    delay: float = 0.0
    windows: tuple[float, ...] = ()


def paths_of(opened: Realization, cuts: Sequence[Cut]) -> list[Path]:
    """`opened` has an input and an output for each cut, ahead of the system's own."""
    if not cuts:
        return [Path(opened)]
    outputs, inputs = (list(range(len(cuts), size)) for size in opened.D.shape)

    def onward(before: Path, sources: list[int]) -> Iterator[Path]:
        last = _between(opened, sources, outputs)
        if len(last.A) or last.D.any() or sources is inputs:
            yield Path(in_series(before.realization, last), before.delay, before.windows)
        for place, cut in enumerate(cuts):
            stage = _between(opened, sources, [place])
            if len(stage.A) or stage.D.any():
                delay = before.delay + (0 if cut.is_average else cut.time)
                windows = before.windows + (cut.time,) * cut.is_average
                longer = Path(in_series(before.realization, stage), delay, windows)
                yield from onward(longer, [place])

    found = []
    for path in onward(Path(Realization.of_gain(np.eye(len(inputs)))), inputs):
        found.append(path)
        if len(found) > _MOST_PATHS:
            raise InputError(f"The dead times lie on more than the limit of {_MOST_PATHS} paths.")
    return found


def input_paths(opened: Realization, cuts: Sequence[Cut]) -> list[Path]:
    """Return a path for each way to delay the inputs. They share all states, and so A and C.

    Each cut must take only inputs, and what earlier cuts give.
    """
    count, width = len(cuts), opened.D.shape[1]
    # For each way: what the cuts give and the inputs, as weights of the inputs.
    ways: dict[Way, Array] = {(0.0, ()): np.eye(width)[:, count:]}
    for place, cut in enumerate(cuts):
        for (delay, windows), weights in list(ways.items()):
            if (taken := (opened.D[place] @ weights).real).any():
                way = (
                    (delay, (*windows, cut.time)) if cut.is_average else (delay + cut.time, windows)
                )
                ways.setdefault(way, 0 * weights)[place] += taken
    A, B, C, D = opened.A, opened.B, opened.C[count:], opened.D[count:]
    paths = [Path(Realization(A, B @ w, C, D @ w), *way) for way, w in ways.items()]
    return [p for p in paths if p.realization.B.any() or p.realization.D.any()] or paths[:1]


def side_by_side(paths: Sequence[Path]) -> Realization:
    """Join paths that share their states into one system, which takes the inputs once for each."""
    first, systems = paths[0].realization, [path.realization for path in paths]
    B, D = np.hstack([s.B for s in systems]), np.hstack([s.D for s in systems])
    return Realization(first.A, B, first.C, D)


def in_series(first: Realization, second: Realization) -> Realization:
    corner = np.zeros((len(first.A), len(second.A)))
    return Realization(
        np.block([[first.A, corner], [second.B @ first.C, second.A]]),
        np.vstack([first.B, second.B @ first.D]),
        np.hstack([second.D @ first.C, second.C]),
        second.D @ first.D,
    )


def _between(system: Realization, inputs: list[int], outputs: list[int]) -> Realization:
    """Keep the states that lie on a way from these inputs to these outputs."""
    A, B, C = system.A, system.B[:, inputs], system.C[outputs]
    kept = _reached(A != 0, (B != 0).any(axis=1)) & _reached(A.T != 0, (C != 0).any(axis=0))
    return Realization(A[np.ix_(kept, kept)], B[kept], C[:, kept], system.D[outputs][:, inputs])


def _reached(links: Array, marked: Array) -> Array:
    while (new := links[:, marked].any(axis=1) & ~marked).any():
        marked = marked | new
    return marked
