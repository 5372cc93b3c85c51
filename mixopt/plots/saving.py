"""Writes a figure to files."""

from pathlib import Path

from matplotlib import rcParams
from matplotlib.figure import Figure

from mixopt.base.files import atomic_path
from mixopt.runs.writer import writing

FORMATS = ("png", "pdf", "svg")
_VECTOR_DPI = 300  # at least, for the fields in them


def save_figure(figure: Figure, folder: Path, name: str, formats: list[str]) -> list[Path]:
    paths = [folder / f"{name}.{kind}" for kind in formats]
    dpi = figure.dpi if rcParams["savefig.dpi"] == "figure" else rcParams["savefig.dpi"]
    for kind, path in zip(formats, paths, strict=True):
        with writing(path), atomic_path(path) as temporary:
            figure.savefig(temporary, format=kind, dpi=dpi if kind == "png" else max(dpi, _VECTOR_DPI))
    return paths
