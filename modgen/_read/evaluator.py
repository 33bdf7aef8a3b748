"""Evaluate the syntax tree. No text is ever run as Python."""

import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import sympy
from sympy import Expr

from modgen._base.errors import InputError, did_you_mean
from modgen._base.spelling import folded
from modgen._read import calls, joined_names, properties, scalars
from modgen._read.fixed_names import FixedNames
from modgen._read.matrix_files import system_in_file
from modgen._read.operands import (
    as_operand,
    as_scalar,
    as_system,
    exponential,
    not_rational,
    raised,
    variable_system,
)
from modgen._read.syntax import FUNCTIONS, tree
from modgen._read.syntax.messages import Refusal
from modgen._system import connection
from modgen._system.model import System
from modgen._system.numbers import exact, symbol
from modgen._system.polynomial import total
from modgen._system.quantities import Quantity, in_unit

_CALLED = re.compile(r"\w+\(")
_TRUTH = {"true": True, "false": False}


def variable_among(names: Collection[str], given: Collection[str]) -> str | None:
    return next((v for v in "spz" if v in names and (v == "s" or v not in given)), None)


def names_under(node: tree.Node, in_constructors: bool) -> Iterator[str]:
    return (found.name for found in name_nodes(node, in_constructors))


def name_nodes(node: tree.Node, in_constructors: bool, counts: bool = True) -> Iterator[tree.Name]:
    """The arguments of feedback and its like are systems, and count as outside."""
    children: Collection[tree.Node] = ()
    match node:
        case tree.Name() if counts:
            yield node
        case tree.Addition(terms=parts) | tree.Multiplication(factors=parts):
            children = [part for _, part in parts]
        case tree.ArrayLiteral():
            children = node.items
        case tree.Power():
            children = (node.base, node.exponent)
        case tree.FunctionCall():
            children = (*node.arguments, *(value for _, value in node.keywords))
            if name := calls.CONSTRUCTORS.find(node.function):
                counts = in_constructors or name in calls.OF_SYSTEMS
    for child in children:
        yield from name_nodes(child, in_constructors, counts)


def words_of(node: tree.Node, role: str = "type") -> str:
    """Read low-pass or low pass without quotes, which parse as a difference and a product."""
    match node:
        case tree.Name():
            return node.name
        case tree.Addition(terms=parts) | tree.Multiplication(factors=parts):
            return "".join(words_of(part, role) for _, part in parts)
    if role != "type":
        raise InputError(f"{role} must be a word.")
    raise InputError(f'type must be a word, such as "highpass". {calls.FILTER_ARGUMENTS}')


class Evaluator:
    call_names = calls.CONSTRUCTORS.names  # that a message may propose

    def __init__(
        self,
        text: str,
        variable: str | None,
        given: Collection[str],
        folder: Path,
        products: Mapping[str, str] = {},
    ) -> None:
        self._products = products
        self._text, self._variable, self._given, self._folder = text, variable, given, folder
        self.symbols: set[str] = set()
        self.fixed = FixedNames(given)
        self._in_coefficients = False

    def system(self, node: tree.Node) -> System:
        value = self.value(node)
        # A row of plain numbers is more likely a polynomial than a block without states.
        is_row = isinstance(value, list) and all(getattr(v, "is_number", False) for v in value)
        return as_system(value) if is_row else as_operand(value)

    def _operand(self, value: Any) -> System:
        return as_system(value) if self._in_coefficients else as_operand(value)

    def value(self, node: tree.Node) -> Any:
        try:
            return self._value(node)
        except InputError as error:
            raise Refusal(node.position, str(error)) from None

    def _value(self, node: tree.Node) -> Any:
        match node:
            case tree.Numeral():
                return exact(node.value) * sympy.I if node.imaginary else exact(node.value)
            case tree.NumberWithUnit():
                return Quantity(exact(node.value), node.unit)
            case tree.Text():
                return node.value
            case tree.Name():
                return self._written_name(node)
            case tree.ArrayLiteral():
                return [self.value(item) for item in node.items]
            case tree.Addition():
                return self._sum([(sign, self.value(term)) for sign, term in node.terms])
            case tree.Multiplication():
                return self._product([(power, self.value(part)) for power, part in node.factors])
            case tree.Power(base=tree.Name(name=name)) if (
                name in self._products and not self._in_coefficients
            ):
                factor, variable = self._products[name], self._variable
                raise InputError(
                    f"A power of {name} is ambiguous. Write ({variable}*{factor})^2, "
                    f"{variable}^2*{factor} or {variable}*{factor}^2, with your exponent."
                )
            case tree.Power(base=tree.Name(name="z"), exponent=tree.Addition(terms=[(-1, _)])) if (
                self._variable in ("s", "p") and self._lacks_value("z")
            ):
                raise InputError(joined_names.Z_BESIDE_S)
            case tree.Power(base=tree.Name(name="e")) if "e" not in self._given:
                return self._power_of_e(self.value(node.exponent))
            case tree.Power():
                return self._power(self.value(node.base), self.value(node.exponent))
            case tree.FunctionCall():
                return self._call(node)

    def _lacks_value(self, name: str) -> bool:
        return isinstance(self._given, Mapping) and name not in self._given

    def _written_name(self, node: tree.Name) -> Any:
        """Refuse what looks like a call: a value would silently make it a gain."""
        name, value = node.name, self._name(node.name)
        is_symbol = isinstance(value, sympy.Symbol)
        if is_symbol and self._lacks_value(name) and _CALLED.match(self._text, node.position):
            advice = joined_names.product_hint([name]) or (
                f"If {name} is a gain, write {name}*(...) and give it a value."
            )
            known = (*self.call_names, *sorted(FUNCTIONS))
            hint = f"{did_you_mean(name, known)} " if len(name) > 2 else ""
            raise InputError(f"'{name}' is no family, element or function. {hint}{advice}")
        return value

    def _name(self, name: str) -> Any:
        variable = None if self._in_coefficients else self._variable
        if name == variable:
            return variable_system(name)
        if variable and name in self._products:
            factors = self._products[name], variable
            return self._product([(1, self._name(factor)) for factor in factors])
        if name == "s":
            raise InputError("s is the variable of the transfer function, and cannot stand here.")
        if name == "pi":
            return sympy.pi
        if name in ("i", "j") and name not in self._given:
            return sympy.I
        self.symbols.add(name)
        return self.fixed.values.get(name, symbol(name))

    def _sum(self, terms: list[tuple[int, Any]]) -> Any:
        if all(isinstance(term, Expr) for _, term in terms):
            return scalars.checked(total(sign * term for sign, term in terms))
        minus = as_system(-sympy.S.One)
        systems = [
            self._operand(term) if sign > 0 else connection.in_series([minus, self._operand(term)])
            for sign, term in terms
        ]
        return systems[0] if len(systems) == 1 else connection.in_parallel(systems)

    def _product(self, factors: list[tuple[int, Any]]) -> Any:
        constant, systems = sympy.S.One, []
        for power, factor in factors:
            if isinstance(factor, System):
                systems.append(connection.power(factor, power))
            elif isinstance(factor, list) and power > 0:
                systems.append(self._operand(factor))
            else:
                constant *= scalars.exponentiated(as_scalar(factor), sympy.Integer(power))
                scalars.checked(constant)
        return connection.in_series([as_system(constant), *systems]) if systems else constant

    def _power(self, base: Any, exponent: Any) -> Any:
        if isinstance(exponent, System):
            raise InputError(
                "A power with the variable in its exponent is no ratio of polynomials. "
                "A dead time is exp(-T*s)."
            )
        if isinstance(base, System | list):
            return raised(self._operand(base), self.fixed.resolved(as_scalar(exponent)))
        return scalars.exponentiated(as_scalar(base), as_scalar(exponent))

    def _power_of_e(self, exponent: Any) -> Any:
        """Read e^(-2s) and LaTeX's e^{-2s} as a dead time. In any other power, e is a name."""
        inner = exponent[0] if isinstance(exponent, list) and len(exponent) == 1 else exponent
        if isinstance(inner, System):
            return exponential(inner, self._variable or "s")
        return self._power(self._name("e"), exponent)

    def _call(self, node: tree.FunctionCall) -> Any:
        name = calls.CONSTRUCTORS.find(node.function)
        if name is not None:
            return self._construct(name, node)
        function = folded(node.function)
        if function not in FUNCTIONS:
            hint = did_you_mean(node.function, self.call_names)
            raise InputError(f"'{node.function}' is no family, element or function. {hint}")
        if len(node.arguments) != 1 or node.keywords:
            raise InputError(f"{function} takes one argument.")
        return self._function(function, self.value(node.arguments[0]))

    def _function(self, function: str, argument: Any) -> Any:
        if function == "exp" and isinstance(argument, System):
            return exponential(argument, self._variable or "s")
        if isinstance(argument, System) or getattr(argument, "unit", None) == "s":
            raise not_rational(function, self._variable or "s")
        return scalars.function(function, as_scalar(argument))

    def _construct(self, name: str, node: tree.FunctionCall) -> System:
        if name not in ("tf", "zpk", "ss", "dss"):
            return self._called(name, node)
        call, delays = properties.split_off(node)
        values = {key: self._argument(key, value) for key, value in delays.items()}
        return properties.with_properties(self._called(name, call), values)

    def _called(self, name: str, node: tree.FunctionCall) -> System:
        first = node.arguments[0] if node.arguments else None
        names = calls.argument_names(name, len(node.arguments), [k for k, _ in node.keywords])
        nodes = (*node.arguments, *(value for _, value in node.keywords))
        arguments = {k: self._argument(k, v) for k, v in zip(names, nodes, strict=True)}
        if name == "ss" and isinstance(first, tree.Text) and len(node.arguments) == 1:
            if arguments.keys() - {"A", "sample_period"}:
                raise InputError('ss("FILE") takes no other argument than sample_period.')
            period = arguments.get("sample_period")
            seconds = None if period is None else in_unit(period, "s", "sample_period")
            return system_in_file(first.value, self._folder, seconds)
        positional = list(arguments.values())[: len(node.arguments)]
        system = calls.marking_digital(calls.construct(name, arguments), node.function, positional)
        return calls.noting_order(system, name, len(positional))

    def _argument(self, name: str, node: tree.Node) -> Any:
        if name == "type" and not isinstance(node, tree.Text):
            return words_of(node)
        if name in ("normalized", "keep_dc") and isinstance(node, tree.Name):
            return _TRUTH.get(node.name.lower(), node.name)
        is_free_name = isinstance(node, tree.Name) and node.name not in self._given
        if name == "Nd" and is_free_name and words_of(node).lower() == "inf":
            return sympy.oo
        if name in calls.SYSTEM_ARGUMENTS and isinstance(node, tree.Text):
            return system_in_file(node.value, self._folder)
        if name in calls.SYSTEM_ARGUMENTS and isinstance(node, tree.NumberWithUnit):
            raise InputError(f"{name} is a system, and has no unit. For a product, write 2*s.")
        outer, self._in_coefficients = self._in_coefficients, name not in calls.SYSTEM_ARGUMENTS
        value = self.value(node)
        self._in_coefficients = outer
        if (
            name in ("order", "samples")
            and isinstance(value, Expr)
            and isinstance(self._given, Mapping)
        ):
            return self.fixed.resolved(value, name)
        return value
