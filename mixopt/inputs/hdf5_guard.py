"""Refuses an HDF5 file that would reach other files or load plugins."""

import h5py

from mixopt.base import InputError

MAX_BYTES = 4 * 2**30

_FILTERS = 1, 2, 3, 32000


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


def _check_storage(where: str, properties: h5py.h5p.PropDCID) -> None:
    if properties.get_layout() == h5py.h5d.VIRTUAL or properties.get_external_count():
        raise InputError(f"{where} is a virtual dataset or has external storage, in other files. Store the data there.")
    for index in range(properties.get_nfilters()):
        code = properties.get_filter(index)[0]
        if code not in _FILTERS:
            raise InputError(
                f"{where} uses HDF5 filter {code}, which could load a plugin. Write it again with only these "
                "filters: gzip, shuffle, fletcher32, lzf. `h5repack -f GZIP=4 OLD NEW` does that."
            )
