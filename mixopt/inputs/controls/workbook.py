"""The sheets of an Excel workbook, as text. Only stored values are read: no formula runs and no link is followed."""

import warnings
import zipfile
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from mixopt.base import InputError
from mixopt.base.text import require_file
from mixopt.inputs.controls.cells import is_number

MAX_UNPACKED_BYTES, MAX_CELLS = 64 * 2**20, 2 * 10**6
_LONGEST_TEXT = 100
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_RECALCULATE = "Open the workbook in a spreadsheet program and save it, or export it as CSV."


@dataclass(frozen=True)
class Sheet:
    """`text` has a line for each row, with a | between the cells."""

    name: str
    text: str
    is_active: bool
    doubts: list[str]


def is_workbook(path: Path) -> bool:
    require_file(path)
    with path.open("rb") as file:
        signature = file.read(4)
    if signature == _OLD_EXCEL:
        raise InputError(f"{path}: is an .xls workbook, or one with a password. Save it as plain .xlsx or as CSV.")
    return signature == _ZIP


def read_sheets(path: Path) -> list[Sheet]:
    """The visible sheets that hold rows of numbers."""
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that openpyxl leaves out
            _require_small_workbook(path, file)
            sheets = _sheets(path, file)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"{path}: cannot be read as a workbook ({str(error)[:100]}). {_RECALCULATE}") from None
    if not sheets:
        raise InputError(f"{path}: has no visible sheet with rows of numbers. Add the data or check the path.")
    return sheets


def _require_small_workbook(path: Path, file: BinaryIO) -> None:
    """No member is unpacked beyond the size that it declares, as long as it is stored or deflated."""
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
    is_plain = all(member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members)
    if not is_plain or not any(each.filename.startswith("xl/workbook") and ".xml" in each.filename for each in members):
        raise InputError(f"{path}: is a zip archive, but no .xlsx workbook. Save the table as .xlsx or as CSV.")
    if (size := sum(member.file_size for member in members)) > MAX_UNPACKED_BYTES:
        raise InputError(f"{path}: unpacks to {size:,} bytes, above the limit of {MAX_UNPACKED_BYTES:,}. Use CSV.")


def _sheets(path: Path, file: BinaryIO) -> list[Sheet]:
    from openpyxl import load_workbook

    sheets, room = [], MAX_CELLS
    with (
        closing(load_workbook(file, read_only=True, data_only=True, keep_links=False)) as stored,
        closing(load_workbook(file, read_only=True, keep_links=False)) as typed,
    ):
        for values, formulas in zip(stored.worksheets, typed.worksheets, strict=True):
            if values.sheet_state != "visible":
                continue
            rows, doubts = _rows(path, values, formulas, room)
            room -= sum(len(row) + 1 for row in rows)
            if _holds_numbers(rows):
                sheets.append(Sheet(values.title, _text(rows), values is stored.active, doubts))
    return sheets


def _rows(path: Path, values: Any, formulas: Any, room: int) -> tuple[list[list[str]], list[str]]:
    """The formulas are looked at only to notice those whose results were never stored."""
    rows, results = [], set()
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some writers state them wrongly
    for stored, typed in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        room -= len(stored) + 1
        if room < 0:
            raise InputError(f"{path}: has more than {MAX_CELLS:,} cells. Export the table as CSV.")
        for cell, source in zip(stored, typed, strict=True):
            if source.data_type == "f":
                if cell.value is None and cell.data_type == "n":
                    raise InputError(
                        f"{path}, sheet {values.title[:40]!r}: the formula in {source.coordinate} has no stored "
                        f"result, and formulas are never run. {_RECALCULATE}"
                    )
                results.add(cell.value)
        rows.append([_cell_text(cell.value) for cell in stored])
    doubts = [f"all its formulas have the stored result 0, so they may never have run. {_RECALCULATE}"]
    return rows, doubts if results == {0} else []


def _cell_text(value: Any) -> str:
    return "" if value is None else " ".join(str(value)[:_LONGEST_TEXT].replace('"', "").replace("|", " ").split())


def _holds_numbers(rows: list[list[str]]) -> bool:
    """A sheet of notes or settings has at most one number in a row, beside some text."""
    for row in rows:
        numbers = sum(map(is_number, row))
        if numbers > 1 or numbers == sum(map(bool, row)) == 1:
            return True
    return False


def _text(rows: list[list[str]]) -> str:
    """Without the empty columns to the left of the table."""
    left = min(next(index for index, cell in enumerate(row) if cell) for row in rows if any(row))
    width = max(map(len, rows))
    if width * len(rows) > 10 * MAX_CELLS:
        width = 0  # a stray cell far to the right
    return "\n".join("|".join(row[left:] + [""] * (width - max(len(row), left))) for row in rows)
