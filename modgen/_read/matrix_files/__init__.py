"""Read a system from a file of matrices, of a saved model, or of filter coefficients.

A binary file is first listed from its headers. Only the variables that are wanted, and that pass
the limits, are then unpacked. Nothing in a file is ever run.
"""

import os
import re
import warnings
from dataclasses import replace
from pathlib import Path

from sympy import Expr

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._base.text_files import decode
from modgen._read.matrix_files import layouts, market, octave, tables
from modgen._read.matrix_files.contents import Contents, system_in, timed
from modgen._read.matrix_files.linearized import linearization_in
from modgen._read.matrix_files.mat import SAVE_AS_MAT, list_mat
from modgen._read.matrix_files.npz import SAVE_AS_NPZ, list_npz
from modgen._read.matrix_files.period import UnclearPeriodError
from modgen._read.matrix_files.variables import FileVariable, find
from modgen._system import printer
from modgen._system.model import System

_LINEARIZATIONS = (".mo", ".py", ".m")
_TABLES = (".fcf", ".csv", ".tsv", ".txt")
FORMATS = (".mat", ".npz", ".mtx", *_LINEARIZATIONS, *_TABLES)
_LIST_OF_FORMATS = (
    "The formats are: .mat of MATLAB, Octave or Dymola; .npz of NumPy; .mtx (Matrix Market); "
    ".mo, .py or .m from OpenModelica's linearize; and tables of coefficients as .fcf, .csv or "
    ".txt."
)
_WRITTEN_WITH = {".mat": SAVE_AS_MAT, ".npz": SAVE_AS_NPZ}
_WITH_VARIABLE = re.compile(r"(.*\.mat):(\w+)", re.IGNORECASE)
_SUFFIX = re.compile(r"\.[A-Za-z]\w{0,7}\Z")
_PLAIN_FILE_NAME = re.compile(r"[\w ./\\:~-]*[A-Za-z_][\w-]{0,200}\.[A-Za-z]{2}\w{0,5}")


def names_file(text: str, folder: Path) -> bool:
    """Whether a SOURCE is the name of a file, also of one that is missing or cannot be read."""
    if text.lower().endswith(FORMATS) or _WITH_VARIABLE.fullmatch(text):
        return True
    if len(text) > 1000 or not _SUFFIX.search(text):
        return False
    # Unlike Path.is_file, this is false for a name that no file can have.
    return os.path.isfile(folder / text) or bool(_PLAIN_FILE_NAME.fullmatch(text))  # noqa: PTH113


def system_in_file(file: str, folder: Path, sample_period: Expr | None = None) -> System:
    """A `sample_period`, 0 for a continuous system, overrules whatever the file says."""
    choice = _WITH_VARIABLE.fullmatch(file)
    path = folder / (choice[1] if choice else file)
    try:
        with warnings.catch_warnings(action="ignore"):
            contents = _contents(path, sample_period, choice[2] if choice else None)
    except UnclearPeriodError as error:
        call = f"ss({_quoted(Path(file).as_posix())}, sample_period="
        raise InputError(
            f"Cannot use {path}. {error} Give the source as {call}{error.period or 'SECONDS'}) "
            f"if the system is discrete, or as {call}0) if it is continuous."
        ) from None
    except InputError as error:
        raise InputError(f"Cannot use {path}. {error}") from None
    except Exception as error:  # on damaged data, scipy, numpy and zipfile raise all sorts
        suffix = path.suffix.lower()
        advice = f"Write it with {_WRITTEN_WITH[suffix]}. " if suffix in _WRITTEN_WITH else ""
        raise InputError(
            f"Cannot use {path}. It is damaged, or not a {suffix} file. {advice}{_LIST_OF_FORMATS}"
        ) from error
    return replace(contents.system, notes=(_note(path, contents), *contents.system.notes))


def _contents(path: Path, period: Expr | None, chosen: str | None) -> Contents:
    suffix, content = path.suffix.lower(), _read_bytes(path)
    if suffix == ".npz":
        return system_in(list_npz(content), period)
    saved = None if content.startswith(b"MATLAB") and suffix == ".mat" else decode(content)
    text = saved.text if saved else ""
    if market.is_market(text) or suffix == ".mtx":
        return system_in(market.list_market(path), period)
    if octave.is_octave(text):
        return system_in(octave.list_octave(text), period, chosen)
    if suffix == ".mat":
        variables = list_mat(content)
        if (gains := _scale_values_beside(path, variables)) is None:
            return system_in(variables, period, chosen)
        contents = system_in([*variables, gains], period, chosen)
        return replace(contents, remarks=(*contents.remarks, "G is from the file G.mat beside it."))
    if saved and suffix in _LINEARIZATIONS:
        return linearization_in(text, period)
    if not saved or suffix not in _TABLES:
        raise InputError(f"Its format is not read. {_LIST_OF_FORMATS}")
    variables, remarks = tables.list_table(text)
    if not variables:
        raise InputError(f"It has no table of numbers. {_LIST_OF_FORMATS}")
    if (suffix == ".fcf" or tables.is_fcf(text)) and (layout := layouts.filter_in(variables)):
        contents = timed(layout, variables, period)
    else:
        contents = system_in(variables, period)
    return replace(contents, remarks=(*contents.remarks, *remarks))


def _scale_values_beside(path: Path, variables: list[FileVariable]) -> FileVariable | None:
    """Saved one by one, the exports of MATLAB's filter designer become SOS.mat and G.mat."""
    other = path.with_name("G.mat")
    if path.name != "SOS.mat" or [v.name for v in variables] != ["SOS"] or not other.is_file():
        return None
    return find(list_mat(_read_bytes(other)), "G")


def _read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            fault = "It is not a file." if path.exists() else "There is no such file."
            known = path.suffix.lower() in FORMATS
            raise InputError(fault if known else f"{fault} {_LIST_OF_FORMATS}")
        with path.open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"It cannot be read: {error.strerror}.") from None
    if len(content) > limits.FILE_BYTES:
        raise InputError(f"It is past the limit of {limits.FILE_BYTES // 2**20} MiB.")
    return content


def _quoted(file: str) -> str:
    return f"'{file}'" if '"' in file else f'"{file}"'


def _note(path: Path, contents: Contents) -> str:
    """It goes into the block's documentation, so it names no folder."""
    system = contents.system
    kind = "discrete system" if system.domain == "z" else "continuous system"
    if system.sample_period is not None:
        kind += f" with a period of {printer.expression(system.sample_period)} s"
    *others, last = contents.used
    names = f"{', '.join(others)} and {last}" if others else last
    text = " ".join((f"Read {names} from {path.name[-80:]} as a {kind}.", *contents.remarks))
    return "".join(character if character.isprintable() else "?" for character in text)
