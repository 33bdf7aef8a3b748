"""Change one token at a time in the blocks of models/, and see whether `verify` notices."""

import random
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import modgen
from benchmarks.measuring import BenchmarkError, Table
from benchmarks.mutation.equivalence import TOLERATED, reason_for
from benchmarks.mutation.mutants import Mutant, mutants_of
from benchmarks.mutation.statements import statements_of
from modgen._library.entries import block_of
from modgen._library.package import block_file
from modgen._read.spec.package import read_spec
from modgen._verify.checks import (
    KINDS,
    control_parameters,
    default_start,
    frequency_response,
    initial_output,
    limits,
    steady_start,
)
from modgen._verify.class_under_test import from_file
from modgen._verify.engines.protocol import Engine
from modgen._verify.engines.selection import engine_named
from modgen._verify.entry import full_name
from modgen._verify.instances import Job
from modgen._verify.scheduling import verify_jobs
from modgen._verify.verdict import Verdict

MODELS = Path(__file__).parents[2] / "models"
COUNT = 520
TIME_LIMIT = 20  # s. The runs of the blocks themselves take well under a second.
_HANGS = "The simulation passed the time limit"
_WRONG = ("unexplained", "caught against a rule")
OUTCOMES = ("caught", "does not compile", "hangs", "equivalent", "tolerated", *_WRONG)
_CHEAP = (frequency_response.NAME, default_start.NAME, control_parameters.NAME)
_STARTS = {"SteadyState": steady_start.NAME, "InitialOutput": initial_output.NAME}


@dataclass
class Trial:
    job: Job  # of the block as it was generated
    mutant: Mutant
    failure: str | None = None  # the name and message of the first check that did not pass

    @property
    def key(self) -> str:
        mutant, statement = self.mutant, self.mutant.statement
        return f"{self.job.name} {statement.heads} {statement.code} {mutant.place} {mutant.new}"

    @property
    def mutated(self) -> Job:
        part = "common" if self.mutant.statement.function else "text"
        changed: dict[str, str] = {part: self.mutant.mutated}
        return replace(self.job, tested=replace(self.job.tested, **changed))  # type: ignore[arg-type]

    @cached_property
    def reason(self) -> str | None:
        return reason_for(self.mutant)

    @property
    def outcome(self) -> str:
        is_equivalent = self.reason not in (None, *TOLERATED)
        if self.failure is None:
            return "equivalent" if is_equivalent else "tolerated" if self.reason else "unexplained"
        if "rejects the model" in self.failure:
            return "does not compile"
        if is_equivalent:
            return "caught against a rule"
        return "hangs" if _HANGS in self.failure else "caught"


def measure(folder: Path, count: int, seed: int, specs: str = "*") -> Table:
    engine, trials = engine_named("openmodelica", TIME_LIMIT), sample(folder, count, seed, specs)
    blocks = list({trial.job.name: trial.job for trial in trials}.values())
    if failed := [str(verdict) for verdict in verify_jobs(blocks, engine) if not verdict]:
        raise RuntimeError("Blocks fail without any change:\n" + "\n".join(failed))
    table = table_of(tried(engine, trials))
    if wrong := sum(trial.outcome in _WRONG for trial in trials):
        raise BenchmarkError(f"{wrong} mutants are unexplained, or contradict a rule.", table)
    return table


def table_of(trials: Sequence[Trial]) -> Table:
    counts = Counter((trial.mutant.region, trial.outcome) for trial in trials)
    regions = sorted({region for region, _ in counts})
    table = [["Region", "Mutants", *map(str.capitalize, OUTCOMES)]]
    for name, chosen in (*((region, [region]) for region in regions), ("all", regions)):
        row = [sum(counts[region, outcome] for region in chosen) for outcome in OUTCOMES]
        table.append([name, *map(str, (sum(row), *row))])
    table += [[], ["Outcome", "Why (model-labelled)", "Block", "Mutant"]]
    return table + sorted(
        [t.outcome, t.reason or "", t.job.name, f"`{t.mutant}`"]
        for t in trials
        if t.outcome not in OUTCOMES[:2]
    )


def sample(folder: Path, count: int, seed: int, specs: str = "*") -> list[Trial]:
    """Draw evenly. Each mutant has its own lot, so that a change of one line keeps the others."""
    trials = population(folder, seed, specs)
    return sorted(trials, key=lambda trial: random.Random(f"{seed} {trial.key}").random())[:count]


def population(folder: Path, seed: int, specs: str = "*") -> list[Trial]:
    """Return a mutant for each token. A shared function counts once, with its first user."""
    trials, seen = [], set()
    for job in _jobs(folder, specs):
        text = job.tested.text or ""
        trials += [Trial(job, mutant) for mutant in mutants_of(text, seed)]
        if new := _called(text, job.tested.common) - seen:
            shared = mutants_of(job.tested.common, seed)
            trials += [Trial(job, mutant) for mutant in shared if mutant.statement.function in new]
            seen |= new
    return trials


def _called(text: str, common: str) -> set[str]:
    """Return the shared functions that a block calls, and those that they call in turn."""
    statements = [statement for statement in statements_of(common) if statement.function]
    names = {statement.function for statement in statements}
    found = {name for name in names if f".{name}(" in text}
    while more := {w for s in statements if s.function in found for w in s.words} & names - found:
        found |= more
    return found


def tried(engine: Engine, trials: list[Trial]) -> list[Trial]:
    """Run the likeliest checks first. A mutant that passes those gets the whole of `verify`."""
    apart = [trial for trial in trials if _may_stop_idle(trial.mutant)]
    shared = [trial for trial in trials if not _may_stop_idle(trial.mutant)]
    for kinds in dict.fromkeys(filter(None, map(_likeliest, shared))):
        _run(engine, [trial for trial in shared if _likeliest(trial) == kinds], kinds)
    _run(engine, [trial for trial in shared if trial.failure is None], tuple(KINDS))
    for trial in apart:
        if kinds := _likeliest(trial):
            _run(engine, [trial], kinds)
        if trial.failure is None:
            _run(engine, [trial], tuple(KINDS))
    return trials


def _may_stop_idle(mutant: Mutant) -> bool:
    """Such a block would take every other in its build with it."""
    statement = mutant.statement
    is_divisor = statement.words[mutant.place - 1] == "/" and mutant.new in ("y_start", "startTime")
    return is_divisor or (mutant.region == "assertions" and not statement.heads)


def _likeliest(trial: Trial) -> tuple[str, ...]:
    statement = trial.mutant.statement
    if trial.outcome == "equivalent" or trial.mutant.region == "assertions":
        return ()
    starts = (kind for mode, kind in _STARTS.items() if mode in " ".join(statement.heads))
    controls = trial.job.block.problem.controls
    if trial.job.block.problem.diagram:
        return tuple(starts) or ("step",)
    is_limited = controls.limit or controls.rate_limit or controls.enable
    return tuple(starts) or ((*_CHEAP, limits.NAME) if is_limited else _CHEAP)


def _run(engine: Engine, trials: Sequence[Trial], kinds: Sequence[str]) -> None:
    if len(trials) > 1:
        print(f"{len(trials)} mutants: {', '.join(kinds)}", file=sys.stderr, flush=True)
    verdicts = verify_jobs([trial.mutated for trial in trials], engine, kinds=kinds)
    for trial, verdict in zip(trials, verdicts, strict=True):
        trial.failure = _failure(verdict)


def _failure(verdict: Verdict) -> str | None:
    """An error of the engine or of modgen catches nothing. A run that hangs counts apart."""
    failed = [check for check in verdict.checks if check.status == "failed"]
    hanging = [c for c in verdict.checks if c.status == "error" and _HANGS in c.message]
    return next((f"{check.name}: {check.message}" for check in failed + hanging), None)


def _jobs(folder: Path, specs: str) -> Iterator[Job]:
    for path in sorted(MODELS.glob(f"{specs}.toml")):
        spec, output = read_spec(path), Path(tempfile.mkdtemp(dir=folder))
        with warnings.catch_warnings(action="ignore"):  # the notes on the blocks
            modgen.generate_library(path, output)
        for entry in spec.entries:
            tested = from_file(block_file(spec, entry, output), is_generated=True)
            yield Job(full_name(spec, entry), block_of(entry, spec), tested, entry.tolerance)
