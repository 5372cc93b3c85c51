"""The sheets of an Excel workbook, as text. Only stored values are read: no formula runs and no link is followed."""

import io
import re
import warnings
import zipfile
from typing import Any

from mixopt.base import InputError
from mixopt.inputs.table_rows import is_value, trim

# A zip archive, and the container of .xls files and of workbooks with a password.
SIGNATURES = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_sheets(content: bytes) -> tuple[dict[str, str], list[str]]:
    """The text of each visible sheet with rows of numbers, from the one that was open on, and any doubts."""
    from openpyxl import load_workbook

    file = io.BytesIO(content)
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that openpyxl leaves out
            book = load_workbook(file, read_only=True, data_only=True, keep_links=False)
            ordered = sorted(book.worksheets, key=lambda sheet: sheet is not book.active)
            sheets = {each.title: text for each in ordered if each.sheet_state == "visible" and (text := _text(each))}
        # openpyxl shows a cell's formula or its result, but never both.
        archive = zipfile.ZipFile(file)
        parts = (archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/"))
        results = set(re.findall(rb"</f>\s*(?:<v>([^<]*))?", b"".join(parts)))
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(
            f"cannot be read as a workbook ({str(error)[:100]}). Save it as .xlsx with no password, or as CSV."
        ) from None
    doubts = []
    if results and results <= {b"", b"0"}:
        doubts.append(
            "its formulas have no stored result, or only 0, and they are never run here. "
            "Open the workbook in a spreadsheet program and save it, or export it as CSV."
        )
    return sheets, doubts


def _text(sheet: Any) -> str:
    """A line for each row, with a | between the cells, and without the empty columns to the left of the table.

    It is empty for a sheet of notes or settings, which has at most one number in a row, beside some text.
    """
    sheet.reset_dimensions()  # some writers state them wrongly
    rows = [trim([_cell_text(value) for value in row]) for row in sheet.values]
    if not any(sum(map(is_value, row)) >= min(2, sum(map(bool, row))) for row in rows if row):
        return ""
    left = min(list(map(bool, row)).index(True) for row in rows if row)
    width = max(map(len, rows))
    return "\n".join("|".join((row + [""] * width)[left:width]) for row in rows)


def _cell_text(value: Any) -> str:
    return "" if value is None else " ".join(str(value).replace('"', "").replace("|", " ").split())
