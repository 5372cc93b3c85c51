"""The words and arrays of a legacy VTK file, one after another."""

import re

import numpy as np

from mixopt.base import Array
from mixopt.inputs.meshes.source import Allowance, Refusal, parsed

_WORD = re.compile(rb"\s*(\S*)")
_REST_OF_WORD = re.compile(rb"\S*")
_CHUNK = 2**20
_TYPES = {
    **{"char": "i1", "signed_char": "i1", "short": "i2", "int": "i4", "long": "i8", "vtkidtype": "i4"},
    **{"unsigned_char": "u1", "unsigned_short": "u2", "unsigned_int": "u4", "unsigned_long": "u8"},
    **{f"vtktypeint{8 * size}": f"i{size}" for size in (1, 2, 4, 8)},
    **{f"vtktypeuint{8 * size}": f"u{size}" for size in (1, 2, 4, 8)},
    **{"float": "f4", "double": "f8", "vtktypefloat32": "f4", "vtktypefloat64": "f8"},
}


class Stream:
    def __init__(self, data: bytes, allowance: Allowance) -> None:
        self.data, self.allowance = data, allowance
        self.position, self.is_binary = 0, False

    def word(self) -> str:
        """Empty at the end of the file."""
        found = _WORD.match(self.data, self.position)
        assert found
        self.position = found.end()
        return found[1].decode(errors="replace")

    def count(self) -> int:
        word = self.word()
        if not word.isdecimal():
            raise ValueError(f"found {word[:20]!r} in place of a count")
        return int(word)

    def takes(self, keyword: str) -> bool:
        """Whether this keyword comes next. If so, it is passed."""
        start = self.position
        if self.word().upper() == keyword:
            return True
        self.position = start
        return False

    def line(self) -> bytes:
        if self.position >= len(self.data):
            raise ValueError("it ends early")
        end = self.data.find(b"\n", self.position)
        return self._bytes((len(self.data) if end < 0 else end + 1) - self.position).strip()

    def array(self, tuples: int, components: int, kind: str) -> Array:
        """(tuples, components), from the lines after a heading."""
        count, kind = tuples * components, kind.lower()
        self.allowance.spend(count)
        if kind not in _TYPES and kind != "bit":
            raise Refusal(f"has an array of type {kind[:20]!r}, which is not read. Write it with numbers only.")
        values = self._binary(count, kind) if self.is_binary and count else self.numbers(count)
        self._skip_metadata(components)
        return values.astype(float, copy=False).reshape(tuples, components)

    def numbers(self, count: int) -> Array:
        """Written as text, even in a binary file."""
        parts = [np.zeros(0)]
        while count:
            if self.position >= len(self.data):
                raise ValueError(f"it ends {count} numbers early")
            end = _REST_OF_WORD.match(self.data, self.position + min(_CHUNK, 32 * count))
            assert end
            words = self.data[self.position : end.end()].split(None, count)
            self.position = end.end() - (len(words.pop()) if len(words) > count else 0)
            parts.append(parsed(words))
            count -= len(words)
        return np.concatenate(parts)

    def skip_strings(self, count: int) -> None:
        self.line()
        for _ in range(count):
            if self.is_binary:
                # The top two bits say how many bytes hold the length.
                first = self._bytes(1)[0]
                rest = self._bytes((7, 3, 1, 0)[first >> 6])
                self._bytes(int.from_bytes(bytes([first & 63]) + rest, "big"))
            else:
                self.line()
        self._skip_metadata(1)

    def _binary(self, count: int, kind: str) -> Array:
        self.line()
        if kind == "bit":
            return np.unpackbits(np.frombuffer(self._bytes((count + 7) // 8), np.uint8))[:count]
        dtype = np.dtype(">" + _TYPES[kind])
        return np.frombuffer(self._bytes(count * dtype.itemsize), dtype)

    def _bytes(self, count: int) -> bytes:
        if self.position + count > len(self.data):
            raise ValueError("it ends within an array")
        self.position += count
        return self.data[self.position - count : self.position]

    def _skip_metadata(self, components: int) -> None:
        """It ends at an empty line, but a component without a name is an empty line too."""
        if not self.takes("METADATA"):
            return
        self.line()
        while self.position < len(self.data) and (line := self.line()):
            if line.upper() == b"COMPONENT_NAMES":
                for _ in range(components):
                    self.line()
