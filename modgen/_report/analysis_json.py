"""The analysis as data for JSON."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import sympy

from modgen._analysis.analysis import Analysis, plant_of
from modgen._analysis.plant import Plant
from modgen._analysis.results import MatrixResult, NumberResult, VectorResult
from modgen._analysis.solver import calculate
from modgen._base.errors import InputError
from modgen._system.polynomial import node_count

_MATRIX_ORDER = 6  # for results with n**3 numbers in them
_MODAL_ORDER = 20
_MODAL_SIZE = 200  # states times channels
_SORTED_NODES = 100
_MATRIX_RESULTS = ("constituents", "transition", "resolvent")


def require_brief(plant: Plant, result: str) -> None:
    """Raise an InputError if an overview should leave out the result of this name."""
    if result in ("eigenvalues", "stability"):
        return
    limit = _MATRIX_ORDER if result in _MATRIX_RESULTS else _MODAL_ORDER
    if plant.order > limit:
        raise InputError(f"Too long above order {limit}; modgen.analyze() has it.")
    channels = math.prod(plant.shape)
    if result not in _MATRIX_RESULTS and max(plant.order, 1) * channels > _MODAL_SIZE:
        raise InputError(f"Too long for {channels} channels; modgen.analyze() has it.")


def analysis_json(analysis: Analysis) -> dict[str, object]:
    """Return the main results as plain data.

    A number or a matrix is ``{"value": ..., "exact": ...}``. "value" is None if there are symbols,
    and "exact", which is text, is None in a numeric analysis. Eigenvalues, poles, zeros, residues
    and the entries of constituent matrices have values ``[re, im]`` even where they are real. A
    formula is text. A result that is left out is None, with the reason in "omitted".
    """
    plant = plant_of(analysis)
    period = plant.sample_period
    summary: dict[str, object] = {
        "exact": analysis.exact,
        "discrete": analysis.discrete,
        "sample_period": None if period is None else _number(period, real=True),
        "method": plant.method and plant.method.name,
        "time": str(analysis.time),
        "variable": str(analysis.variable),
    }

    def section(name: str) -> object:
        require_brief(plant, name)
        return _SECTIONS[name](analysis)

    return summary | _available({name: partial(section, name) for name in _SECTIONS})


def _available(parts: dict[str, Callable[[], object]]) -> dict[str, object]:
    result: dict[str, object] = {}
    omitted = {}
    for name, part in parts.items():
        try:
            result[name] = part()
        except InputError as error:
            result[name], omitted[name] = None, str(error)
    return result | {"omitted": omitted}


def rounded_result(number: NumberResult) -> complex | None:
    """Round a result, or return None if it has symbols or lies beyond the floats."""
    if not isinstance(number, sympy.Expr):
        return complex(number)
    if number.free_symbols:
        return None
    try:
        return complex(calculate(lambda field: field.export(field.number(number)), exact=False))
    except InputError:
        return None


def _number(number: NumberResult, real: bool = False) -> dict[str, Any]:
    value = rounded_result(number)
    is_exact = isinstance(number, sympy.Expr) and not number.has(sympy.Float)
    return {
        "value": None if value is None else value.real if real else [value.real, value.imag],
        "exact": _formula(number) if is_exact else None,
    }


def _numbers(numbers: VectorResult, real: bool = False) -> list[dict[str, Any]]:
    return [_number(number, real) for number in numbers]


def _matrix(matrix: MatrixResult, real: bool = False) -> dict[str, Any]:
    rows = [_numbers(row, real) for row in matrix.tolist()]
    tables = {key: [[entry[key] for entry in row] for row in rows] for key in ("value", "exact")}
    if isinstance(matrix, np.ndarray):
        return tables | {"exact": None}
    return tables | ({"value": None} if any(None in row for row in tables["value"]) else {})


def _formulas(matrix: sympy.ImmutableMatrix) -> list[list[str]]:
    return [[_formula(entry) for entry in row] for row in matrix.tolist()]


def _formula(formula: sympy.Expr) -> str:
    # Sorting the terms for print takes longer than finding them.
    order = "none" if node_count(formula) > _SORTED_NODES else None
    return str(sympy.sstr(formula, full_prec=False, order=order))


def _constituents(analysis: Analysis) -> list[object]:
    return [
        {
            "eigenvalue": _number(constituent.eigenvalue),
            "multiplicity": constituent.multiplicity,
            "matrices": [_matrix(matrix) for matrix in constituent.matrices],
        }
        for constituent in analysis.constituents
    ]


def _resolvent(analysis: Analysis) -> dict[str, object]:
    return {
        "adjugate": [_matrix(matrix, real=True) for matrix in analysis.resolvent.adjugate],
        "characteristic": _numbers(analysis.resolvent.characteristic, real=True),
    }


def _transfer_function(analysis: Analysis, output: int, input: int) -> dict[str, object]:
    g = analysis.transfer_function(output, input)
    parts: dict[str, Callable[[], object]] = {
        "numerator": lambda: _numbers(g.numerator, real=True),
        "denominator": lambda: _numbers(g.denominator, real=True),
        "zeros": lambda: _numbers(g.zeros),
        "poles": lambda: _numbers(g.poles),
        "gain": lambda: _number(g.gain, real=True),
        "direct": lambda: _number(g.direct, real=True),
        "modes": lambda: [
            {"pole": _number(m.pole), "residues": _numbers(m.residues)} for m in g.modes
        ],
    }
    return _available(parts)


def _transfer_functions(analysis: Analysis) -> list[list[object]]:
    outputs, inputs = plant_of(analysis).shape
    return [[_transfer_function(analysis, i, j) for j in range(inputs)] for i in range(outputs)]


def _decoupling_zeros(analysis: Analysis) -> dict[str, object]:
    return {kind: _numbers(values) for kind, values in vars(analysis.decoupling_zeros).items()}


_SECTIONS: dict[str, Callable[[Analysis], object]] = {
    "eigenvalues": lambda analysis: _numbers(analysis.eigenvalues),
    "stability": lambda analysis: analysis.stability,
    "constituents": _constituents,
    "transition": lambda analysis: _formulas(analysis.transition()),
    "resolvent": _resolvent,
    "transfer_functions": _transfer_functions,
    "impulse_response": lambda analysis: _formulas(analysis.impulse_response),
    "step_response": lambda analysis: _formulas(analysis.step_response),
    "decoupling_zeros": _decoupling_zeros,
}
