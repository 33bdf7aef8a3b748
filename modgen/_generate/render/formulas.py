"""The formula of a block, for its icon and its documentation."""

import re
import textwrap
from dataclasses import replace
from itertools import groupby

import sympy
from sympy import Expr

from modgen._generate.block.assembly import BlockDefinition
from modgen._generate.cascade.bindings import ArrayFormula, Binding, EllipticRoots, ForEach, needed
from modgen._generate.cascade.decomposition import Expansion
from modgen._generate.problem.naming import IndexedName
from modgen._system import describe, printer
from modgen._system.degrees import degrees_of
from modgen._system.designs import catalog
from modgen._system.designs.elements import RATIONAL_ELEMENTS, rational_of
from modgen._system.designs.families import FAMILIES
from modgen._system.model import Design, Pid2, Series, StateSpace, System, leaves_of
from modgen._system.rational import Rational
from modgen._system.sparse_model import SparseStateSpace

_LONGEST_ON_ICON = 20  # characters, above or below the line
_LONGEST_FORMULA = 2000
_LINE_OF_TEXT = 84
_MOST_TAPS = 20  # of an FIR filter whose formula is written
_KIND_ICONS = {"Delay": "Delay", "MovingAverage": "Mean", "Feedback": "Loop"}
_ELEMENT_ICONS = {"notch": ("curve", "bandstop"), "pade": ("label", "Pade")}


def is_long_fir(system: Series) -> bool:
    return system.is_delay_line and degrees_of(system)[0] > _MOST_TAPS


def icon_of(block: BlockDefinition) -> tuple[str, ...]:
    """Return "label" and its text, "curve" and its name, or "fraction" and its two sides."""
    system = block.problem.tunable
    if isinstance(system, StateSpace | SparseStateSpace):
        return "label", "A B C D"
    if isinstance(system, Pid2):
        return "label", catalog.actions(system.design)
    if not isinstance(system, Series):
        return "label", _KIND_ICONS.get(type(system).__name__, f"G({system.domain or 's'})")
    if is_long_fir(system):
        return "label", "FIR"
    function, variable = system.rational, system.domain or "s"
    label = "label", f"G({variable})"
    if system.designs:
        design, *others = system.designs
        if others or design.inverted or not function.is_constant:
            return label
        if design.family in FAMILIES:
            return "curve", design.type
        if design.family == "pid":
            return "label", catalog.actions(design)
        if design.family in _ELEMENT_ICONS:
            return _ELEMENT_ICONS[design.family]
        function = function * rational_of(design)
    sides = zip(
        (function.numerator, function.denominator), sympy.fraction(function.gain), strict=True
    )
    above, below = (
        printer.polynomial(factors[0], variable)
        if len(factors) == 1 and gain == 1
        else describe.fraction(factors, (), variable, gain)
        for factors, gain in sides
    )
    if max(len(above), len(below)) > _LONGEST_ON_ICON:
        return label
    return ("label", above) if below == "1" else ("fraction", above, below)


def documented_formula(block: BlockDefinition) -> list[str]:
    """Return the system in terms of the block's parameters, as lines. A long one has none."""
    system = block.problem.tunable
    if isinstance(system, StateSpace):
        parts = [
            f"{n} = {describe.matrix(m)}" for n, m in zip("ABCD", system.matrices, strict=True)
        ]
    elif isinstance(system, SparseStateSpace) or (
        isinstance(system, Series) and is_long_fir(system)
    ):
        return []
    else:
        is_designed = block.cascade and any(block.cascade.designs)
        parts = _with_designs(block, system) if isinstance(system, Series) and is_designed else []
        if not parts or sum(map(len, parts)) > _LONGEST_FORMULA:
            text = f"G({system.domain or 's'}) = {_with_elements(system)}"
            # The rows of a long matrix get a line each, and so do the two inputs of a controller.
            first, *rows = (
                re.split(r"(?<=;) |(?<=,) (?=-k)", text) if text[_LINE_OF_TEXT:] else [text]
            )
            parts = [first, *(" " * 8 + row for row in rows)]
    if sum(map(len, parts)) > _LONGEST_FORMULA:
        return []
    wrapper = textwrap.TextWrapper(_LINE_OF_TEXT, subsequent_indent=" " * 7)
    return [line for part in parts for line in wrapper.wrap(part)]


def _with_elements(system: System) -> str:
    """Return the system in modgen's language, with controllers and lead-lags written out."""
    text = describe.formula(system)
    for leaf in leaves_of(system):
        designs = leaf.designs if isinstance(leaf, Series) else ()
        for design in (leaf.design,) if isinstance(leaf, Pid2) else designs:
            if design.family in (*RATIONAL_ELEMENTS, "pid2"):
                call, formula = describe.design_call(design), _element(design)
                is_product = design.family == "pid2" or "k" in design.arguments
                operand = formula if is_product or text == call else f"({formula})"
                text = text.replace(f"/ {call}", f"/ ({formula})").replace(call, operand)
    return text


def _with_designs(block: BlockDefinition, system: Series) -> list[str]:
    """Give each factor a line, and then the protected parameters that they use."""
    assert block.cascade is not None
    factors, used = [("*", _fraction_in_s(system.rational))], []
    for design, expansion in zip(system.designs, block.cascade.designs, strict=True):
        factors += [
            ("/" if design.inverted else "*", text) for text in _design_factors(design, expansion)
        ]
        if expansion:
            pairs, gain = expansion
            used += [
                gain,
                *(c for p in pairs for side in p.numerator + p.denominator for c in side),
            ]
    lines = [f"/ ({text})" if sign == "/" else f"* {text}" for sign, text in factors if text != "1"]
    first, *rest = lines if lines and lines[0][0] == "*" else ["* 1", *lines]
    where = [f"  {_definition(binding)}" for binding in needed(block.bindings, used)]
    return [
        f"G(s) ={first[1:]}",
        *(f"     {line}" for line in rest),
        *["where"][: len(where)],
        *where,
    ]


def _fraction_in_s(function: Rational) -> str:
    return describe.fraction(function.numerator, function.denominator, "s", function.gain)


def _design_factors(design: Design, expansion: Expansion | None) -> list[str]:
    if not expansion:
        return [f"({_element(design)})" if "Kp" in design.arguments else _element(design)]
    pairs, gain = expansion
    runs = groupby(describe.fraction(p.numerator, p.denominator, "s") for p in pairs)
    counts = ((text, len(list(run))) for text, run in runs)
    return [_as_factor(gain), *(f"({text})^{n}" if n > 1 else text for text, n in counts)]


def _element(design: Design) -> str:
    """Return a lead-lag or a controller, as textbooks write it."""
    if design.family == "lead_lag":
        return _fraction_in_s(rational_of(replace(design, inverted=False)))
    given = {name: _as_factor(value) for name, value in design.arguments.items()}

    def total(*terms: str) -> str:
        """Leave out the terms whose arguments are not given."""
        used = (term for term in terms if given.keys() >= set(re.findall(r"{(\w+)}", term)))
        return " + ".join(term.format(**given) for term in used)

    if "Kp" in given:
        return total("{Kp}", "{Ki}/s", "{Kd}*s/({Tf}*s + 1)" if "Tf" in given else "{Kd}*s")
    integral, derivative = "1/({Ti}*s)", "{Td}*s/({Td}/{Nd}*s + 1)"
    plain = f"{given['k']}*({total('1', integral, derivative)})".removesuffix("*(1)")
    if design.family == "pid":
        return plain
    return f"[{given['k']}*({total('{wp}', integral, '{wd}*' + derivative)}), -{plain}]"


def _as_factor(value: Expr) -> str:
    text = printer.expression(value)
    return text if value.is_Symbol or value == 1 else f"({text})"


def _definition(binding: Binding) -> str:
    name, value = binding.name, binding.value
    if isinstance(value, EllipticRoots | ArrayFormula):
        return f"{name}: {binding.description}"
    if isinstance(value, tuple):
        return f"{name} = {{{', '.join(map(printer.expression, value))}}}"
    if isinstance(value, ForEach):
        name, value = IndexedName(name, value.index), value.element
    if value.is_Piecewise and len(value.args) == 2 and value.args[1][0].is_number:
        value = value.args[0][0]  # the other branch is for values that the block refuses
    return f"{name} = {printer.expression(value)}"
