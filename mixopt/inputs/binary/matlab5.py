"""MATLAB's files of versions 5 to 7.

SciPy's reader unpacks nested arrays before their sizes can be checked, and a wrong type code can crash it.
"""

import math
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.binary.matlab import read_workspace
from mixopt.inputs.binary.stored import Stored, require_few
from mixopt.inputs.binary.workspace import MAX_DEPTH, Cells, Value
from mixopt.inputs.dataset import Dataset, Layout, require_size

Element = tuple[int, memoryview]

_HEADER_BYTES = 128
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_CHARACTERS = {16: "u1", 17: "u2", 18: "u4"}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _TEXT, _NUMERIC, _OPAQUE = 1, 2, 4, range(6, 16), 17
_COMPLEX_FLAG = 0x800


def is_matlab5(head: bytes) -> bool:
    return head[124:_HEADER_BYTES] in (b"\0\1IM", b"\1\0MI") and b"\0" not in head[:4]


def read_matlab5(path: Path, layout: Layout) -> Dataset:
    require_size(path, path.stat().st_size // 8)
    data = memoryview(path.read_bytes())
    parser = _Parser(path, "little" if data[126] == ord("I") else "big")
    try:
        variables = dict(parser.variable(element) for element in parser.elements(data[_HEADER_BYTES:]))
    except (ValueError, LookupError, zlib.error) as error:
        raise InputError(f"{path}: is a damaged or truncated MATLAB file ({error}). Copy or save it again.") from error
    variables.pop("", None)  # The data of objects, which are not read.
    return read_workspace(path, variables, layout, "MATLAB 5")


class _Parser:
    def __init__(self, path: Path, byte_order: Literal["little", "big"]) -> None:
        self.path, self.byte_order = path, byte_order
        self.unpacked_bytes = self.count = 0

    def word(self, data: bytes | memoryview, start: int) -> int:
        return int.from_bytes(data[start : start + 4], self.byte_order)

    def elements(self, data: memoryview) -> Iterator[Element]:
        """Each is its type, its size and its padded data. Those of up to four bytes have a short form."""
        position = 0
        while position + 8 <= len(data):
            self.count += 1
            require_few(self.path, self.count // 8)
            short_size, kind = divmod(self.word(data, position), 2**16)
            if short_size:
                yield kind, data[position + 4 : position + 4 + min(short_size, 4)]
                position += 8
                continue
            size = self.word(data, position + 4)
            position += 8
            if position + size > len(data):
                raise ValueError("an array runs past the end")
            yield kind, data[position : position + size]
            position += size if kind == _COMPRESSED else size + -size % 8

    def variable(self, element: Element) -> tuple[str, Value]:
        kind, data = element
        if kind == _COMPRESSED:
            size = 8 + self.word(zlib.decompressobj().decompress(data, 8), 4)
            self.unpacked_bytes += size
            require_size(self.path, self.unpacked_bytes // 8)
            stream = zlib.decompressobj()
            whole = stream.decompress(data, size + 8)
            if not stream.eof:
                raise ValueError("a compressed array does not end where it says")
            element = list(self.elements(memoryview(whole)))[:1].pop()
        return self.matrix(element, 0)

    def numbers(self, element: Element) -> Array:
        kind, data = element
        code = _CHARACTERS.get(kind) or _NUMBERS[kind]
        return np.frombuffer(data, ("<" if self.byte_order == "little" else ">") + code)

    def integers(self, element: Element) -> list[int]:
        values = self.numbers(element)
        if values.dtype.kind == "f" or values.size > 32 or (values < 0).any():
            raise ValueError("an array's description is inconsistent")
        return values.tolist()

    def matrix(self, element: Element, depth: int) -> tuple[str, Value]:
        if element[0] != _MATRIX:
            raise ValueError(f"found type {element[0]} in place of an array")
        parts = list(self.elements(element[1]))
        if not parts or depth > MAX_DEPTH:
            return "", None
        flags = self.integers(parts[0])[0]
        kind = flags % 256
        if kind == _OPAQUE:
            return _name(parts[1][1]), None
        shape, name, contents = tuple(self.integers(parts[1])), _name(parts[2][1]), parts[3:]
        if not math.prod(shape):
            return name, None
        if kind in _NUMERIC:
            values = self.numbers(contents[0]).reshape(shape, order="F")
            dtype = np.dtype(complex) if flags & _COMPLEX_FLAG else values.dtype
            return name, Stored(name, shape, dtype, lambda: values)
        if kind == _TEXT:
            return name, "".join(chr(int(code)) for code in self.numbers(contents[0])[:200] if 0 < code < 128)
        if kind == _CELL:
            return name, Cells(shape[0], [self.matrix(each, depth + 1)[1] for each in contents])
        if kind == _STRUCT:
            return name, self.structs(shape, contents, depth)
        return name, None

    def structs(self, shape: tuple[int, ...], contents: list[Element], depth: int) -> Value:
        width, names = self.integers(contents[0])[0], contents[1][1]
        if not names:
            return None
        require_few(self.path, len(names) // max(width, 1))
        keys = [_name(names[start : start + width]) for start in range(0, len(names), width)]
        values = [self.matrix(each, depth + 1)[1] for each in contents[2:]]
        starts = range(0, len(values), len(keys))
        return Cells(shape[0], [dict(zip(keys, values[start : start + len(keys)], strict=True)) for start in starts])


def _name(data: memoryview) -> str:
    return bytes(data[:200]).partition(b"\0")[0].decode(errors="replace")
