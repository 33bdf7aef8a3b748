"""Why a mutant behaves as its block does. The rules are model-labelled.

Each looks only at the mutated place and the text around it, and none knows whether the mutant
survived. Most of them hold only where Z3 proves them.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

from benchmarks.mutation.expressions import Parser
from benchmarks.mutation.mutants import Mutant
from benchmarks.mutation.outline import outline_of
from benchmarks.mutation.proofs import behave_alike
from benchmarks.mutation.statements import statements_of, words_of

# These mutants are not equivalent. They differ only by what the manual leaves open.
MARGIN = "Only the width of a margin for rounding changes"
BAND = "The rate differs only while v is within limitBand of a limit"
SCALE = "Only the scale of a section's states changes, once it is retuned to a root at the origin"
DIVISION = "A division by 0 whose result no output uses. OpenModelica skips it, or takes 0/0 as 0"
ROUNDING = "Only the rounding of a shared function changes: its pivots, halvings or first guess"
SINGULAR = "Only the refusal of a singular matrix changes, for which there is no reference"
PERIOD = "Only the refusal of a sample period of 0 or less changes, which no engine survives"
TOLERATED = (MARGIN, BAND, SCALE, DIVISION, ROUNDING, SINGULAR, PERIOD)
_MARGINS = re.compile(r"\b1e-(9|13)\b")
_RULES: dict[str, Callable[[Mutant], object]] = {}


def reason_for(mutant: Mutant) -> str | None:
    return next((reason for reason, applies in _RULES.items() if applies(mutant)), None)


def _rule(reason: str) -> Callable[[Callable[[Mutant], object]], Callable[[Mutant], object]]:
    return lambda applies: _RULES.setdefault(reason, applies)


def _attribute(mutant: Mutant) -> str | None:
    statement = mutant.statement
    if not statement.declared or mutant.place > (statement.equals or len(statement.words)):
        return None
    return re.findall(r"(\w+) =", " ".join(statement.words[: mutant.place]))[-1]


@_rule("A nominal value only scales the solver's error")
def _nominal(mutant: Mutant) -> bool:
    is_nominal = _attribute(mutant) == "nominal" or mutant.statement.declared == "u_nominal"
    return is_nominal and mutant.new != "y_start"  # which is 0, and so no scale


@_rule("min and max only make a tool warn")
def _bound(mutant: Mutant) -> bool:
    return _attribute(mutant) in ("min", "max")


@lru_cache(8)
def _is_proven(mutant: Mutant, in_every_state: bool = True) -> bool:
    if mutant.statement.function:
        return False
    old, new = outline_of(mutant.statements), outline_of(statements_of(mutant.mutated))
    return behave_alike(old, new, in_every_state)


@_rule(PERIOD)
def _period(mutant: Mutant) -> bool:
    return (
        mutant.statement.code.startswith("assert ( samplePeriod > 0") and mutant.kind == "operand"
    )


@_rule("The assertions together refuse the same values as before")
def _same_refusals(mutant: Mutant) -> bool:
    return mutant.region == "assertions" and _is_proven(mutant)


@_rule("A start value that is overwritten before it is read")
def _unused_start(mutant: Mutant) -> bool:
    return _attribute(mutant) == "start" and _is_proven(mutant)


@_rule("Any value would do: only refused values reach the place, or its result is not used")
def _dead_place(mutant: Mutant) -> bool:
    is_value = mutant.kind in ("number", "operand") and mutant.statement.words[mutant.place + 1 :][
        :1
    ] != ["["]
    return is_value and _is_proven(mutant) and _is_proven(replace(mutant, new="anyValue"))


@_rule("The condition decides as before, wherever its branches differ and are used")
def _same_decision(mutant: Mutant) -> bool:
    words = mutant.statement.words
    keywords = [word for word in words[: mutant.place] if word in ("if", "elseif", "then", "else")]
    is_boolean = "=" in words and any(word in ("and", "or") for word in words) and "if" not in words
    return (is_boolean or keywords[-1:] in (["if"], ["elseif"])) and _is_proven(mutant)


@_rule("Wherever it is used, the new term equals the old, or only its sign counts and that stays")
def _same_value(mutant: Mutant) -> bool:
    return _is_proven(mutant)


@_rule("It sets another state only where no state acts on y: at a gain of 0, or in a bypass")
def _idle_state(mutant: Mutant) -> bool:
    return _is_proven(mutant, in_every_state=False)


@_rule(MARGIN)
def _margin(mutant: Mutant) -> bool:
    """With each margin taken as 0, the two are alike. No margin may turn negative, though."""
    words, place = mutant.statement.words, mutant.place
    if mutant.statement.function:
        return False
    if re.fullmatch(r"1e-\d+", mutant.old):
        return bool({"<=", ">"} & set(words[:place]))
    is_negated = mutant.kind == "sign" and re.fullmatch(r"1e-\d+|abs", words[place + 1])
    if is_negated or not _MARGINS.search(mutant.text):
        return False
    texts = (_MARGINS.sub("0", text) for text in (mutant.text, mutant.mutated))
    old, new = (outline_of(statements_of(text)) for text in texts)
    return behave_alike(old, new, in_every_state=False)


@_rule(BAND)
def _band(mutant: Mutant) -> bool:
    names = " ".join([mutant.statement.declared or "", *mutant.statement.words])
    if not (found := re.search(r"\b(?:band|yRange|atMin|atMax|share)(_\w+)?\b", names)):
        return False
    v, band = (name + (found[1] or "") for name in ("v", "band"))  # A diagram's part adds its name.
    low, high = (re.findall(rf"\({v} {sign} (\w+) or", mutant.text) for sign in ("<=", ">="))
    low, high = (low[0], high[0]) if found[1] and low and high else ("yMin", "yMax")
    # The two may remember other things, so each gets unknowns for what it has seen before.
    old, new = (
        outline_of(statements_of(re.sub(r"pre\((atM\w+)\)", rf"({own}\1 > 0)", text)))
        for own, text in (("old", mutant.text), ("new", mutant.mutated))
    )
    outside = f"({v} <= {low} or {v} >= {low} + {band}) and {high} > {low} and {band} > 1e-15"
    outside += f" and ({v} >= {high} or {v} <= {high} - {band})"
    return behave_alike(old, new, where=Parser(words_of(outside)).expression())


@_rule(SCALE)
def _scale(mutant: Mutant) -> bool:
    """A scale such as b1 is a coefficient of the section. Only where that is 0 is it chosen."""
    name = mutant.statement.declared or ""
    if mutant.statement.section != "protected" or not re.fullmatch(r"[abw]\d+", name):
        return False
    old = outline_of(mutant.statements)
    binding, new = old.declarations[name].binding, outline_of(statements_of(mutant.mutated))
    return bool(binding and binding[0] == "if" and behave_alike(old, new, where=binding[1]))


@_rule(DIVISION)
def _unused_division(mutant: Mutant) -> bool:
    if mutant.statement.function:
        return False
    old, new = outline_of(mutant.statements), outline_of(statements_of(mutant.mutated))
    return behave_alike(old, replace(new, may_divide_by_zero=True), in_every_state=False)


@_rule("cosh is even, and the two roots are reciprocals")
def _other_root(mutant: Mutant) -> bool:
    before = " ".join(mutant.statement.words[: mutant.place + 2])
    return before.endswith("cosh ( log ( level + sqrt")


@_rule(ROUNDING)
def _rounding(mutant: Mutant) -> bool:
    """The 24 square roots that follow the first modulus shrink a change in it to about 1e-8."""
    statement = mutant.statement
    is_pivot_test = statement.code.startswith("if i > k and") and mutant.place > 4
    is_guess = statement.code == "k := 4 * exp ( logSize )" and mutant.old == "4"
    is_halving = "halvings" in statement.words[:3] and statement.words[0] != "S"
    return bool(statement.function) and (is_pivot_test or is_guess or is_halving)


@_rule(SINGULAR)
def _singular(mutant: Mutant) -> bool:
    words = mutant.statement.words
    is_guard = words[:3] == ["factor", ":=", "if"] and words[mutant.place - 1] == "else"
    return mutant.statement.function == "matrixInverse" and ("smallest" in words[:3] or is_guard)


@_rule("The search for a pivot skips the first row, which is never below the diagonal")
def _first_row(mutant: Mutant) -> bool:
    if mutant.statement.words[:4] != ["for", "i", "in", "1"] or mutant.place != 3:
        return False
    following = mutant.statements[mutant.statements.index(mutant.statement) + 1]
    return following.code.startswith("if i > k and")


@_rule("One more round of an iteration that has converged, or that does nothing")
def _longer_iteration(mutant: Mutant) -> bool:
    statement = mutant.statement
    if statement.words[0] != "for" or mutant.place != len(statement.words) - 1:
        return False
    body = [s for s in mutant.statements if s.function == statement.function and s is not statement]
    counter = statement.words[1]
    inner = [s for s in body if statement.code in s.heads and s.words[0] != "if"]
    has_inverse = any(s.code == statement.code for s in body)  # The two must take as many steps.
    return int(mutant.old) > 10 and not has_inverse and all(counter not in s.words for s in inner)


@_rule("The last term of the exponential's series, which is below rounding")
def _last_term(mutant: Mutant) -> bool:
    ends = (("E := S / 12", "12"), ("for n in 11 : - 1 : 1", "11"))
    return (mutant.statement.code, mutant.old) in ends
