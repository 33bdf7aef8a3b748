"""Texts that differ from a generated one in one number, sign, index or operand."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from benchmarks.mutation.statements import Statement, statements_of

_BEFORE_A_SIGN = ("(", "[", "{", ",", ";", "=", ":=", ":", "<", ">", "<=", "then", "else")


@dataclass(frozen=True)
class Mutant:
    text: str  # before the change
    statements: tuple[Statement, ...]  # all of that text
    statement: Statement
    place: int  # of the token that changes
    kind: str
    new: str

    @property
    def old(self) -> str:
        return self.statement.words[self.place]

    @property
    def mutated(self) -> str:
        start = self.statement.tokens[self.place].start
        return self.text[:start] + self.new + self.text[start + len(self.old) :]

    @property
    def region(self) -> str:
        statement = self.statement
        if statement.function:
            return "shared functions"
        if statement.words[0] == "assert":
            return "assertions"
        if not statement.section.endswith("equation"):
            return "declarations"
        is_start = any("Init." in code for code in (*statement.heads, statement.code))
        return "starts" if is_start else "equations"

    def __str__(self) -> str:
        start = self.statement.tokens[self.place].start
        end = start + len(self.old)
        before, after = self.text[:start].rpartition("\n")[2], self.text[end:].partition("\n")[0]
        after = after.partition('"')[0]
        return f"{before.lstrip()[-45:]}«{self.old} → {self.new}»{after[:25]}".rstrip()


@dataclass(frozen=True)
class _Variable:
    shape: tuple[str, ...]
    is_parameter: bool
    start: int  # of its declaration


def mutants_of(text: str, seed: int) -> Iterator[Mutant]:
    """Yield one mutant for each token that can change. Sizes and the left sides stay."""
    statements = tuple(statements_of(text))
    for statement in statements:
        if not (statement.declared or statement.words[0] == "extends") and (
            statement.section in ("public", "protected")
        ):
            continue
        variables = _variables([s for s in statements if s.function == statement.function])
        for place in range(1, len(statement.tokens)):
            if _is_value(statement, place):
                chance = random.Random(f"{seed} {statement.code} {place}")
                for kind, new in _change(statement, place, variables, chance):
                    yield Mutant(text, statements, statement, place, kind, new)


def _variables(statements: Sequence[Statement]) -> dict[str, _Variable]:
    found = {}
    for statement in statements:
        name, words = statement.declared, statement.words
        if name and any("Real" in w or ".SI." in w for w in words[: words.index(name)]):
            owner = (f"{name}[",)
            sizes = " ".join(t.text for t in statement.tokens if t.owners == owner)
            shape = tuple(sizes.split(" , ")) if sizes else ()
            is_parameter = words[0] in ("parameter", "constant")
            found[name] = _Variable(shape, is_parameter, statement.tokens[0].start)
    return found


def _is_value(statement: Statement, place: int) -> bool:
    token, words = statement.tokens[place], statement.words
    if any(owner in ("zeros(", "size(", "identity(") for owner in token.owners):
        return False
    if words[place + 1 : place + 2] == ["="] and token.owners:
        return False  # the name of an attribute
    if statement.equals is not None and place > statement.equals:
        return True
    if statement.declared:
        return token.owners[:1] not in ((), (f"{statement.declared}[",))
    return statement.equals is None


def _change(
    statement: Statement, place: int, variables: dict[str, _Variable], chance: random.Random
) -> Iterator[tuple[str, str]]:
    token, words = statement.tokens[place], statement.words
    word, array = token.text, variables.get(token.owners[-1][:-1]) if token.owners else None
    if ":" in words[place - 1 : place + 2] and words[0] != "for":
        return  # a range that is a size
    if word.isdigit() and array and token.owners[-1].endswith("["):
        size = array.shape[int(words[place - 1] == ",")]
        count = int(size) if size.isdigit() else 0
        if others := [k for k in range(1, count + 1) if k != int(word)]:
            yield "index", str(chance.choice(others))
    elif word[0].isdigit():
        yield "number", str(int(word) + 1) if word.isdigit() else f"{1.01 * float(word):.16g}"
    elif word in "+-":
        yield "sign", "-" if word == "+" else "" if words[place - 1] in _BEFORE_A_SIGN else "+"
    elif word in variables and token.owners[-1:] not in (("pre(",), ("previous(",), ("der(",)):
        own = variables[word]
        names = [
            name
            for name, other in variables.items()
            if name != word
            and (other.shape, other.is_parameter) == (own.shape, own.is_parameter)
            and other.start < statement.tokens[0].start
            and name not in (words[0], "y")
        ]
        if names:
            yield "operand", chance.choice(names)
