"""An array in a file, described but not yet read."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.dataset import Variable

MAX_ARRAYS = 50_000
_NAME = re.compile(r"(.*/)?(.*?)((?:\[\d+\])*)", re.S)


@dataclass(frozen=True, eq=False)
class Stored:
    """`name` is a path, as `run/psi[2]` is. `dimensions` names the indices, where the file does.

    `axis` is "x", "y", "z" or "t" if the file declares that. An auxiliary array describes others, and is no field.
    """

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    load: Callable[[], Array]
    dimensions: tuple[str, ...] = ()
    unit: str = ""
    axis: str | None = None
    standard_name: str = ""
    is_auxiliary: bool = False

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def extents(self) -> tuple[int, ...]:
        """The shape without its ones."""
        return tuple(length for length in self.shape if length != 1)

    @property
    def indices(self) -> tuple[str, ...]:
        """The name of each of the extents, or an empty text."""
        names = self.dimensions if len(self.dimensions) == len(self.shape) else ("",) * len(self.shape)
        return tuple(name for name, length in zip(names, self.shape, strict=True) if length != 1)

    @property
    def leaf(self) -> str:
        return split_name(self.name)[1]

    @property
    def scope(self) -> tuple[str, str]:
        """The group and the frame that it belongs to."""
        group, _, frame = split_name(self.name)
        return group, frame

    def read(self) -> Variable:
        return Variable(self.name, np.asarray(self.load(), dtype=float).reshape(self.extents), self.unit)


def split_name(name: str) -> tuple[str, str, str]:
    """`run/psi[2]` gives `run/`, `psi` and `[2]`."""
    found = _NAME.fullmatch(name)
    assert found
    return found[1] or "", found[2], found[3]


def members(name: str, shape: tuple[int, ...], dtype: np.dtype, load: Callable[[], Array]) -> list[Stored]:
    """The array, or each column of an array of records."""
    if not dtype.names:
        return [Stored(name, shape, dtype, load)]

    def column(key: str) -> Array:
        return load()[key]

    return [
        Stored(f"{name}/{key}", shape + dtype[key].shape, dtype[key].base, partial(column, key)) for key in dtype.names
    ]


def listed(arrays: Iterable[Stored]) -> str:
    texts = [f"{each.name[:40]!r} {each.shape}" for each in arrays]
    return ", ".join(texts[:6]) + (", ..." if len(texts) > 6 else "")


def require_few(path: Path, count: int) -> None:
    if count > MAX_ARRAYS:
        raise InputError(f"{path}: holds more than {MAX_ARRAYS:,} arrays or layers. Save only the fields to be used.")
