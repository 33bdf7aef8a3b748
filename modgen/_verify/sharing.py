"""Which measurements of a build share a run. Starting a simulator costs more than most runs."""

from collections import Counter
from collections.abc import Hashable, Sequence

from modgen._verify.measurements import Measurement, Simulation

_MOST_INTERVALS = 3000  # of a run that serves simulations of several lengths


def groups(measurements: Sequence[Measurement]) -> list[Sequence[Measurement]]:
    """Return the sets of measurements that one run can take, at most one for each instance."""
    others: dict[Hashable, list[Measurement]] = {}
    turns: Counter[Hashable] = Counter()
    shared = []
    for m in measurements:
        if not isinstance(m, Simulation):
            kind = type(m).__name__
            turns[kind, m.instance] += 1
            others.setdefault((kind, turns[kind, m.instance]), []).append(m)
        elif m.shares_runs:
            shared.append(m)
        else:
            others[m] = [m]
    runs: list[list[Simulation]] = []
    for simulation in sorted(shared, key=lambda s: -s.stop_time):
        run = next((run for run in runs if _may_join(run, simulation)), None)
        if run is None:
            runs.append([simulation])
        else:
            run.append(simulation)
    return [*runs, *others.values()]


def timing(run: Sequence[Simulation]) -> tuple[float, int]:
    """Return the stop time and the intervals that give each simulation its instants."""
    stop = max(simulation.stop_time for simulation in run)
    return stop, round(stop / min(map(_step, run)))


def _may_join(run: Sequence[Simulation], new: Simulation) -> bool:
    """The first of `run` is the longest."""
    first = run[0]
    if first.stop_time > max(new.stop_time, new.longest_time):
        return False
    if any(member.instance is new.instance for member in run):
        return False
    steps = {_step(member) for member in (*run, new)}
    intervals = first.stop_time / min(steps)
    is_on_grid = all((step / min(steps)).is_integer() for step in steps)
    return is_on_grid and intervals <= max(first.intervals + 0.5, _MOST_INTERVALS)


def _step(simulation: Simulation) -> float:
    return simulation.stop_time / simulation.intervals
