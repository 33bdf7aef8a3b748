"""Tell which linear equations say something new. They come one by one, and each is sparse."""

import heapq
from collections.abc import Mapping

from modgen._system.numbers import Mpf, mp

type Row = Mapping[str, Mpf]  # the weight of each unknown

_CANCELLED = mp.mpf(10) ** -25  # of its terms: a smaller difference is 0


class Echelon:
    def __init__(self) -> None:
        self._rows: list[tuple[str, Row]] = []  # each solved for its pivot
        self._places: dict[str, int] = {}

    def add(self, row: Row, pivot: str | None = None) -> bool:
        """Keep the row if it is independent of those so far. It is best solved for `pivot`."""
        if not (left := self.reduced(row)):
            return False
        pivot = pivot if pivot in left else next(iter(left))
        assert pivot is not None
        weight = left.pop(pivot)
        self._places[pivot] = len(self._rows)
        self._rows.append((pivot, {name: -value / weight for name, value in left.items()}))
        return True

    def reduced(self, row: Row) -> dict[str, Mpf]:
        """Return what is left of a row once the others are put into it."""
        left = {name: weight for name, weight in row.items() if weight}
        pending = sorted(self._places[name] for name in left if name in self._places)
        while pending:
            pivot, solution = self._rows[heapq.heappop(pending)]
            if not (weight := left.pop(pivot, 0)):
                continue
            for name, value in solution.items():
                term, before = weight * value, left.pop(name, 0)
                if not before or abs(before + term) > _CANCELLED * abs(term):
                    left[name] = before + term
                if not before and name in self._places:
                    heapq.heappush(pending, self._places[name])
        return left
