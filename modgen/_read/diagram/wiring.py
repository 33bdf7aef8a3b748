"""Give each part, and each value that a part reads, a name of its own."""

from collections.abc import Collection, Sequence
from itertools import count
from typing import Any

from sympy import Expr

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._base.plurals import counted
from modgen._read.diagram.values import Passage, as_signal
from modgen._system.diagram.netlist import BOUNDS, Element, Formula, Step, Wire
from modgen._system.diagram.statics import StaticNode
from modgen._system.graph.forms import Compound, LinearForm, Value, only_operand, signal
from modgen._system.model import System


class Wiring:
    """Collects the steps of a diagram, statement by statement."""

    def __init__(self, taken: Collection[str]) -> None:
        """`taken` holds every name in the text."""
        self.steps: list[Step] = []
        self.parts: list[System] = []
        self.constants: list[tuple[str, Expr]] = []
        self.wires: dict[str, Wire] = {}
        self._taken, self._formulas = set(taken), dict[LinearForm, str]()
        self._statement, self._numbers = "", count(1)

    def define(self, names: Sequence[str], value: LinearForm) -> None:
        """Add the statement of these signals, whose wires are known."""
        self._statement, self._numbers = names[0], count(1)
        if isinstance(passage := only_operand(value), Passage):
            self._add_element(passage, tuple(names))
        elif names[1:]:
            raise InputError("Only a system with several outputs sets several signals: a, b = G*u.")
        else:
            self.steps.append(Formula(names[0], self._flat(value)))

    def _flat(self, value: Any) -> Any:
        """Return the value with the name of its output in the place of each part."""
        if isinstance(value, Passage):
            name = self._numbered(f"Output of a part in {self._statement}")
            self._add_element(value, (name,))
            return name
        if isinstance(value, StaticNode) and value.reads_twice:
            value = value.mapped(self._flat)
            first, *others = value.arguments
            if isinstance(first, LinearForm) and not isinstance(only_operand(first), str):
                description = f"Input of {value.usage.partition('(')[0]} in {self._statement}"
                self.steps.append(Formula(name := self._numbered(description), first))
                return type(value)((signal(name), *others))
            return value
        return value.mapped(self._flat) if isinstance(value, Compound) else value

    def _add_element(self, passage: Passage, outputs: tuple[str, ...]) -> None:
        part, own = passage.part, outputs[0]
        if (width := part.system.shape[0]) != len(outputs):
            raise InputError(
                f"The system has {counted(width, 'output')}, for {counted(len(outputs), 'name')}. "
                "Give each a name in a statement of its own, as in a, b = G*u."
            )
        numbers = range(1, len(passage.inputs) + 1) if passage.inputs[1:] else [""]
        inputs: tuple[str, ...] = ()
        for k, value in zip(numbers, passage.inputs, strict=True):
            description = f"Input of the part that gives {own}"
            inputs += (self._named(value, f"{own}_in{k}", description, inputs + outputs),)
        bounds = {
            usual: self._bound(value, f"{own}_{BOUNDS[usual][0]}", BOUNDS[usual][1].format(own))
            for usual, value in part.bounds.items()
        }
        self.steps.append(Element(len(self.parts), inputs, outputs, part.mode, bounds))
        self.parts.append(part.system)

    def _bound(self, value: Value, stem: str, description: str) -> str:
        if not isinstance(value, Expr):
            return self._named(as_signal(value), stem, description)
        if value.is_Symbol:
            return str(value.name)
        self.constants.append((name := self._fresh(stem, description), value))
        return name

    def _named(
        self, value: LinearForm, stem: str, description: str, others: Collection[str] = ()
    ) -> str:
        """Return the signal that a value is, or else a new one. It is none of the `others`."""
        flat = self._flat(value)
        if isinstance(name := only_operand(flat), str) and name not in others:
            return name
        if flat not in self._formulas or self._formulas[flat] in others:
            self._formulas[flat] = self._fresh(stem, description)
            self.steps.append(Formula(self._formulas[flat], flat))
        return self._formulas[flat]

    def _numbered(self, description: str) -> str:
        return self._fresh(f"{self._statement}_{next(self._numbers)}", description)

    def _fresh(self, name: str, description: str) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        line = self.wires[self._statement].line
        self.wires[name] = Wire(line, self._statement, description, is_named=False)
        check_size(len(self.wires))
        return name


def check_size(signals: int) -> None:
    if signals > limits.SIGNALS:
        raise InputError(
            f"The diagram is past the limit of {limits.SIGNALS} signals. Split it into blocks."
        )
