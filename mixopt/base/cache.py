"""Cache files that are either whole and the ones asked for, or are not used."""

import contextlib
import hashlib
import pickle
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, serialize

from mixopt.base.files import atomic_path, remove_leftovers


def read_entry(path: Path) -> bytes | None:
    """What `write_entry` stored under this name, or None if that is missing or damaged."""
    try:
        header, _, content = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    return content if header == _header(path, content) else None


def write_entry(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    remove_leftovers(path.parent)
    with atomic_path(path) as temporary:
        temporary.write_bytes(_header(path, content) + b"\n" + content)


def _header(path: Path, content: bytes) -> bytes:
    """A comment, so that an entry can be a Python file."""
    return b"# sha256 " + hashlib.sha256(path.name.encode() + content).hexdigest().encode()


class KernelCache(caching.FunctionCache):
    """Numba's cache without its index, which two jobs can leave pointing at the code for another processor.

    Each entry is one file, named after all that it was compiled from and for. Damage or a full disk costs
    a compilation, and nothing more.
    """

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._source = hashlib.sha256(Path(function.__code__.co_filename).read_bytes()).hexdigest()

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        content = read_entry(self._path(signature, context.codegen()))
        return None if content is None else self._impl.rebuild(context, pickle.loads(content))

    def save_overload(self, signature: Any, result: Any) -> None:
        if self._impl.check_cachable(result):
            with contextlib.suppress(OSError):
                write_entry(self._path(signature, result.codegen), serialize.dumps(self._impl.reduce(result)))

    def _path(self, signature: Any, codegen: Any) -> Path:
        # Numba's key holds the argument types, the processor's name and features, and the function's bytecode.
        inputs = self._index_key(signature, codegen), self._source, numba.__version__, llvmlite.__version__
        digest = hashlib.sha256(repr(inputs).encode()).hexdigest()[:24]
        return Path(self.cache_path, f"{self._impl.filename_base}.{digest}.nbc")
