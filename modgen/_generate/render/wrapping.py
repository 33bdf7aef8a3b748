"""Break long lines of Modelica, never inside a string."""

import re
import textwrap
from itertools import pairwise

WIDTH = 99

_STATEMENT_LINE = re.compile(r'(?:"(?:[^"\\]|\\.)*"|//[^\n]*|[^"\n])*\n', re.DOTALL)
_WORD = re.compile(r'"(?:[^"\\]|\\.)*"|\s+|\w+(?:\.\w*)?(?:(?<=\de)-\d+)?|.', re.DOTALL)
# A line breaks at its loosest operators, outside as many brackets as it can.
_BEFORE = {"for": 1, "elseif": 3, "else": 3, "then": 4, "or": 5, "and": 6, "<": 7, "+": 8, "-": 8}
_AFTER = {";": 0, ",": 2}
_PRODUCT = 9
_DESCRIPTION, _EQUALS = (-1, 0), (1000, 0)

# Where a line may begin, and the depth and rank of that place.
type _Break = tuple[int, tuple[int, int]]


def wrap_lines(text: str) -> str:
    return "".join(
        line if len(line) <= WIDTH + 1 or "\n" in line[:-1] else _broken(line[:-1])
        for line in _STATEMENT_LINE.findall(text)
    )


def _broken(line: str) -> str:
    body = line.lstrip(" ")
    indent = line[: len(line) - len(body)]
    if body.startswith("//"):
        lines = textwrap.wrap(
            body, WIDTH, initial_indent=indent, subsequent_indent=f"{indent}//   ",
            break_on_hyphens=False,
        )  # fmt: skip
        return "\n".join(lines) + "\n"
    return "\n".join(_laid_out(body, 0, len(body), _breaks(body), indent, indent + "  ")) + "\n"


def _laid_out(
    text: str, start: int, end: int, breaks: list[_Break], prefix: str, indent: str
) -> list[str]:
    """Lay out a part of `text`. Its first line has the `prefix`, and the others the `indent`."""
    if not breaks or len(prefix + text[start:end].rstrip()) <= WIDTH:
        return [prefix + text[start:end].rstrip()]
    loosest = min(rank for _, rank in breaks)
    cuts = [k for k, (_, rank) in enumerate(breaks) if rank == loosest]
    is_chain = loosest[1] == _BEFORE["else"]  # whose branches get a line each
    lines: list[str] = []
    has_room = False
    for first, last in pairwise([-1, *cuts, len(breaks)]):
        left = breaks[first][0] if first >= 0 else start
        right = breaks[last][0] if last < len(breaks) else end
        if has_room and len(lines[-1] + text[left:right].rstrip()) <= WIDTH:
            lines[-1] += text[left:right]
            continue
        deeper = indent + "  " * bool(lines or is_chain)
        own = _laid_out(
            text, left, right, breaks[first + 1 : last], indent if lines else prefix, deeper
        )
        has_room = (len(own) == 1 and not is_chain) or loosest == _DESCRIPTION
        own[-1] += " " * (text[right - 1] == " ")
        lines += own
    return [line.rstrip() for line in lines]


def _breaks(body: str) -> list[_Break]:
    breaks, depth, previous, spaced = [], 0, "", False
    for match in _WORD.finditer(body):
        token = match.group()
        if token.isspace():
            spaced = True
            continue
        if spaced and token[0] == '"':
            breaks.append((match.start(), _DESCRIPTION))
        elif spaced and (rank := _BEFORE.get(token, _AFTER.get(previous))) is not None:
            breaks.append((match.start(), (depth, rank)))
        elif spaced and previous == "=":
            breaks.append((match.start(), _EQUALS))
        elif token in "*/" and not spaced and previous != ".":
            breaks.append((match.start(), (depth + 2, _PRODUCT)))
        depth += (token in "([{") - (token in ")]}")
        previous, spaced = token, False
    return breaks
