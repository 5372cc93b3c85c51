"""What PIV programs mean by their columns, and LaVision DaVis's own header."""

import re
from dataclasses import replace

import numpy as np

from mixopt.base import InputError
from mixopt.inputs.contents import Contents, Layout, Variable
from mixopt.inputs.textual.labels import shortfall, table_after, table_columns

DANTEC = "Dantec text"
DAVIS = "DaVis text"
OPENPIV = "OpenPIV text"
PIVLAB = "PIVlab text"
# The values that keep a vector. These names are too common to mean the same in every format.
_VALID = {
    (OPENPIV, "flags"): [0],
    (OPENPIV, "mask"): [0],
    (DANTEC, "status"): [0, 16],  # 16 is a substituted vector
}


def marked(format: str, columns: list[Variable]) -> list[Variable]:
    """The columns, with masks for the vectors that this format marks as invalid."""
    found = []
    for each in columns:
        valid = _VALID.get((format, each.name.lower()))
        found.append(replace(each, values=~np.isin(each.values, valid), role="mask") if valid else each)
    pattern = r"[uv]|(v|vel(ocity)?)[-_ ]?[uvxy]"
    components = [each.values for each in columns if re.fullmatch(pattern, each.name, re.I)]
    if format == DAVIS and len(components) > 1:
        found.append(Variable("zero vectors", ~np.any(components[:2], axis=0), dimensions=("row",), role="mask"))
    return found


def flip_note(layout: Layout) -> str:
    """PIVlab's y may follow the rows of the camera's image, and its exports do not say so."""
    return f"if y runs down the image, set {layout.group}.flip=true"


def read_davis(text: str, layout: Layout) -> Contents | None:
    header = re.match(r"\s*#\s*DaVis[ ;\t,]+\d.*", text, re.I)
    if not header:
        return None
    table = table_after(text, header.end())
    labels = table.labels or _davis_labels(header[0], len(table.units))
    if not (labels or layout.columns):
        raise InputError(f"is DaVis text with unknown columns. Name them in {layout.group}.columns.")
    sizes = re.search(r'[ ;](\d+)[ ;](\d+)[ ;]"', header[0])
    doubts = shortfall(table.lines.size, int(sizes[1]) * int(sizes[2])) if sizes else []
    return Contents(DAVIS, marked(DAVIS, table_columns(table, layout, labels)), table.lines, doubts=doubts)


def _davis_labels(header: str, width: int) -> list[str]:
    """The header quotes a label for each column, or else a quantity and a unit for each axis and for the values."""
    quoted = re.findall(r'"([^"]*)"', header)
    if len(quoted) == width and "[" in quoted[0]:
        return quoted
    names = {4: "xyuv", 5: "xyuvw", 6: "xyzuvw"} if "vector" in header.lower() else {3: ("x", "y", "values")}
    units = [unit.strip("[]") for unit in quoted[1::2]] or [""]
    lengths = {"x": units[0], "y": units[:2][-1], "z": units[0]}
    return [f"{name} [{lengths.get(name, units[-1])}]" for name in names.get(width, ())]
