"""Fields on the meshes of CFD codes: VTK's formats, XDMF and OpenFOAM cases."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mixopt.base import InputError
from mixopt.inputs.child import in_child
from mixopt.inputs.contents import Contents, Layout

_SIGNATURES = {
    "legacy VTK": rb"(?i)\W*# *vtk +DataFile",
    "VTK XML": rb"(?s)\W*<(.*<)?VTKFile\b",
    "XDMF": rb"(?s)\W*<(.*<)?(!DOCTYPE\s+)?Xdmf\b",
}


def read_mesh(path: Path, head: bytes, layout: Layout) -> Contents | None:
    """None if `path` is no mesh."""
    path = path.resolve()
    kind = format_of(path, head)
    if not kind:
        return None
    # VTK is slow to import. Doing so before the fork pays for it once.
    from mixopt.inputs.meshes.arrays import gathered
    from mixopt.inputs.meshes.vtk_files import read_parts

    contents = in_child(lambda: gathered(kind, read_parts(path), layout))
    if title := re.match(rb"#.*\n.*PIVlab.*\[(.+)\]", head):
        return _from_pivlab(contents, title[1].decode("latin-1"))
    return contents


def head_of(path: Path) -> bytes:
    """The first bytes of a file, which tell its format. A folder has none."""
    if path.is_dir():
        return b""
    with path.open("rb") as file:
        return file.read(4096)


def format_of(path: Path, head: bytes) -> str | None:
    if path.suffix.lower() in (".foam", ".openfoam") or (path / "constant/polyMesh").is_dir():
        return "OpenFOAM"
    if re.search(rb"(?m)(^|\*/)\s*FoamFile\s*\{", head):
        raise InputError("is a part of an OpenFOAM case. Name the case's folder.")
    if head.startswith(b"\x89HDF"):
        import h5py

        # The reader of arrays explains a damaged HDF5 file.
        with suppress(Exception), h5py.File(path, locking=False) as file:
            return "VTKHDF" if "VTKHDF" in file else None
    return next((kind for kind, signature in _SIGNATURES.items() if re.match(signature, head)), None)


def _from_pivlab(contents: Contents, unit: str) -> Contents:
    """PIVlab's title has the unit of velocity, such as m/s or px/frame."""
    for index, each in enumerate(contents.arrays):
        if each.vector:
            contents.arrays[index] = replace(each, unit=unit)
        elif each.role in ("x", "y"):
            contents.arrays[index] = replace(each, unit=unit.partition("/")[0])
    contents.y_runs_down = True
    return contents
