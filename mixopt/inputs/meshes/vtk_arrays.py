"""The arrays of VTK's XML formats: text or binary, in place or appended, and perhaps compressed."""

import base64
import lzma
import re
import zlib
from collections.abc import Callable
from xml.etree.ElementTree import Element

import numpy as np

from mixopt.base import Array
from mixopt.inputs.meshes.source import Allowance, Refusal, numbers_in, xml_tree

_TYPES = {
    **{f"Int{8 * size}": f"i{size}" for size in (1, 2, 4, 8)},
    **{f"UInt{8 * size}": f"u{size}" for size in (1, 2, 4, 8)},
    **{"Float32": "f4", "Float64": "f8"},
}
_APPENDED = re.compile(rb"(<AppendedData\b[^<>]*>)\s*_")


def _zlib(block: bytes, size: int) -> bytes:
    return zlib.decompressobj().decompress(block, size + 1)


def _lzma(block: bytes, size: int) -> bytes:
    return lzma.LZMADecompressor(memlimit=2**28).decompress(block, size + 1)


def _lz4(block: bytes, size: int) -> bytes:
    import lz4.block

    try:
        return lz4.block.decompress(block, uncompressed_size=size)
    except lz4.block.LZ4BlockError as error:
        raise ValueError(error) from None


_UNPACKERS = {"vtkZLibDataCompressor": _zlib, "vtkLZMADataCompressor": _lzma, "vtkLZ4DataCompressor": _lz4}


class _Bytes:
    """Hands out raw or base64 data in parts. An array's header may be encoded apart from its values, or with them."""

    def __init__(self, data: memoryview, is_base64: bool) -> None:
        self.data, self.is_base64, self.decoded = data, is_base64, b""

    def take(self, count: int) -> bytes:
        missing = max(count - len(self.decoded), 0)
        length = 4 * ((missing + 2) // 3) if self.is_base64 else missing
        part, self.data = self.data[:length], self.data[length:]
        decoded = self.decoded + (base64.b64decode(part) if self.is_base64 else bytes(part))
        if len(decoded) < count:
            raise ValueError("it ends within an array")
        self.decoded = decoded[count:]
        return decoded[:count]


class VtkDocument:
    def __init__(self, data: bytes, allowance: Allowance) -> None:
        self.allowance, self.appended = allowance, memoryview(b"")
        # Raw appended data is not XML.
        if found := _APPENDED.search(data):
            self.appended = memoryview(data)[found.end() :]
            data = data[: found.end(1)] + b"</AppendedData></VTKFile>"
        self.root = xml_tree(data)
        self.is_raw = self.root.find("AppendedData[@encoding='raw']") is not None
        self.byte_order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self.header_type = np.dtype(self.byte_order + ("u8" if self.root.get("header_type") == "UInt64" else "u4"))

    def array(self, element: Element, tuples: int) -> Array:
        """(tuples, components)."""
        name, kind = repr(element.get("Name", "")[:40]), element.get("type", "")
        components = int(element.get("NumberOfComponents") or 1)
        count = tuples * components
        self.allowance.spend(count)
        if kind not in _TYPES:
            raise ValueError(f"{name} has the type {kind[:20]!r}")
        if not count:
            return np.zeros((tuples, components))
        if element.get("format", "ascii") == "ascii":
            return numbers_in(_text(element), count, name).reshape(tuples, components)
        dtype = np.dtype(self.byte_order + _TYPES[kind])
        raw = self._unpacked(self._source(element), count * dtype.itemsize, name)
        return np.frombuffer(raw, dtype).astype(float).reshape(tuples, components)

    def _source(self, element: Element) -> _Bytes:
        if element.get("format") == "appended":
            return _Bytes(self.appended[abs(int(element.get("offset", "0"))) :], not self.is_raw)
        return _Bytes(memoryview("".join(_text(element).split()).encode()), True)

    def _header(self, source: _Bytes, count: int) -> list[int]:
        return np.frombuffer(source.take(count * self.header_type.itemsize), self.header_type).tolist()

    def _unpacked(self, source: _Bytes, size: int, name: str) -> bytes:
        if not self.root.get("compressor"):
            _require_length(self._header(source, 1)[0], size, name)
            return source.take(size)
        unpack = self._unpacker()
        blocks, full, last = self._header(source, 3)
        _require_length((blocks - 1) * full + (last or full) if blocks else 0, size, name)
        parts = []
        for index, packed in enumerate(self._header(source, blocks)):
            expected = full if index < blocks - 1 else last or full
            try:
                parts.append(unpack(source.take(packed), expected))
            except (zlib.error, lzma.LZMAError) as error:
                raise ValueError(f"{name}: {error}") from None
            _require_length(len(parts[-1]), expected, f"a block of {name}")
        return b"".join(parts)

    def _unpacker(self) -> Callable[[bytes, int], bytes]:
        compressor = self.root.get("compressor", "")
        if compressor not in _UNPACKERS:
            raise Refusal(f"is compressed by {compressor[:40]!r}. Save it with ZLib, LZMA, LZ4 or no compression.")
        return _UNPACKERS[compressor]


def _text(element: Element) -> str:
    """The values may stand before or after an <InformationKey>."""
    return " ".join([element.text or "", *(inner.tail or "" for inner in element)])


def _require_length(found: int, needed: int, name: str) -> None:
    if found != needed:
        raise ValueError(f"{name} has {found} bytes, and needs {needed}")
