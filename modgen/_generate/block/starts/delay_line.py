"""Starts of an FIR filter, whose states are its past inputs. Their text has one length."""

from sympy import Expr

from modgen._generate.block.context import BuildContext
from modgen._generate.block.linear import LinearForm, combination, signal, times
from modgen._generate.block.starts.cases import ROUNDING
from modgen._generate.block.starts.model import Initialization, Starts, StartSignals, reaches
from modgen._generate.cascade.bindings import ArrayFormula
from modgen._generate.cascade.decomposition import Cascade
from modgen._generate.problem.naming import IndexedName, declared_name
from modgen._system.conditions import first_of, greater, nonzero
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


def delay_line_starts(cascade: Cascade, signals: StartSignals, context: BuildContext) -> Starts:
    """All past inputs move alike to reach the target, or the oldest if their weights cancel."""
    (section,), (u,), (target,) = cascade.sections, signals.inputs, signals.targets
    size, binder, taps = section.order, context.binder, _tap_array(cascade)

    def bound(name: str, value: Expr | ArrayFormula, description: str) -> Expr:
        return symbol(binder.bind(name, value, description))

    weights, direct = section.numerator[:size], sum(section.numerator[size:], ZERO)
    past, lever, free = ONE, ONE, f"ones({size})"
    if taps:
        length, uses = len(section.numerator), (section.numerator[0],)
        span = f"for i in {length - len(weights) + 1}:{length}"
        total, sizes = (
            ArrayFormula(f"sum({t} {span})", uses) for t in (f"{taps}[i]", f"abs({taps}[i])")
        )
        past = bound("tapsPast", total, "Sum of the weights of the past inputs")
        sizes = bound("tapsSize", sizes, "Sum of their magnitudes")
        adds_up = greater(abs(past), ROUNDING * sizes)
        acting = [k for k, weight in enumerate(weights) if evaluate(weight, context.values)]
        *others, last = range(len(weights)) if len(weights) <= _TAPS_TRIED else acting[:1] or [0]
        searched = [(k, nonzero(weights[k])) for k in others]
        lever = first_of([(past, adds_up), *((weights[k], c) for k, c in searched)], weights[last])
        counts = [(ONE * size, adds_up), *((ONE + k, c) for k, c in searched)]
        count = bound("nFree", first_of(counts, ONE + last), "Past inputs that move, oldest first")
        formula = ArrayFormula(
            f"{{if i <= {count} then 1 else 0 for i in 1:{size}}}", (count,), (size,)
        )
        free = binder.bind("xFree", formula, f"1 for each past input that moves to reach {target}")
        lever = bound("tapsFree", lever, "Sum of the weights of those")
    acts = nonzero(cascade.gain * lever)
    value = first_of([(1 / (cascade.gain * lever), acts)], ZERO)
    per_output = bound("xPerY", value, "Their change per unit of the output")
    at_rest = times(binder.real("dcGain", cascade.gain * (direct + past), "DC gain"), u)
    change = times(per_output, combination([(ONE, target), (-ONE, at_rest)]))
    filled = signal(f"fill({u}, {size})")

    def moved(place: int) -> LinearForm:
        share = symbol(IndexedName(free, place)) if taps else ONE
        return LinearForm(((ONE, u), (share, change)))

    output = Initialization(
        tuple(map(moved, range(1, size + 1))),
        checks=(reaches(at_rest, target, acts),),
        vector=LinearForm((*filled.terms, (symbol(free), change))),
    )
    return Starts(Initialization((signal(u),) * size, vector=filled), output, (at_rest,))
