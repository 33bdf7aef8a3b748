"""What a check can ask of a compiled block. The bench takes each measurement once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from modgen._reference.response import Stimulus
from modgen._verify.engines.protocol import Trajectories
from modgen._verify.instances import Instance
from modgen._verify.verdict import Check, Status, broken_down

_IN_PART = " What did run of this check has passed."


@dataclass(frozen=True, eq=False)
class Simulation:
    """Gives `Trajectories`, with the signals under their names in the block."""

    instance: Instance
    stimulus: Stimulus
    stop_time: float
    intervals: int
    overrides: Mapping[str, float] = field(default_factory=dict)  # of the block's parameters
    variables: tuple[str, ...] = ("y",)
    is_shared: bool = False  # easy on the solver, so that other instances may run at once
    longest_time: float = 0.0  # up to which it may go on for their sake
    is_from_rest: bool = True  # else x_start and y_start keep their defaults
    refusals: tuple[str, ...] = ()  # parts of the messages with which a right block may stop
    is_likely_refused: bool = False  # so that it had better run alone
    clock_factor: float = 1.0  # the period of the clock over that of a clocked block
    # Values for limits and y_reset, which otherwise are out of the way whatever `overrides` says.
    controls: Mapping[str, float] = field(default_factory=dict)
    swings: Mapping[str, float] = field(default_factory=dict)  # of input parameters, with the sine
    # What is added to input parameters until the first jump of the stimulus.
    detunings: Mapping[str, float] = field(default_factory=dict)
    toggles: tuple[float, ...] = ()  # reset falls, rises, falls and rises at these times
    delays_a_moving_signal: bool = False  # which not every engine does accurately
    is_fine: bool = False  # at the tolerance of a near miss, as it is held against another run
    # Whether a miss may be the solver's, so that the run is repeated more finely.
    is_near_miss: Callable[[Trajectories], bool] = lambda result: False

    @property
    def shares_runs(self) -> bool:
        return self.is_shared and not self.is_likely_refused


@dataclass(frozen=True, eq=False)
class Linearize:
    """Gives the `Realization` of a continuous block, with its states in the order of x."""

    instance: Instance
    overrides: Mapping[str, float] = field(default_factory=dict)
    levels: tuple[float, ...] = ()  # of the inputs, where they are not 0


@dataclass(frozen=True, eq=False)
class TraceInput:
    """Gives whether the solved equations hold a derivative of the block's input."""

    instance: Instance


type Measurement = Simulation | Linearize | TraceInput


@dataclass(frozen=True)
class Unmeasured:
    """Stands for a result that could not be had. The checks that need it take on its status."""

    status: Status
    message: str
    is_refusal: bool = False  # one of the simulation's `refusals`
    is_run: bool = False  # so that the block was built, and it is the run that stopped


@dataclass(frozen=True, eq=False)
class PlannedCheck:
    name: str
    measurements: tuple[Measurement, ...]
    judge: Callable[..., Check]  # takes the result of each measurement
    optional: int = 0  # how many of the last results `judge` takes even if they are `Unmeasured`


def judged(check: PlannedCheck, results: Mapping[Measurement, Any]) -> Check:
    found = [results[measurement] for measurement in check.measurements]
    for result in found[: len(found) - check.optional]:
        if isinstance(result, Unmeasured):
            return Check(check.name, result.status, result.message)
    try:
        return check.judge(*found)
    except Exception as error:
        return broken_down(check.name, error)


def combined(name: str, parts: Sequence[tuple[str, PlannedCheck]]) -> PlannedCheck:
    """Return one check that is the worst of its parts. Each has a label that says what it tries."""
    measurements = tuple(m for _, part in parts for m in part.measurements)

    def judge(*found: Any) -> Check:
        results = dict(zip(measurements, found, strict=True))
        checks = [(label, judged(part, results)) for label, part in parts]
        ranks = ("passed", "not run", "error", "failed")
        label, worst = max(
            checks,
            key=lambda c: (ranks.index(c[1].status), c[1].error is not None, c[1].error or 0),
        )
        message = worst.message
        if label and message:
            message = "" if worst.status == "passed" else f"At {label}: {message}"
        is_partial = worst.status == "not run" and any(c.status == "passed" for _, c in checks)
        if is_partial and not message.endswith(_IN_PART):
            message += _IN_PART
        return replace(worst, name=name, message=message)

    return PlannedCheck(name, measurements, judge, len(measurements))


def must_stop(
    name: str, simulation: Simulation, message: str, reasons: tuple[str, ...] = ("",)
) -> PlannedCheck:
    """Return a check that fails with `message` unless the run stops for one of the `reasons`."""

    def judge(result: Trajectories | Unmeasured) -> Check:
        if not isinstance(result, Unmeasured):
            return Check(name, "failed", message)
        if result.is_refusal:
            return Check(name, "passed")
        return Check(name, result.status, result.message)

    run = replace(simulation, refusals=reasons, is_likely_refused=True)
    return PlannedCheck(name, (run,), judge, optional=1)


def not_run(name: str, reason: str) -> PlannedCheck:
    return PlannedCheck(name, (), lambda: Check(name, "not run", reason))
