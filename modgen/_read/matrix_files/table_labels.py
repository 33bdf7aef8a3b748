"""The names in a table of coefficients, and the units that go with them, as in ``Ts (ms)``."""

import re
from dataclasses import dataclass
from fractions import Fraction

from modgen._base.errors import InputError, quoted
from modgen._read.syntax.units import read_unit_of_number

_NAMES = {
    **dict.fromkeys(("sos", "sosmatrix", "sections"), "SOS"),
    **dict.fromkeys(("g", "scalevalues"), "G"),
    **dict.fromkeys(("taps", "tap", "h", "hn", "hk", "coefficient", "coefficients"), "taps"),
    **dict.fromkeys(("coef", "coeff", "coeffs"), "taps"),
    **dict.fromkeys(("ts", "sampleperiod", "sampletime", "samplingperiod", "samplingtime"), "Ts"),
    **dict.fromkeys(("fs", "samplerate", "samplingrate", "samplingfrequency"), "Fs"),
    **{name.lower(): name for name in ("Numerator", "Denominator", "num", "den")},
    **{name.lower(): name for name in ("zeros", "poles", "gain", "ABCD", "nx")},
}
_LETTERS = frozenset("ABCDEKMabcdezpk")  # their case counts
UNITS = {"Ts": "s", "Fs": "Hz"}
_UNITS_IN_WORDS = (
    (r"(?i)^in\s+", ""),
    *((f"(?i)^{word}", prefix) for word, prefix in (("milli", "m"), ("micro", "u"), ("nano", "n"))),
    *((f"(?i)^{word}", prefix) for word, prefix in (("kilo", "k"), ("mega", "M"))),
    (r"(?i:hertz|sps|(?:1|sa?|samples?)(?:/| per )s(?:ec|econd)?)$", "Hz"),
    (r"(?i:sec(?:ond)?s?)$|^S$", "s"),
)
# Per cent, a fixed-point format, a factor, or another order of the powers.
_SCALING = re.compile(r"%|\bQ\d|(?:^|\s)[x*/] ?\d|\d[e^]-?\d|ascending|rising", re.IGNORECASE)
_BEFORE_ADDITION = re.compile(r"\s*[(\[{]|\s*[/_,]\s*|\s+")
_LONGEST_LABEL = 200


@dataclass(frozen=True)
class _Label:
    name: str
    addition: str = ""  # a unit or a remark


def folded(title: str) -> str:
    return re.sub(r"[\W_]", "", re.sub(r"\s\(.*\)|\s\[.*\]", "", title[:_LONGEST_LABEL]))


def name_of(title: str) -> str | None:
    """Return the variable that a label or the title of a column stands for."""
    label = _label(title)
    return label.name if label else None


def changes_numbers(text: str) -> bool:
    """Whether numbers beside `text` do not mean what they would without it."""
    unit = _unit(text)
    return bool((unit and (unit[0] != 1 or unit[1] in ("Hz", "dB"))) or _SCALING.search(text))


def factor_of(title: str) -> Fraction:
    """Return what brings the numbers under `title` to seconds or Hz. No other unit is read."""
    label = _label(title)
    if label is None or label.addition in ("", "-") or name_of(label.addition) == label.name:
        return Fraction(1)
    unit = _unit(label.addition)
    if label.name in UNITS:
        if unit is None or unit[1] != UNITS[label.name] or label.addition in ("mhz", "MHZ"):
            choices = "s, ms, us or ns" if label.name == "Ts" else "Hz, kHz or MHz"
            raise InputError(
                f"In {quoted(title)}, {quoted(label.addition)} is no unit of {label.name}. "
                f"Write {choices}."
            )
        return unit[0]
    if label.addition != "1/s" and changes_numbers(label.addition):
        raise InputError(
            f"In {quoted(title)}, {quoted(label.addition)} is not read. Convert the numbers to "
            "plain ones, with roots in rad/s, and leave it out."
        )
    return Fraction(1)


def _label(title: str) -> _Label | None:
    title = title[:_LONGEST_LABEL]
    for parting in _BEFORE_ADDITION.finditer(title):
        name, addition = _name(title[: parting.start()]), title[parting.end() :].strip(")]}: ")
        is_remark = parting[0][:1].isspace() and parting[0][-1] in "(["
        if name and (is_remark or _unit(addition) or _SCALING.search(addition)):
            return _Label(name, addition)
    name = _name(title)
    return _Label(name) if name else None


def _name(title: str) -> str | None:
    word = folded(title)
    return word if word in _LETTERS else _NAMES.get(word.lower())


def _unit(text: str) -> tuple[Fraction, str] | None:
    text = text.strip("()[] ")
    for pattern, symbol in _UNITS_IN_WORDS:
        text = re.sub(pattern, symbol, text)
    return read_unit_of_number(text)
