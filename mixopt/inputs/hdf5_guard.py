"""Opening an HDF5 file from elsewhere without letting it reach other files or load plugins."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py

from mixopt.base import InputError, RunError, blaming
from mixopt.base.text import require_file

MAX_BYTES = 4 * 2**30

_FILTERS = 1, 2, 3, 32000


@contextmanager
def open_guarded(path: Path, first: Callable[[h5py.File], None] | None = None) -> Iterator[h5py.File]:
    """Open a self-contained file read-only. A failure to read it, in the body too, is an InputError.

    `first` may look at the root's attributes before the contents are judged.
    """
    require_file(path, MAX_BYTES)
    try:
        with h5py.File(path, "r", locking=False) as file:
            if first:
                first(file)
            with blaming(str(path)):
                require_self_contained(file)
            yield file
    except (InputError, RunError):
        raise
    except Exception as error:  # h5py reports damage with any kind, depending on where the library trips
        raise InputError(
            f"{path}: is damaged, truncated, or not the expected HDF5 or netCDF-4 file ({error}). "
            "Copy or write it again."
        ) from error


def require_self_contained(file: h5py.File, soft_links: bool = False) -> None:
    """`soft_links` allows further names for the file's own objects, which lead nowhere else."""
    names: list[bytes] = []
    file.id.links.visit(names.append)
    for name in names:
        where = repr(name.decode(errors="replace"))
        kind = file.id.links.get_info(name).type
        if soft_links and kind == h5py.h5l.TYPE_SOFT:
            continue
        if kind != h5py.h5l.TYPE_HARD:
            raise InputError(
                f"{where} is a soft link or an external link, which is not followed. Store the data there."
            )
        item = h5py.h5o.open(file.id, name)
        if isinstance(item, h5py.h5d.DatasetID):
            _check_storage(where, item.get_create_plist())
            if math.prod(item.shape or ()) * item.dtype.itemsize > MAX_BYTES:
                raise InputError(f"{where} is above the limit of 4 GB. Store fewer values.")


def _check_storage(where: str, properties: h5py.h5p.PropDCID) -> None:
    if properties.get_layout() == h5py.h5d.VIRTUAL or properties.get_external_count():
        raise InputError(f"{where} is a virtual dataset or has external storage, in other files. Store the data there.")
    for index in range(properties.get_nfilters()):
        code = properties.get_filter(index)[0]
        if code not in _FILTERS:
            raise InputError(
                f"{where} uses HDF5 filter {code}, which could load a plugin. Write it again with only these"
                f" filters: gzip, shuffle, fletcher32, lzf. "
                "`h5repack -f GZIP=4 OLD NEW` does that."
            )
