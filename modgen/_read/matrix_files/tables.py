"""List the variables of a table of coefficients: .csv, .txt, and .fcf of MATLAB's filter designer.

A label names the numbers after it or below it, and a header names columns. Numbers without
either are taps or sections.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from math import isfinite

from modgen._base.characters import normalize
from modgen._base.errors import InputError, quoted
from modgen._read.matrix_files.table_cells import (
    FILL_OR_REMOVE,
    Line,
    empty_cell,
    has_gap,
    is_failed_number,
    lines_of,
    looks_numeric,
    trimmed,
    under_header,
)
from modgen._read.matrix_files.table_labels import (
    UNITS,
    changes_numbers,
    factor_of,
    folded,
    name_of,
)
from modgen._read.matrix_files.variables import NUMERAL, FileVariable, float_in, variable_of

_COUNTERS = frozenset({"", "n", "k", "i", "no", "nr", "index", "tap", "section", "stage"})
_SECTION_COLUMNS = ("b0", "b1", "b2", "a0", "a1", "a2")
_SCALARS = ("Ts", "Fs", "nx", "gain")
_WITH_UNIT = re.compile(r"([-+]?[\d.,]+(?:[eE][-+]?\d+)?+) ?[(\[]?([^\W\d][\w/]*)[)\]]?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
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
    heading: Line | None = None  # the line of the header, if that has no numbers of its own
    lines: list[Line] = field(default_factory=list)  # those below the header


def is_fcf(text: str) -> bool:
    return bool(
        re.search(r"^\W*(Coefficient Format:|Discrete-Time \w+ Filter)", text, re.MULTILINE)
    )


def list_table(text: str) -> tuple[list[FileVariable], tuple[str, ...]]:
    """Return the variables, and remarks on what may have been meant otherwise."""
    text = _in_plain_characters(text)
    if is_fcf(text):
        text = _in_decimals(text)
    values: dict[str, object] = {}
    lines = list(lines_of(text))
    blocks = list(_blocks(lines))
    _check_gaps(lines)
    _check_decimal_marks(blocks)
    for block in blocks:
        _check_blank_lines(block.lines)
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
    remarks: tuple[str, ...] = ()
    if unnamed:
        remarks = _remarks_on_title(unnamed[0])
        values |= _unnamed(unnamed[0])
    for name in sorted(values.keys() & UNITS.keys()):
        values[name], *others = set(variable_of(name, values[name]).load().flat)
        if others:
            raise InputError(f"{name} must be one number, with no mark that groups its digits.")
    return [variable_of(name, value) for name, value in values.items()], remarks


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


def _blocks(lines: list[Line]) -> Iterator[_Block]:
    block, continues = _Block([]), False
    for line in lines:
        first, *rest = trimmed(line.cells)
        if looks_numeric(first):
            block.lines.append(line)
            if continues:
                block.rows[0][1].extend([first, *rest])
            else:
                block.rows.append((line.number, line.cells))
            continue
        _check_words(line, block)
        if block.rows:
            yield block
        name, has_numbers = name_of(first), any(map(looks_numeric, rest))
        block, continues = _Block(line.cells if rest else [first], heading=line), False
        if name in _SCALARS and has_numbers:
            if with_unit := _WITH_UNIT.fullmatch(" ".join(rest)):
                first, rest = f"{first} ({with_unit[2]})", [with_unit[1]]
            yield _Block([first], [(line.number, rest)])
            block = _Block([])
        elif name and has_numbers:
            # A long vector goes on in the next line. For a matrix, that is its next row.
            block, continues = _Block([first], [(line.number, rest)]), not name.isupper()
    if block.rows:
        yield block


def _check_words(line: Line, above: _Block) -> None:
    """A line that starts with a word is a label, a header or a title, and never a mistyped row."""
    first, *rest = trimmed(line.cells)
    name = name_of(first)
    # A title may be "Filter 2".
    is_title = line.is_spaced and not (line.is_labelled or above.rows) and not _ends_in_row(rest)
    if name is None and any(map(NUMERAL.fullmatch, rest)) and not is_title:
        raise InputError(
            f"In line {line.number}, {quoted(first)} is no number, and no name that is known. If "
            "the line is a remark, start it with #."
        )
    if name and any(map(looks_numeric, rest)) and "" in rest:
        raise empty_cell(line.number)
    if line.is_labelled or any(map(name_of, line.cells)) or "b0" in map(folded, line.cells):
        return
    if above.rows:
        is_row = len(rest) < len(trimmed(above.rows[-1][1]))
    else:
        titles = trimmed(above.header)
        is_under_names = any(map(name_of, titles)) and all(map(_is_known, titles))
        is_row = is_under_names and not line.blank_lines and len(rest) < len(titles)
    if is_row:
        raise _no_number(line)


def _no_number(line: Line) -> InputError:
    cell = next((cell for cell in line.cells if changes_numbers(cell)), trimmed(line.cells)[0])
    advice = " Write a unit beside its name, as in Ts (ms)." if changes_numbers(cell) else ""
    return InputError(f"In line {line.number}, {quoted(cell)} is not a number.{advice}")


def _remarks_on_title(block: _Block) -> tuple[str, ...]:
    """Directly above a column of numbers, a title may as well be the first of them."""
    title, row = block.heading, trimmed(block.rows[0][1])
    if title is None or len(row) > 1 or len(block.rows) == 1:
        return ()
    text = " ".join(trimmed(title.cells))
    if is_failed_number(text):
        raise InputError(
            f"In line {title.number}, {quoted(text)} is not a number. If the line is a title, "
            "start it with # and a space."
        )
    if title.number + 1 < block.rows[0][0]:
        return ()
    return (f"Line {title.number}, {quoted(text)}, is taken as a title.",)


def _check_gaps(lines: list[Line]) -> None:
    """A named row that is aligned with its neighbour by spaces must not skip a column."""
    for pair in pairwise(lines):
        for line, neighbour in pair, pair[::-1]:
            if has_gap(line, neighbour) and name_of(line.cells[0]):
                raise empty_cell(line.number)


def _check_blank_lines(lines: list[Line]) -> None:
    """A spreadsheet saves an empty cell in a single column as a blank line."""
    spacings = [line.blank_lines for line in lines[1:]]
    if len(spacings) > 1 and len(set(spacings)) == 1:
        return
    for line in lines[1:]:
        if line.blank_lines and len(trimmed(line.cells)) == 1:
            raise empty_cell(line.number - 1, FILL_OR_REMOVE)


def _check_decimal_marks(blocks: list[_Block]) -> None:
    """Beside 0.5, the number 48,000 may be 48 or 48000."""
    cells = [(line, cell) for block in blocks for line, row in block.rows for cell in row]
    marks = {mark for _, cell in cells if looks_numeric(cell) for mark in ".," if mark in cell}
    for line, cell in cells:
        if len(marks) > 1 and _GROUPED.fullmatch(cell):
            raise _two_marks(line, cell)


def _two_marks(line: int, cell: str) -> InputError:
    own, other = ("comma", "point") if "," in cell else ("point", "comma")
    return InputError(
        f"It is ambiguous: in line {line}, {quoted(cell)} has a {own}, while the decimal mark is "
        f"also a {other}. Use one decimal mark, and do not group digits."
    )


def _ends_in_row(cells: list[str]) -> bool:
    return len(cells) > 1 and all(map(NUMERAL.fullmatch, cells[-2:]))


def _numbers(block: _Block) -> list[list[float | None]]:
    """Return the rows, padded to one length, with None for an empty cell."""
    cells = [(line, cell) for line, row in block.rows for cell in row]
    commas = [(line, cell) for line, cell in cells if "," in cell]
    if commas and any("." in cell for _, cell in cells):
        raise _two_marks(*commas[0])
    width = max(len(row) for _, row in block.rows)
    return [
        [_number(cell, line) if cell else None for cell in row] + [None] * (width - len(row))
        for line, row in block.rows
    ]


def _number(cell: str, line: int) -> float:
    with_point = cell.replace(",", ".")
    if cell[0] + cell[-1] == "()" and NUMERAL.fullmatch(with_point[1:-1].strip()):
        raise InputError(
            f"It is ambiguous: in line {line}, the brackets of {quoted(cell)} may stand for a "
            "minus sign. Write the number without them."
        )
    return float_in(with_point if NUMERAL.fullmatch(with_point) else cell, line)


def _converted(numbers: list[float], title: str) -> list[float]:
    """Apply the unit in `title` to the decimals as written, so that 0.7 ms is 0.0007 s."""
    factor = factor_of(title)
    return [float(Fraction(str(x)) * factor) if factor != 1 and isfinite(x) else x for x in numbers]


def _matrix(block: _Block) -> list[list[float]]:
    """Return the rows without the columns that are empty throughout."""
    rows = _numbers(block)
    if len(rows) == 1 and "" in trimmed(block.rows[0][1]):
        raise empty_cell(block.rows[0][0])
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
        name = name_of(block.header[0])
        if not name:
            return {}
        matrix = _matrix(block)
        if name == "taps" and len(matrix) > 1 and len(matrix[0]) > 1:
            return {}  # a title such as "Coefficients" may stand above sections too
        return {name: [_converted(row, block.header[0]) for row in matrix]}
    words = [folded(word).lower() for word in block.header]
    if not any(map(name_of, block.header)) and "b0" not in words:
        return {}
    block = _aligned(block)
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
        name = word if word in _SECTION_COLUMNS else name_of(title)
        if not column:
            continue
        if word in _COUNTERS and _counts(column) and not any(columns[:position]):
            longest = max(map(len, columns[position + 1 :]), default=0)
            if 0 < longest < len(column):
                raise empty_cell(block.rows[longest][0])
            continue
        if name is None and not found and len(words) > len(columns):
            return {}  # a title of several words
        if name is None or name in found:
            raise InputError(
                f"The column {quoted(title)} is not known, or comes twice. {_HOW_TO_LABEL}"
            )
        found[name] = _converted(column, title)
    _check_loose_units(block, columns, found.keys() & UNITS.keys())
    if "b0" in found:
        found.setdefault("a0", [1.0] * len(found["b0"]))
        parts = [found.pop(name, []) for name in _SECTION_COLUMNS]
        if len(set(map(len, parts))) > 1:
            raise InputError("Each section needs b0, b1, b2, a1 and a2.")
        gains = {"G": found.pop("gain")} if "gain" in found else {}
        return {"SOS": list(zip(*parts, strict=True)), **found, **gains}
    return {name: [[entry] for entry in column] for name, column in found.items()}


def _aligned(block: _Block) -> _Block:
    """Put each number under its title, unless the header is a sentence about all of them."""
    known = list(map(_is_known, block.header))
    is_one_column = all(len(line.cells) == 1 for line in block.lines)
    if not block.heading or not known[0] or (is_one_column and 2 * sum(known) <= len(known)):
        return block
    rows = under_header(block.heading, block.lines)
    return _Block(block.header, [(k, row) for (k, _), row in zip(block.rows, rows, strict=True)])


def _is_known(title: str) -> bool:
    return bool(name_of(title)) or folded(title).lower() in (*_COUNTERS, *_SECTION_COLUMNS)


def _check_loose_units(block: _Block, columns: list[list[float]], timed: set[str]) -> None:
    """A unit must not be passed over as the title of an empty column, or as a remark on Ts."""
    unread = [j for j in range(len(block.header)) if j >= len(columns) or not columns[j]]
    cells = [block.header[j] for j in unread if not name_of(block.header[j])]
    cells += [row[j] for _, row in block.rows if timed for j in unread if j < len(row)]
    for cell in filter(changes_numbers, cells):
        raise InputError(
            f"It is ambiguous which numbers {quoted(cell)} goes with. Write a unit beside its "
            "name, as in Ts (ms)."
        )


def _without_remarks(block: _Block) -> _Block:
    """Empty the columns that have neither a known name nor a number."""
    numeric = {j for _, row in block.rows for j, cell in enumerate(row) if looks_numeric(cell)}
    remarks = {
        j
        for j, title in enumerate(block.header)
        if j not in numeric and not name_of(title) and title.lower() not in _SECTION_COLUMNS
    }
    rows = [(k, ["" if j in remarks else c for j, c in enumerate(row)]) for k, row in block.rows]
    return _Block(block.header, rows)


def _columns(block: _Block) -> list[list[float]]:
    """A column may end early, but has no gaps."""
    columns = []
    for cells in zip(*_numbers(block), strict=True):
        column = [entry for entry in cells if entry is not None]
        if None in cells[: len(column)]:
            raise empty_cell(block.rows[cells.index(None)][0])
        columns.append(column)
    return columns


def _counts(column: list[float]) -> bool:
    return column[0] in (0, 1) and all(entry == column[0] + k for k, entry in enumerate(column))


def _unnamed(block: _Block) -> dict[str, object]:
    rows = _matrix(block)
    is_counter = len(rows[0]) == 1 and _counts([row[0] for row in rows])
    if is_counter and block.header and folded(block.header[0]).lower() in _COUNTERS:
        raise InputError(f"Its only numbers, under {quoted(block.header[0])}, count the rows.")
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
