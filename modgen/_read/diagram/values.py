"""The values of a diagram's right sides: numbers, systems, limited parts and signals."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sympy import Expr

from modgen._base.errors import InputError
from modgen._base.options import LIMIT_MODES
from modgen._base.plurals import counted
from modgen._base.spelling import Choices, folded
from modgen._read import calls, scalars
from modgen._read.evaluator import Evaluator, words_of
from modgen._read.operands import as_operand, as_scalar, finished
from modgen._read.syntax import FUNCTIONS, tree
from modgen._system.diagram import statics
from modgen._system.diagram.statics import Condition, constant
from modgen._system.graph.forms import (
    Change,
    LinearForm,
    Nonlinear,
    Value,
    combination,
    signal,
    walk,
)
from modgen._system.model import System
from modgen._system.numbers import NO_LIMIT, ONE, exact

WORDS = Choices((*statics.CALLED, "rate_limit"))
_COMPARISONS = ("<", "<=", ">", ">=")
NO_COEFFICIENT = (
    "A signal cannot be a coefficient of a system: write that with integrators, as in 1/s*(w*e)."
)
_NO_SIGNAL = f"A system needs a signal to act on, as in 1/(T*s + 1)*u. {NO_COEFFICIENT}"
_LIMITED = f"limit(G, low, high, mode), where the mode is one of {', '.join(LIMIT_MODES)}"


@dataclass(frozen=True)
class LimitedPart:
    """A system with its limits, if it has any. The bounds are as in an Element, and have values."""

    system: System
    mode: str | None = None
    bounds: Mapping[str, Value] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Passage(Nonlinear):
    """The output of a part under these inputs, before it has a name."""

    part: LimitedPart
    inputs: tuple[LinearForm, ...]

    @property
    def parts(self) -> Iterable[Value]:
        return self.inputs

    def mapped(self, change: Change) -> Passage:
        return replace(self, inputs=tuple(map(change, self.inputs)))


class DiagramEvaluator(Evaluator):
    """A signal is a LinearForm. `defined` gets the value of each name that a statement defines."""

    call_names = (*WORDS.names, *calls.CONSTRUCTORS.names)

    def __init__(
        self,
        text: str,
        variable: str | None,
        given: Collection[str],
        folder: Path,
        products: Mapping[str, str],
    ) -> None:
        super().__init__(text, variable, given, folder, products)
        self.defined: dict[str, Any] = {}

    def _value(self, node: tree.Node) -> Any:
        if isinstance(node, tree.Name) and node.name in self.defined:
            return self.defined[node.name]
        if isinstance(node, tree.Power) and getattr(node.base, "name", "") in self.defined:
            return self._power(self.value(node.base), self.value(node.exponent))
        return super()._value(node)

    def _name(self, name: str) -> Any:
        if name == "inf" and name not in self._given:
            return exact(NO_LIMIT)
        if name == "time":
            raise InputError("A diagram cannot read the time. Give it an input for that.")
        return self.defined[name] if name in self.defined else super()._name(name)

    def _argument(self, name: str, node: tree.Node) -> Any:
        value = super()._argument(name, node)
        if _holds(value, LimitedPart):
            raise InputError(
                "A limited part is not linear, so it cannot stand inside a system. Give its "
                "output a name, and connect the signals."
            )
        if _holds(value, LinearForm | Condition):
            raise InputError(f"{name} is a signal. {NO_COEFFICIENT}")
        return value

    def _sum(self, terms: list[tuple[int, Any]]) -> Any:
        if not any(_holds(term, LinearForm | LimitedPart | Condition) for _, term in terms):
            return super()._sum(terms)
        return combination((ONE * sign, as_signal(term)) for sign, term in terms)

    def _product(self, factors: list[tuple[int, Any]]) -> Any:
        values = [factor for _, factor in factors]
        if not _holds(values, LinearForm | LimitedPart | Condition):
            return super()._product(factors)
        places = [k for k, factor in enumerate(values) if _holds(factor, LinearForm | Condition)]
        if all(isinstance(factor, Expr | LinearForm) for factor in values):
            gain = super()._product([pair for pair in factors if isinstance(pair[1], Expr)])
            return _static_product(gain, [factors[k] for k in places])
        if not places:
            raise InputError(_NO_SIGNAL)
        if places[1:] and any(is_constant_form(values[k]) for k in places):
            raise InputError(
                "As a coefficient, min, max or if needs its own statement, as in c = max(K, 1)."
            )
        if places[1:] or factors[places[0]][0] < 0:
            raise InputError(
                "It is unclear which signal passes through the system. Use brackets, as in "
                "G*(a*b) or a*(G*b)."
            )
        return self._passed(factors, places[0])

    def _passed(self, factors: list[tuple[int, Any]], place: int) -> LinearForm:
        """The signal passes the factors from right to left. Only a limit keeps two apart."""
        source, plain = factors[place][1], list[tuple[int, Any]]()
        for k, (power, factor) in reversed(list(enumerate(factors))):
            if isinstance(factor, LimitedPart):
                if power < 0 or k > place:
                    raise InputError("A limited part stands before its signal: limit(G, ...)*u.")
                source, plain = _through(factor, self._through_plain(plain, source)), []
            elif k != place:
                plain.insert(0, (power, factor))
        return as_signal(self._through_plain(plain, source))

    def _through_plain(self, factors: list[tuple[int, Any]], source: Any) -> Any:
        system = super()._product(factors)
        if not isinstance(system, Expr):
            return _through(LimitedPart(system), source)
        if isinstance(source, list):
            return [combination([(system, as_signal(entry))]) for entry in _entries(source)]
        return combination([(system, as_signal(source))])

    def _power(self, base: Any, exponent: Any) -> Any:
        if not _holds([base, exponent], LinearForm | LimitedPart | Condition):
            return super()._power(base, exponent)
        return signal(statics.Operator((as_argument(base), as_argument(exponent)), "^"))

    def _call(self, node: tree.FunctionCall) -> Any:
        word = node.function
        if word in (*_COMPARISONS, "and", "or", "not", "if"):
            return self._logic(word, list(map(self.value, node.arguments)))
        if found := WORDS.find(word):
            return self._static(found, node)
        if folded(word) in FUNCTIONS and len(node.arguments) == 1 and not node.keywords:
            argument = self.value(node.arguments[0])
            if isinstance(argument, LinearForm):
                return signal(statics.Elementary((argument,), folded(word).replace("ln", "log")))
            return self._function(folded(word), argument)
        return super()._call(node)

    def _logic(self, word: str, values: list[Any]) -> Any:
        if word in _COMPARISONS:
            return Condition(tuple(map(as_argument, values)), word)
        conditions = values[:1] if word == "if" else values
        if not all(isinstance(value, Condition) for value in conditions):
            raise InputError(f"'{word}' needs a comparison, such as u > 0.")
        if word == "if":
            return signal(statics.Switch((values[0], *map(as_argument, values[1:]))))
        return Condition(tuple(values), word)

    def _static(self, word: str, node: tree.FunctionCall) -> Any:
        nodes, keywords = list(node.arguments), dict(node.keywords)
        mode = nodes.pop() if word == "limit" and len(nodes) == 4 else None
        if word == "limit" and mode is None:
            mode = keywords.pop("mode", None)
        if keywords:
            raise InputError(f"The arguments of {word} have no names.")
        values = list(map(self.value, nodes))
        acts_on_part = bool(values) and isinstance(values[0], System | LimitedPart)
        if word == "rate_limit":
            if not acts_on_part or len(values) != 3:
                raise InputError(
                    "Write it as rate_limit(G, fall, rise), where G is a lag or an integrator. For "
                    "a signal v, write rate_limit(1/(T*s + 1), fall, rise)*v with a short T."
                )
            return _limited(values, None, ("rateMin", "rateMax"))
        if word == "limit" and (mode or acts_on_part):
            if not (mode and acts_on_part and len(values) == 3):
                raise InputError(
                    f"Write limit(v, low, high) for a signal. For a system, write {_LIMITED}."
                )
            spelt = mode.value if isinstance(mode, tree.Text) else words_of(mode, "The mode")
            named = Choices(LIMIT_MODES).named(spelt, "limit mode")
            return _limited(values, named, ("yMin", "yMax"))
        arguments = [value if isinstance(value, list) else as_argument(value) for value in values]
        return signal(statics.CALLED[word].of(arguments))


def as_signal(value: Any) -> LinearForm:
    if isinstance(value, LinearForm):
        return value
    if isinstance(value, System | LimitedPart):
        raise InputError(_NO_SIGNAL)
    if isinstance(value, Condition):
        raise InputError("A comparison is no number. Write: if a > b then 1 else 0.")
    if isinstance(value, list):
        raise InputError("A list of signals is the input of a system, as in G*[a, b].")
    return constant(scalars.checked(as_scalar(value)))


def as_argument(value: Any) -> Value:
    return value if isinstance(value, Expr) else as_signal(value)


def call_words() -> Choices:
    """Return every name that starts a call in a diagram."""
    return calls.CONSTRUCTORS.beside(WORDS.names)


def _holds(value: Any, kind: Any) -> bool:
    if isinstance(value, list):
        return any(_holds(entry, kind) for entry in value)
    return isinstance(value, kind)


def is_constant_form(value: Any) -> bool:
    """Whether this is a static function of parameters alone."""
    return isinstance(value, LinearForm) and not any(
        isinstance(part, str | Passage) for part in walk(value)
    )


def _static_product(gain: Expr, factors: list[tuple[int, LinearForm]]) -> LinearForm:
    def joined(power: int) -> Value | None:
        found = tuple(factor for own, factor in factors if own == power)
        return statics.Operator(found, "*") if found[1:] else next(iter(found), None)

    above, below = joined(1), joined(-1)
    if above is None:
        return signal(statics.Operator((gain, below), "/"))
    if below is None:
        return combination([(gain, above)])
    return combination([(gain, statics.Operator((above, below), "/"))])


def _entries(source: Any) -> list[Any]:
    """A row and a column of signals are the same."""
    if not isinstance(source, list):
        return [source]
    return [entry for row in source for entry in _entries(row)]


def _through(part: LimitedPart, source: Any) -> LinearForm:
    system, inputs = finished(as_operand(part.system)), tuple(map(as_signal, _entries(source)))
    if len(inputs) != system.shape[1]:
        raise InputError(
            f"The system has {counted(system.shape[1], 'input')}, and is given "
            f"{counted(len(inputs), 'signal')}. Write several as a list, as in G*[a, b]."
        )
    return signal(Passage(replace(part, system=system), inputs))


def _limited(values: list[Any], mode: str | None, names: tuple[str, str]) -> LimitedPart:
    part, *bounds = values
    part = part if isinstance(part, LimitedPart) else LimitedPart(part)
    if names[0] in part.bounds:
        raise InputError("This part has such limits already.")
    if part.system.shape[0] != 1:
        raise InputError("A limited part has one output. Limit the signals one by one instead.")
    added = dict(zip(names, map(as_argument, bounds), strict=True))
    return LimitedPart(part.system, mode or part.mode, {**part.bounds, **added})
