"""Evaluate the continuous equations of a model that Rumoca has compiled.

Each value has one more axis than in Modelica, so that one pass evaluates many points. They may be
complex, and then comparisons read the real part.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import islice, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

Evaluated = NDArray[Any]  # the value of an expression
type _Indices = Mapping[int, tuple[int, ...]]  # the values of the loop variables, by loop
_VARIABLES = {"parameter", "state", "algebraic", "input", "discrete_real", "discrete_value"}


class Unsupported(Exception):
    """The equations hold something that is not evaluated here, such as a function or a delay."""


def elements(name: str, shape: tuple[int, ...]) -> list[str]:
    indices = product(*(range(1, size + 1) for size in shape))
    return [name + (f"[{','.join(map(str, index))}]" if index else "") for index in indices]


class Equations:
    def __init__(self, dae: Any) -> None:
        self._dae, self._nodes = dae, dae["expressions"]["nodes"]
        self.variables = dae["variables"]
        # By number in `variables`. The caller fills in all but the parameters that are not opaque.
        self.values: dict[int, Evaluated] = {}
        self.derivatives: dict[int, Evaluated] = {}
        # The nodes take their operands and subscripts in turn from two common lists.
        operands = iter(dae["expressions"]["operands"])
        subscripts = (entry["kind"] for entry in dae["expressions"]["subscripts"])
        for node in self._nodes:
            (body,) = node.values()
            if isinstance(body, dict) and "operand_count" in body:
                body["operands"] = list(islice(operands, body["operand_count"]))
            if isinstance(body, dict) and "subscript_count" in body:
                body["subscripts"] = list(islice(subscripts, body["subscript_count"]))

    def shape(self, number: int) -> tuple[int, ...]:
        return tuple(self._dae["value_types"][self.variables[number]["value_type"]]["dimensions"])

    def opaque_parameters(self) -> list[tuple[str, tuple[int, ...]]]:
        """Return the name and shape of each parameter whose binding is not evaluated here."""
        opaque = []
        for number, variable in enumerate(self.variables):
            kind = self._dae["value_types"][variable["value_type"]]["scalar"]
            if variable["role"] in ("parameter", "constant") and kind in ("real", "integer"):
                try:
                    self._variable(number)
                except Unsupported:
                    opaque.append((variable["name"], self.shape(number)))
        return opaque

    def residuals(self) -> Iterator[Evaluated]:
        for equation in self._dae["continuous_equation_operations"]:
            match equation:
                case {"residual": {"residual": node}}:
                    yield self.evaluate(node, {})
                case {"structured": {"scalar_view": "RowMajorProjection", "bodies": nodes}}:
                    yield from (self.evaluate(node, {}) for node in nodes)
                case {"structured": {"scalar_view": "BinderSubstitution", "bodies": nodes}}:
                    loop = equation["structured"]["domain"]
                    for indices in product(*self._ranges(loop)):
                        yield from (self.evaluate(node, {loop: indices}) for node in nodes)
                case _:
                    raise Unsupported

    def _ranges(self, loop: int) -> list[range]:
        binders = self._dae["domains"][loop]["domain"]["binders"]
        return [_range(b["lower"], b["step"], b["upper"]) for b in binders]

    def _variable(self, number: int) -> Evaluated:
        if number not in self.values:
            variable = self.variables[number]
            binding = variable["attributes"]["binding"]
            is_fixed = all(variable["attributes"]["fixed"] or ())
            if variable["role"] not in ("parameter", "constant") or binding is None or not is_fixed:
                raise Unsupported
            with np.errstate(all="ignore"):
                value = self.evaluate(binding, {})
            self.values[number] = np.broadcast_to(value, (*self.shape(number), 1))
        return self.values[number]

    def evaluate(self, node: int, indices: _Indices) -> Evaluated:
        # A long sum is a chain of left operands, too deep for recursion.
        chain = []
        while operation := self._nodes[node].get("binary"):
            chain.append(operation)
            node = operation["lhs"]
        value = self._operand(node, indices)
        for operation in reversed(chain):
            right = self.evaluate(operation["rhs"], indices)
            value = _apply(_BINARY, operation["operator"], value, right)
        return value

    def _operand(self, node: int, indices: _Indices) -> Evaluated:
        def value(node: int) -> Evaluated:
            return self.evaluate(node, indices)

        match self._nodes[node]:
            case {"literal": literal} if "string" not in literal:
                return np.array([*literal.values()], float)
            case {"coordinate": coordinate}:
                return self._coordinate(coordinate, indices)
            case {"index": {"base": base, "subscripts": subscripts}}:
                result = value(base)
                for axis, subscript in reversed(list(enumerate(subscripts))):
                    if subscript != "whole":
                        places = value(*subscript.values())[..., 0].real.astype(int) - 1
                        result = result[(*[slice(None)] * axis, places)]
                return result
            case {"unary": {"operator": operator, "operand": operand}}:
                return _apply(_UNARY, operator, value(operand))
            case {"builtin": {"builtin": name, "operands": operands}}:
                return _apply(_BUILTIN, name, *map(value, operands))
            case {"array": {"operands": operands}} if operands:
                return np.stack(np.broadcast_arrays(*map(value, operands)))
            case {"conditional": {"operands": [*branches, otherwise]}}:
                pairs = zip(branches[::2], branches[1::2], strict=True)
                return value(next((then for test, then in pairs if value(test)[0]), otherwise))
            case {"range": {"start_expression": start, "stop_expression": stop}}:
                step = self._nodes[node]["range"]["explicit_step_expression"]
                by = 1 if step is None else _integer(value(step))
                span = _range(_integer(value(start)), by, _integer(value(stop)))
                return np.array(span, float)[:, None]
            case {"comprehension": {"domain": loop, "body": body}} if all(self._ranges(loop)):
                ranges = self._ranges(loop)
                parts = [self.evaluate(body, {**indices, loop: at}) for at in product(*ranges)]
                stacked = np.stack(np.broadcast_arrays(*parts))
                return stacked.reshape(*map(len, ranges), *stacked.shape[1:])
        raise Unsupported

    def _coordinate(self, coordinate: Any, indices: _Indices) -> Evaluated:
        match coordinate:
            case "time":
                return np.zeros(1)
            case {"condition": number} if self._dae["conditions"][number]["node"] == "initial":
                return np.zeros(1)
            case {"derivative": number}:
                return self.derivatives[number]
            case {"binder": {"domain": loop, "ordinal": place}} if loop in indices:
                return np.array([indices[loop][place]], float)
            case dict() if coordinate.keys() <= _VARIABLES:
                return self._variable(*coordinate.values())
        raise Unsupported


def _apply(
    table: Mapping[str, Callable[..., Evaluated]], name: str, *operands: Evaluated
) -> Evaluated:
    if name not in table:
        raise Unsupported
    return table[name](*operands)


def _range(first: int, step: int, last: int) -> range:
    return range(first, last + (1 if step > 0 else -1), step)


def _integer(value: Evaluated) -> int:
    if not float(value[0].real).is_integer():
        raise Unsupported
    return int(value[0].real)


def _product(left: Evaluated, right: Evaluated) -> Evaluated:
    if left.ndim == 1 or right.ndim == 1:
        return np.asarray(left * right)
    rows, columns = "i" * (left.ndim - 2), "k" * (right.ndim - 2)
    return np.asarray(np.einsum(f"{rows}j...,j{columns}...->{rows}{columns}...", left, right))


def _power(base: Evaluated, exponent: Evaluated) -> Evaluated:
    if base.ndim > 1:
        raise Unsupported
    return np.asarray(base**exponent)


def _on_real_parts(function: Callable[..., Evaluated]) -> Callable[..., Evaluated]:
    return lambda *operands: function(*(operand.real for operand in operands)).astype(float)


def _filled(value: Evaluated, *sizes: Evaluated) -> Evaluated:
    return np.broadcast_to(value, (*map(_integer, sizes), *value.shape))


def _joined(axis: int, *parts: Evaluated) -> Evaluated:
    """Evaluate [a; b] or [a, b], which make a matrix of a scalar or a vector."""
    points = max(part.shape[-1] for part in parts)
    matrices = [np.expand_dims(part, tuple(range(part.ndim - 1, 2))) for part in parts]
    return np.concatenate([np.broadcast_to(m, (*m.shape[:-1], points)) for m in matrices], axis)


def _extreme(choose: Callable[..., Any]) -> Callable[..., Evaluated]:
    def extreme(*operands: Evaluated) -> Evaluated:
        rows = (row for operand in operands for row in operand.reshape(-1, operand.shape[-1]))
        return np.asarray(choose(rows, key=lambda row: row[0].real))

    return extreme


_UNARY: dict[str, Callable[..., Evaluated]] = {
    "plus": np.positive,
    "negate": np.negative,
    "not": _on_real_parts(np.logical_not),
}
_BINARY: dict[str, Callable[..., Evaluated]] = {
    **{
        prefix + name: getattr(np, name)
        for name in ("add", "subtract", "multiply", "divide", "power")
        for prefix in ("", "elementwise_")
    },
    "multiply": _product,
    "power": _power,
    **{
        name: _on_real_parts(getattr(np, name))
        for name in ("less", "less_equal", "greater", "greater_equal", "equal", "not_equal")
    },
    "and": _on_real_parts(np.logical_and),
    "or": _on_real_parts(np.logical_or),
}
_BUILTIN: dict[str, Callable[..., Evaluated]] = {
    **{
        name: getattr(np, name)
        for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
    **{name: _on_real_parts(getattr(np, name)) for name in ("sign", "floor", "ceil")},
    "abs": lambda x: np.where(x.real < 0, -x, x),
    "min": _extreme(min),
    "max": _extreme(max),
    "sum": lambda x: x.reshape(-1, x.shape[-1]).sum(axis=0),
    "product": lambda x: x.reshape(-1, x.shape[-1]).prod(axis=0),
    "size": lambda x, axis=None: np.array(
        x.shape[:-1] if axis is None else x.shape[_integer(axis) - 1], float
    )[..., None],
    "transpose": lambda x: x.swapaxes(0, 1),
    "vector": lambda x: x.reshape(-1, x.shape[-1]),
    "outer_product": lambda left, right: left[:, None] * right,
    "promoted_cat1": partial(_joined, 0),
    "promoted_cat2": partial(_joined, 1),
    "fill": _filled,
    "zeros": lambda *sizes: _filled(np.zeros(1), *sizes),
    "ones": lambda *sizes: _filled(np.ones(1), *sizes),
    "identity": lambda size: np.eye(_integer(size))[..., None],
    "diagonal": lambda x: np.eye(len(x))[..., None] * x,
    "no_event": lambda x: x,
    "smooth": lambda _, x: x,
    "homotopy": lambda actual, _: actual,
}
