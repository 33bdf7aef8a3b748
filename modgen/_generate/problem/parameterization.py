"""Turn the numbers of a system into the parameters of its block."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from sympy import Expr

from modgen._generate.problem.integrators import with_exact_integrators
from modgen._generate.problem.model import Declaration, designs_of
from modgen._generate.problem.naming import Names
from modgen._generate.problem.roles import time_role
from modgen._system.designs import catalog
from modgen._system.factoring import split_all
from modgen._system.graph.labels import has_gain, labels_of
from modgen._system.model import (
    Connection,
    Delay,
    Design,
    MovingAverage,
    Pid2,
    Series,
    System,
    leaves_of,
)
from modgen._system.numbers import ONE, ZERO, Mpf, evaluate_real, mp, to_float
from modgen._system.polynomial import Polynomial, degree, product
from modgen._system.rational import Rational


def parameterized(
    system: System, names: Names, taken: set[str], suffix: str = ""
) -> tuple[System, list[Declaration]]:
    """Return `system` in terms of new parameters, and those.

    A parameter keeps its plain name if nothing else wants it. Else a design's gets the design's
    place in the product, as in f_cut_2. `suffix` goes on those that clash with `taken`.
    """
    if isinstance(system, Connection):
        return _of_connection(system, names, taken)
    if isinstance(system, Delay | MovingAverage) and system.time.is_number:
        name = names.fresh("delayTime" if isinstance(system, Delay) else "window")
        time = Declaration(
            name, _floats([evaluate_real(system.time)], name), time_role(system), "s"
        )
        return replace(system, time=time.symbols[0]), [time]
    if isinstance(system, Pid2):
        tunable, declarations = parameterized(Series(Rational(), (system.design,)), names, taken)
        return replace(system, design=designs_of(tunable)[0]), declarations
    if not isinstance(system, Series):
        return system, []
    function, arrays = _rational_declarations(with_exact_integrators(system))
    of_designs = [_design_declarations(design) for design in system.designs]
    wanted = Counter(d.name for group in (arrays, *of_designs) for d in group)

    def named(declaration: Declaration, place: int | None) -> Declaration:
        name = declaration.name
        if name in taken and suffix:
            name += suffix
        if place is not None and (wanted[declaration.name] > 1 or name in taken):
            name += f"_{place}"
        return replace(declaration, name=names.fresh(name))

    declarations = [named(declaration, None) for declaration in arrays]
    renaming = {
        old: new
        for before, after in zip(arrays, declarations, strict=True)
        if before.name != after.name
        for old, new in zip(before.symbols, after.symbols, strict=True)
    }
    designs = []
    for place, (design, group) in enumerate(zip(system.designs, of_designs, strict=True), 1):
        renamed = {declaration.name: named(declaration, place) for declaration in group}
        if len(system.designs) > 1:
            renamed = {
                name: replace(d, description=f"{d.description} ({design.family})")
                for name, d in renamed.items()
            }
        declarations += renamed.values()
        symbols = {name: declaration.symbols[0] for name, declaration in renamed.items()}
        designs.append(replace(design, arguments={**design.arguments, **symbols}))
    tunable = replace(system, rational=function.substituted(renaming), designs=tuple(designs))
    if system.sections and arrays:
        tunable = replace(tunable, sections=tuple(map(degree, function.numerator)))
    return tunable, declarations


def displaced_arguments(
    parts: Sequence[System], tunable_parts: Sequence[System], declarations: Sequence[Declaration]
) -> list[str]:
    """Return a note where the name of a design's argument has gone to another parameter."""
    descriptions = {d.name: d.description for d in declarations}
    notes = []
    for part, tunable in zip(parts, tunable_parts, strict=True):
        own = {s.name for s in tunable.symbols}
        before, after = (
            [design for leaf in leaves_of(system) for design in designs_of(leaf)]
            for system in (part, tunable)
        )
        notes += [
            f"The {name} of {old.family} is the parameter {new.arguments[name]}. The block's "
            f'{name} is another one: "{descriptions[name]}".'
            for old, new in zip(before, after, strict=True)
            for name, value in old.arguments.items()
            if value.is_number and name in own and new.arguments[name].name != name
        ]
    return notes


def _of_connection(
    system: System, names: Names, taken: set[str]
) -> tuple[System, list[Declaration]]:
    """Give each leaf the parameters that it has alone, with its label where names would clash."""
    labels = labels_of(system)
    alone: dict[tuple[int, ...], tuple[System, list[Declaration]]] = {}

    def visit(node: System, path: tuple[int, ...]) -> None:
        if isinstance(node, Connection):
            for place, part in enumerate(node.parts):
                visit(part, (*path, place))
            return
        own = {s.name for s in node.symbols}
        if isinstance(node, Series) and node.rational.is_constant and not has_gain(node):
            tunable, found = parameterized(replace(node, rational=Rational()), Names(own), own)
            assert isinstance(tunable, Series)
            alone[path] = replace(tunable, rational=node.rational), found if node.designs else []
        else:
            alone[path] = parameterized(node, Names(own), own)

    visit(system, ())
    wanted = Counter(d.name for _, found in alone.values() for d in found)
    declarations: list[Declaration] = []

    def renamed(node: System, path: tuple[int, ...]) -> System:
        if isinstance(node, Connection):
            parts = (renamed(part, (*path, place)) for place, part in enumerate(node.parts))
            return replace(node, parts=tuple(parts))
        (leaf, found), label = alone[path], labels[path]
        renaming: dict[Expr, Expr] = {}
        for old in found:
            suffix = label.suffix if wanted[old.name] > 1 or old.name in taken else ""
            name = names.fresh(old.name + suffix)
            description = old.description.replace(f"{old.name}[", f"{name}[")
            declarations.append(
                replace(old, name=name, description=f"{description} ({label.short})")
            )
            renaming |= zip(old.symbols, declarations[-1].symbols, strict=True)
        return leaf.substituted(renaming)

    return renamed(system, ()), declarations


def _design_declarations(design: Design) -> list[Declaration]:
    known = catalog.arguments_of(design.family, design.type)
    return [
        Declaration(
            name, _floats([evaluate_real(value)], name), known[name].description, known[name].unit
        )
        for name, value in design.arguments.items()
        if value.is_number
    ]


def _floats(values: Sequence[Mpf], name: str) -> tuple[float, ...]:
    return tuple(to_float(value, f"The parameter {name}") for value in values)


def _rational_declarations(system: Series) -> tuple[Rational, list[Declaration]]:
    function = system.rational
    is_symbolic = not all(expression.is_number for expression in function.expressions)
    if is_symbolic or (system.designs and function == Rational()):
        return function, []
    if system.sections:
        return _sections(system)
    if system.is_delay_line:
        return _taps(function)
    function = split_all(function)
    gain = evaluate_real(function.gain)
    gain *= mp.fprod(evaluate_real(factor[-1]) for factor in function.numerator)
    gain /= mp.fprod(evaluate_real(factor[-1]) for factor in function.denominator)
    k = Declaration(
        "k", _floats([gain], "k"), "Gain" if function.is_constant else "Gain of the factored form"
    )
    variable = system.domain or "s"
    above, numerators = _monic_factors(function.numerator, "n", "Numerator", variable)
    below, denominators = _monic_factors(function.denominator, "d", "Denominator", variable)
    return Rational(k.symbols[0], above, below), [k, *numerators, *denominators]


def _monic_factors(
    factors: Sequence[Polynomial], letter: str, side: str, variable: str
) -> tuple[tuple[Polynomial, ...], list[Declaration]]:
    monic: list[Polynomial] = []
    declarations = []
    for order, form in (
        (1, f"{variable} + {letter}1[i]"),
        (2, f"{variable}^2 + {letter}2[i,1]*{variable} + {letter}2[i,2]"),
    ):
        chosen = [factor for factor in factors if degree(factor) == order]
        if not chosen:
            continue
        values = [evaluate_real(c / factor[-1]) for factor in chosen for c in factor[-2::-1]]
        name, shape = f"{letter}{order}", (len(chosen), 2)[:order]
        declaration = Declaration(
            name, _floats(values, name), f"{side} factors {form}", None, shape
        )
        symbols = declaration.symbols
        monic += [(*symbols[k : k + order][::-1], ONE) for k in range(0, len(symbols), order)]
        declarations.append(declaration)
    return tuple(monic), declarations


def _sections(system: Series) -> tuple[Rational, list[Declaration]]:
    """Give each of the user's sections a row [b0, b1, b2, a0, a1, a2], as scipy and MATLAB do."""

    pairs = [(above or (ONE,), below) for above, below in system.pairs]
    entries = [c for pair in pairs for factor in pair for c in (*factor, ZERO, ZERO)[2::-1]]
    k = Declaration("k", _floats([evaluate_real(system.rational.gain)], "k"), "Gain")
    description = "Sections (b0 + b1/z + b2/z^2)/(a0 + a1/z + a2/z^2), one to a row"
    values = _floats([evaluate_real(c) for c in entries], "sos")
    sos = Declaration("sos", values, description, None, (len(pairs), 6))
    factors = tuple(sos.symbols[k : k + 3][::-1] for k in range(0, len(entries), 3))
    above, below = factors[::2], factors[1::2]
    return Rational(k.symbols[0], above, below), [k, sos]


def _taps(function: Rational) -> tuple[Rational, list[Declaration]]:
    """An FIR filter is known by its taps, not by the roots of their polynomial."""
    *_, leading = below = product(function.denominator)
    above = product(function.numerator)
    delays = ((below[0], ONE),) * degree(below)
    scale: Expr = function.gain / leading
    if len(above) == 1:
        k = Declaration("k", _floats([evaluate_real(scale)], "k"), "Gain")
        return Rational(k.symbols[0], (), delays), [k]
    k = Declaration("k", (1.0,), "Gain")
    values = _floats([evaluate_real(scale * c) for c in above[::-1]], "taps")
    taps = Declaration("taps", values, "Weights of the inputs, newest first", None, (len(values),))
    return Rational(k.symbols[0], (taps.symbols[::-1],), delays), [k, taps]
