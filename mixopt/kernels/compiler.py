"""Joins a basis and a template into a module on disk, where Numba can cache what it compiles.

A kernel that received the basis as an argument would never hit Numba's cache, and a callback would
stop vectorization. So each template is copied with its import of `contract` redirected to the
basis. Files are named by a hash of all their inputs, so a stale one is never used.
"""

import atexit
import hashlib
import importlib.util
import os
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable
from functools import cache
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import NoReturn

import platformdirs

from mixopt.base import progress
from mixopt.base.cache import read_entry, write_entry
from mixopt.bases.modes import Basis

_PACKAGE = Path(__file__).parent
_TEMPLATE = re.compile(r"mixopt\.kernels\.templates\.(\w+)")
_lock = threading.RLock()


def compile_template(basis: Basis, template: str, third_order: bool = False, summation: str = "") -> ModuleType:
    """The kernels of `templates/<template>.py` for this basis. Each compiles when first called.

    `summation` names the template that stands for `templates/summation.py`, if that is imported.
    """
    inputs = f"{_generator_hash()} {basis} {third_order} {summation} {basis.confinement.distances is None}"
    stem = "mixopt_" + hashlib.sha256(inputs.encode()).hexdigest()[:32]

    def generate() -> str:
        with progress.compiling("the derivatives of the modes"):
            from mixopt.kernels.source import basis_source

            return basis_source(basis, third_order)

    with _lock:
        _module(f"{stem}_contract", generate)
        return _specialized(stem, template, summation)


def _specialized(stem: str, template: str, summation: str) -> ModuleType:
    """A template's copy, which imports the copies of any other templates."""
    text = (_PACKAGE / "templates" / f"{template}.py").read_text(encoding="utf-8")
    text = text.replace("templates.summation", f"templates.{summation}")
    for other in _TEMPLATE.findall(text):
        if other != "contract":
            _specialized(stem, other, summation)
    return _module(f"{stem}_{template}", lambda: _TEMPLATE.sub(rf"{stem}_\1", text))


@cache
def _generator_hash() -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py")))).hexdigest()


def _module(name: str, write: Callable[[], str]) -> ModuleType:
    if name in sys.modules:
        return sys.modules[name]
    folder = Path(os.environ.get("MIXOPT_CACHE_DIR") or platformdirs.user_cache_dir("mixopt"))
    try:
        path = _source_file(folder, name, write)
    except OSError:
        path = _source_file(_private_folder(), name, write)
    spec = importlib.util.spec_from_file_location(name, path, loader=_SourceOnly(name, str(path)))
    assert spec and spec.loader
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
    return module


def _source_file(folder: Path, name: str, write: Callable[[], str]) -> Path:
    path = folder / f"{name}.py"
    if read_entry(path) is None:
        write_entry(path, write().encode())
    return path


class _SourceOnly(SourceFileLoader):
    """Keeps no .pyc file, which Python would run without checking it for damage."""

    def path_stats(self, path: str) -> NoReturn:
        raise OSError


@cache
def _private_folder() -> Path:
    """For this process alone, when the cache cannot be written."""
    folder = Path(tempfile.mkdtemp(prefix="mixopt-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
