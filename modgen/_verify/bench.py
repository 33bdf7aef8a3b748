"""Build one model that holds several rigs, and run their experiments."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from modgen._engines.protocol import Engine, Executable, Model, Run
from modgen._errors import EngineError, ModelError
from modgen._problem.model import SAMPLE_PERIOD, START_TIME, element_names
from modgen._render.blocks import COMMON, functions_of
from modgen._render.environment import environment
from modgen._verify.comparison import compare
from modgen._verify.experiments import Experiment
from modgen._verify.rigs import NO_INPUT_DERIVATIVE, Rig
from modgen._verify.subject import Subject
from modgen._verify.verdict import Check

# A solver's own error adds up over the periods of a lasting oscillation. So a near miss is
# simulated again more finely: that shrinks the solver's error, and leaves a block's as it is.
_SOLVER_TOLERANCES = (1e-10, 1e-12)
_NEAR_MISS = 1e-4


@dataclass(frozen=True)
class _Loaded:
    """The full names of a subject's class and of its Init type."""

    name: str
    init: str


def run_rigs(rigs: Sequence[Rig], engine: Engine) -> Iterator[tuple[Rig, list[Check]]]:
    """Yield each rig's checks. Rigs that fail together are tried apart, so none hides another."""
    results: dict[Rig, list[Check]] = {}
    try:
        with engine.build(_model(rigs, engine)) as executable:
            for number, rig in enumerate(rigs, 1):
                results[rig] = _checks(rig, number, rigs, executable, engine)
    except EngineError as error:
        if len(rigs) == 1:
            names = [experiment.name for experiment in rigs[0].experiments]
            results[rigs[0]] = [_unfinished(name, rigs[0], error, engine) for name in names]
    again = [
        rig
        for rig in rigs
        if len(rigs) > 1 and any(c.status in ("failed", "error") for c in results.get(rig, ()))
    ]
    yield from ((rig, checks) for rig, checks in results.items() if rig not in again)
    left = again + [rig for rig in rigs if rig not in results]
    half = (len(left) + 1) // 2
    for part in filter(None, (left[:half], left[half:])):
        yield from run_rigs(part, engine)


def _model(rigs: Sequence[Rig], engine: Engine) -> Model:
    files: dict[str, str] = {}
    loaded: dict[Subject, _Loaded] = {}
    for subject in dict.fromkeys(rig.subject for rig in rigs):
        loaded[subject] = _loaded(subject, wrapper := f"Case{len(loaded) + 1}")
        if subject.text is not None:
            template = environment().get_template("verify/wrapper.mo.j2")
            files[f"{wrapper}/{subject.name}.mo"] = template.render(
                name=wrapper, text=subject.text, common=subject.common
            )
    files["ModgenBench.mo"] = (
        environment()
        .get_template("verify/bench.mo.j2")
        .render(
            rigs=[(number, rig, loaded[rig.subject]) for number, rig in enumerate(rigs, 1)],
            traces_inputs=engine.reduces_any_index,
        )
    )
    first = rigs[0].subject
    is_heavy = any(rig.subject.is_generated and _has_large_matrices(rig) for rig in rigs)
    return Model("ModgenBench", files, first.libraries, first.msl_version, is_heavy)


def _has_large_matrices(rig: Rig) -> bool:
    return rig.size > 1 and rig.problem.sampling is not None and bool(functions_of(rig.job.block))


def _loaded(subject: Subject, wrapper: str) -> _Loaded:
    name = subject.name if subject.text is None else f"{wrapper}.{subject.name}"
    if subject.msl_version is not None:
        return _Loaded(name, "Modelica.Blocks.Types.Init")
    return _Loaded(name, f"{wrapper}.{COMMON}.Init" if subject.common else f"{name}.Init")


def _checks(
    rig: Rig, number: int, rigs: Sequence[Rig], executable: Executable, engine: Engine
) -> list[Check]:
    signals = tuple(element_names(f"y{number}", rig.outputs))
    checks = []
    for experiment in rig.experiments:
        excuse = _why_not_retunable(rig, number, experiment, executable)
        if excuse:
            checks.append(Check(experiment.name, "not run", excuse))
            continue
        overrides = _idling(rig, rigs, experiment) | _overrides(rig, number, experiment)
        run = Run(experiment.stop_time, experiment.intervals, signals, overrides)
        try:
            checks.append(_simulated(experiment, run, executable, rig.tolerance))
        except ModelError as error:
            checks.append(_unfinished(experiment.name, rig, error, engine))
    if rig.plant_order:
        checks.append(_input_derivative(number, executable, engine))
    return checks


def _simulated(experiment: Experiment, run: Run, executable: Executable, limit: float) -> Check:
    for tolerance in _SOLVER_TOLERANCES:
        result = executable.run(replace(run, tolerance=tolerance))
        check = compare(experiment, result, run.signals, limit)
        if experiment.period or not limit < (check.error or 0) < _NEAR_MISS:
            break
    return check


def _overrides(rig: Rig, number: int, experiment: Experiment) -> dict[str, float]:
    stimulus = experiment.stimulus
    overrides = {f"b{number}.{name}": value for name, value in experiment.overrides.items()}
    overrides[f"frequency{number}"] = stimulus.frequency
    for name, values in (("level", stimulus.levels), ("amplitude", stimulus.amplitudes)):
        overrides |= zip(element_names(f"{name}{number}", rig.inputs), values, strict=True)
    if rig.clock and SAMPLE_PERIOD in experiment.overrides:
        overrides[f"period{number}"] = experiment.overrides[SAMPLE_PERIOD]
    return overrides


def _idling(active: Rig, rigs: Sequence[Rig], experiment: Experiment) -> dict[str, float]:
    """Keep the other sampled blocks from ticking: their periods may be nanoseconds."""
    return {
        f"b{number}.{START_TIME}": 2 * experiment.stop_time + 1
        for number, rig in enumerate(rigs, 1)
        if rig is not active and rig.problem.sampling
    }


def _why_not_retunable(
    rig: Rig, number: int, experiment: Experiment, executable: Executable
) -> str | None:
    """A foreign block need not have the parameters that a generated one would."""
    if rig.subject.is_generated:
        return None
    declared = executable.parameters()
    for name in experiment.overrides:
        changeable = declared.get(f"b{number}.{name}")
        if changeable is None or not (changeable or rig.subject.is_file):
            return f"The block has no tunable parameter {name}."
    return None


def _unfinished(name: str, rig: Rig, error: EngineError, engine: Engine) -> Check:
    if rig.plant_order and not engine.reduces_any_index:
        reason = (
            f"{engine.name} cannot reduce the index of this model. OpenModelica runs the check."
        )
        return Check(name, "not run", reason)
    return Check(name, "failed" if isinstance(error, ModelError) else "error", str(error))


def _input_derivative(number: int, executable: Executable, engine: Engine) -> Check:
    """Compiling proves nothing: omc differentiates even an external input without a warning."""
    differentiated = executable.differentiated()
    if differentiated is None:
        reason = f"{engine.name} does not show its solved equations."
        return Check(NO_INPUT_DERIVATIVE, "not run", reason)
    if differentiated & {f"free{number}", f"u{number}", f"b{number}.u"}:
        return Check(NO_INPUT_DERIVATIVE, "failed", "The solved equations need a derivative of u.")
    return Check(NO_INPUT_DERIVATIVE, "passed")
