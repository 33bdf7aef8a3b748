"""Products, sums, loops and matrices of systems.

Rational parts with one input and one output merge into one Series. All else becomes a tree.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from sympy import Expr

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._base.plurals import channels, counted
from modgen._system import polynomial, rational
from modgen._system.degrees import check_size, is_improper
from modgen._system.diagram.netlist import Netlist
from modgen._system.effort import spend
from modgen._system.model import (
    Connection,
    Delay,
    Diagram,
    Feedback,
    MovingAverage,
    Product,
    Series,
    SparseStateSpace,
    StateSpace,
    Sum,
    System,
    TransferMatrix,
    described_like,
    is_constant,
    leaves_of,
)
from modgen._system.numbers import ONE, ZERO
from modgen._system.rational import Rational
from modgen._system.roots.dead_times import has_dead_time
from modgen._system.transfer import converts, transfer_function

_PADE = "Write pade(delay=T, order=4) in place of exp(-T*s) to approximate it."
_WHOLE_DIAGRAM = (
    "A diagram is a whole block, and cannot be connected or inverted as a linear system can. "
    "Add statements to it instead."
)
_INTERFACE_DROPPED = (
    "The signal names and the operating point that a file gives do not carry over to a connection."
)


def constant(value: Expr) -> Series:
    return Series(Rational(value))


def in_series(systems: Sequence[System]) -> System:
    """Return the product as written.

    The signal passes single channels from left to right, and matrices from right to left.
    """
    if len(systems) == 1:
        return systems[0]
    shared = _shared(systems)
    if all(map(_is_rational, systems)) and not _mixes_sections(systems):
        return replace(_multiplied([as_series(system) for system in systems]), **shared)
    if (proper := _made_proper(systems)) is not None:
        return _with(proper, shared)
    if any(not system.is_siso for system in systems):
        systems = _fitted(systems)
    parts = [p for s in systems for p in (s.parts if isinstance(s, Product) else [s])]
    parts = [
        merged
        for is_siso, run in groupby(parts, lambda part: part.is_siso)
        for merged in (_merged(list(run)) if is_siso else run)
    ]
    return _with(parts[0] if len(parts) == 1 else Product(tuple(parts)), shared)


def in_parallel(systems: Sequence[System]) -> System:
    shared = _shared(systems)
    if all(_is_rational(system) and _is_plain(system) for system in systems):
        return Series(rational.summed([as_series(system).rational for system in systems]), **shared)
    for system in systems:
        if system.shape != systems[0].shape:
            raise InputError(
                f"The terms of a sum must have one size, but one has {channels(systems[0].shape)} "
                f"and another {channels(system.shape)}. "
                "For the identity, write a matrix such as [1 0; 0 1]."
            )
    parts = [p for s in systems for p in (s.parts if isinstance(s, Sum) else [s])]
    plain = {k: p for k, p in enumerate(parts) if isinstance(p, Series) and _is_plain(p)}
    if len(plain) > 1:
        first = min(plain)
        parts[first] = Series(rational.summed([part.rational for part in plain.values()]))
        parts = [part for k, part in enumerate(parts) if k == first or k not in plain]
    return _with(Sum(tuple(parts)), shared)


def feedback(G: System, H: System, sign: int = -1) -> Feedback:
    shared = _shared([G, H])
    if G.is_siso and H.shape[0] == H.shape[1]:
        G = diagonal([G] * H.shape[0])
    outputs, inputs = G.shape
    if H.is_siso and outputs == inputs:
        H = H if is_constant(H) else diagonal([H] * outputs)
    elif H.shape != (inputs, outputs):
        raise InputError(
            f"In feedback(G, H), G has {channels(G.shape)}. So H needs {counted(outputs, 'input')} "
            f"and {counted(inputs, 'output')}, but has {channels(H.shape)}."
        )
    return _with(Feedback((G, H), sign=sign), shared)


def transfer_matrix(rows: Sequence[Sequence[System]]) -> System:
    if not rows or not rows[0]:
        raise InputError("A transfer matrix cannot be empty.")
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(
                f"Row {number} of the matrix has {len(row)} entries, but row 1 has {len(rows[0])}."
            )
        for entry in row:
            if not entry.is_siso:
                raise InputError(
                    "Each entry of a transfer matrix needs one input and one output, but one in "
                    f"row {number} has {channels(entry.shape)}."
                )
    entries = tuple(entry for row in rows for entry in row)
    if len(entries) == 1:
        return entries[0]
    return _with(TransferMatrix(entries, columns=len(rows[0])), _shared(entries))


def diagonal(entries: Sequence[System]) -> System:
    _check_parts(len(entries) ** 2)
    zero, size = constant(ZERO), len(entries)
    return transfer_matrix(
        [[zero] * k + [e] + [zero] * (size - k - 1) for k, e in enumerate(entries)]
    )


def diagram(parts: Sequence[System], netlist: Netlist) -> Diagram:
    return _with(Diagram(tuple(parts), netlist=netlist), _shared(parts))


def with_delays(system: System, delays: Sequence[System], at_outputs: bool) -> System:
    """Put a delay on each input or each output, or the same one on all."""
    parts = [system, diagonal(delays)] if at_outputs else [diagonal(delays), system]
    # A product of matrices is written against the flow of the signal.
    return in_series(parts if system.is_siso else parts[::-1])


def power(system: System, exponent: int) -> System:
    if exponent == 1:
        return system
    if exponent >= 0 and not (_is_rational(system) or isinstance(system, Diagram)):
        if system.shape[0] != system.shape[1]:
            raise InputError(f"A system with {channels(system.shape)} has no powers.")
        if isinstance(system, Delay):
            return replace(system, time=system.time * exponent)
        return in_series([system] * exponent or [diagonal([constant(ONE)] * system.shape[0])])
    series = as_series(system, "be a divisor")
    rational.check_order(abs(exponent) * sum(design.order for design in series.designs))
    designs = tuple(
        replace(design, inverted=design.inverted != (exponent < 0))
        for design in series.designs * abs(exponent)
    )
    function, sections = series.rational**exponent, series.sections * exponent
    return replace(series, rational=function, designs=designs, sections=sections)


def as_series(system: System, use: str = "be inverted") -> Series:
    """Return one chain of factors. A refusal says that the system cannot `use`."""
    if isinstance(system, Series):
        return system
    if isinstance(system, Diagram):
        raise InputError(_WHOLE_DIAGRAM)
    if not system.is_siso:
        name = "ss(...)" if isinstance(system, StateSpace | SparseStateSpace) else "this one"
        raise InputError(
            f"This needs a system with one input and one output, but {name} has "
            f"{system.shape[1]} and {system.shape[0]}."
        )
    if any(isinstance(leaf, Delay) for leaf in leaves_of(system)):
        raise InputError(f"A system with an exact dead time cannot {use}. {_PADE}")
    if any(isinstance(leaf, MovingAverage) for leaf in leaves_of(system)):
        raise InputError(f"moving_average(T) holds a dead time, so it cannot {use}.")
    if isinstance(system, SparseStateSpace):
        raise InputError(
            f"A model with a matrix E or over {limits.DENSE_ORDER} states cannot {use}. "
            "Reduce it first, as in balred(G, order=10)."
        )
    if isinstance(system, StateSpace):
        series = Series(transfer_function(system))
    elif isinstance(system, Connection) and all(part.is_siso for part in system.parts):
        series = _collapsed(system, [as_series(part, use) for part in system.parts], use)
    else:
        raise InputError(f"A system with several channels inside cannot {use}.")
    return described_like(series, system)


def _collapsed(system: Connection, parts: Sequence[Series], use: str) -> Series:
    if isinstance(system, Product):
        return _multiplied(parts)
    for design in (design for part in parts for design in part.designs):
        raise InputError(
            f"A sum or a loop that holds {design.family}(...) cannot {use}, as its sections would "
            "not stay tunable. For G/(1 + G*H), write feedback(G, H)."
        )
    if not isinstance(system, Feedback):
        return Series(rational.summed([part.rational for part in parts]))
    G, H = (part.rational for part in parts)
    poles = polynomial.product(G.denominator + H.denominator)
    zeros = polynomial.product(G.numerator + H.numerator)
    closed = polynomial.add([poles, polynomial.scaled(zeros, -system.sign * G.gain * H.gain)])
    if not closed:
        raise InputError("The loop is ill-posed: its output cancels out of its own equation.")
    above = Rational(G.gain, G.numerator + H.denominator)
    return Series(above * rational.from_coefficients(closed) ** -1)


def _is_rational(system: System) -> bool:
    return isinstance(system, Series) or (isinstance(system, StateSpace) and converts(system))


def _is_plain(system: System) -> bool:
    """Whether a sum may multiply it out: nothing in it has to stay as it is."""
    return not isinstance(system, Series) or not (system.designs or system.sections)


def _has_sections(system: System) -> bool:
    return isinstance(system, Series) and bool(system.sections)


def _mixes_sections(systems: Sequence[System]) -> bool:
    """Whether sections that the user paired stand beside other factors that can stand alone."""
    others = [s for s in systems if not _has_sections(s) and not is_constant(s)]
    return bool(others) and any(map(_has_sections, systems)) and not is_improper(*others)


def _multiplied(parts: Sequence[Series]) -> Series:
    designs = tuple(design for part in parts for design in part.designs)
    rational.check_order(sum(design.order for design in designs))
    paired = all(part.sections or is_constant(part) for part in parts)
    sections = tuple(degree for part in parts for degree in part.sections) if paired else ()
    return Series(rational.multiply(part.rational for part in parts), designs, sections=sections)


def _merged(run: list[System]) -> list[System]:
    """Join the Series among factors of one channel, as (s + 1)*exp(-s)/(s + 2) needs."""
    if is_improper(*(part for part in run if isinstance(part, Series))):
        run = [as_series(part) if _is_rational(part) else part for part in run]
    apart = _mixes_sections([part for part in run if isinstance(part, Series)])
    joined = {
        k: part
        for k, part in enumerate(run)
        if isinstance(part, Series) and not (apart and part.sections)
    }
    if not joined:
        return run
    series = _multiplied(list(joined.values()))
    place = min(joined, key=lambda k: is_constant(joined[k]))
    kept = [] if is_constant(series) and series.rational.gain == 1 else [series]
    return [
        p
        for k, part in enumerate(run)
        for p in (kept if k == place else [part] * (k not in joined))
    ]


def _made_proper(written: Sequence[System]) -> System | None:
    """Multiply the factors of one channel into a matrix or a sum whose entries are improper.

    So [1; s]/(s + 1) becomes [1/(s + 1); s/(s + 1)]. Return None if there is nothing to multiply.
    """
    hosts = (k for k, f in enumerate(written) if _has_improper_entry(f) and not _may_divide(f))
    if (place := next(hosts, None)) is None:
        return None
    before, after = written[:place], written[place + 1 :]
    scalars = [factor for factor in (*before, *after) if factor.is_siso]
    if all(map(is_constant, scalars)):
        return None
    left, right = ([f for f in side if not f.is_siso] for side in (before, after))
    return in_series([*left, _times(written[place], in_series(scalars)), *right])


def _has_improper_entry(system: System) -> bool:
    if isinstance(system, Product):
        return any(map(_has_improper_entry, system.parts))
    return isinstance(system, Sum | TransferMatrix) and any(map(is_improper, leaves_of(system)))


def _may_divide(system: System) -> bool:
    """Whether it may yet become a divisor, whose parameters follow the factors as written."""
    if isinstance(system, Connection):
        return system.is_siso and all(map(_may_divide, system.parts))
    return not system.designs if isinstance(system, Series) else not has_dead_time(system)


def _times(system: System, factor: System) -> System:
    """Multiply each entry of a matrix and each term of a sum by a factor of one channel."""
    if isinstance(system, Series) and system.rational.gain == 0:
        return system
    if not (isinstance(system, Connection) and _has_improper_entry(system)):
        return in_series([system, factor])
    parts = list(system.parts)
    first = next((k for k, part in enumerate(parts) if _has_improper_entry(part)), 0)
    for k in [first] if isinstance(system, Product) else range(len(parts)):
        parts[k] = _times(parts[k], factor)
    return replace(system, parts=tuple(parts))


def _fitted(written: Sequence[System]) -> list[System]:
    """Return the factors in the order of the signal, each as wide as the signal that it meets."""
    width = next(system for system in reversed(written) if not system.is_siso).shape[1]
    fitted: list[System] = []
    for is_siso, run in groupby(reversed(written), lambda system: system.is_siso):
        factors = list(run)
        if is_siso and width > 1:
            factor = in_series(factors[::-1])
            fitted.append(factor if is_constant(factor) else diagonal([factor] * width))
        elif is_siso:
            # Series merge in the order of reading; the others follow the signal.
            series = iter([factor for factor in factors if isinstance(factor, Series)][::-1])
            fitted += [next(series) if isinstance(f, Series) else f for f in factors]
        else:
            for factor in factors:
                if factor.shape[1] != width:
                    raise InputError(
                        f"In a product A*B the outputs of B are the inputs of A, but B has "
                        f"{counted(width, 'output')} and A has {channels(factor.shape)}."
                    )
                width = factor.shape[0]
            fitted += factors
    return fitted


def _shared(parts: Sequence[System]) -> dict[str, Any]:
    """Return the fields that a connection takes from its parts."""
    if any(isinstance(part, Diagram) for part in parts):
        raise InputError(_WHOLE_DIAGRAM)
    domains = {part.domain for part in parts if part.domain}
    if len(domains) > 1:
        timed = any(map(has_dead_time, parts))
        hint = " In z, write z^-n for a dead time and moving_average(samples=n) for a mean."
        raise InputError(
            "A continuous system and a discrete one cannot be combined." + hint * timed
        )
    periods = {part.sample_period for part in parts if part.sample_period is not None}
    if len(periods) > 1:
        raise InputError("Discrete systems with different sample periods cannot be combined.")
    notes = [note for part in parts for note in part.notes]
    notes += [_INTERFACE_DROPPED for part in parts if part.interface]
    return {
        "domain": next(iter(domains), None),
        "sample_period": next(iter(periods), None),
        "notes": tuple(dict.fromkeys(notes)),
        "fixed": tuple(dict.fromkeys(name for part in parts for name in part.fixed)),
    }


def _with[Kind: System](system: Kind, shared: dict[str, Any]) -> Kind:
    _check_parts(count := sum(1 for _ in leaves_of(system)))
    spend(3 * count)
    result = replace(_in_domain(system, shared), notes=shared["notes"], fixed=shared["fixed"])
    check_size(result)
    return result


def _in_domain[Kind: System](system: Kind, shared: dict[str, Any], depth: int = 0) -> Kind:
    """Give each part the domain and the period of the whole."""
    if depth > limits.NESTING:
        raise InputError(f"Connections are nested past the limit of {limits.NESTING} levels.")
    changes = {name: shared[name] for name in ("domain", "sample_period")}
    if isinstance(system, Connection):
        changes["parts"] = tuple(_in_domain(part, shared, depth + 1) for part in system.parts)
    return replace(system, interface=None, **changes)


def _check_parts(count: int) -> None:
    if count > limits.PARTS:
        raise InputError(f"The system has {count} parts, past the limit of {limits.PARTS}.")
