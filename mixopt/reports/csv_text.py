"""Values for files: CSV at full precision, safe to open in a spreadsheet."""

import json
import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

_FORMULA_START = re.compile(r"[\t\r]|\s*[=+@-]")
# Spreadsheets in some locales also split cells at semicolons and tabs.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def plain(value: Any) -> Any:
    """As a value of Python's and not NumPy's. A number that is not finite is unknown, and so None."""
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def rows_to_csv(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    """What is unknown, None or NaN, is an empty cell."""
    return "".join(",".join(map(_cell, row)) + "\n" for row in (header, *rows))


def _cell(value: Any) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value != value:  # NaN
        return ""
    if isinstance(value, int | float):
        return repr(value).lower()
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    # A folder name that is not UTF-8 holds surrogates, which no file can store.
    text = text.encode(errors="replace").decode()
    if _FORMULA_START.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
