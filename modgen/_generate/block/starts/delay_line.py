"""Starts of an FIR filter, whose states are its past inputs. Their text has one length."""

from sympy import Expr

from modgen._generate.block.context import BuildContext
from modgen._generate.block.starts.cases import ROUNDING
from modgen._generate.block.starts.model import Initialization, StartRequest, Starts, reaches
from modgen._generate.cascade.bindings import ArrayFormula
from modgen._generate.cascade.decomposition import Cascade
from modgen._generate.problem.naming import IndexedName, declared_name
from modgen._generate.statements.expressions import Comprehension, Span, call, product
from modgen._system.conditions import at_most, first_of, greater, nonzero
from modgen._system.graph.forms import LinearForm, Operand, difference, signal, times, total
from modgen._system.numbers import ONE, ZERO, evaluate, symbol

_TAPS_TRIED = 8  # taps, up to which the block looks for the oldest that is not 0


def has_plain_taps(cascade: Cascade) -> bool:
    """Whether a delay line has its weights in an array, or is a delay and nothing else."""
    (section,) = cascade.sections
    return section.denominator[-1] == 1 and (section.numerator == (1,) or bool(_tap_array(cascade)))


def _tap_array(cascade: Cascade) -> str | None:
    """Return the array that holds the weights of a delay line, if one does."""
    first = cascade.sections[0].numerator[0]
    is_element = first.is_Symbol and isinstance(first.name, IndexedName)
    return declared_name(first.name) if is_element else None


def delay_line_starts(cascade: Cascade, request: StartRequest, context: BuildContext) -> Starts:
    """All past inputs move alike to reach the target, or the oldest if their weights cancel."""
    (section,), (u,), (target,) = cascade.sections, request.inputs, request.targets
    size, binder, taps = section.order, context.binder, _tap_array(cascade)

    def bound(name: str, value: Expr | ArrayFormula, description: str) -> Expr:
        return symbol(binder.bind(name, value, description))

    weights, direct = section.numerator[:size], sum(section.numerator[size:], ZERO)
    past, moving = ONE, ONE
    free: Operand = call("ones", size)
    if taps:
        index, length = binder.names.fresh("i"), len(section.numerator)
        tap, span = IndexedName(taps, index), Span(length - len(weights) + 1, length)
        plain, sizes = (
            ArrayFormula(Comprehension(term, index, span, is_summed=True))
            for term in (tap, call("abs", tap))
        )
        past = bound("tapsPast", plain, "Sum of the weights of the past inputs")
        sizes = bound("tapsSize", sizes, "Sum of the magnitudes of those weights")
        adds_up = greater(abs(past), ROUNDING * sizes)
        acting = [k for k, weight in enumerate(weights) if evaluate(weight, context.values)]
        *others, last = range(len(weights)) if len(weights) <= _TAPS_TRIED else acting[:1] or [0]
        searched = [(k, nonzero(weights[k])) for k in others]
        moving = first_of([(past, adds_up), *((weights[k], c) for k, c in searched)], weights[last])
        counts = [(ONE * size, adds_up), *((ONE + k, c) for k, c in searched)]
        count = bound("nFree", first_of(counts, ONE + last), "Past inputs that move, oldest first")
        moves = first_of([(ONE, at_most(symbol(index), count))], ZERO)
        description = f"1 for each past input that moves to reach {target}"
        free = binder.formula(
            "xFree", Comprehension(moves, index, Span(1, size)), (size,), description
        )
        moving = bound("tapsFree", moving, "Sum of the weights of the past inputs that move")
    acts = nonzero(cascade.gain * moving)
    value = first_of([(1 / (cascade.gain * moving), acts)], ZERO)
    per_output = bound("xPerY", value, "Change of those inputs per unit of the output")
    at_rest = times(binder.real("dcGain", cascade.gain * (direct + past), "DC gain"), u)
    change = times(per_output, difference(target, at_rest))
    filled = signal(call("fill", u, size))

    def moved(place: int) -> LinearForm:
        share = symbol(IndexedName(free, place)) if isinstance(free, str) else ONE
        return LinearForm(((ONE, u), (share, change)))

    output = Initialization(
        tuple(map(moved, range(1, size + 1))),
        checks=(reaches(at_rest, target, acts),),
        vector=total(filled, product(free, change)),
    )
    return Starts(Initialization((signal(u),) * size, vector=filled), output, (at_rest,))
