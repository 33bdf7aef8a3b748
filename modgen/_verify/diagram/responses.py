"""Runs from rest, on inputs that reach each limit and each side of each gate."""

from collections.abc import Iterator
from dataclasses import replace

from modgen._base.errors import InputError
from modgen._reference.diagram.rules import Side
from modgen._verify.diagram.case import DiagramCase
from modgen._verify.diagram.comparison import Comparison, simulation_of
from modgen._verify.diagram.stimuli import Trial, searched
from modgen._verify.engines.protocol import Trajectories
from modgen._verify.measurements import PlannedCheck, combined, not_run
from modgen._verify.verdict import Check

NAME, COVERAGE = "response", "limits and gates"
_LISTED = 12


def plan_responses(diagram: DiagramCase) -> Iterator[PlannedCheck]:
    search = searched(diagram)
    name, parts, failure = NAME + diagram.suffix, [], search.failure
    for number, trial in enumerate(search.trials, 1):
        try:
            parts.append((f"run {number}", _planned(diagram, name, trial)))
        except InputError as error:
            failure = str(error)
            parts.append((f"run {number}", not_run(name, failure)))
    if any(check.measurements for _, check in parts):
        yield combined(name, parts)
        yield from () if diagram.suffix else _coverage(diagram, search.missed)
        return
    reason = f"The reference cannot follow the diagram from states of 0. {failure}"
    # Without any response at its defaults, the block must not pass.
    is_needed = not diagram.suffix and diagram.problem.init in ("InitialState", "NoInit")
    yield PlannedCheck(name, (), lambda: Check(name, "error" if is_needed else "not run", reason))


def _planned(diagram: DiagramCase, name: str, trial: Trial) -> PlannedCheck:
    simulation = simulation_of(diagram, diagram.case.instance, trial.stimulus, trial.stop)
    comparison = Comparison(diagram, name, simulation, trial.stop)
    experiment = comparison.experiment  # Worked out now, since only this thread may do that.

    def is_near_miss(result: Trajectories) -> bool:
        return experiment.period is None and comparison.plain(result).status == "failed"

    return PlannedCheck(name, (replace(simulation, is_near_miss=is_near_miss),), comparison.judged)


def _coverage(diagram: DiagramCase, missed: list[Side]) -> Iterator[PlannedCheck]:
    assert diagram.problem.diagram is not None
    netlist, count = diagram.problem.diagram.netlist, len(set(diagram.sides))
    if missed:
        texts = list(dict.fromkeys(f"{netlist.place(s.signal)} {s.text}" for s in missed))
        listed = "; ".join(texts[:_LISTED]) + "; and more" * (len(texts) > _LISTED)
        yield not_run(COVERAGE, f"No input that was tried leaves {listed}.")
    elif count:
        message = f"The runs reach all {count} sides of its limits and gates."
        yield PlannedCheck(COVERAGE, (), lambda: Check(COVERAGE, "passed", message))
