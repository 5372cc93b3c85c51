"""Reads a file of fields in whichever format it is."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mixopt.base import blaming
from mixopt.base.text import read_text, require_file
from mixopt.inputs.binary import read_binary
from mixopt.inputs.contents import Layout
from mixopt.inputs.dataset import Dataset
from mixopt.inputs.hdf5_guard import MAX_BYTES
from mixopt.inputs.meshes import head_of, read_mesh
from mixopt.inputs.resolver import resolve
from mixopt.inputs.tables import MAX_BYTES as MAX_TEXT_BYTES
from mixopt.inputs.textual import read_textual


@np.errstate(all="ignore")  # whatever overflows is infinite, and is refused as such
def read_fields(path: Path, layout: Layout | None = None) -> Dataset:
    """The format is told by the content. Only an OpenFOAM case may be a folder."""
    layout = layout or Layout()
    if not path.is_dir():
        require_file(path, MAX_BYTES)
    head = head_of(path)
    with blaming(str(path)):
        if contents := read_mesh(path, head, layout) or read_binary(path, head):
            return resolve(contents, layout)
    text = read_text(path, MAX_TEXT_BYTES)
    with blaming(str(path)):
        # The order of a matrix decides how its text is read, so its reader has seen to that.
        return resolve(read_textual(text, layout), replace(layout, order=None))
