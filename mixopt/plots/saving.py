"""Writes a figure to files."""

import warnings
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from mixopt.model.files import atomic_path
from mixopt.runs.writer import writing

FORMATS = ("png", "pdf", "svg")
_RASTER_DPI, _VECTOR_DPI = 200, 300
# Publishers refuse Type 3 fonts, and authors edit the labels of an SVG file.
_TEXT: dict[Any, Any] = {"pdf.fonttype": 42, "svg.fonttype": "none"}


def save_figure(figure: Figure, folder: Path, name: str, formats: list[str]) -> list[Path]:
    paths = [folder / f"{name}.{kind}" for kind in formats]
    for kind, path in zip(formats, paths, strict=True):
        with writing(path), atomic_path(path) as temporary, warnings.catch_warnings(), rc_context(_TEXT):
            # A name in a script that the font lacks shows as boxes, which is no reason to warn.
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            figure.savefig(temporary, format=kind, dpi=_RASTER_DPI if kind == "png" else _VECTOR_DPI)
    return paths
