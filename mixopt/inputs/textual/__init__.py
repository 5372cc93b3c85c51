"""Fields in text files."""

from pathlib import Path
from typing import Any

from mixopt.inputs import old_fields
from mixopt.inputs.dataset import Dataset, Layout, Variable


def read_textual(path: Path, layout: Layout) -> Dataset:
    return _dataset(path, "a table", old_fields.read_fields(path))


def _dataset(path: Path, name: str, fields: Any) -> Dataset:
    x, y, values = fields
    axes = (None, None) if x is None else (Variable("x", x), Variable("y", y))
    return Dataset(name, axes[0], axes[1], True, [Variable(f"field {k + 1}", each) for k, each in enumerate(values)])
