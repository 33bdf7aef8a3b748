"""Python objects: numbers, arrays, sympy expressions, scipy.signal and python-control systems."""

import math
import numbers
from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any

import sympy
from sympy import Expr
from sympy.core.function import AppliedUndef

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._base.names import IDENTIFIER
from modgen._base.options import Parameter
from modgen._read import operands, scalars, text
from modgen._read.calls import construct
from modgen._read.fixed_names import FixedNames
from modgen._read.syntax import FUNCTIONS
from modgen._system import connection
from modgen._system.effort import counting, spend
from modgen._system.model import System
from modgen._system.numbers import exact, mp, symbol, to_float
from modgen._system.quantities import in_unit
from modgen._system.sparse import numeric_state_space

_KINDS = ("Add", "Mul", "Pow", "Float", "Pi", "Exp1", "ImaginaryUnit")


def as_read(item: Any, depth: int = 0) -> Any:
    """Convert an argument to what the same argument is after reading it from text."""
    if depth > limits.NESTING:
        raise InputError(f"Lists are nested past the limit of {limits.NESTING}.")
    if isinstance(item, float):
        return exact(item)
    if isinstance(item, bool | System):
        return item
    if isinstance(item, str):
        return text.read_value(item)
    if isinstance(item, Expr) and not item.is_Matrix:
        expression = _with_own_symbols(item)
        if expression.has(symbol("s")):
            raise InputError("s is the variable of the transfer function, and cannot stand here.")
        return expression
    if getattr(getattr(item, "dtype", None), "kind", None) in ("m", "M"):
        raise InputError('NumPy times are not read. Give seconds, or text such as "10ms".')
    if isinstance(item, numbers.Rational):
        return scalars.checked(sympy.Rational(int(item.numerator), int(item.denominator)))
    if isinstance(item, numbers.Complex):
        return exact(float(item.real)) + sympy.I * exact(float(item.imag))
    if isinstance(item, Decimal):
        return text.read_value(str(item)) if item.is_finite() else exact(math.nan)
    if hasattr(item, "tolist") and not isinstance(item, type):
        if math.prod(getattr(item, "shape", ())) > limits.ORDER**2:
            raise InputError(f"An array is past the limit of {limits.ORDER}x{limits.ORDER}.")
        return as_read(item.tolist(), depth + 1)
    if isinstance(item, list | tuple):
        return [as_read(entry, depth + 1) for entry in item]
    raise InputError(f"A {type(item).__name__} is no number, symbol or list of them.")


@counting()
def system_of(item: Any, given: Collection[str] = ()) -> System:
    if isinstance(item, System):
        return item
    if isinstance(item, list | tuple) and _is_numeric(item):
        raise InputError(
            f"A {type(item).__name__} of numbers is no system. For coefficients call tf(num, den), "
            "and for matrices ss(A, B, C, D)."
        )
    if isinstance(item, list | tuple) or getattr(item, "is_Matrix", False):
        return transfer_matrix_of(item, given)
    if isinstance(item, Expr):
        expression = _with_own_symbols(item)
        variable = text.variable_among({s.name for s in expression.free_symbols}, given)
        if variable is None:
            return operands.finished(operands.as_system(expression))
        return _in_variable(expression, variable, given)
    if isinstance(item, numbers.Real) and not isinstance(item, bool):
        return operands.as_system(as_read(item))
    if all(hasattr(item, name) for name in ("num", "den", "var")):  # sympy.physics.control
        return _from_sympy_fraction(item, given)
    return _from_control_object(item)


def transfer_matrix_of(item: Any, given: Collection[str] = ()) -> System:
    """Read a row, or a list of rows, of anything that is a system."""
    listed = item.tolist() if hasattr(item, "tolist") else item
    rows = listed if all(isinstance(row, list | tuple) for row in listed) else [listed]
    names = {str(s) for row in rows for e in row if isinstance(e, Expr) for s in e.free_symbols}
    if variable := text.variable_among(names, given):
        # Beside s in one entry, a p or z in another is a parameter.
        others = dict.fromkeys(names & {"p", "z"} - {variable}, Parameter())
        given = {**others, **given} if isinstance(given, Mapping) else {*others, *given}

    def entry_of(entry: Any) -> System:
        if isinstance(entry, list | tuple):
            raise InputError("A transfer matrix is a list of rows, and each row a list of systems.")
        return text.read_system(entry, given) if isinstance(entry, str) else system_of(entry, given)

    return connection.transfer_matrix([[entry_of(entry) for entry in row] for row in rows])


def _is_numeric(item: Any, depth: int = 0) -> bool:
    if isinstance(item, list | tuple):
        return depth > 2 or all(_is_numeric(entry, depth + 1) for entry in item)
    return isinstance(item, numbers.Number) or hasattr(item, "dtype")


def _with_own_symbols(expression: Expr) -> Expr:
    _check_parts(expression)
    replacements = {
        number: exact(to_float(mp.mpf(number._mpf_), "A number"))
        for number in expression.atoms(sympy.Float)
    }
    for foreign in expression.free_symbols:
        name = str(getattr(foreign, "name", foreign))
        if not IDENTIFIER.fullmatch(name) or len(name) > limits.NAME_CHARACTERS:
            raise InputError(
                f"The symbol {name[:40]!r} needs a name of up to {limits.NAME_CHARACTERS} ASCII "
                "letters, digits and _, with no digit first."
            )
        replacements[foreign] = symbol(name)
    return expression.xreplace(replacements)


def _check_parts(expression: Expr, depth: int = 0) -> None:
    """Hold a sympy expression to what text can say."""
    spend(1)
    if depth > 3 * limits.NESTING:
        raise InputError(f"Operations are nested past the limit of {3 * limits.NESTING} levels.")
    kind = type(expression).__name__
    if expression.is_Rational:
        scalars.checked(expression)
    elif not (expression.is_Symbol or kind in _KINDS or kind.lower() in FUNCTIONS) or isinstance(
        expression, AppliedUndef
    ):
        raise InputError(f"sympy's {kind} is no finite number, symbol or function of Modelica.")
    for argument in expression.args:
        _check_parts(argument, depth + 1)
    if expression.is_Pow and expression.exp.is_Number:
        scalars.check_exponent(sympy.floor(expression.exp))


def _from_sympy_fraction(item: Any, given: Collection[str]) -> System:
    """A TransferFunction names its variable, so a p or z beside that is a parameter."""
    own = str(item.var)
    variable = "z" if own == "z" else "s"
    if own != "s" and "s" in map(str, item.num.free_symbols | item.den.free_symbols):
        raise InputError(f"In a TransferFunction of {own}, no parameter can be named s.")
    parts = (part.xreplace({item.var: symbol(variable)}) for part in (item.num, item.den))
    above, below = (_in_variable(_with_own_symbols(part), variable, given) for part in parts)
    return connection.in_series([above, connection.power(below, -1)])


def _in_variable(expression: Expr, variable: str, given: Collection[str]) -> System:
    fixed, written = FixedNames(given), {s.name for s in expression.free_symbols} - {variable}
    for power in sorted(expression.atoms(sympy.Pow), key=sympy.default_sort_key):
        if power.base.has(symbol(variable)) and not power.exp.has(symbol(variable)):
            scalars.check_exponent(fixed.resolved(power.exp))
    expression = expression.xreplace({symbol(k): v for k, v in fixed.values.items()})
    return fixed.noted(operands.finished(_from_sympy(expression, symbol(variable))), written)


def _from_sympy(expression: Expr, variable: Expr) -> System:
    if expression == variable:
        return operands.variable_system(variable.name)
    if not expression.has(variable):
        return operands.as_system(expression)
    if expression.is_Add or expression.is_Mul:
        parts = [_from_sympy(part, variable) for part in expression.args]
        return connection.in_parallel(parts) if expression.is_Add else connection.in_series(parts)
    if expression.is_Pow and not expression.exp.has(variable):
        return operands.raised(_from_sympy(expression.base, variable), expression.exp)
    base, exponent = expression.as_base_exp()
    if base in (sympy.E, symbol("e")):
        return operands.exponential(_from_sympy(exponent, variable), variable.name)
    raise operands.not_rational(type(expression).__name__, variable.name)


def _from_control_object(item: Any) -> System:
    """Read by attribute, so that neither library has to be imported."""
    kinds = {kind.__name__ for kind in type(item).__mro__}
    if "StateSpace" in kinds:
        name, arguments = "ss", {key: getattr(item, key) for key in "ABCD"}
    elif "ZerosPolesGain" in kinds:
        name, arguments = "zpk", {"zeros": item.zeros, "poles": item.poles, "gain": item.gain}
    elif "TransferFunction" in kinds:
        if hasattr(item, "ninputs"):
            rows = (zip(*row, strict=True) for row in zip(item.num, item.den, strict=True))
        else:  # scipy has one input, and a row of the numerator for each output
            rows = (
                zip([n], [item.den], strict=True)
                for n in (item.num if item.num.ndim > 1 else [item.num])
            )
        return connection.transfer_matrix(
            [[_with_period("tf", {"num": n, "den": d}, item) for n, d in row] for row in rows]
        )
    else:
        raise InputError(
            f"A {type(item).__name__} is no system. Give text, a sympy expression, or a system "
            "of modgen, scipy.signal or python-control."
        )
    return _with_period(name, arguments, item)


def large_state_space(arguments: Mapping[str, Any]) -> System | None:
    """Return the system if a matrix is sparse or too large to be read exactly, else None."""
    matrices = dict(arguments)
    sample_period = matrices.pop("sample_period", None)
    sizes = (size for matrix in matrices.values() for size in getattr(matrix, "shape", ()))
    is_sparse = any(hasattr(matrix, "tocsr") for matrix in matrices.values())
    if not is_sparse and max(sizes, default=0) <= limits.ORDER:
        return None
    if sample_period is not None:
        sample_period = in_unit(as_read(sample_period), "s", "sample_period")
    return numeric_state_space(**matrices, sample_period=sample_period)


def _with_period(name: str, arguments: dict[str, Any], item: Any) -> System:
    period = getattr(item, "dt", None)
    if period is True:
        raise InputError("The discrete system has dt=True. Give it its sample period.")
    if period:
        arguments["sample_period"] = period
    if name == "ss" and (large := large_state_space(arguments)):
        return large
    return construct(name, {key: as_read(value) for key, value in arguments.items()})
