"""Parameters that a block works out from its tunable ones."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import sympy
from sympy import Expr

from modgen._generate.problem.naming import (
    IndexedName,
    Names,
    declared_name,
    element_names,
    subscripts_of,
)
from modgen._system.designs import elliptic
from modgen._system.graph.forms import Value, names_in
from modgen._system.numbers import Mpf, Values, evaluate


@dataclass(frozen=True)
class ForEach:
    """An array whose element number `index` is `element`."""

    index: str
    size: int
    element: Expr


@dataclass(frozen=True)
class EllipticRoots:
    """A call of the block's function: a row (damping, |pole|, 1/|zero|) for each odd number."""

    order: int
    odd: tuple[int, ...]
    ripple: Expr
    discrimination: Expr


@dataclass(frozen=True)
class ArrayFormula:
    """An expression that works on whole arrays. Only the block evaluates it."""

    value: Value
    shape: tuple[int, ...] = ()


type BoundValue = Expr | tuple[Expr, ...] | ForEach | EllipticRoots | ArrayFormula


@dataclass(frozen=True)
class Binding:
    name: str
    value: BoundValue
    description: str
    unit: str | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        if isinstance(self.value, EllipticRoots):
            return len(self.value.odd), 3
        if isinstance(self.value, ForEach):
            return (self.value.size,)
        if isinstance(self.value, ArrayFormula):
            return self.value.shape
        return (len(self.value),) if isinstance(self.value, tuple) else ()

    @property
    def expressions(self) -> tuple[Expr, ...]:
        if isinstance(self.value, EllipticRoots):
            return self.value.ripple, self.value.discrimination
        if isinstance(self.value, ForEach):
            return (self.value.element,)
        if isinstance(self.value, ArrayFormula):
            return tuple(map(sympy.Symbol, sorted(names_in(self.value.value))))
        return self.value if isinstance(self.value, tuple) else (self.value,)


class Binder:
    """Collects bindings under names that clash with nothing."""

    def __init__(self, names: Names) -> None:
        self.names = names
        self.bindings: list[Binding] = []

    def bind(
        self,
        name: str,
        value: BoundValue,
        description: str,
        unit: str | None = None,
    ) -> str:
        self.bindings.append(Binding(self.names.fresh(name), value, description, unit))
        return self.bindings[-1].name

    def real(self, name: str, value: Expr, description: str) -> Expr:
        """Return `value` itself if it is short enough to stand in an equation."""
        is_short = value.is_Atom or (
            not value.has(sympy.Piecewise) and len(sympy.Mul.make_args(value)) <= 2
        )
        # k/b1 would show the reader a scale that only undoes itself.
        bound = {binding.name for binding in self.bindings}
        undoes = any(
            f.is_Pow and f.exp == -1 and str(f.base) in bound for f in sympy.Mul.make_args(value)
        )
        return (
            value
            if is_short and not undoes
            else sympy.Symbol(self.bind(name, value, description), real=True)
        )

    def formula(self, name: str, value: Value, shape: tuple[int, ...], description: str) -> str:
        return self.bind(name, ArrayFormula(value, shape), description)

    def positive(self, name: str, value: Expr, description: str, unit: str | None = None) -> Expr:
        if value.is_Atom:
            return value
        return positive(self.bind(name, value, description, unit))


def positive(name: str) -> Expr:
    return sympy.Symbol(name, positive=True)


def needed(bindings: Sequence[Binding], expressions: Iterable[Expr]) -> tuple[Binding, ...]:
    """Return the bindings that `expressions` use, directly or through other bindings."""

    def read_by(some: Iterable[Expr]) -> set[str]:
        return {declared_name(s.name) for e in set(some) for s in e.free_symbols}

    wanted, kept = read_by(expressions), []
    for binding in reversed(bindings):
        if binding.name in wanted:
            wanted |= read_by(binding.expressions)
            kept.append(binding)
    return tuple(reversed(kept))


class BoundValues(Mapping[str, Mpf]):
    """Parameter values, and those of the bindings, each worked out when first asked for."""

    def __init__(self, values: Values, bindings: Sequence[Binding]) -> None:
        self._values = dict(values)
        self._bindings = bindings
        self._done: set[str] = set()

    def __getitem__(self, name: str) -> Mpf:
        if name not in self._values:
            # In their order and not by recursion, as each section may build on the one before.
            left = [binding for binding in self._bindings if binding.name not in self._done]
            for binding in needed(left, [sympy.Symbol(name)]):
                names = element_names(binding.name, binding.shape)
                self._values |= zip(names, self._compute(binding), strict=True)
                self._done.add(binding.name)
        return self._values[name]

    def knows(self, expression: Expr) -> bool:
        """Whether it has a value here. What an ArrayFormula gives is known only to the block."""
        bindings = needed(self._bindings, [expression])
        return not any(isinstance(binding.value, ArrayFormula) for binding in bindings)

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def _compute(self, binding: Binding) -> list[Mpf]:
        value = binding.value
        if isinstance(value, EllipticRoots):
            shape = (evaluate(e, self) for e in (value.ripple, value.discrimination))
            rows = elliptic.roots(value.order, value.odd, *shape)
            return [e for pole, zero in rows for e in (-pole.real / abs(pole), abs(pole), zero)]
        if isinstance(value, ForEach):
            places = range(1, value.size + 1)
            return [evaluate(at(value.element, value.index, k), self) for k in places]
        return [evaluate(e, self) for e in binding.expressions]


def at(element: Expr, index: str, place: int) -> Expr:
    """Return `element` with the subscript `index` set to `place`."""
    indexed = (s for s in element.free_symbols if subscripts_of(s.name)[:1] == (index,))
    return element.xreplace(
        {s: positive(IndexedName(s.name.array, place, *s.name.subscripts[1:])) for s in indexed}
    )
