"""A table of points or a matrix, as people, Fluent, ParaView and PIV programs write it."""

import re

from mixopt.base import InputError
from mixopt.inputs.contents import Contents, Layout
from mixopt.inputs.tables import table_from_text
from mixopt.inputs.textual.headerless import read_headerless
from mixopt.inputs.textual.labels import names_a_plane, table_after, table_columns
from mixopt.inputs.textual.matrix import labelled_matrix, read_matrix, with_plain_corner
from mixopt.inputs.textual.piv import DANTEC, DAVIS, OPENPIV, PIVLAB, flip_note, marked

# Each is matched with the names of the columns, in lower case and joined by commas.
_FORMATS = {
    "Fluent ASCII": r"(node|cell)number,.*",
    "ParaView CSV": r"(.*,)?points[:_]0,.*",
    OPENPIV: r"x,y,u,v,((flags|sig2noise|s2n),)?mask|x,y,u,v,flags",
    PIVLAB: r"x,y,u,v,(w,)?vector type.*",
    DANTEC: r".*,length,(.*,)?status(,.*)?",
}


def read_field_table(text: str, layout: Layout) -> Contents:
    if not layout.columns and (found := with_plain_corner(text)):
        text, corner = found
        return labelled_matrix(table_from_text(text), layout, corner)
    dantec = re.search(r">>\*DATA\*<<", text)
    table = table_after(text, dantec.end() if dantec else 0)
    columns = table_columns(table, layout)
    if not layout.columns:
        if table.names is None:
            return read_headerless(table, columns, layout)
        if layout.order and not layout.axes and not names_a_plane(columns):
            return read_matrix(table, layout)
        for each, empty in zip(columns, table.empty.T, strict=True):
            if empty.all():
                raise InputError(f"column {each.name!r} is empty. Skip it with - in {layout.group}.columns.")
    names = ",".join(each.name.lower() for each in columns[:40])
    format = next((name for name, pattern in _FORMATS.items() if re.fullmatch(pattern, names)), "a table")
    if dantec:
        format = DANTEC
    elif re.match(r"x \[\w+\];y \[\w+\];(z \[\w+\];)?Velocity u \[", text):
        format = DAVIS
    notes = [flip_note(layout)] if format == PIVLAB or text.startswith("PIVlab") else []
    return Contents(format, marked(format, columns), table.lines, notes=notes)
