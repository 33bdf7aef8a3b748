"""List the variables of a table of coefficients: .csv, .txt, and .fcf of MATLAB's filter designer.

A label names the numbers after it or below it, and a header names columns. Numbers without
either are taps or sections.
"""

import csv
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field

from modgen._base.characters import normalize
from modgen._base.errors import InputError, quoted
from modgen._read.matrix_files.variables import (
    NOT_FINITE,
    NUMERAL,
    FileVariable,
    float_in,
    variable_of,
)

_LABELS = {
    **dict.fromkeys(("sos", "sosmatrix", "sections"), "SOS"),
    **dict.fromkeys(("g", "scalevalues"), "G"),
    **dict.fromkeys(("taps", "tap", "h", "hn", "hk", "coefficient", "coefficients"), "taps"),
    **dict.fromkeys(("coef", "coeff", "coeffs"), "taps"),
    **dict.fromkeys(("ts", "sampleperiod", "sampletime"), "Ts"),
    **dict.fromkeys(("fs", "samplerate"), "Fs"),
    **{name.lower(): name for name in ("Numerator", "Denominator", "num", "den")},
    **{name.lower(): name for name in ("zeros", "poles", "gain", "ABCD", "nx")},
}
_LETTERS = frozenset("ABCDEKMabcdezpk")  # their case counts
_COUNTERS = frozenset({"", "n", "k", "i", "no", "nr", "index", "tap", "section", "stage"})
_SECTION_COLUMNS = ("b0", "b1", "b2", "a0", "a1", "a2")
# What a spreadsheet writes for an error, such as #DIV/0!, is no comment.
_COMMENT = re.compile(r"(?:^|(?<=\s))(?:#(?![A-Z/0]+[!?]|N/A|NV\b)|%|//).*")
_SCALARS = ("Ts", "Fs", "nx", "gain")
_LABEL = re.compile(r'"?([A-Za-z][A-Za-z _]{0,30})"?\s*[:=]"?(.*)')
_RULE = re.compile(r'"?sep=.?"?|[-=_#]{3,}|```\w*')
_ROW = re.compile(r'^[\s\[{",;]*[-+.]?\d|[\s,;"=:][-+.]?\d[\d\s.,;"eE+\]}-]{0,200}$')
_HOW_TO_LABEL = (
    "Start each row with its name, or head each column with it: b and a for a digital filter, "
    "num and den for polynomials in s, taps for an FIR filter, or b0, b1, b2, a0, a1, a2 for "
    "sections."
)


@dataclass
class _Block:
    """Rows of numbers, and the line of words above them."""

    header: list[str]
    rows: list[tuple[int, list[str]]] = field(default_factory=list)


def is_fcf(text: str) -> bool:
    return bool(
        re.search(r"^\W*(Coefficient Format:|Discrete-Time \w+ Filter)", text, re.MULTILINE)
    )


def list_table(text: str) -> list[FileVariable]:
    text = _in_plain_characters(text)
    if is_fcf(text):
        text = _in_decimals(text)
    values: dict[str, object] = {}
    blocks = list(_blocks(text))
    for block in blocks:
        if found := _named(block):
            for name in found.keys() & values.keys():
                raise InputError(f"In line {block.rows[0][0]}, {name} is given a second time.")
            values |= found
    unnamed = [block for block in blocks if not _named(block)]
    if unnamed and (len(unnamed) > 1 or is_fcf(text) or values.keys() - {"Ts", "Fs", "G"}):
        block = unnamed[-1]
        title = f", under {quoted(' '.join(block.header))}," if block.header else ""
        raise InputError(
            f"The numbers in line {block.rows[0][0]}{title} have no name that is known. "
            f"{_HOW_TO_LABEL}"
        )
    if unnamed:
        values |= _unnamed(unnamed[0])
    return [variable_of(name, value) for name, value in values.items()]


def _in_plain_characters(text: str) -> str:
    """Replace typographic signs, but keep the tabs that part cells."""
    return text if text.isascii() else "\t".join(normalize(part)[0] for part in text.split("\t"))


def _in_decimals(text: str) -> str:
    """Rewrite the hexadecimal doubles of an .fcf file. Its integers lack their scale."""
    spelling = re.search(r"Coefficient Format: *(\w+)", text)
    if not spelling or spelling[1].lower() == "decimal":
        return text
    if spelling[1].lower() != "hexadecimal" or re.search(r"Arithmetic *: *(fixed|single)", text):
        raise InputError(f"Its coefficients are {spelling[1]}. Export them in the format Decimal.")
    return re.sub(
        r"\b[0-9a-fA-F]{16}\b", lambda m: repr(struct.unpack(">d", bytes.fromhex(m[0]))[0]), text
    )


def _blocks(text: str) -> Iterator[_Block]:
    lines = [_COMMENT.sub("", line).rstrip() for line in text.split("\n")]
    lines = ["" if _RULE.fullmatch(line) else line for line in lines]
    delimiter = _delimiter(lines)
    block, continues = _Block([]), False
    for position, line in enumerate(lines, 1):
        labelled = _LABEL.fullmatch(line.strip())
        cells = _cells(labelled[2].removeprefix(delimiter) if labelled else line, delimiter)
        cells = [labelled[1], *cells] if labelled else cells
        if not any(cells):
            continue
        first, *rest = _trimmed(cells)
        if _looks_numeric(first):
            if continues:
                block.rows[0][1].extend([first, *rest])
            else:
                block.rows.append((position, cells))
            continue
        name, has_numbers = _name(first), any(map(_looks_numeric, rest))
        # A mistyped row must not be passed over as a title, though a title may be "Filter 2".
        is_title = delimiter == " " and not (labelled or block.rows) and not _ends_in_row(rest)
        if name is None and any(map(NUMERAL.fullmatch, rest)) and not is_title:
            raise InputError(
                f"In line {position}, {quoted(first)} is no number, and no name that is known. If "
                "the line is a remark, start it with #."
            )
        if name and has_numbers and "" in rest:
            raise InputError(f"Line {position} has an empty cell.")
        is_narrow = block.rows and len(rest) < len(_trimmed(block.rows[-1][1]))
        if is_narrow and not labelled and not any(map(_name, cells)):
            raise InputError(f"In line {position}, {quoted(first)} is not a number.")
        if block.rows:
            yield block
        block, continues = _Block(cells if rest else [first]), False
        if name in _SCALARS and has_numbers:
            yield _Block([first], [(position, rest)])
            block = _Block([])
        elif name and has_numbers:
            # A long vector goes on in the next line. For a matrix, that is its next row.
            block, continues = _Block([first], [(position, rest)]), not name.isupper()
    if block.rows:
        yield block


def _trimmed(cells: list[str]) -> list[str]:
    filled = [k for k, cell in enumerate(cells) if cell]
    return cells[filled[0] : filled[-1] + 1] if filled else []


def _ends_in_row(cells: list[str]) -> bool:
    return len(cells) > 1 and all(map(NUMERAL.fullmatch, cells[-2:]))


def _delimiter(lines: list[str]) -> str:
    """Return ";", a tab, "," or " ". Beside any but the comma, a comma is a decimal mark."""
    body = "\n".join(line.strip() for line in lines if _ROW.search(line))
    if "[" not in body and re.search(r";[^\n]", body):
        return ";"
    if "\t" in body and not re.search(r",\t|\t,", body):
        return "\t"
    is_spaced = re.search(r"\d +[-+.]?\d", body)
    return "," if "," in body and not is_spaced else " "


def _cells(line: str, delimiter: str) -> list[str]:
    if re.match(r"\s*[\[{(]*\s*[-+.]?\d", line):
        line = re.sub(r"^\s*[\[{(]+|[]})]+\s*[;,]?\s*$|;$", "", line)
    elif not line.strip(" []{}();,"):
        return []
    if delimiter == " ":
        return [word.strip('"').rstrip(",") for word in line.split()]
    (row,) = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    first, *rest = (cell.strip() for cell in row)
    words = first.split()  # a label may be parted from its numbers by a space alone
    is_labelled = len(words) == 2 and _name(words[0]) and _looks_numeric(words[1])
    return [*(words if is_labelled else [first]), *rest]


def _looks_numeric(cell: str) -> bool:
    return bool(re.match(r"[-+(']?\s*[.,]?\d", cell) or NOT_FINITE.fullmatch(cell))


def _folded(word: str) -> str:
    return re.sub(r"[\W_]", "", re.sub(r"\s\(.*\)|\s\[.*\]", "", word))


def _name(word: str) -> str | None:
    folded = _folded(word)
    return folded if folded in _LETTERS else _LABELS.get(folded.lower())


def _numbers(block: _Block) -> list[list[float | None]]:
    """Return the rows, padded to one length, with None for an empty cell."""
    cells = [(line, cell) for line, row in block.rows for cell in row]
    commas = [(line, cell) for line, cell in cells if "," in cell]
    if commas and any("." in cell for _, cell in cells):
        raise InputError(
            f"It is ambiguous: in line {commas[0][0]}, {quoted(commas[0][1])} has a comma, while "
            "the decimal mark is also a point. Use one decimal mark, and do not group digits."
        )
    width = max(len(row) for _, row in block.rows)
    return [
        [_number(cell, line) if cell else None for cell in row] + [None] * (width - len(row))
        for line, row in block.rows
    ]


def _number(cell: str, line: int) -> float:
    with_point = cell.replace(",", ".")
    return float_in(with_point if NUMERAL.fullmatch(with_point) else cell, line)


def _matrix(block: _Block) -> list[list[float]]:
    """Return the rows without the columns that are empty throughout."""
    rows = _numbers(block)
    if len(rows) == 1 and "" in _trimmed(block.rows[0][1]):
        raise InputError(f"Line {block.rows[0][0]} has an empty cell.")
    filled = [j for j in range(len(rows[0])) if any(row[j] is not None for row in rows)]
    matrix = [[entry for j in filled if (entry := row[j]) is not None] for row in rows]
    for (line, _), row in zip(block.rows, matrix, strict=True):
        if len(row) != len(filled):
            raise InputError(
                f"Line {line} has {len(row)} of {len(filled)} numbers. If these are rows of "
                f"different lengths, name them. {_HOW_TO_LABEL}"
            )
    return matrix


def _named(block: _Block) -> dict[str, object]:
    if len(block.header) == 1:
        name = _name(block.header[0])
        if not name:
            return {}
        matrix = _matrix(block)
        if name == "taps" and len(matrix) > 1 and len(matrix[0]) > 1:
            return {}  # a title such as "Coefficients" may stand above sections too
        return {name: matrix}
    words = [_folded(word).lower() for word in block.header]
    if not any(map(_name, block.header)) and "b0" not in words:
        return {}
    columns = _columns(_without_remarks(block))
    if len(columns) != len(words) and any(columns[len(words) :]):
        raise InputError(
            f"The header above line {block.rows[0][0]} names {len(words)} columns, but there are "
            "more. If commas are decimal marks, part the columns with semicolons."
        )
    found: dict[str, list[float]] = {}
    for position, (title, word, column) in enumerate(
        zip(block.header, words, columns, strict=False)
    ):
        name = word if word in _SECTION_COLUMNS else _name(title)
        if not column or (word in _COUNTERS and _counts(column) and not any(columns[:position])):
            continue
        if name is None and not found and len(words) > len(columns):
            return {}  # a title of several words
        if name is None or name in found:
            raise InputError(
                f"The column {quoted(title)} is not known, or comes twice. {_HOW_TO_LABEL}"
            )
        found[name] = column
    if "b0" in found:
        found.setdefault("a0", [1.0] * len(found["b0"]))
        parts = [found.pop(name, []) for name in _SECTION_COLUMNS]
        if len(set(map(len, parts))) > 1:
            raise InputError("Each section needs b0, b1, b2, a1 and a2.")
        gains = {"G": found.pop("gain")} if "gain" in found else {}
        return {"SOS": list(zip(*parts, strict=True)), **found, **gains}
    return {name: [[entry] for entry in column] for name, column in found.items()}


def _without_remarks(block: _Block) -> _Block:
    """Empty the columns that have neither a known name nor a number."""
    numeric = {j for _, row in block.rows for j, cell in enumerate(row) if _looks_numeric(cell)}
    remarks = {
        j
        for j, title in enumerate(block.header)
        if j not in numeric and not _name(title) and title.lower() not in _SECTION_COLUMNS
    }
    rows = [(k, ["" if j in remarks else c for j, c in enumerate(row)]) for k, row in block.rows]
    return _Block(block.header, rows)


def _columns(block: _Block) -> list[list[float]]:
    """A column may end early, but has no gaps."""
    columns = []
    for cells in zip(*_numbers(block), strict=True):
        column = [entry for entry in cells if entry is not None]
        if None in cells[: len(column)]:
            raise InputError(f"Line {block.rows[cells.index(None)][0]} has an empty cell.")
        columns.append(column)
    return columns


def _counts(column: list[float]) -> bool:
    return column[0] in (0, 1) and all(entry == column[0] + k for k, entry in enumerate(column))


def _unnamed(block: _Block) -> dict[str, object]:
    rows = _matrix(block)
    is_sections = len(rows[0]) == 6 and all(row[3] == 1 for row in rows)
    if is_sections and len(rows) > 1:
        return {"SOS": rows}
    if not is_sections and (len(rows) == 1) != (len(rows[0]) == 1):
        return {"taps": rows}
    comma = ""
    if len(rows[0]) == 2 and all(entry.is_integer() for row in rows for entry in row):
        comma = " If the commas are decimal marks, write points instead."
    raise InputError(
        f"It is ambiguous: the {len(rows)} x {len(rows[0])} table from line {block.rows[0][0]} on "
        f"does not say what its numbers are. {_HOW_TO_LABEL}{comma}"
    )
