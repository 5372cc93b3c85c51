"""Fields on the meshes of CFD codes."""

from pathlib import Path

from mixopt.inputs.dataset import Dataset, Layout


def refuse_openfoam(path: Path) -> None:
    """Point to foamToVTK if the path is a native OpenFOAM case, or a part of one."""


def read_mesh(path: Path, head: bytes, layout: Layout) -> Dataset | None:
    """None unless the file's first bytes, `head`, are those of one of these formats."""
    return None
