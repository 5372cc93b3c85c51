"""Knows OpenFOAM's own files, whose values mean nothing without the rest of their case."""

import gzip
import os
import re
import zlib
from pathlib import Path

from mixopt.base import InputError

_HEADER = re.compile(rb"(?:^|\*/)[ \t]*FoamFile\s*\{", re.M)
_PARTS = "system/controlDict", "constant/polyMesh"


def refuse_openfoam(path: Path) -> None:
    """Point to foamToVTK if the path is a native OpenFOAM case, or a part of one."""
    if os.path.isdir(path):
        is_native = _is_case(path) or (_is_case(path.parent) and path.name != "VTK")
    else:
        is_native = os.path.isfile(path) and (path.suffix.lower() in (".foam", ".openfoam") or _has_header(path))
    if is_native:
        raise InputError(
            f"{path}: is a native OpenFOAM case, or a part of one. Run `foamToVTK -latestTime` in the case, "
            "and name the internal.vtu or the .vtk file that it writes under VTK/."
        )


def _is_case(folder: Path) -> bool:
    return any(os.path.exists(folder / part) for part in _PARTS)


def _has_header(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            head = file.read(4096)
        if head.startswith(b"\x1f\x8b"):
            with gzip.open(path) as packed:
                head = packed.read(4096)
    except (OSError, EOFError, zlib.error):
        return False
    return bool(_HEADER.search(head))
