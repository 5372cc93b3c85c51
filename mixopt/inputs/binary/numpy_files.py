"""NumPy's .npy and .npz files. Nothing in them is unpickled."""

import math
import zipfile
from functools import cache
from pathlib import Path
from typing import IO

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.binary.assembly import Format, assemble
from mixopt.inputs.binary.stored import Stored, members, require_few
from mixopt.inputs.dataset import Dataset, Layout, require_size

_FORMAT = Format("NumPy arrays", either_order=False)


def is_numpy(path: Path, head: bytes) -> bool:
    if not head.startswith(b"PK\x03\x04"):
        return head.startswith(b"\x93NUMPY")
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.endswith(".npy") for name in archive.namelist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
        return b".npy" in head


def read_numpy(path: Path, layout: Layout) -> Dataset:
    try:
        with path.open("rb") as file:
            if file.read(2) != b"PK":
                return assemble(path, _npy(path, "array", file), layout, _FORMAT)
            archive = zipfile.ZipFile(file)
            names = [name for name in archive.namelist() if name.endswith(".npy") and not name.startswith("__MACOSX/")]
            require_few(path, len(names))
            arrays = [each for name in names for each in _npy(path, name[:-4], archive.open(name))]
            return assemble(path, arrays, layout, _FORMAT)
    except InputError:
        raise
    except Exception as error:  # Damage surfaces from zipfile, zlib, tokenize, ast and NumPy alike.
        raise InputError(
            f"{path}: is a damaged or truncated NumPy file ({error}). Write it again with numpy.save or savez."
        ) from error


def _npy(path: Path, name: str, file: IO[bytes]) -> list[Stored]:
    @cache
    def load() -> Array:
        require_size(path, math.prod(shape) * dtype.itemsize // 8)
        if dtype.hasobject:
            raise InputError(f"{path}: {name!r} holds Python objects, which are never loaded. Store numbers only.")
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False)

    file.seek(0)
    is_first_version = np.lib.format.read_magic(file) == (1, 0)
    if is_first_version:
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        # NumPy reads a header before it judges its length.
        require_size(path, int.from_bytes(file.read(4), "little"))
        file.seek(np.lib.format.MAGIC_LEN)
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    return members(name, shape, dtype, load)
