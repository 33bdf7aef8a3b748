"""Match the words that users type, whatever their case, spaces, underscores and hyphens."""

import re
from collections.abc import Iterable, Mapping

from modgen._base.errors import InputError, did_you_mean


def folded(spelling: str) -> str:
    """Return what all spellings of one word have in common."""
    return re.sub(r"[\s_-]", "", spelling).lower()


class Choices:
    """The proper names of one kind of thing. `aliases` maps other names to proper ones."""

    def __init__(self, names: Iterable[str], aliases: Mapping[str, str] | None = None) -> None:
        self.names = tuple(names)
        spellings = {**(aliases or {}), **{name: name for name in self.names}}
        self._by_spelling = {folded(spelling): name for spelling, name in spellings.items()}

    def beside(self, names: Iterable[str]) -> Choices:
        """Return these choices and some more."""
        return Choices((*self.names, *names), self._by_spelling)

    def find(self, spelling: str) -> str | None:
        """Return the proper name, or None."""
        return self._by_spelling.get(folded(spelling))

    def named(self, spelling: str, kind: str) -> str:
        """Return the proper name, or refuse the spelling as no `kind`, such as "method"."""
        name = self.find(spelling)
        if name is None:
            hint = did_you_mean(spelling, self.names)
            raise InputError(f"{spelling[:40]!r} is no {kind}. {hint}")
        return name
