"""Joins a basis and the templates into a package on disk, where Numba can cache what it compiles.

A kernel that received the basis as an argument would never hit Numba's cache, and a callback would
stop vectorization. So `templates` is copied, with two of its modules replaced. A copy is named by a hash of
all its inputs, so a stale one is never used.
"""

import hashlib
import importlib
import sys
import threading
from functools import cache
from pathlib import Path
from types import ModuleType

from mixopt.base import jit, progress
from mixopt.base.files import atomic_path
from mixopt.bases import Basis

_KERNELS = Path(__file__).parent
_lock = threading.Lock()


def compile_template(template: str, contracts: tuple[str, ...], formulas: Basis, third_order: bool) -> ModuleType:
    """The kernels of `templates/<template>.py`. Each compiles when first called.

    `contracts` name the templates that stand for `contract.py` and any `cross_flow.py`. The source of `formulas` stands
    for `generated.py`.
    """
    inputs = f"{_generator_hash()} {contracts} {formulas} {third_order}"
    name = "mixopt_" + hashlib.sha256(inputs.encode()).hexdigest()[:32]
    with _lock:
        if name not in sys.modules:
            folder = jit.cache_folder() / name
            if not (folder / "generated.py").exists():
                _write_package(folder, contracts, formulas, third_order)
            sys.modules[name] = ModuleType(name)
            sys.modules[name].__path__ = [str(folder)]
        return importlib.import_module(f"{name}.{template}")


def _write_package(folder: Path, contracts: tuple[str, ...], formulas: Basis, third_order: bool) -> None:
    sources = {path.stem: path.read_bytes() for path in _KERNELS.glob("templates/*.py") if path.stem != "generated"}
    sources |= zip(("contract", "cross_flow"), map(sources.__getitem__, contracts), strict=False)
    with progress.compiling("the derivatives of the modes"):
        from mixopt.kernels.source import basis_source

        # Written last, so that it marks a whole package.
        sources["generated"] = basis_source(formulas, third_order).encode()
    folder.mkdir(exist_ok=True)
    for module, source in sources.items():
        with atomic_path(folder / f"{module}.py") as temporary:
            temporary.write_bytes(source)


@cache
def _generator_hash() -> str:
    paths = [*sorted(_KERNELS.rglob("*.py")), Path(jit.__file__)]
    return hashlib.sha256(b"".join(map(Path.read_bytes, paths))).hexdigest()
