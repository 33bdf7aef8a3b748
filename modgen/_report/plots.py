"""Plots of a block. matplotlib is optional, so nothing imports it before one is asked for."""

from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING

from modgen._base.errors import InputError
from modgen._library.files.writing import write_file
from modgen._report.summary import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def figure(summary: Summary) -> Figure:
    try:
        from modgen._report.drawing import draw
    except ImportError as error:
        raise InputError(
            f"Plots need matplotlib ({error}). Run `pip install matplotlib`."
        ) from None
    return draw(summary)


def save_plot(summary: Summary, path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix not in _SUFFIXES:
        raise InputError(f"Cannot plot to {path}: end its name in one of {', '.join(_SUFFIXES)}.")
    image = BytesIO()
    figure(summary).savefig(image, format=suffix[1:], dpi=130)
    write_file(path, image.getvalue())
