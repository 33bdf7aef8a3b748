"""Characters from papers and word processors made plain, and those of engines fit to show."""

import re
import unicodedata
from collections.abc import Sequence

_GREEK_LOWER_CASE = dict(
    zip(
        "αβγδεζηθικλμνξοπρστυφχψω",
        re.findall(
            r"\w+",
            "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu "
            "nu xi omicron pi rho sigma tau upsilon phi chi psi omega",
        ),
        strict=True,
    )
)
_GREEK_NAMES = _GREEK_LOWER_CASE | {
    letter.upper(): name.capitalize() for letter, name in _GREEK_LOWER_CASE.items()
}
GREEK = "".join(_GREEK_NAMES)
SUPERSCRIPT_DIGITS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
SUBSCRIPT_DIGITS = "₀₁₂₃₄₅₆₇₈₉"
SUBSCRIPT_LETTERS = "ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ"

# The soft hyphen is left out on purpose: some PDF files yield it for a minus sign.
INVISIBLE = "\u200b\u200c\u200d\u200e\u200f\u202a\u202c\u2060\u2061\ufeff"
_LOOK_ALIKES = {
    "-": "\u2010\u2011\u2012\u2013\u2014\u2015\u2212\ufe63",
    "*": "×∗⨯✕",
    "·": "⋅∙•",
    "/": "÷∕⁄",
    "^": "ˆ",
    '"': "“”„‟″«»",
    "'": "‘’‚‛′",
    "Δ": "\u2206",
    "\n": "\r\x85\u2028\u2029",
    " ": "\t\v\f",
}
_PLAIN = {fancy: plain for plain, group in _LOOK_ALIKES.items() for fancy in group}
# The micro, ohm and Planck signs, and the variant forms of Greek letters.
_VARIANT_LETTERS = "\u00b5\u2126\u210eϵϑϰϱϕ"
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
_FORBIDDEN = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def normalize(text: str) -> tuple[str, Sequence[int]]:
    """Return `text` in plain characters, and the index that each of them has in `text`."""
    origins = [index for index, character in enumerate(text) if character not in INVISIBLE]
    plain = {character: _plain(character) for character in set(text)}
    return "".join(plain[text[index]] for index in origins), origins


def ascii_name(spelling: str) -> str:
    """Spell out Greek letters and subscripts: ``ω₀`` is omega0, and ``ωₙ`` is omega_n."""
    if spelling.isascii():
        return spelling
    spelling = re.sub(f"(?<![_{SUBSCRIPT_LETTERS}])(?=[{SUBSCRIPT_LETTERS}])", "_", spelling)
    return "".join(_GREEK_NAMES.get(c, c) for c in unicodedata.normalize("NFKC", spelling))


def _plain(character: str) -> str:
    if unicodedata.category(character) == "Zs":
        return " "
    full_width = "\uff01" <= character <= "\uff5e"
    from_equation_editor = "\U0001d400" <= character <= "\U0001d7ff"
    if full_width or from_equation_editor or character in _VARIANT_LETTERS:
        return unicodedata.normalize("NFKC", character)
    return _PLAIN.get(character, character)


def legible(text: str) -> str:
    """Drop terminal colours, and spell out the characters that no entity can stand for."""
    return _FORBIDDEN.sub(lambda match: ascii(match[0])[1:-1], _COLOUR_CODE.sub("", text))
