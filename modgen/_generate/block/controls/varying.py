"""What changes during a simulation because a parameter is an input."""

from collections.abc import Collection, Iterable, Sequence

from sympy import Expr

from modgen._generate.block.discrete import Discrete
from modgen._generate.block.starts.model import Starts
from modgen._generate.cascade.bindings import Binding
from modgen._generate.problem.naming import declared_name


def varying_names(
    inputs: Collection[str], bindings: Sequence[Binding], discrete: Discrete | None, starts: Starts
) -> frozenset[str]:
    """Return the inputs, and the bindings and matrices that depend on them."""
    names: set[str] = set(inputs)
    count = 0
    while len(names) > count:
        count = len(names)
        names |= {b.name for b in bindings if depends_on(b.expressions, names)}
        matrices = discrete.matrices if discrete else ()
        for matrix in matrices:
            if isinstance(matrix.value, str):  # worked out from the matrices before it
                varies = any(earlier.name in names for earlier in matrices)
            else:
                varies = depends_on((entry for row in matrix.value for entry in row), names)
            if varies:
                names.add(matrix.name)
    if starts.solved and depends_on(starts.solved_entries, names):
        names.add(starts.solved[0])
    return frozenset(names)


def depends_on(expressions: Iterable[Expr], names: Collection[str]) -> bool:
    symbols = (s for expression in expressions for s in expression.free_symbols)
    return bool(names) and any(declared_name(s.name) in names for s in symbols)
