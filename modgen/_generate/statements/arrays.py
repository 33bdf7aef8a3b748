"""Write the long, regular equations of a delay line in array form."""

from collections.abc import Sequence

from modgen._generate.problem.naming import IndexedName
from modgen._generate.statements.expressions import Slice, Span, Vector, call, product
from modgen._system.graph.forms import LinearForm, Operand, signal
from modgen._system.numbers import ONE

_WRITTEN_OUT = 8  # terms or elements


def with_dot_product(form: LinearForm) -> LinearForm:
    """Join last terms such as taps[9]*x[1] + taps[8]*x[2] + ... into one product."""
    if len(form.terms) <= _WRITTEN_OUT:
        return form.mapped(lambda x: with_dot_product(x) if isinstance(x, LinearForm) else x)
    run = [(w, x) for w, x in form.terms if _is_element(getattr(w, "name", "")) and _is_element(x)]
    names = [(w.name, x) for w, x in run if isinstance(x, IndexedName)]
    kinds = {(w.array, x.array, w.subscripts[0] + x.subscripts[0]) for w, x in names}
    places = [x.subscripts[0] for _, x in names]
    is_last = tuple(run) == form.terms[len(form.terms) - len(run) :]
    if len(kinds) != 1 or not is_last or places != list(range(1, len(run) + 1)):
        return form
    ((weights, states, total),) = kinds
    taps = Slice(weights, (Span(total - 1, total - len(run)),))
    dot_product = product(taps, Slice(states, (Span(1, len(run)),)))
    return LinearForm((*form.terms[: -len(run)], (ONE, dot_product)))


def vector_of(items: Sequence[LinearForm]) -> Operand:
    """Return {a, b, c}, or cat(1, x[2:n], {c}) if all items but the last are elements of x."""
    first = items[0].terms[0][1] if len(items) > _WRITTEN_OUT and items[0].terms else None
    if isinstance(first, IndexedName):
        pairs = enumerate(items[:-1], 2)
        if all(item == signal(IndexedName(first.array, k)) for k, item in pairs):
            return call("cat", 1, Slice(first.array, (Span(2, len(items)),)), Vector((items[-1],)))
    return Vector(tuple(items))


def _is_element(name: object) -> bool:
    return isinstance(name, IndexedName) and len(name.subscripts) == 1
