"""The signals of a diagram, and what sets each of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import sympy
from sympy import Expr

from modgen._system.diagram.cycles import loops_of
from modgen._system.graph.forms import Compound, LinearForm, expressions_in, signals_in

# For each kind of bound: what ends the name that modgen gives it, and its description.
BOUNDS = {
    "yMin": ("min", "Lower limit of {}"),
    "yMax": ("max", "Upper limit of {}"),
    "rateMin": ("fall", "Fastest fall of {}, per second (negative)"),
    "rateMax": ("rise", "Fastest rise of {}, per second"),
}


@dataclass(frozen=True)
class Wire:
    """What the text says about a signal or a constant."""

    line: int
    statement: str  # the signal whose statement holds it
    description: str | None = None
    is_named: bool = True  # by the user. The others are protected, under names that modgen chose


@dataclass(frozen=True)
class Formula:
    """A signal that is a static function of others."""

    name: str
    value: LinearForm

    @property
    def outputs(self) -> tuple[str, ...]:
        return (self.name,)


@dataclass(frozen=True)
class Element:
    """One of the diagram's parts, in its place."""

    part: int
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    mode: str | None = None  # of its limits
    # For each of yMin, yMax, rateMin and rateMax that it has: a signal, parameter or constant.
    bounds: Mapping[str, str] = field(default_factory=dict)


type Step = Formula | Element


@dataclass(frozen=True)
class Netlist:
    text: str
    folder: Path  # of the files that the text names
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    steps: tuple[Step, ...]  # in the order of the text
    constants: tuple[tuple[str, Expr], ...]  # Each reads parameters, and constants before it.
    wires: Mapping[str, Wire]  # of the signals and the constants
    parameters: Mapping[Expr, int]  # with the line that first names each
    free: tuple[str, ...] = ()  # parameters that a start works out. They count as signals.

    @cached_property
    def formulas(self) -> list[Formula]:
        return [step for step in self.steps if isinstance(step, Formula)]

    @cached_property
    def elements(self) -> list[Element]:
        return [step for step in self.steps if isinstance(step, Element)]

    @cached_property
    def setters(self) -> dict[str, Step]:
        """The step that sets each signal. An input has none."""
        return {name: step for step in self.steps for name in step.outputs}

    @cached_property
    def sources(self) -> dict[str, set[str]]:
        """The signals that each signal is made from, at once or through states."""
        return {name: self.reads(step) for name, step in self.setters.items()}

    @cached_property
    def in_loops(self) -> dict[str, None]:
        """The signals that come back to themselves, as an ordered set."""
        return dict.fromkeys(name for loop in loops_of(self.sources) for name in loop)

    @property
    def inner(self) -> list[str]:
        """The signals that have a name of the user's, and no connector."""
        return [n for n in self.setters if self.wires[n].is_named and n not in self.outputs]

    @property
    def expressions(self) -> Iterator[Expr]:
        """All that reads parameters, apart from the parts themselves."""
        yield from (value for _, value in self.constants)
        yield from expressions_in(formula.value for formula in self.formulas)
        for element in self.elements:
            bounds = (name for name in element.bounds.values() if name not in self.wires)
            yield from (sympy.Symbol(name, real=True) for name in bounds)

    def is_signal(self, name: str) -> bool:
        return name in self.setters or name in self.inputs or name in self.free

    def reads(self, step: Step) -> set[str]:
        """Return the signals that a step reads."""
        if isinstance(step, Formula):
            return signals_in(step.value)
        return {*step.inputs, *filter(self.is_signal, step.bounds.values())}

    def can_slide(self, element: Element) -> bool:
        """Whether a part's output may move along a limit while its state is held back."""
        moves = any(self.is_signal(element.bounds.get(usual, "")) for usual in ("yMin", "yMax"))
        return element.mode == "conditional" or (element.mode == "non_windup" and moves)

    def place(self, name: str) -> str:
        """Return a signal as a message names it."""
        wire = self.wires[name]
        return f"{wire.statement} (line {wire.line})"

    def substituted(self, replacements: dict[Expr, Expr]) -> Self:
        """Put other symbols in the place of parameters."""
        names = {str(old): str(new) for old, new in replacements.items()}
        constants = tuple((name, value.xreplace(replacements)) for name, value in self.constants)
        parameters = {replacements.get(old, old): line for old, line in self.parameters.items()}
        steps = tuple(_changed(step, names, replacements) for step in self.steps)
        return replace(self, steps=steps, constants=constants, parameters=parameters)

    def renamed(self, names: Mapping[str, str]) -> Self:
        """Give signals other names. The connectors keep theirs."""
        wires = {new: replace(self.wires[old], is_named=False) for old, new in names.items()}
        steps = tuple(_changed(step, names, {}) for step in self.steps)
        return replace(self, steps=steps, wires={**self.wires, **wires})


def _changed(step: Step, names: Mapping[str, str], symbols: dict[Expr, Expr]) -> Step:
    def changed(value: Any) -> Any:
        if isinstance(value, str):
            return names.get(value, value)
        return value.mapped(changed) if isinstance(value, Compound) else value.xreplace(symbols)

    if isinstance(step, Formula):
        return Formula(changed(step.name), changed(step.value))
    inputs, outputs = (tuple(map(changed, side)) for side in (step.inputs, step.outputs))
    bounds = {usual: changed(name) for usual, name in step.bounds.items()}
    return Element(step.part, inputs, outputs, step.mode, bounds)
