"""CSV at full precision, safe to open in a spreadsheet."""

import json
import math
import re
from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np

from mixopt.base.arrays import Array

_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")
# Spreadsheets in some locales also split cells at semicolons and tabs.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def rows_to_csv(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    """What is unknown, None or NaN, is an empty cell."""
    return "".join(",".join(map(_cell, row)) + "\n" for row in chain([header], rows))


def columns_to_csv(columns: Mapping[str, Array | None]) -> str:
    """A table of those columns that are not None."""
    stored = {name: values.tolist() for name, values in columns.items() if values is not None}
    return rows_to_csv(stored, zip(*stored.values(), strict=True))


def _cell(value: Any) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value)
    if isinstance(value, int):
        return str(value).lower()
    if value is None:
        return ""
    return _text(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))


def _text(text: str) -> str:
    # A folder name that is not UTF-8 holds surrogates, which no file can store.
    text = text.encode(errors="replace").decode()
    if text.startswith(_FORMULA_START) or text.lstrip().startswith(_FORMULA_START):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
