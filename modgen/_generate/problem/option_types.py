"""Check what only Python can get wrong about options, and the characters of descriptions."""

import math
import numbers
import re
from collections.abc import Mapping
from typing import cast

from modgen._base.errors import InputError
from modgen._base.options import Options

# Control characters but tab and line ends, and the halves that undecodable bytes turn into.
_UNLOADABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff]")


def check_options(options: Options) -> None:
    _check_texts(
        {name: getattr(options, name) for name in ("name", "description", "method", "extends")}
    )
    if not isinstance(options.init, str):
        raise _wrong_type("init", "text", options.init)
    for name in ("msl", "clocked", "allow_unstable", "rate_limit", "bypass", "reset", "enable"):
        value = getattr(options, name)
        if hasattr(value, "__len__") or value not in (True, False, None):
            raise _wrong_type(name, "True or False", value)
    for key, signal in options.signals.items():
        _check_texts({f"The {field} of {key}": text for field, text in vars(signal).items()})
    for name, given in options.parameters.items():
        _check_texts(
            {f"The unit of {name}": given.unit, f"The description of {name}": given.description}
        )
        for bound in (given.min, given.max):
            if bound is not None and not _is_finite(bound):
                raise _wrong_type(f"The range of {name}", "finite numbers", bound)


def _is_finite(value: object) -> bool:
    try:
        is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
        return is_real and math.isfinite(cast(float, value))
    except OverflowError, TypeError:
        return False


def _check_texts(texts: Mapping[str, object]) -> None:
    for what, text in texts.items():
        if text is None:
            continue
        if not isinstance(text, str):
            raise _wrong_type(what, "text", text)
        if found := _UNLOADABLE.search(text):
            raise InputError(
                f"{what} holds the character U+{ord(found[0]):04X}, which has no place in a "
                "Modelica file."
            )


def _wrong_type(what: str, expected: str, value: object) -> InputError:
    return InputError(f"{what} must be {expected}, not this {type(value).__name__}.")
