"""Fields in text files. No small, maintained library reads these formats."""

import re

from mixopt.inputs.contents import Contents, Layout
from mixopt.inputs.textual.comsol import read_comsol
from mixopt.inputs.textual.fluent_profile import read_fluent_profile
from mixopt.inputs.textual.raster import read_raster
from mixopt.inputs.textual.table import read_davis, read_field_table
from mixopt.inputs.textual.tecplot import read_tecplot

# As R, CFX and Microsoft's C library write a missing value.
_MISSING = re.compile(r"(?<![^\s,;])(?:NA|null|-?nan\(ind\)|-?1\.#(?:QNAN|IND)0*)(?![^\s,;])")


def read_textual(text: str, layout: Layout) -> Contents:
    """Each format's reader returns None for a text that is not of its format."""
    if any(mark in text for mark in ("NA", "null", "nan(", "1.#")):  # far faster than the pattern
        text = _MISSING.sub("nan", text)
    for reader in (read_comsol, read_tecplot, read_raster, read_davis, read_fluent_profile):
        if contents := reader(text, layout):
            return contents
    return read_field_table(text, layout)
