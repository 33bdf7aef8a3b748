"""The analysis as text for a terminal."""

import math
import re
import textwrap
from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby, product
from typing import Any

import mpmath
import sympy
from sympy.printing.str import StrPrinter

from modgen._analysis.analysis import Analysis, numeric_analysis, plant_of
from modgen._analysis.digits import DOUBLE_DIGITS
from modgen._analysis.results import MatrixResult, NumberResult, VectorResult
from modgen._analysis.transfer import TransferFunction
from modgen._base.errors import InputError
from modgen._report.analysis_json import require_brief, rounded_result
from modgen._system.polynomial import node_count

type _Section = Callable[[Analysis], list[str]]

_EXACT_LINE = 240  # characters; beyond them the rounded form says more
_SYMBOLIC_LINE = 1500
_SECTION_CHARACTERS = 6000
_WIDTH = 100
_DIGITS = 6
_MOST_DIGITS = 22
_MOST_NODES = 600
_GLUE = "\0"  # a space at which no line may break


def analysis_text(analysis: Analysis) -> str:
    """Return the main results as ASCII text. A result that is left out gets a line on why."""
    plant = plant_of(analysis)
    numeric = numeric_analysis(analysis) if analysis.exact and not plant.symbols else None
    lines, last_reason = [], ""
    for name, title, section in _sections(analysis):
        try:
            require_brief(plant, name)
            first, *rest = _shortest(section, analysis, numeric)
        except InputError as error:
            first = "left out, likewise." if str(error) == last_reason else f"left out. {error}"
            rest, last_reason = [], str(error)
        else:
            last_reason = last_reason if first == "" and not rest else ""
        for line in [f"{title}: {first}".rstrip() if title else first, *rest]:
            lines += _wrapped(line)
    return "\n".join(lines).encode("ascii", "backslashreplace").decode()


def _shortest(section: _Section, analysis: Analysis, numeric: Analysis | None) -> list[str]:
    """Write a section exactly if that is possible and readable, else rounded."""
    try:
        lines = section(analysis)
        limit = (
            _EXACT_LINE if numeric else _SYMBOLIC_LINE if analysis.exact else _SECTION_CHARACTERS
        )
        too_long = max(map(len, lines)) > limit or sum(map(len, lines)) > _SECTION_CHARACTERS
        if too_long and (numeric or section is not _eigenvalues):
            raise InputError("Too long to read; modgen.analyze() has it.")
    except InputError:
        if numeric is None:
            raise
        return _shortest(section, numeric, None)
    return lines


def _sections(analysis: Analysis) -> Iterator[tuple[str, str, _Section]]:
    plant, time, variable = plant_of(analysis), analysis.time, analysis.variable
    A = "Ad" if plant.method else "A"
    if plant.method:
        yield "eigenvalues", "Eigenvalues of A", lambda each: _eigenvalues(each.continuous)
    yield "eigenvalues", f"Eigenvalues of {A}", _eigenvalues
    yield "stability", "Stability", lambda each: [each.stability]
    if plant.order:
        transition = f"{A}^{time}" if plant.discrete else f"exp(A*{time})"
        yield "constituents", "Constituent matrices", partial(_constituents, A)
        yield "transition", f"Transition matrix {transition}", _transition
        yield "resolvent", f"Resolvent ({variable}*I - {A})^-1", _resolvent
    try:
        require_brief(plant, "transfer_functions")
    except InputError:
        yield "transfer_functions", "Transfer function, impulse and step response", _heading
    else:
        for position in product(*map(range, plant.shape)):
            yield from _channel_sections(position, several=plant.shape != (1, 1))
    yield "decoupling_zeros", "Decoupling zeros", _decoupling_zeros


def _channel_sections(
    position: tuple[int, ...], several: bool
) -> Iterator[tuple[str, str, _Section]]:
    def g(analysis: Analysis) -> TransferFunction:
        return analysis.transfer_function(*position)

    where = f" from u[{position[1] + 1}] to y[{position[0] + 1}]" if several else ""
    sections: dict[str, _Section] = {
        f"Transfer function{where}": _heading,
        "  ratio": lambda each: [_formula(g(each).ratio)],
        "  zeros": lambda each: [_roots(g(each).zeros, each.discrete)],
        "  poles": lambda each: [_roots(g(each).poles, each.discrete)],
        "  gain": lambda each: [_root(g(each).gain, discrete=False)],
        "  partial fractions": lambda each: [_formula(g(each).partial_fractions)],
        f"Impulse response{where}": lambda each: [_formula(each.impulse_response[position])],
        f"Step response{where}": lambda each: [_formula(each.step_response[position])],
    }
    return (("transfer_functions", title, section) for title, section in sections.items())


def _heading(analysis: Analysis) -> list[str]:
    return [""]


def _eigenvalues(analysis: Analysis) -> list[str]:
    return [_roots(analysis.eigenvalues, analysis.discrete)]


def _constituents(A: str, analysis: Analysis) -> list[str]:
    lines = [""]
    for index, constituent in enumerate(analysis.constituents, start=1):
        eigenvalue = _root(constituent.eigenvalue, analysis.discrete)
        for power, matrix in enumerate(constituent.matrices):
            factor = f"({A} - lambda{index}*I)" + (f"^{power}" if power > 1 else "")
            label = f"{factor}*Z{index}" if power else f"Z{index}, for lambda{index} = {eigenvalue}"
            lines += [f"  {label}", *_table(matrix, indent=4)]
    return lines


def _transition(analysis: Analysis) -> list[str]:
    return ["", *_table(analysis.transition(), indent=2)]


def _resolvent(analysis: Analysis) -> list[str]:
    # A diagonal entry has the full denominator, unless the matrix is so simple that it cancels.
    matrix, variable = analysis.resolvent.matrix, analysis.variable
    bottoms = [
        power.base
        for entry in matrix
        for power in sympy.Mul.make_args(entry)
        if power.is_Pow and power.exp.is_negative and power.base.is_Add and power.has(variable)
    ]
    if not bottoms:
        return ["", *_table(matrix, indent=2)]
    adjugate = matrix.applyfunc(lambda entry: entry * bottoms[0])
    return [f"1/({_formula(bottoms[0])}) times", *_table(adjugate, indent=2)]


def _decoupling_zeros(analysis: Analysis) -> list[str]:
    lines = [
        f"  {kind.replace('_', '-')}: {_roots(values, analysis.discrete)}"
        for kind, values in vars(analysis.decoupling_zeros).items()
        if len(values)
    ]
    return ["", *lines] if lines else ["none, so the realization is minimal"]


class _Printer(StrPrinter):  # type: ignore[misc]
    """Prints with the digits that a formula needs to be right in about six."""

    def _print_Float(self, number: sympy.Float) -> str:
        digits = _DIGITS + max(mpmath.libmp.prec_to_dps(number._prec) - DOUBLE_DIGITS, 0)
        if digits > _MOST_DIGITS:
            raise InputError(f"Its numbers need {digits} digits each; modgen.analyze() has it.")
        text = mpmath.libmp.to_str(number._mpf_, digits, min_fixed=-5, max_fixed=digits)
        return re.sub(r"\.0(?=e|$)", "", text)

    def _print_KroneckerDelta(self, delta: sympy.KroneckerDelta) -> str:
        tick, time = sorted(delta.args, key=lambda argument: not argument.is_number)
        return f"delta({self._print(time - tick)})"

    def _print_DiracDelta(self, delta: sympy.DiracDelta) -> str:
        return f"delta({self._print(delta.args[0])})"

    def _print_Piecewise(self, cases: sympy.Piecewise) -> str:
        (first, condition), (later, _) = cases.args
        return f"{self._print(first)} at {condition.lhs} = 0, then {self._print(later)}"


def _formula(expression: sympy.Expr) -> str:
    if node_count(expression) > _MOST_NODES:
        raise InputError("Too long to read; modgen.analyze() has it.")
    text = _Printer().doprint(expression).replace("**", "^")
    return re.sub(r"(?<![\w.^/])(?<!e[+-])1\*", "", text)


def _number(value: NumberResult, digits: int = _DIGITS) -> str:
    if isinstance(value, sympy.Expr) and not value.has(sympy.Float):
        return _formula(value)
    value = complex(value)
    if value.imag == 0:
        return f"{value.real:.{digits}g}"
    imaginary = f"{abs(value.imag):.{_DIGITS}g}*I"
    if value.real == 0:
        return imaginary if value.imag > 0 else f"-{imaginary}"
    return f"{value.real:.{digits}g} {'+' if value.imag > 0 else '-'} {imaginary}"


def _root(value: NumberResult, discrete: bool) -> str:
    """Write an eigenvalue or a zero, with its rounded value if the exact one does not show it."""
    rounded = rounded_result(value)
    if rounded is None:
        return _formula(value)
    # Fast sampling moves everything close to 1, where the first digits say nothing.
    distance = abs(rounded - 1) if discrete else 0
    nines = math.floor(-math.log10(distance)) if 0 < distance < 0.01 else 0
    short = _number(rounded, min(_DIGITS + nines, 16))
    if not isinstance(value, sympy.Expr) or value.has(sympy.Float):
        return short
    is_plain = all(part.is_Integer or part is sympy.I for part in value.atoms())
    plain = is_plain and not value.has(sympy.Function, sympy.Pow, sympy.E)
    return _formula(value) if plain else f"{_formula(value)} = {short}"


def _roots(values: VectorResult, discrete: bool) -> str:
    items = []
    for value, group in groupby(values):
        count = len(list(group))
        items.append(_root(value, discrete) + (f" ({count} times)" if count > 1 else ""))
    return ", ".join(x.replace(" ", _GLUE) if len(x) < _WIDTH / 2 else x for x in items) or "none"


def _wrapped(line: str) -> list[str]:
    """Break a long line between terms."""
    glued = re.sub(r" ([+-]) ", rf" \1{_GLUE}", line)
    indent = " " * (len(line) - len(line.lstrip()) + 4)
    parts = textwrap.wrap(
        glued, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return [part.replace(_GLUE, " ") for part in parts]


def _table(matrix: MatrixResult, indent: int) -> list[str]:
    """Lay out a matrix in columns, or entry by entry if it is too wide for that."""
    write: Any = _formula if isinstance(matrix, sympy.MatrixBase) else _number
    rows = [[write(entry) for entry in row] for row in matrix.tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    margin = " " * indent
    if indent + sum(widths) + 2 * len(widths) <= _WIDTH:
        return [f"{margin}[{'  '.join(map(str.rjust, row, widths, strict=True))}]" for row in rows]
    return [
        f"{margin}[{i},{j}] {entry}"
        for i, row in enumerate(rows, start=1)
        for j, entry in enumerate(row, start=1)
    ]
