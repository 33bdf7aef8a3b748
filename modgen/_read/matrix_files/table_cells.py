"""Split the text of a table into lines of cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from modgen._base.errors import InputError
from modgen._read.matrix_files.table_labels import name_of
from modgen._read.matrix_files.variables import NOT_FINITE

FILL_OR_REMOVE = "Write its number, or remove the line."
# What a spreadsheet writes for an error, in its own language: #DIV/0!, #¿NOMBRE?, #N/A, #NV.
_ERROR = r"#(?:[^\sa-z#!?]{2,20}[!?]|[^\W\da-z][/.]\w\b|NV\b)"
# Neither such an error nor the per cent sign of a number starts a comment.
_COMMENT = re.compile(rf"(?:^|(?<=\s))(?:(?!{_ERROR})#|(?<!\d )%|%(?!\s*(?:[,;\"]|$))|//).*")
_LABEL = re.compile(r'"?([A-Za-z][^:="]{0,60}?)"?\s*[:=]"?(.*)')
_PLAIN_LABEL = re.compile(r"[A-Za-z _]{1,31}")
_RULE = re.compile(r'"?sep=.?"?|[-=_#]{3,}|```\w*')
_ROW = re.compile(r'^[\s\[{(",;]*[-+.]?\d|[\s,;"=:][-+.]?\d[\d\s.,;"eE+\]}-]{0,200}$')
# Between spaces, "Sample rate" is one word, and so is a name with its unit, as in "Ts in ms".
_WORD = re.compile(
    r"(?=[A-Za-z])(?:(?i:sampl(?:e|ing) (?=rate|freq|period|time)))?\S+"
    r"(?: [(\[](?![-+.]?\d[^/])[^()\[\]]{1,40}[)\]]:?| (?:in|/) [^\W\d]\S*)?|\S+"
)


@dataclass(frozen=True)
class Line:
    number: int
    text: str  # without its comment
    cells: list[str]
    is_labelled: bool  # as in "b: 1, 2" or "b = 1, 2"
    is_spaced: bool  # spaces alone part the cells, so an empty cell leaves only a gap
    blank_lines: int  # directly above it


def lines_of(text: str) -> Iterator[Line]:
    """Yield the lines that have a cell with something in it."""
    written = text.split("\n")
    texts = [_COMMENT.sub("", line).rstrip() for line in written]
    texts = ["" if _RULE.fullmatch(line) else line for line in texts]
    delimiter, blank_lines = _delimiter(texts), 0
    for number, (whole, line) in enumerate(zip(written, texts, strict=True), 1):
        if line == '""':
            raise empty_cell(number, FILL_OR_REMOVE)
        label = _LABEL.fullmatch(line.strip())
        if label and (_PLAIN_LABEL.fullmatch(label[1]) or name_of(label[1])):
            cells = [label[1], *_cells(label[2].removeprefix(delimiter), delimiter)]
        else:
            label, cells = None, _cells(line, delimiter)
        if any(cells):
            yield Line(number, line, cells, bool(label), delimiter == " ", blank_lines)
            blank_lines = 0
        elif _RULE.fullmatch(whole.strip()) or not whole.strip(' \t,;"'):
            blank_lines += 1


def empty_cell(line: int, advice: str = "") -> InputError:
    return InputError(f"Line {line} has an empty cell. {advice}".rstrip())


def looks_numeric(cell: str) -> bool:
    return bool(re.match(r"[-+(']?\s*[.,]?\d", cell) or NOT_FINITE.fullmatch(cell))


def is_failed_number(cell: str) -> bool:
    """Whether a cell that is no number stands for one, and so is no title."""
    return bool(
        re.fullmatch(
            rf"{_ERROR}.*|\W+|(?i:n[/.]a\.?|null|none|true|false|error|tbd)"
            r"|[^\d]{0,8}?[-+]?\d*[.,]\d+(?:[eE][-+]?\d+)?",
            cell,
        )
    )


def trimmed(cells: list[str]) -> list[str]:
    filled = [k for k, cell in enumerate(cells) if cell]
    return cells[filled[0] : filled[-1] + 1] if filled else []


def _delimiter(lines: list[str]) -> str:
    """Return ";", a tab, "," or " ". Beside any but the comma, a comma is a decimal mark."""
    body = "\n".join(line.strip() for line in lines if _is_row(line))
    if "[" not in re.sub(r"\[[^\W\d][^\[\]]*\]", "", body) and re.search(r";[^\n]", body):
        return ";"
    if "\t" in body and not re.search(r",\t|\t,", body):
        return "\t"
    is_spaced = re.search(r"\d +[-+.]?\d", body)
    return "," if "," in body and not is_spaced else " "


def _is_row(line: str) -> bool:
    named = re.match(r"([^,;\t]+)[,;\t]\W*\d", line)
    return bool(_ROW.search(line) or (named and name_of(named[1])))


def _cells(line: str, delimiter: str) -> list[str]:
    # Brackets around a row mean nothing. Around one number, round ones may be its minus sign.
    digits = r"[-+\d.eE]+" if delimiter == "," else r"[-+\d.,eE]+"
    if re.match(r"\s*[\[{(]*\s*[-+.]?\d", line) and not re.search(rf"\( ?{digits} ?\)", line):
        line = re.sub(r"^\s*[\[{(]+|[]})]+\s*[;,]?\s*$|;$", "", line)
    elif not line.strip(" []{}();,"):
        return []
    if delimiter == " ":
        return [word.strip('"').rstrip(",") for word in _WORD.findall(line)]
    (row,) = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    first, *rest = (cell.strip() for cell in row)
    words = _WORD.findall(first)  # a label may be parted from its numbers by a space alone
    is_labelled = len(words) == 2 and name_of(words[0]) and looks_numeric(words[1])
    return [*(words if is_labelled else [first]), *rest]


# Columns that are aligned by spaces


def under_header(header: Line, rows: Sequence[Line]) -> list[list[str]]:
    """Return the cells of each row, with an empty one where the row leaves a gap."""
    width = len(header.cells)
    if not header.is_spaced or all(len(row.cells) >= width for row in rows):
        return [row.cells for row in rows]
    full = [words for words in map(_words, (header, *rows)) if len(words) == width]
    columns = list(zip(*full, strict=True))
    margins = {words[0].start() for words in full}
    spacing = min((space for words in full for space in _spaces(words)), default=1)
    edges = [set().union(*map(_edges, column)) for column in columns]
    spans = [(min(w.start() for w in column), max(w.end() for w in column)) for column in columns]
    are_aligned = all(left[1] <= right[0] for left, right in pairwise(spans))

    def place_of(word: re.Match[str]) -> int:
        """Return the only column that the word touches, if it lines up with that, or else -1."""
        near = [
            j for j, (start, end) in enumerate(spans) if start <= word.end() and word.start() <= end
        ]
        return near[0] if are_aligned and len(near) == 1 and edges[near[0]] & _edges(word) else -1

    def placed(row: Line) -> list[str]:
        words = _words(row)
        has_no_gap = words[0].start() in margins and max(_spaces(words), default=0) <= spacing
        if len(row.cells) >= width or has_no_gap:
            return row.cells
        places = list(map(place_of, words))
        if not len(set(places) - {-1}) == len(places) == len(row.cells):
            raise InputError(
                f"It is ambiguous: line {row.number} has {len(row.cells)} of {width} numbers, and "
                "they do not line up with the columns. Part the columns with commas."
            )
        cells = dict(zip(places, row.cells, strict=True))
        return [cells.get(j, "") for j in range(width)]

    return [placed(row) for row in rows]


def has_gap(line: Line, neighbour: Line) -> bool:
    """Whether two numbers that follow each other line up with two of `neighbour` that do not."""
    if not line.is_spaced or len(line.cells) >= len(neighbour.cells):
        return False
    own, others = ([w for w in _words(each) if looks_numeric(w[0])] for each in (line, neighbour))
    column_at = {edge: j for j, word in enumerate(others) for edge in _edges(word)}
    places = [max(column_at.get(edge, -1) for edge in _edges(word)) for word in own]
    return -1 not in places and any(
        j + 1 < k and left.end() < others[j + 1].start() and others[j + 1].end() < right.start()
        for (j, left), (k, right) in pairwise(zip(places, own, strict=True))
    )


def _words(line: Line) -> list[re.Match[str]]:
    return list(_WORD.finditer(line.text.expandtabs()))


def _spaces(words: list[re.Match[str]]) -> list[int]:
    return [right.start() - left.end() for left, right in pairwise(words)]


def _edges(word: re.Match[str]) -> set[tuple[str, int]]:
    """A column is aligned on the left, on the right, in the middle, or at the decimal mark."""
    edges = {("left", word.start()), ("right", word.end())}
    edges |= {("middle", word.start() + word.end() + odd) for odd in (0, 1)}
    whole_part = re.match(r"[-+]?\d+", word[0])
    return edges | {("mark", word.start() + whole_part.end())} if whole_part else edges
