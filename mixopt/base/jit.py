"""How every kernel is compiled: Numba options, the cache, and progress."""

import atexit
import os
import shutil
import tempfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
import platformdirs
from llvmlite import binding, ir
from numba import extending
from numba.core import cgutils, event, types

from mixopt.base import progress

F = TypeVar("F", bound=Callable[..., Any])

# Fused multiply-adds, but no reordering: range reduction and exact zeros on the wall rely on the order.
# Kernels allocate nothing, so they run without the reference counts that threads would contend for.
_jit: Any = partial(numba.njit, error_model="numpy", fastmath={"contract"}, no_cfunc_wrapper=True, _nrt=False)
_helper = partial(_jit, no_cpython_wrapper=True)
intrinsic: Any = extending.intrinsic  # its own annotations count the typing context as an argument
# Numba would compile a helper anew for each constant argument. LLVM sees through this cast.
variable: Any = np.intp


def cache_folder() -> Path:
    """Where kernels are kept. If the usual folder cannot be written, they last only as long as this process."""
    folder = Path(os.environ.get("MIXOPT_CACHE_DIR") or platformdirs.user_cache_dir("mixopt"))
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.access(folder, os.W_OK | os.X_OK) else _private_folder()


@cache
def _private_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="mixopt-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def kernel(function: F) -> F:
    """An entry point from Python: cached on disk, and free of the GIL so that threads can share it.

    Numba notices edits to the kernel's own file only. Keep its helpers in that file, unless it is
    a template, whose copy is named after all that it uses.

    Two jobs that fill one of Numba's indexes at once can leave it pointing at each other's code. So each sort of
    processor has a folder of its own, and a kernel should be called with one set of argument types.
    """
    processor = f"{binding.get_host_cpu_name()}-{zlib.crc32(binding.get_host_cpu_features().flatten().encode()):x}"
    config: Any = numba.config
    usual = config.CACHE_DIR
    config.CACHE_DIR = str(Path(usual or cache_folder(), processor))
    try:
        return _jit(function, nogil=True, cache=True)
    finally:
        config.CACHE_DIR = usual


def variant(name: str, function: F) -> F:
    """A `kernel` that closes over numbers. The compiler drops the branches that they rule out, before it types them.

    Each variant needs a name of its own, for its files in the cache.
    """
    function.__name__ = function.__qualname__ = name
    return kernel(function)


def inline(function: F) -> F:
    """A helper that becomes part of its caller, so that loops over it vectorize."""
    return _helper(function, forceinline=True)


def outlined(function: F) -> F:
    """A helper that is called seldom, or is so long that copies of it would only slow the compilation."""
    return _helper(function)


def inline_sum(function: F) -> F:
    """An `inline` helper whose additions may be reordered, which lets a sum over a loop vectorize."""
    return _helper(function, forceinline=True, fastmath={"contract", "reassoc", "nsz"})


@intrinsic(prefer_literal=True)
def scratch(_: Any, size: Any) -> Any:
    """A constant number of doubles on the stack. LLVM knows that they overlap no array."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        pointer = cgutils.alloca_once(builder, context.get_data_type(types.float64), size=size.literal_value)
        pointer.align = 64
        return pointer

    return types.CPointer(types.float64)(size), generate


@intrinsic
def integers(_: Any, pointer: Any, index: Any) -> Any:
    """The memory from pointer[index] on, as 32-bit integers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(builder.gep(arguments[0], [arguments[1]]), cgutils.int32_t.as_pointer())

    return types.CPointer(types.int32)(pointer, types.intp), generate


@intrinsic
def row(_: Any, array: Any, index: Any) -> Any:
    """A pointer to a row of a C-ordered 2-D array. Its indices skip the wrap-around test for negatives."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = context.make_array(array)(context, builder, arguments[0])
        return builder.gep(parts.data, [builder.mul(arguments[1], builder.extract_value(parts.shape, 1))])

    return (types.CPointer(array.dtype)(array, types.intp), generate) if array.layout == "C" else None


@intrinsic
def prefetch(_: Any, pointer: Any, index: Any) -> Any:
    """Ask for the cache line of pointer[index], without waiting for it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(builder.gep(arguments[0], [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *map(cgutils.int32_t, (0, 2, 1))])  # to read, into the L2 cache, data

    return types.void(pointer, types.intp), generate


class _CompilationProgress(event.Listener):
    """Shows a task while one of our kernels compiles. Numba compiles one at a time, or one within another."""

    def __init__(self) -> None:
        self._tasks: list[ExitStack] = []

    def on_start(self, started: event.Event) -> None:
        dispatcher = started.data["dispatcher"]
        self._tasks.append(ExitStack())
        if str(dispatcher.__module__).startswith("mixopt") and dispatcher.targetoptions.get("nogil"):
            self._tasks[-1].enter_context(progress.compiling(dispatcher.__name__.strip("_").replace("_", " ")))

    def on_end(self, ended: event.Event) -> None:
        self._tasks.pop().close()


event.register("numba:compile", _CompilationProgress())
