"""Refuse the limits, bypass, reset and inputs that have no meaning for a system."""

import sympy
from sympy import Abs, Expr

from modgen._generate.problem import combinations
from modgen._generate.problem.combinations import Conflict
from modgen._generate.problem.integrators import NEAR_ONE, integrator_count, roots_at_one
from modgen._generate.problem.model import Controls, Sampling, designs_of
from modgen._system import printer
from modgen._system.conditions import Requirement, at_most, doubtful_factors, nonzero
from modgen._system.degrees import degrees_of, is_improper
from modgen._system.designs import catalog
from modgen._system.graph.lowering import lowered
from modgen._system.graph.nodes import Graph
from modgen._system.model import Delay, Pid2, Product, Series, System, leaves_of
from modgen._system.numbers import ZERO, Values, evaluate_real, exact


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


def behind_dead_times(system: System) -> System:
    """Return the only part of a product whose other factors are dead times, or else the system."""
    graph = lowered(system)
    is_chain = isinstance(system, Product) and graph.dead_times and not graph.loops
    return graph.parts[0].source if is_chain and len(graph.parts) == 1 else system


def _bypass_conflict(
    system: System, controls: Controls, sampling: Sampling | None
) -> Conflict | None:
    if system.domain == "z":
        return combinations.BYPASS_IN_Z
    if not removable(system):
        return combinations.BYPASS_OF_NUMBERS
    if controls.rate_limit:
        return combinations.BYPASS_OF_RATE_LIMIT
    if is_improper(system) or (sampling and sampling.traits and sampling.traits.matches_roots):
        return combinations.BYPASS_OF_MAPPING
    return None


def bypass_notes(
    system: System, controls: Controls, sampling: Sampling | None, values: Values
) -> list[str]:
    """Return a note if a default of 0 turns the bypass on."""
    conflict = _bypass_conflict(system, controls, sampling)
    if controls.bypass and conflict:
        raise conflict.refusal()
    zeros = [printer.expression(c) for c in removable(system) if not evaluate_real(c, values)]
    if controls.bypass or not zeros:
        return []
    if conflict:
        cause = f"{zeros[0]} must not be 0: that would remove a state, and a bypass"
        raise conflict.refusal(option=cause)
    return [f"{zeros[0]} is 0, so the block has a bypass: a time constant of 0 removes its factor."]


def check_controls(
    system: System, controls: Controls, sampling: Sampling | None, values: Values
) -> None:
    mode, graph = controls.limit, lowered(system)
    limit = f"--limit {mode}"
    if controls.acts_on_states and not graph.delays_only_inputs:
        other = "--rate-limit" if controls.rate_limit else controls.reset_flag
        flag = limit if controls.prevents_windup else other
        raise combinations.STATES_BEFORE_DEAD_TIME.refusal(option=flag)
    if controls.prevents_windup and system.shape[0] > 1:
        raise combinations.WINDUP_OF_OUTPUTS.refusal(option=limit)
    if controls.prevents_windup and not max(degrees_of(system)):
        raise combinations.WINDUP_OF_NO_STATE.refusal(option=limit)
    if mode == "back_calculation" and not _has_integral_time(behind_dead_times(system)):
        raise combinations.BACK_CALCULATION_OF_NO_PID.refusal()
    if mode == "input" and sampling and sampling.method == "impulse":
        raise combinations.INPUT_LIMIT_OF_IMPULSE.refusal()
    if mode == "conditional" and (count := integrator_count(system, values)) != 1:
        raise combinations.CONDITIONAL_OF_INTEGRATORS.refusal(f"This one has {count}")
    _check_inputs(system, graph, controls, sampling)
    if sampling and any(node.is_mean for node in graph.dead_times):
        raise combinations.SAMPLED_WINDOW.refusal()


def lag_requirements(system: System) -> list[Requirement]:
    """A limit on the input needs the gain at rest of a lag."""
    is_first_order = system.domain == "s" and degrees_of(system) == (0, 1)
    if not (is_first_order and isinstance(system, Series) and not system.designs):
        raise combinations.INPUT_LIMIT_OF_NO_LAG.refusal()
    level = system.rational.denominator[0][0]
    condition = nonzero(level)
    if condition is sympy.false:
        raise combinations.INPUT_LIMIT_OF_NO_LAG.refusal("This one is an integrator")
    message = f"{printer.expression(level)} must not be 0: a limited input needs a gain at rest"
    return [] if condition is sympy.true else [Requirement(condition, message)]


def _has_integral_time(system: System) -> bool:
    if not isinstance(system, Pid2 | Series) or len(designs := designs_of(system)) != 1:
        return False
    is_alone = isinstance(system, Pid2) or system.rational.is_constant
    return is_alone and not designs[0].inverted and bool(designs[0].arguments.keys() & {"Ti", "Ki"})


def _check_inputs(
    system: System, graph: Graph, controls: Controls, sampling: Sampling | None
) -> None:
    factors = system.parts if isinstance(system, Product) else (system,)
    is_factor = any(isinstance(f, Delay) for f in factors) and all(f.is_siso for f in factors)
    for node in graph.dead_times:
        for name in controls.varying(node.time):
            if sampling or node.is_mean:
                raise combinations.INPUT_OF_STORE.refusal(option=f"--input {name}")
            if graph.dead_times[1:] or not is_factor:
                raise combinations.INPUT_OF_INNER_DEAD_TIME.refusal(option=f"--input {name}")
    if method := sampling.traits if sampling else None:
        leaves_rest = method.matches_roots or (method.is_exponential and method.hold != 1)
        for name in controls.varying(system) if leaves_rest or is_improper(system) else ():
            raise combinations.INPUT_OF_METHOD.refusal(option=f"--input {name}")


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
