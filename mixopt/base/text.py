"""Text files, in whichever encoding an editor or a spreadsheet saved them."""

import codecs
import re
import stat
from pathlib import Path

from mixopt.base.errors import InputError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_text(path: Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, with LF line ends and no byte-order mark."""
    text = _decode(path, _read_bytes(path, limit)).lstrip("\ufeff").rstrip("\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if found := _CONTROL.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"{path}, line {line}: found the control character {found[0]!r}, so this is a binary file. "
            "Save it as plain text (a spreadsheet as CSV)."
        )
    return text


def require_file(path: Path) -> None:
    """Refuse anything but a readable regular file: opening a pipe could wait for ever."""
    try:
        mode = path.stat().st_mode
        if stat.S_ISREG(mode):
            path.open("rb").close()
            return
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Check the path and its permissions.") from None
    kind = "a folder" if stat.S_ISDIR(mode) else "a pipe or a device"
    raise InputError(f"{path}: is {kind}. Give the path of a regular file.")


def _read_bytes(path: Path, limit: int) -> bytes:
    require_file(path)
    try:
        size = path.stat().st_size
        if size <= limit:
            return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error}). Check the disk and try again.") from None
    raise InputError(f"{path}: has {size:,} bytes, above the limit of {limit:,}. Use a smaller file.")


def _decode(path: Path, data: bytes) -> str:
    encoding = _encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding == "utf-8":
            return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        raise InputError(
            f"{path}: is binary or damaged {encoding} text ({error.reason} at byte {error.start}). "
            "Save it again as UTF-8 text."
        ) from None


def _encoding(data: bytes) -> str:
    for encoding, marks in _MARKS.items():
        if data.startswith(marks):
            return encoding
    # Without a mark, UTF-16 shows in the zero high byte of every ASCII character.
    head = data[:4096]
    even = head[0::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
