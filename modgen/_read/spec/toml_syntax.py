"""Parse TOML, and explain the syntax errors that people usually make."""

import math
import re
import tomllib
import unicodedata
from pathlib import Path

from modgen._base.errors import InputError, quoted
from modgen._read.spec.toml_positions import TOKEN

_ERROR_PLACE = re.compile(r" \(at (?:line (\d+), column (\d+)|end of document)\)$")
_EXAMINED_CHARACTERS = 2000
_BARE_VALUE = r"(?:true|false|[+-]?(?:inf|nan|\d[\d_]*(?:\.\d[\d_]*)?(?:[eE][+-]?\d+)?))"

# Searched in order in the faulty line, with its strings emptied and its comment removed.
_HINTS = (
    (r"[“”„‟‘’‚«»″]", 'Use straight quotes ("), not typographic ones.'),
    (r"\bsource\s*=\s*[^\s\"]", 'Put the source in quotes: source = "1/(s+1)".'),
    (r"=\s*[+-]?[\d.]+,\d", "Write decimals with a point, not a comma: 0.5."),
    (r"=\s*[−–—]", "Write a minus sign as a plain hyphen: -1."),
    (r"=\s*(?:True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[+-]?(?:\.\d|\d+\.\s*(?:[,}]|$))", "Write a digit on each side of the point: 0.5, 2.0."),
    (r"^\s*```", "Remove the lines of ``` around the pasted text."),
    (r"^\s*(?://|;|%)", "Start a comment with #."),
    (
        r"=\s*\[[^\]]*(?:;|\d\s+[-\d])",
        'Put a MATLAB-style matrix in quotes: "[0 1; -2 -3]".',
    ),
    (
        rf"=\s*(?!{_BARE_VALUE}\s*(?:[,}}]|$))[^\s\"\[{{]",
        'Put text, and a number with a unit, in quotes: "10 ms".',
    ),
    (r"\{[^}]*$|,\s*\}", "A table in { } stands on one line, with no comma after its last item."),
    (r"^\s*\w+\s*:", "Write key = value."),
    (r"^[^=]*[^\x00-\x7f]", "Put a key with letters other than A to Z in quotes."),
)


def parse_toml(text: str, path: Path) -> dict[str, object]:
    try:
        return tomllib.loads(text, parse_float=_parse_float)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(str(error), text, path)) from None


def _parse_float(text: str) -> float:
    """Return NaN, which is refused later, for a number that would be read as 0 or as infinite."""
    number = float(text)
    is_lost = number == 0 and re.search("[1-9]", text.lower().partition("e")[0])
    overflows = math.isinf(number) and "inf" not in text
    return math.nan if is_lost or overflows else number


def _explain(message: str, text: str, path: Path) -> str:
    lines = text.rstrip("\n").split("\n")
    place = _ERROR_PLACE.search(message)
    number = min(int(place[1]), len(lines)) if place and place[1] else _last_token_line(text)
    reason = message[: place.start()] if place else message
    line = lines[number - 1][:_EXAMINED_CHARACTERS]
    return (
        f"{path}, line {number}: {quoted(line.strip())} is not valid TOML ({reason[:200]}). "
        f"{_hint(reason, line)}"
    ).rstrip()


def _last_token_line(text: str) -> int:
    """Return the line where the last token starts, such as a string that is never closed."""
    start = max((token.start() for token in TOKEN.finditer(text) if token[0] != "\n"), default=0)
    return text.count("\n", 0, start) + 1


def _hint(reason: str, line: str) -> str:
    if re.search("twice|overwrite|Duplicate|redefine|immutable", reason):
        return "Each key and each table may be given only once."
    if "\\" in line and re.search("escape|hex", reason, re.IGNORECASE):
        return "Double each backslash, or put the text in 'single quotes'."
    code = TOKEN.sub(_without_content, line)
    for character in code:
        if character != "\t" and not character.isprintable():
            name = unicodedata.name(character, "control character").lower()
            return f"Remove the invisible {name} (U+{ord(character):04X})."
    return next((hint for pattern, hint in _HINTS if re.search(pattern, code)), "")


def _without_content(token: re.Match[str]) -> str:
    return {"#": "", '"': '""', "'": '""'}.get(token[0][0], token[0])
