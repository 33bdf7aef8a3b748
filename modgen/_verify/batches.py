"""Which instances share a build."""

from collections.abc import Hashable, Iterator, Sequence

from modgen._verify.bench import Work
from modgen._verify.bench_model import has_ramps
from modgen._verify.engines.protocol import Engine
from modgen._verify.instances import Instance
from modgen._verify.measurements import Linearize, Measurement, Simulation

# Every run of a shared build carries the idle instances along, so larger builds stop paying.
_STATES_PER_BUILD = 80
_STATES_PER_BUILD_WITH_SHARED_RUNS = 160

type _Batch = dict[Instance, Sequence[Measurement]]


class Batches:
    """Takes the work of one job after another, and gives out each batch when it is full."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        # For each kind of build: the instances that run one by one, and those that share most runs.
        self._open: dict[Hashable, tuple[_Batch, _Batch]] = {}

    def add(self, work: Work) -> Iterator[Work]:
        for instance, measurements in work.items():
            shares_runs = _shares_runs(measurements)
            batch = self._open.setdefault(self._key(instance), ({}, {}))[shares_runs]
            most = _STATES_PER_BUILD_WITH_SHARED_RUNS if shares_runs else _STATES_PER_BUILD
            if batch and _weight(batch) + _weight({instance: ()}) / 2 > most:
                yield dict(batch)
                batch.clear()
            batch[instance] = measurements

    def rest(self) -> list[Work]:
        """Return the batches that are not full, the longest work first."""
        batches: list[Work] = []
        for apart, shared in self._open.values():
            fits = self._engine.builds_are_costly and _weight(apart | shared) <= _STATES_PER_BUILD
            batches += [apart | shared] if fits else filter(None, (apart, shared))
        return sorted(batches, key=lambda batch: -_weight(batch) * sum(map(len, batch.values())))

    def _key(self, instance: Instance) -> Hashable:
        """Instances with the same key may share a build. Only generated ones idle quietly."""
        tested, engine = instance.tested, self._engine
        if not tested.is_generated or (instance.plant_order and not engine.reduces_any_index):
            return instance
        if instance.problem.diagram:  # It may have no start, or no value, under inputs of 0.
            return instance
        # Beside the conditions of a neighbour, omc misses events of a delay, and garbles its past.
        if has_ramps(instance, engine) and tested.has_delay and instance.init == "InitialState":
            return instance
        # A clock's first tick always comes, and a moving average raises an event in each window.
        if (
            instance.clock
            or instance.has_window
            or instance.delays_dynamics
            or not engine.builds_are_costly
        ):
            return id(instance.job)
        return instance.problem.sampling is None, tested.msl_version, tested.libraries


def _shares_runs(measurements: Sequence[Measurement]) -> bool:
    if any(isinstance(m, Linearize) for m in measurements):
        return False  # For one instance's matrices, the engine differentiates the whole build.
    return sum(isinstance(m, Simulation) and not m.shares_runs for m in measurements) <= 1


def _weight(batch: Work) -> int:
    return sum(instance.size + instance.plant_order + 1 for instance in batch)
