"""Fields in text files."""

import re
from pathlib import Path

from mixopt.base.text import read_text
from mixopt.inputs.dataset import Dataset, Layout
from mixopt.inputs.tables import MAX_BYTES
from mixopt.inputs.textual.comsol import read_comsol
from mixopt.inputs.textual.davis import read_davis
from mixopt.inputs.textual.fluent_profile import read_fluent_profile
from mixopt.inputs.textual.raster import read_raster
from mixopt.inputs.textual.table import read_field_table
from mixopt.inputs.textual.tecplot import read_tecplot

# As R, CFX and Microsoft's C library write a missing value.
_MISSING_MARKS = "NA", "null", "nan(", "1.#"
_MISSING = re.compile(r"(?<=[\s,;])(?:NA|null|-?nan\(ind\)|-?1\.#(?:QNAN|IND)0*)(?=[\s,;]|$)")


def read_textual(path: Path, layout: Layout) -> Dataset:
    """Each format's reader returns None for a text that is not of its format."""
    text = read_text(path, MAX_BYTES)
    if any(mark in text for mark in _MISSING_MARKS):
        text = _MISSING.sub("nan", "\n" + text)[1:]
    for reader in (read_comsol, read_tecplot, read_raster, read_davis, read_fluent_profile):
        if dataset := reader(path, text, layout):
            return dataset
    return read_field_table(path, text, layout)
