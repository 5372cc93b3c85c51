"""Opening an HDF5 file from elsewhere without letting it reach other files, load plugins or fill memory."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py

from mixopt.base import InputError, RunError, blaming

MAX_BYTES = 4 * 2**30

_FILTERS = {1: "gzip", 2: "shuffle", 3: "fletcher32", 32000: "lzf"}
# h5py reports damage with any of these, depending on where the library trips.
_DAMAGE = (OSError, LookupError, RuntimeError, ValueError, TypeError, AttributeError, OverflowError, MemoryError)


@contextmanager
def open_guarded(path: Path, first: Callable[[h5py.File], None] | None = None) -> Iterator[h5py.File]:
    """Open a self-contained file read-only. A failure to read it, in the body too, is an InputError.

    `first` may look at the root's attributes before the contents are judged.
    """
    if not os.path.isfile(path):
        cause = "is not a regular file" if os.path.exists(path) else "no such file"
        raise InputError(f"{path}: {cause}. Give the path of an HDF5 file.")
    try:
        with h5py.File(path, "r", locking=False) as file:
            if first:
                first(file)
            with blaming(str(path)):
                require_self_contained(file)
            yield file
    except (InputError, RunError):
        raise
    except PermissionError as error:
        raise InputError(f"{path}: cannot be read (permission denied). Change its permissions.") from error
    except _DAMAGE as error:
        raise InputError(
            f"{path}: is damaged, truncated, or not the expected HDF5 or netCDF-4 file ({error}). "
            "Copy or write it again."
        ) from error


def require_self_contained(file: h5py.File, soft_links: bool = False) -> None:
    """`soft_links` allows further names for the file's own objects, which lead nowhere else."""
    names: list[bytes] = []
    file.id.links.visit(names.append)
    total = 0
    for name in names:
        where = repr(name.decode(errors="replace"))
        kind = file.id.links.get_info(name).type
        if soft_links and kind == h5py.h5l.TYPE_SOFT:
            continue
        if kind != h5py.h5l.TYPE_HARD:
            link = "a soft link" if kind == h5py.h5l.TYPE_SOFT else "an external link"
            raise InputError(f"{where} is {link}, which is not followed. Store the data itself there.")
        item = h5py.h5o.open(file.id, name)
        if isinstance(item, h5py.h5d.DatasetID):
            properties = item.get_create_plist()
            _check_storage(where, properties)
            # A chunk is unpacked whole, and may be larger than its dataset.
            chunk = properties.get_chunk() if properties.get_layout() == h5py.h5d.CHUNKED else ()
            total += max(math.prod(item.shape or ()), math.prod(chunk)) * item.get_type().get_size()
    if total > MAX_BYTES:
        raise InputError(
            f"declares {total / 2**30:,.1f} GB of data, above the limit of {MAX_BYTES // 2**30} GB. "
            "Store fewer or smaller datasets."
        )


def _check_storage(where: str, properties: h5py.h5p.PropDCID) -> None:
    virtual = properties.get_layout() == h5py.h5d.VIRTUAL
    if virtual or properties.get_external_count():
        kind = "is a virtual dataset" if virtual else "has external storage"
        raise InputError(f"{where} {kind}, so it would read other files. Store the data itself there.")
    for index in range(properties.get_nfilters()):
        code = properties.get_filter(index)[0]
        if code not in _FILTERS:
            raise InputError(
                f"{where} uses HDF5 filter {code}, which could load a plugin. Write it again with only these"
                f" filters: {', '.join(_FILTERS.values())}. "
                "`h5repack -f GZIP=4 OLD NEW` does that."
            )
