"""COMSOL's exports, in the spreadsheet, grid and sectionwise layouts."""

import csv
import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.dataset import Dataset, Layout, Variable, require_size
from mixopt.inputs.numbers import read_numbers
from mixopt.inputs.tables import table_from_text
from mixopt.inputs.textual.columns import renamed, table_columns
from mixopt.inputs.textual.plane import has_plane
from mixopt.inputs.textual.points import points_dataset

_HEAD = re.compile(r"(?:\s*+%.*)++")
_SETTING = re.compile(
    r'^%\s*(Model|Version|Dimension|Nodes|Expressions|Length unit)[:,;][\s"]*?([^\s",;]*)[\s",;]*$', re.M
)
_SECTION = re.compile(r"^% ?(Grid|Coordinates|Elements|Data)\b(?![:,;] *\S)(.*)((?:\n%(?! ?Data\b).*)?)", re.M)
_UNIT = re.compile(r"(.+?) \((.*)\)")
# An expression, its unit and its parameters. A long label leaves just one space before the next.
_LABEL = re.compile(r"\S+(?: \(\S*\))?(?: @ (?:\d+: )?\S+(?: [^\s=]+=\S+)*)?")


@dataclass(frozen=True)
class _Section:
    kind: str
    label: str
    text: str
    line: int

    def numbers(self, path: Path) -> Array:
        return read_numbers(path, self.text, self.line)

    def rows(self) -> list[str]:
        return [row for row in self.text.split("\n") if row.strip()]


def read_comsol(path: Path, text: str, layout: Layout) -> Dataset | None:
    head = _HEAD.match(text)
    if not head:
        return None
    settings = dict(_SETTING.findall(head[0]))
    unit = settings.get("Length unit", "")
    unit = "" if unit in ("nan", "1") else unit
    first = _SECTION.search(head[0])
    sections = _sections(text) if first and first[1] in ("Grid", "Coordinates") else []
    if any(section.kind == "Data" for section in sections):
        is_grid = sections[0].kind == "Grid"
        axes, fields = _grid(path, sections) if is_grid else _sectionwise(path, sections)
        columns = [Variable(name, values, unit) for name, values in zip("xyz", axes, strict=False)] + fields
        name = "a COMSOL grid" if is_grid else "COMSOL sectionwise data"
        return points_dataset(path, name, renamed(path, columns, layout), layout)
    if "Dimension" in settings or "Length unit" in settings:
        return _spreadsheet(path, text, head[0], settings, unit, layout)
    return None


def _variable(label: str, values: Array) -> Variable:
    """`c (mol/m^3) @ t=1` is named `c @ t=1`."""
    expression, at, parameters = label.strip().partition(" @ ")
    found = _UNIT.fullmatch(expression)
    name, unit = found.groups() if found else (expression, "")
    return Variable(name + at + parameters, values, unit)


def _spreadsheet(path: Path, text: str, head: str, settings: dict[str, str], unit: str, layout: Layout) -> Dataset:
    table = table_from_text(path, "\n" * head.count("\n") + text[len(head) :])
    width = table.values.shape[1]
    columns = table_columns(path, table, layout)
    if not layout.columns and not table.labels:
        labels = _labels(head.rpartition("\n")[2].strip("% "), width)
        if not labels:
            raise InputError(
                f"{path}: the last line of its COMSOL header does not name the {width} columns. "
                f"Name them in {layout.group}.columns."
            )
        columns = [_variable(label, each.values) for label, each in zip(labels, columns, strict=True)]
    dimension = {"1": 1, "3": 3}.get(settings.get("Dimension", ""), 2)
    columns[:dimension] = [replace(each, unit=each.unit or unit) for each in columns[:dimension]]
    if dimension == 2 and width > 2 and not (layout.axes or layout.columns or has_plane(columns[:2])):
        layout = replace(layout, axes=(columns[0].name, columns[1].name))
    dataset = points_dataset(path, "a COMSOL spreadsheet", columns, layout, table.lines)
    nodes = settings.get("Nodes", "")
    if re.fullmatch(r"[0-9]{1,12}", nodes) and table.lines.size < int(nodes):
        doubt = f"has {table.lines.size:,} of its {int(nodes):,} nodes. If it was cut short, export it again."
        return replace(dataset, doubts=[*dataset.doubts, doubt])
    return dataset


def _labels(line: str, width: int) -> list[str] | None:
    line = line[:100_000]  # the most that the csv module takes
    splits = [re.split(r"\s{2,}|\t", line), _LABEL.findall(line)]
    splits += [next(csv.reader([line], delimiter=delimiter), []) for delimiter in ",;|"]
    # The commas between parameters are not always quoted.
    splits.append(re.split(r",(?! ?[\w.]+=)", line))
    return next((labels for labels in splits if len(labels) == width and not labels[0].endswith(":")), None)


def _sections(text: str) -> list[_Section]:
    marks = list(_SECTION.finditer(text))
    sections, line, place = [], 1, 0
    for mark, end in zip(marks, [each.start() for each in marks[1:]] + [len(text)], strict=True):
        line, place = line + text.count("\n", place, mark.end()), mark.end()
        own = mark[2].strip(" ,;")
        label = mark[3].strip('\n% ,;"') or (own[1:-1] if own.startswith("(") else own)
        sections.append(_Section(mark[1], label, text[mark.end() : end], line))
    return sections


def _fields(path: Path, sections: list[_Section], count: int) -> list[Variable]:
    fields = []
    for number, section in enumerate((each for each in sections if each.kind == "Data"), 1):
        values = section.numbers(path)
        if values.size != count or not count:
            raise InputError(
                f"{path}, line {section.line}: found {values.size:,} values for {count:,} points. Export it again."
            )
        fields.append(_variable(section.label or f"data {number}", values))
    return fields


def _grid(path: Path, sections: list[_Section]) -> tuple[list[Array], list[Variable]]:
    """A line for each axis, and then the values with x running fastest."""
    grid = sections[0]
    axes = [read_numbers(path, row, grid.line + 1 + k) for k, row in enumerate(grid.rows()[:4])]
    if len(axes) not in (2, 3):
        raise InputError(f"{path}, line {grid.line}: the grid needs a line of x and a line of y. Export it in 2D.")
    count = math.prod(axis.size for axis in axes)
    require_size(path, count)
    fields = _fields(path, sections, count)
    for section in sections[1:]:
        length = count // max(1, len(section.rows()))
        if len(axes) == 2 and length == axes[1].size != axes[0].size:
            raise InputError(
                f"{path}, line {section.line}: its rows have {length} values, but there are {axes[0].size} along x. "
                "Write one row for each y."
            )
    return [mesh.ravel() for mesh in np.meshgrid(*axes[::-1], indexing="ij")[::-1]], fields


def _sectionwise(path: Path, sections: list[_Section]) -> tuple[list[Array], list[Variable]]:
    coordinates, count = sections[0].numbers(path), len(sections[0].rows())
    if not count or coordinates.size not in (2 * count, 3 * count):
        raise InputError(
            f"{path}, line {sections[0].line}: each point needs two or three coordinates. Export it in 2D."
        )
    return list(coordinates.reshape(count, -1).T), _fields(path, sections, count)
