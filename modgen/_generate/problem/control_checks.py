"""Refuse the limits, bypass, reset and inputs that have no meaning for a system."""

import sympy
from sympy import Abs, Expr

from modgen._base.errors import InputError
from modgen._generate.problem.integrators import NEAR_ONE, integrator_count, roots_at_one
from modgen._generate.problem.model import Controls, Sampling, designs_of
from modgen._system import printer
from modgen._system.conditions import Requirement, at_most, doubtful_factors, nonzero
from modgen._system.degrees import degrees_of
from modgen._system.designs import catalog
from modgen._system.model import Delay, MovingAverage, Pid2, Product, Series, System, leaves_of
from modgen._system.numbers import ZERO, Values, evaluate_real, exact
from modgen._system.roots.dead_times import has_dead_time
from modgen._system.sparse_model import SparseStateSpace


def removable(system: System) -> list[Expr]:
    """Return the coefficients whose 0 would remove a state."""
    found: list[Expr] = []
    for leaf in leaves_of(system):
        for factor in leaf.rational.denominator if isinstance(leaf, Series) else ():
            found += (base for base, power in doubtful_factors(factor[-1]).items() if power != -1)
        for design in designs_of(leaf):
            known = catalog.arguments_of(design.family, design.type)
            given = design.arguments.items()
            found += (
                value for name, value in given if known[name].bypassed and not design.inverted
            )
    return found


def bypass_obstacle(system: System, controls: Controls, sampling: Sampling | None) -> str | None:
    """Say why the system cannot have a bypass."""
    above, order = degrees_of(system)
    if not isinstance(system, Series | Pid2):
        return "it is for one transfer function, not for a loop, sum, matrix or dead time"
    if system.domain == "z":
        return "it is for systems in s"
    if not removable(system):
        return "no time constant is a parameter. Write it as a symbol, as in 1/(T*s + 1)"
    if controls.rate_limit:
        return "a lag without its state has no rate that --rate-limit could hold"
    if above > order or (sampling and sampling.traits and sampling.traits.matches_roots):
        return "matched, and the sampling of an improper system, map each factor as it is"
    return None


def bypass_notes(
    system: System, controls: Controls, sampling: Sampling | None, values: Values
) -> list[str]:
    """Return a note if a default of 0 turns the bypass on."""
    obstacle = bypass_obstacle(system, controls, sampling)
    if controls.bypass and obstacle:
        raise InputError(f"--bypass is not possible here: {obstacle}.")
    zeros = [printer.expression(c) for c in removable(system) if not evaluate_real(c, values)]
    if controls.bypass or not zeros:
        return []
    if obstacle:
        raise InputError(
            f"{zeros[0]} must not be 0: that would remove a state. "
            f"A bypass is not possible here: {obstacle}."
        )
    return [f"{zeros[0]} is 0, so the block has a bypass: a time constant of 0 removes its factor."]


def check_controls(
    system: System, controls: Controls, sampling: Sampling | None, values: Values
) -> None:
    mode = controls.limit
    for flag, is_asked in (
        (f"--limit {mode}", controls.prevents_windup),
        ("--rate-limit", controls.rate_limit),
        (controls.reset_flag, controls.reset),
    ):
        if is_asked and has_dead_time(system):
            raise InputError(
                f"{flag} acts on states, and the past of a dead time is none. Use pade(...), or "
                "give the dead time a block of its own."
            )
        if is_asked and any(isinstance(leaf, SparseStateSpace) for leaf in leaves_of(system)):
            raise InputError(f"{flag} is not for a sparse model. Reduce it with balred(...).")
    if controls.prevents_windup and system.shape[0] > 1:
        raise InputError(f"{mode} is for one output. With several, use clamp.")
    if controls.prevents_windup and not max(degrees_of(system)):
        raise InputError(f"The system has no state that could wind up. Use clamp, not {mode}.")
    if mode == "back_calculation" and not _has_integral_time(system):
        raise InputError(
            "back_calculation needs the integral time of a pid(...) or pid2(...) that stands "
            "alone. For another system with an integrator, use conditional."
        )
    if mode == "input" and sampling and sampling.method == "impulse":
        raise InputError("--limit input needs the gain at rest, which the method impulse changes.")
    if mode == "conditional":
        count = integrator_count(system, values)
        if count != 1:
            raise InputError(
                f"conditional needs a system with one integrator, and this one has {count}. "
                "Use non_windup or clamp."
            )
    _check_inputs(system, controls, sampling)


def lag_requirements(system: System) -> list[Requirement]:
    """A limit on the input needs the gain at rest of a lag."""
    is_first_order = system.domain == "s" and degrees_of(system) == (0, 1)
    if not (is_first_order and isinstance(system, Series) and not system.designs):
        raise InputError("--limit input is for a lag, written as in K/(T*s + 1). Use clamp.")
    level = system.rational.denominator[0][0]
    condition = nonzero(level)
    if condition is sympy.false:
        raise InputError("--limit input is for a lag. For an integrator, use non_windup.")
    message = f"{printer.expression(level)} must not be 0: a limited input needs a gain at rest"
    return [] if condition is sympy.true else [Requirement(condition, message)]


def _has_integral_time(system: System) -> bool:
    if not isinstance(system, Pid2 | Series) or len(designs := designs_of(system)) != 1:
        return False
    is_alone = isinstance(system, Pid2) or system.rational.is_constant
    return is_alone and not designs[0].inverted and bool(designs[0].arguments.keys() & {"Ti", "Ki"})


def _check_inputs(system: System, controls: Controls, sampling: Sampling | None) -> None:
    timed = [leaf for leaf in leaves_of(system) if isinstance(leaf, Delay | MovingAverage)]
    factors = system.parts if isinstance(system, Product) else (system,)
    for leaf in timed:
        for name in controls.varying(leaf):
            if sampling or isinstance(leaf, MovingAverage):
                raise InputError(
                    f"{name} sets how much of the past a sampled block or a moving average keeps, "
                    "so it cannot be an input."
                )
            if timed[1:] or leaf not in factors or any(f.shape != (1, 1) for f in factors):
                raise InputError(
                    f"{name} can be an input only in the one dead time of a single channel, as in "
                    "delay(T)/(s + 1). Give this dead time a block of its own."
                )
    method, (above, order) = sampling.traits if sampling else None, degrees_of(system)
    if method and (
        method.matches_roots or (method.is_exponential and method.hold != 1) or above > order
    ):
        for name in controls.varying(system):
            raise InputError(
                f"{name} cannot be an input: sampled so by {method.name}, the block would not stay "
                f"at rest when {name} moves. Use zoh, or tustin on a proper system."
            )


def with_fixed_integrators(
    system: System, controls: Controls, values: Values
) -> tuple[System, list[Requirement]]:
    """Keep the integrators where they are, in a block that treats them apart."""
    is_strict = controls.limit == "conditional"
    if not isinstance(system, Series) or not (is_strict or controls.varying(system)):
        return system, []
    in_z, function = system.domain == "z", system.rational
    requirements, fixed = [], {}
    for factor in function.denominator + function.numerator * is_strict:
        level = sum(factor, ZERO) if in_z else factor[0]
        if level.is_number or (controls.varying(level) and not is_strict):
            continue
        text = printer.expression(level)
        is_zero = roots_at_one(factor, values) if in_z else not evaluate_real(level, values)
        if is_zero and factor in function.denominator:
            rounding = exact(10 * NEAR_ONE) * Abs(factor[-1]) if in_z else ZERO
            condition = at_most(Abs(level, evaluate=False), rounding)
            requirements.append(Requirement(condition, f"{text} must stay 0: it is the integrator"))
            if factor[0].is_Symbol:
                fixed[factor[0]] = -sum(factor[1:], ZERO) if in_z else ZERO
        elif is_strict:
            message = f"{text} must not be 0: conditional needs exactly one integrator"
            requirements.append(Requirement(nonzero(level), message))
    return system.substituted(fixed), requirements
