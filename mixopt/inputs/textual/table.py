"""A table of points under a header, as people, Fluent, ParaView and PIV programs write it."""

import re
from dataclasses import replace
from pathlib import Path

from mixopt.base import InputError
from mixopt.inputs.dataset import Dataset, Layout, Variable
from mixopt.inputs.tables import Table, table_from_text
from mixopt.inputs.textual.columns import table_columns
from mixopt.inputs.textual.davis import DAVIS, without_zero_vectors
from mixopt.inputs.textual.headerless import read_headerless
from mixopt.inputs.textual.masks import DANTEC, OPENPIV
from mixopt.inputs.textual.matrix import labelled_matrix, read_matrix, with_plain_corner
from mixopt.inputs.textual.plane import has_plane
from mixopt.inputs.textual.points import points_dataset

_PIVLAB = "PIVlab text"
_DANTEC_DATA = ">>*DATA*<<"
# Each is matched with the names of the columns, in lower case and joined by commas.
_FORMATS = {
    "Fluent ASCII": r"(node|cell)number,.*",
    "ParaView CSV": r"(.*,)?points[:_]0,.*",
    OPENPIV: r"x,y,u,v,((flags|sig2noise|s2n),)?mask|x,y,u,v,flags",
    _PIVLAB: r"x,y,u,v,(w,)?vector type.*",
    DANTEC: r".*,length,(.*,)?status(,.*)?",
}
_DAVIS_HEADER = re.compile(r"x \[\w+\];y \[\w+\];(z \[\w+\];)?Velocity u \[")


def read_field_table(path: Path, text: str, layout: Layout) -> Dataset:
    settings, is_dantec, data = text.partition(_DANTEC_DATA)
    if is_dantec:
        text = "\n" * settings.count("\n") + data
    if not layout.columns and (found := with_plain_corner(text)):
        text, corner = found
        return labelled_matrix(path, table_from_text(path, text), layout, corner)
    table = table_from_text(path, text)
    columns = table_columns(path, table, layout)
    if not layout.columns:
        if table.names is None:
            return read_headerless(path, table, columns, layout)
        if layout.order and not layout.axes and not has_plane(columns):
            return read_matrix(path, table, layout)
        _check_filled(path, table, layout)
    name = DANTEC if is_dantec else _format(columns)
    dataset = points_dataset(path, name, columns, layout, table.lines)
    if _DAVIS_HEADER.match(text):
        return without_zero_vectors(replace(dataset, format=DAVIS))
    if name == _PIVLAB:
        return replace(dataset, notes=[*dataset.notes, f"if y runs down the image, set {layout.group}.flip=true"])
    return dataset


def _format(columns: list[Variable]) -> str:
    names = ",".join(each.name.lower() for each in columns[:40])
    return next((name for name, pattern in _FORMATS.items() if re.fullmatch(pattern, names)), "a table")


def _check_filled(path: Path, table: Table, layout: Layout) -> None:
    for label, empty in zip(table.labels or (), table.empty.T, strict=True):
        if empty.all():
            raise InputError(
                f"{path}, line {table.header_line}: column {label[:60]!r} is empty. "
                f"Fill it, or skip it with - in {layout.group}.columns."
            )
