"""COMSOL's exports, in the spreadsheet, grid and sectionwise layouts."""

import csv
import math
import re
from dataclasses import replace

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.contents import Contents, Layout, Variable, line_error, renamed, require_size
from mixopt.inputs.numbers import read_numbers
from mixopt.inputs.textual.labels import names_a_plane, shortfall, table_after, table_columns, with_roles

_SETTING = re.compile(r'^%\s*(Dimension|Nodes|Length unit)[:,;][\s"]*?([^\s",;]*)[\s",;]*$', re.M)
# A section's kind, the rest of its line, a line with its label, and its numbers.
_SECTION = re.compile(r"^% ?(Grid|Coordinates|Data)\b(?![:,;] *\S)(.*)((?:\n%(?! ?Data\b).*)?)([^%]*)", re.M)
# An expression, its unit and its parameters. A long label leaves just one space before the next.
_LABEL = re.compile(r"\S+(?: \(\S*\))?(?: @ (?:\d+: )?\S+(?: [^\s=]+=\S+)*)?")


def read_comsol(text: str, layout: Layout) -> Contents | None:
    head = re.match(r"(?:\s*+%.*)++", text)
    if not head:
        return None
    settings = dict(_SETTING.findall(head[0]))
    unit = settings.get("Length unit", "")
    unit = "" if unit in ("nan", "1") else unit
    sections = list(_SECTION.finditer(text))
    if len(sections) > 1 and sections[0][1] != "Data":
        name = "a COMSOL grid" if sections[0][1] == "Grid" else "COMSOL sectionwise data"
        return Contents(name, renamed(_section_columns(sections, unit), layout))
    if "Dimension" not in settings and "Length unit" not in settings:
        return None
    table = table_after(text, head.end(), layout)
    columns = table_columns(table, layout)
    if not layout.columns and not table.labels:
        labels = _labels(head[0].rpartition("\n")[2].strip("% "), len(columns), layout)
        columns = list(map(_variable, labels, table.values.T))
    roles = {"1": "x", "3": "xyz"}.get(settings.get("Dimension", ""), "xy")
    columns[: len(roles)] = [replace(each, unit=each.unit or unit) for each in columns[: len(roles)]]
    if not (layout.columns or names_a_plane(columns[: len(roles)])):
        # An axisymmetric model has r and z, and its velocity is (u, w).
        columns = with_roles(columns, "xz" if columns[1:] and columns[1].name == "z" else roles)
    nodes = settings.get("Nodes", "")
    doubts = shortfall(table.lines.size, int(nodes)) if nodes.isdecimal() else []
    return Contents("a COMSOL spreadsheet", columns, table.lines, doubts=doubts)


def _variable(label: str, values: Array) -> Variable:
    """`c (mol/m^3) @ t=1` is named `c @ t=1`."""
    expression, at, parameters = label.strip().partition(" @ ")
    found = re.fullmatch(r"(.+?) \((.*)\)", expression)
    name, unit = found.groups() if found else (expression, "")
    return Variable(name + at + parameters, values, unit, ("row",))


def _labels(line: str, width: int, layout: Layout) -> list[str]:
    splits = [re.split(r"\s{2,}|\t", line), _LABEL.findall(line)]
    splits += [next(csv.reader([line[:100_000]], delimiter=delimiter)) for delimiter in ",;|"]
    splits.append(re.split(r",(?! ?[\w.]+=)", line))  # the commas between parameters are not always quoted
    for labels in splits:
        if len(labels) == width and not any(each.endswith(":") for each in labels):
            return labels
    raise InputError(f"its COMSOL header does not name the {width} columns. Name them in {layout.group}.columns.")


def _line(section: re.Match[str]) -> int:
    return section.string.count("\n", 0, section.start(4)) + 1


def _section_columns(sections: list[re.Match[str]], unit: str) -> list[Variable]:
    """A grid has a line for each axis, and values with x running fastest. Other data have a line for each point."""
    first, *data = sections
    rows = [read_numbers(row, line) for line, row in enumerate(first[4].split("\n"), _line(first)) if row.strip()]
    sizes = list(map(len, rows))
    is_grid = first[1] == "Grid"
    if is_grid and len(rows) in (2, 3):
        require_size(math.prod(sizes))
        axes = [mesh.ravel() for mesh in np.meshgrid(*rows[::-1], indexing="ij")[::-1]]
    elif not is_grid and set(sizes) in ({2}, {3}):
        axes = list(np.transpose(rows))
    else:
        raise line_error(_line(first), "each point needs two or three coordinates. Export it again.")
    columns = [Variable(name, values, unit, ("row",)) for name, values in zip("xyz", axes, strict=False)]
    for number, section in enumerate(data, 1):
        values = read_numbers(section[4], _line(section))
        if values.size != axes[0].size:
            raise line_error(_line(section), f"found {values.size:,} values for {axes[0].size:,} points.")
        if is_grid and len(rows) == 2 and section[4].strip().count("\n") + 1 == sizes[0] != sizes[1]:
            raise line_error(_line(section), "found a row for each x. Write one for each y.")
        label = section[3].strip('\n% ,;"') or re.sub(r"^\((.*)\)$", r"\1", section[2].strip(" ,;"))
        columns.append(_variable(label or f"data {number}", values))
    return columns
