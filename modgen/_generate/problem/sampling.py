"""Check the options of a sampled block, and warn about a period that suits it badly."""

import math

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._base.methods import METHODS, chosen_method
from modgen._base.options import Options, Parameter
from modgen._generate.problem.gains import Discretization
from modgen._generate.problem.model import PREWARP, SAMPLE_PERIOD, START_TIME, Declaration, Sampling
from modgen._generate.problem.settings import with_settings
from modgen._system.conditions import Requirement, greater
from modgen._system.degrees import degrees_of
from modgen._system.graph.lowering import lowered
from modgen._system.model import Series, System, leaves_of
from modgen._system.numbers import ONE, Values, symbol
from modgen._system.roots.dead_times import has_delayed_loop
from modgen._system.roots.poles import growth, poles_of


def sampling_of(system: System, options: Options) -> tuple[Sampling | None, list[Declaration]]:
    period = _period(system, options)
    if period is None:
        if system.domain == "z":
            raise InputError("A system in z needs its sample period: add --sample-period.")
        for flag, value in (("method", options.method), ("prewarp", options.prewarp)):
            if value is not None:
                raise InputError(f"--{flag} is for discrete blocks: add --sample-period.")
        if options.clocked:
            raise InputError("--clocked is for discrete blocks: add --sample-period.")
        return None, []
    if system.domain == "z":
        if options.method is not None or options.prewarp is not None:
            raise InputError("The system is discrete already: leave out --method and --prewarp.")
        method = None
    else:
        method = chosen_method(options.method, options.prewarp is not None).name
    declarations = [period]
    if not options.clocked:
        declarations.append(Declaration(START_TIME, (0.0,), "First sample instant", "s"))
    if options.prewarp is not None:
        able = [name for name, traits in METHODS.items() if traits.can_prewarp]
        if method not in able:
            raise InputError(
                f"--prewarp belongs to the method {' or '.join(able)}, not to {method}."
            )
        prewarp = Declaration(PREWARP, (), "Frequency at which the response is exact", "Hz")
        declarations.append(with_settings(prewarp, Parameter(options.prewarp)))
    return Sampling(method, options.clocked, options.prewarp is not None), declarations


def _period(system: System, options: Options) -> Declaration | None:
    blank = Declaration(SAMPLE_PERIOD, (), "Sample period", "s")
    periods = [
        with_settings(blank, Parameter(value))
        for value in (options.sample_period, system.sample_period)
        if value is not None
    ]
    if len(set(periods)) > 1:
        asked, own = (period.values[0] for period in periods)
        raise InputError(f"--sample-period is {asked:g} s, but the system's own is {own:g} s.")
    for period in periods:
        if period.values[0] <= 0:
            raise InputError(f"The sample period must be positive, but is {period.values[0]:g}.")
    return periods[0] if periods else None


def period_requirements(sampling: Sampling) -> list[Requirement]:
    period, prewarp = symbol(SAMPLE_PERIOD), symbol(PREWARP)
    found = [Requirement(greater(period), f"{SAMPLE_PERIOD} must be positive")]
    if sampling.prewarped:
        found += [
            Requirement(greater(prewarp), f"{PREWARP} must be positive"),
            Requirement(
                greater(ONE, 2 * prewarp * period), f"{PREWARP} must be below half the sample rate"
            ),
        ]
    return found


def check_discretizable(sampling: Sampling, system: System, order: int) -> None:
    is_matrices = not isinstance(system, Series)
    if (method := sampling.traits) is None:
        return
    is_dense = method.is_exponential or (method.is_implicit and is_matrices)
    if is_dense and order > limits.DENSE_ORDER:
        raise InputError(
            f"The method {method.name} works out full matrices, up to the limit of "
            f"{limits.DENSE_ORDER} states, and this system has {order}."
            + (
                " Reduce it with balred(...)."
                if is_matrices
                else " The method tustin goes section by section."
            )
        )


def notes_on_parts(system: System) -> list[str]:
    if lowered(system).delays_only_inputs:
        return []
    return [
        "A dead time acts on an inner signal, so the parts are discretized one by one. The block "
        "differs from the continuous system at the ticks, by less for a shorter period."
    ]


def discretization_of(sampling: Sampling, values: Values) -> Discretization | None:
    """Return None for a system that is discrete already."""
    if (method := sampling.traits) is None:
        return None
    prewarp = float(values[PREWARP]) if sampling.prewarped else None
    return Discretization(method, float(values[SAMPLE_PERIOD]), prewarp)


def implicit_step(sampling: Sampling, values: Values) -> float:
    how = discretization_of(sampling, values)
    return how.implicit_step if how else 0.0


def period_warnings(sampling: Sampling, system: System, values: Values) -> list[str]:
    if (method := sampling.traits) is None:
        return []
    period = float(values[SAMPLE_PERIOD])
    # A loop around a dead time has ever faster poles. The method maps only those of its parts.
    parts = leaves_of(system) if has_delayed_loop(system) else (system,)
    poles = [pole for part in parts for pole in poles_of(part, values)]
    step = implicit_step(sampling, values)
    if any(abs(1 - step * pole) < 1e-12 for pole in poles):
        raise InputError(
            f"The method {method.name} maps the pole at {1 / step:.6g} to infinity. "
            "Choose another sample period."
        )
    maps_exponentially = method.is_exponential or method.matches_roots
    if maps_exponentially and any(p.real * period > 600 for p in poles):
        raise InputError("The sample period is so long that an unstable mode overflows within it.")
    found = []
    fastest = max(map(abs, poles), default=0.0)
    if fastest * period > math.pi:
        found.append(
            f"The sample period of {period:g} s is too long for the pole at "
            f"{fastest / math.tau:.4g} Hz: half the sample rate is {0.5 / period:.4g} Hz."
        )
    above, order = degrees_of(system)
    if above > order and method.implicit_share < 1:
        found.append(
            f"The method {method.name} gives an ideal derivative a pole at z = -1, so the output "
            "rings for ever. Use backward_euler, or filter the derivative."
        )
    # A rule that is at least half implicit keeps every stable pole stable.
    excess = 0 if maps_exponentially else 1 - 2 * method.implicit_share
    if excess > 0 and all(growth(pole, "s") <= 0 for pole in poles):
        longest = min((-2 * p.real / abs(p) ** 2 / excess for p in poles if p), default=math.inf)
        if period >= longest:
            remedy = f"a period below {longest:.4g} s, or " if longest > 0 else ""
            found.append(
                f"The method {method.name} makes this system unstable. Use {remedy}tustin."
            )
    return found
