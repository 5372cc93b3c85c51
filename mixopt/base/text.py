"""Text files, in whichever encoding an editor or a spreadsheet saved them."""

import os
import re
from pathlib import Path

from mixopt.base.errors import InputError

_ENCODINGS = "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_text(path: Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, with LF line ends and no byte-order mark."""
    import chardet

    require_file(path, limit)
    data = path.read_bytes().rstrip(b"\x1a")  # the end of a file in DOS
    encoding = chardet.detect(data, include_encodings=_ENCODINGS)["encoding"]
    text = data.decode(encoding or "utf-8", errors="replace")
    if _CONTROL.search(text):
        raise InputError(f"{path}: is a binary file of a format that is not read. Export it as text, such as CSV.")
    return re.sub(r"\r\n?", "\n", text.lstrip("\ufeff"))


def require_file(path: Path, limit: int) -> None:
    """Refuse anything but a readable regular file of at most `limit` bytes. Opening a pipe could wait for ever."""
    if not os.path.exists(path):
        raise InputError(f"{path}: no such file. Check the path.")
    if not path.is_file():
        raise InputError(f"{path}: is {'a folder' if path.is_dir() else 'a pipe or a device'}. Give a file's path.")
    if not os.access(path, os.R_OK):
        raise InputError(f"{path}: cannot be read. Check its permissions.")
    if (size := path.stat().st_size) > limit:
        raise InputError(f"{path}: has {size:,} bytes, above the limit of {limit:,}. Use a smaller file.")
