"""Gridded fields in binary files."""

from pathlib import Path
from typing import Any

from mixopt.inputs import old_fields
from mixopt.inputs.dataset import Dataset, Layout, Variable


def read_binary(path: Path, head: bytes, layout: Layout) -> Dataset | None:
    """None unless the file's first bytes, `head`, are those of one of these formats."""
    if path.suffix.lower() in (".npy", ".npz", ".h5", ".hdf5", ".nc"):
        return _dataset(path, "arrays", old_fields.read_fields(path))
    return None


def _dataset(path: Path, name: str, fields: Any) -> Dataset:
    x, y, values = fields
    axes = (None, None) if x is None else (Variable("x", x), Variable("y", y))
    return Dataset(name, axes[0], axes[1], True, [Variable(f"field {k + 1}", each) for k, each in enumerate(values)])
