"""Expressions as trees. A node is a tuple of its operator and its operands."""

from collections.abc import Sequence
from typing import Any

type Node = tuple[Any, ...]

_LEVELS = (
    (":",),
    ("or",),
    ("and",),
    ("<", "<=", ">", ">=", "==", "<>"),
    ("+", "-"),
    ("*", "/"),
    ("^",),
)


class Parser:
    def __init__(self, words: Sequence[str]) -> None:
        self._left = list(reversed(words))

    def takes(self, *words: str) -> str | None:
        return self._left.pop() if self._left and self._left[-1] in words else None

    def expression(self) -> Node:
        if not self.takes("if", "elseif"):
            return self._operation(0)
        condition = self.expression()
        self.takes("then")
        chosen = self.expression()
        self.takes("else")
        return "if", condition, chosen, self.expression()

    def _operation(self, level: int) -> Node:
        if level == len(_LEVELS):
            return self._primary()
        if "<" in _LEVELS[level] and self.takes("not"):
            return "not", self._operation(level)
        if "-" in _LEVELS[level] and self.takes("-"):
            node: Node = "minus", self._operation(level + 1)
        else:
            node = self._operation(level + 1)
        while operator := self.takes(*_LEVELS[level]):
            node = operator, node, self._operation(level + 1)
        return node

    def _primary(self) -> Node:
        word = self._left.pop()
        if word == "(":
            return self._list(")")[0]
        if word == "{":
            items = self._list("}")
            return items[0] if items[0][0] == "for" else ("array", *items)
        if word == "[":
            rows = [self._list(";", "]", keep=True)]
            while self.takes(";", "]") == ";":
                rows.append(self._list(";", "]", keep=True))
            return "matrix", *rows
        if word[0].isdigit():
            return "number", word
        node: Node = "name", word
        if self.takes("["):
            node = "index", node, *self._list("]")
        return ("call", node, *self._list(")")) if self.takes("(") else node

    def _list(self, *ends: str, keep: bool = False) -> tuple[Node, ...]:
        """A string has left no token, so an item may be empty."""
        items = []
        while self._left[-1] not in ends:
            if self.takes(",", "each", "final"):
                continue
            item = ("all",) if self.takes(":") else self.expression()
            if self.takes("=") and self._left[-1] not in (",", *ends):
                item = "named", item[1], self.expression()
            elif self.takes("for"):
                item = "for", item, self._left.pop(), self.takes("in") and self.expression()
            items.append(item)
        if not keep:
            self._left.pop()
        return tuple(items)
