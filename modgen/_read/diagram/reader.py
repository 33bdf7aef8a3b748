"""Read a diagram: find what each name stands for, and evaluate the statements in that order."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sympy import Expr

from modgen._base.errors import InputError
from modgen._base.text_files import with_unix_line_ends
from modgen._read import calls, joined_names
from modgen._read.diagram.constants import as_constant
from modgen._read.diagram.values import (
    DiagramEvaluator,
    LimitedPart,
    as_signal,
    call_words,
    is_constant_form,
)
from modgen._read.diagram.wiring import Wiring, check_size
from modgen._read.evaluator import name_nodes, names_under, variable_among
from modgen._read.syntax import tree
from modgen._read.syntax.messages import Refusal, line_of, pointing_into
from modgen._read.syntax.parser import check_length
from modgen._read.syntax.statements import Statement, parse_statements
from modgen._system import connection
from modgen._system.diagram.cycles import groups_in_order
from modgen._system.diagram.netlist import Netlist, Wire
from modgen._system.graph.forms import LinearForm, signal
from modgen._system.model import Diagram, System
from modgen._system.numbers import symbol

_TAKEN = {"s": "the variable of transfer functions", "pi": "a number", "inf": "a number"}


def read_diagram(
    text: str, given: Collection[str], folder: Path, free: Mapping[str, int] = {}
) -> Diagram:
    """Read it as `read_system` does. `free` has the line of each parameter that is a signal."""
    check_length(text)
    text = with_unix_line_ends(text)
    with pointing_into(text):
        statements = parse_statements(text, call_words(), calls.parameters_among(given))
        reader = _Reader(text, statements, given, folder, free)
        diagram = reader.diagram()
        # Again, as a name that fixes an order may also stand before its exponent.
        return reader.diagram() if reader.has_fixed_names else diagram


class _Reader:
    def __init__(
        self,
        text: str,
        statements: Sequence[Statement],
        given: Collection[str],
        folder: Path,
        free: Mapping[str, int],
    ) -> None:
        self._text, self._given, self._folder, self._free = text, given, folder, tuple(free)
        self._definitions = [s for s in statements if s.value is not None]
        self._inputs, self._outputs = (
            tuple(
                dict.fromkeys(t.name.name for s in statements if s.keyword == k for t in s.targets)
            )
            for k in ("input", "output")
        )
        self._wires = self._wires_of(statements) | {n: Wire(line, n) for n, line in free.items()}
        values = [s.value for s in self._definitions if s.value is not None]
        self._mentions = [node for value in values for node in name_nodes(value, True)]
        outside = {name for value in values for name in names_under(value, False)}
        names = {node.name for node in self._mentions}
        known = {*given, *self._wires}
        variable = variable_among(outside - self._wires.keys(), given)
        variable = variable or joined_names.joined_variable(outside, known)
        factors = outside | (names & set(given))
        self._products = joined_names.products(factors, variable, known) if variable else {}
        self._evaluator = DiagramEvaluator(text, variable, given, folder, self._products)
        self._names = names | known

    @property
    def has_fixed_names(self) -> bool:
        return bool(self._evaluator.fixed.values)

    def diagram(self) -> Diagram:
        wiring = Wiring(self._names)
        wiring.wires |= self._wires
        for statement, value in self._signals(wiring):
            with _at(statement):
                wiring.define([target.name.name for target in statement.targets], value)
        lines: dict[Expr, int] = {}
        for node in self._mentions:
            name = self._products.get(node.name, node.name)
            if name in self._evaluator.symbols and symbol(name) not in lines:
                lines[symbol(name)] = line_of(self._text, node.position)
        netlist = Netlist(
            self._text,
            self._folder,
            self._inputs,
            self._outputs,
            tuple(wiring.steps),
            tuple(wiring.constants),
            wiring.wires,
            lines,
            self._free,
        )
        diagram = connection.diagram(wiring.parts, netlist)
        return self._evaluator.fixed.noted(diagram, self._evaluator.symbols)

    def _wires_of(self, statements: Sequence[Statement]) -> dict[str, Wire]:
        """Refuse a signal that is defined twice, or not at all."""
        wires: dict[str, Wire] = {}
        declared = [t for s in statements if s.keyword == "output" for t in s.targets]
        described = {target.name.name: target.description for target in declared}
        for statement in statements:
            is_defining = statement.keyword == "input" or statement.value is not None
            for node, description in statement.targets if is_defining else ():
                if (name := node.name) in _TAKEN:
                    raise Refusal(node.position, f"{name} is {_TAKEN[name]}, and names no signal.")
                if name in wires:
                    message = f"{name} is defined twice: here, and on line {wires[name].line}."
                    raise Refusal(node.position, message)
                line = line_of(self._text, node.position)
                wires[name] = Wire(line, name, description or described.get(name))
                check_size(len(wires))
        for node, _ in declared:
            if node.name in self._inputs:
                message = f"{node.name} is an input. To pass it on, write: output y = {node.name}"
                raise Refusal(node.position, message)
            if node.name not in wires:
                message = f"The output {node.name} is not defined. Add: {node.name} = ..."
                raise Refusal(node.position, message)
        if not declared:
            message = "The diagram has no output. Mark one, as in: output y = ..."
            raise Refusal(len(self._text.rstrip()), message)
        return wires

    def _signals(self, wiring: Wiring) -> list[tuple[Statement, LinearForm]]:
        """Return the statements that define signals. The others name a constant or a system.

        A name in a loop is a signal. For any other, its value tells what it is.
        """
        owners = {t.name.name: s for s in self._definitions for t in s.targets}
        reads = {
            name: owners.keys() & set(names_under(s.value, True))
            for name, s in owners.items()
            if s.value is not None
        }
        defined, found = self._evaluator.defined, dict[str, LinearForm]()
        defined.clear()
        defined |= {name: signal(name) for name in self._inputs + self._free}
        for group in groups_in_order(reads):
            is_loop = bool(group[1:]) or group[0] in reads[group[0]]
            defined |= {name: signal(name) for name in group if is_loop}
            for name in group:
                statement = owners[name]
                assert statement.value is not None
                value = self._evaluator.value(statement.value)
                is_signal = is_loop or name in self._outputs or bool(statement.targets[1:])
                if is_constant_form(value) and not is_signal:
                    with _at(statement):
                        value = as_constant(value)
                if is_signal or isinstance(value, LinearForm):
                    found[name], defined[name] = self._as_signal(value, statement), signal(name)
                elif isinstance(value, Expr):
                    wiring.constants.append((name, value))
                    defined[name] = symbol(name)
                else:
                    defined[name] = value
        firsts = ((s, s.targets[0].name.name) for s in self._definitions)
        return [(statement, found[name]) for statement, name in firsts if name in found]

    def _as_signal(self, value: Any, statement: Statement) -> LinearForm:
        assert statement.value is not None
        if isinstance(value, System | LimitedPart):
            self._refuse_undefined(statement.value)
        with _at(statement):
            return as_signal(value)

    def _refuse_undefined(self, value: tree.Node) -> None:
        """A system without a signal most likely acts on a name that nothing defines."""
        factor = value.factors[-1][1] if isinstance(value, tree.Multiplication) else None
        if isinstance(factor, tree.Name) and factor.name in self._evaluator.symbols:
            has_value = isinstance(self._given, Mapping) and factor.name in self._given
            reason = "is a parameter" if has_value else "is not defined"
            raise Refusal(
                factor.position,
                f"{factor.name} {reason}, so the system has no signal to act on. Make "
                f"{factor.name} an input, or add: {factor.name} = ...",
            )


@contextmanager
def _at(statement: Statement) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise Refusal(statement.targets[0].name.position, str(error)) from None
