"""LaVision DaVis text: one line that starts with #DaVis, then a row for each vector."""

import re
from dataclasses import replace
from pathlib import Path

from mixopt.base import InputError
from mixopt.inputs.dataset import Dataset, Layout
from mixopt.inputs.tables import table_from_text
from mixopt.inputs.textual.columns import table_columns
from mixopt.inputs.textual.masks import masked
from mixopt.inputs.textual.points import points_dataset

DAVIS = "DaVis text"
_HEADER = re.compile(r"\s*#\s*DaVis[ ;\t,]+\d.*", re.I)
_VECTOR_COLUMNS = {4: "xyuv", 5: "xyuvw", 6: "xyzuvw"}


def read_davis(path: Path, text: str, layout: Layout) -> Dataset | None:
    header = _HEADER.match(text)
    if not header:
        return None
    table = table_from_text(path, "\n" * header[0].count("\n") + text[header.end() :])
    labels = None if table.labels else _labels(header[0], table.values.shape[1])
    if not (labels or table.labels or layout.columns):
        raise InputError(
            f"{path}: is DaVis text, but its {table.values.shape[1]} columns are not those of a field of vectors or "
            f"scalars. Export it with x and y in each row, or name the columns in {layout.group}.columns."
        )
    columns = table_columns(path, table, layout, labels)
    dataset = without_zero_vectors(points_dataset(path, DAVIS, columns, layout, table.lines))
    sizes = re.search(r'[ ;](\d{1,9})[ ;](\d{1,9})[ ;]"', header[0])
    if sizes and table.lines.size < int(sizes[1]) * int(sizes[2]):
        doubt = f"has {table.lines.size:,} of its {sizes[1]} × {sizes[2]} points. If it was cut short, export it again."
        return replace(dataset, doubts=[*dataset.doubts, doubt])
    return dataset


def _labels(header: str, width: int) -> list[str] | None:
    """The header quotes a label for each column, or else a quantity and a unit for each axis and for the values."""
    quoted = re.findall(r'"([^"]*)"', header)
    if len(quoted) == width and "[" in quoted[0]:
        return quoted
    names = _VECTOR_COLUMNS.get(width) if "vector" in header.lower() else ("x", "y", "values") if width == 3 else None
    if not names:
        return None
    units = [unit.strip("[]") for unit in quoted[1::2]] or [""]
    stated = {"x": units[0], "y": units[:2][-1], "z": units[0]}
    return [f"{name} [{stated.get(name, units[-1])}]" for name in names]


def without_zero_vectors(dataset: Dataset) -> Dataset:
    """DaVis writes a vector that is masked or disabled as exactly zero."""
    if not dataset.vectors:
        return dataset
    vector = dataset.vectors[0]
    return masked(dataset, (vector.u.values == 0) & (vector.v.values == 0), "as zero vectors")
