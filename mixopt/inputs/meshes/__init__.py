"""Fields on the meshes of CFD codes."""

import re
from pathlib import Path

from mixopt.inputs.dataset import Dataset, Layout
from mixopt.inputs.meshes.legacy import read_legacy
from mixopt.inputs.meshes.openfoam import refuse_openfoam
from mixopt.inputs.meshes.plane import in_plane
from mixopt.inputs.meshes.source import explained
from mixopt.inputs.meshes.vtk_xml import read_vtk_xml
from mixopt.inputs.meshes.xdmf import read_xdmf

__all__ = ["read_mesh", "refuse_openfoam"]

_START = rb"(?:\xef\xbb\xbf)?\s*"
_READERS = (
    (re.compile(_START + rb"# *vtk +DataFile", re.I), read_legacy),
    (re.compile(_START + rb"(?=<).*<VTKFile\b", re.S), read_vtk_xml),
    (re.compile(_START + rb"(?=<).*<(?:!DOCTYPE\s+)?Xdmf\b", re.S), read_xdmf),
)


def read_mesh(path: Path, head: bytes, layout: Layout) -> Dataset | None:
    """None unless the file's first bytes, `head`, are those of one of these formats.

    They state their whole layout, so that `layout` has nothing to settle.
    """
    for signature, read in _READERS:
        if signature.match(head):
            with explained(path):
                return in_plane(*read(path))
    return None
