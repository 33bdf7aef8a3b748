"""Make an engine's output fit for XML and HTML."""

import re

_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
_FORBIDDEN = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def legible(text: str) -> str:
    """Drop terminal colours, and spell out the characters that no entity can stand for."""
    return _FORBIDDEN.sub(lambda match: ascii(match[0])[1:-1], _COLOUR_CODE.sub("", text))
