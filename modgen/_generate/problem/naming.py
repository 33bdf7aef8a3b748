"""Names: those that a block keeps for itself, fresh ones, and those of array elements."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import product

from modgen._base.names import KEYWORDS

# The block's public names, its classes, and the built-in names that its text relies on.
_OWN = """
    u y x init x_start y_start stateSelect samplePeriod startTime f_prewarp
    Init RealInput RealOutput ellipticRoots matrixExponential matrixInverse
    CascadeStart solveInOrder
    Common Modelica Real Integer Boolean String StateSelect Clock time pi
    nin nout sampleTrigger firstTrigger
    abs sqrt exp log sin cos tan asin acos atan sinh cosh tanh min max size
    zeros ones identity assert pre previous sample hold initial integer
    BooleanInput
"""
RESERVED = frozenset(_OWN.split()) | KEYWORDS


class Names:
    """Hands out names, adding underscores until they are free."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(taken) | RESERVED
        self._suffix = ""

    @contextmanager
    def suffixed(self, suffix: str) -> Iterator[None]:
        """Mark the names of one part of a connection or a diagram."""
        outer, self._suffix = self._suffix, suffix + self._suffix
        try:
            yield
        finally:
            self._suffix = outer

    def spelling(self, name: str) -> str:
        """Return the name that `fresh` would hand out."""
        name += self._suffix
        while name in self._taken:
            name += "_"
        return name

    def fresh(self, name: str) -> str:
        self._taken.add(name := self.spelling(name))
        return name


class IndexedName(str):
    """The name of an array element, such as w[2] or roots[i,1], which remembers its parts."""

    array: str
    subscripts: tuple[int | str, ...]

    def __new__(cls, array: str, *subscripts: int | str) -> IndexedName:
        name = super().__new__(cls, f"{array}[{','.join(map(str, subscripts))}]")
        name.array, name.subscripts = array, subscripts
        return name


def declared_name(name: str) -> str:
    """Return the array of an element, and a scalar itself."""
    return name.array if isinstance(name, IndexedName) else name


def subscripts_of(name: str) -> tuple[int | str, ...]:
    return name.subscripts if isinstance(name, IndexedName) else ()


@lru_cache(maxsize=64)
def element_names(name: str, shape: tuple[int, ...]) -> tuple[str, ...]:
    """List the elements row by row. A scalar is its own only element."""
    places = product(*(range(1, size + 1) for size in shape))
    return tuple(IndexedName(name, *place) for place in places) if shape else (name,)
