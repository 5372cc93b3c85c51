"""How every kernel is compiled: Numba options, the cache, and progress."""

import contextlib
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import extending
from numba.core import cgutils, event, types

from mixopt.base import progress
from mixopt.base.cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

# Fused multiply-adds, but no reordering: range reduction and exact zeros on the wall rely on the order.
# Kernels allocate nothing, so they run without the reference counts that threads would contend for.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True, "_nrt": False}
_INLINE: dict[str, Any] = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True}
intrinsic: Any = extending.intrinsic  # its own annotations count the typing context as an argument


def kernel(function: F) -> F:
    """An entry point from Python: cached on disk, and free of the GIL so that threads can share it.

    Numba notices edits to the kernel's own file only. Keep its helpers in that file, unless it is
    a template, whose copy is named after all that it uses.
    """
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    with contextlib.suppress(RuntimeError, OSError):  # no folder to cache in, or no source file
        dispatcher._cache = KernelCache(function)
    return cast(F, dispatcher)


def inline(function: F) -> F:
    """A helper that becomes part of its caller, so that loops over it vectorize."""
    return cast(F, numba.njit(**_INLINE)(function))


def outlined(function: F) -> F:
    """A helper that is called seldom, or is so long that copies of it would only slow the compilation."""
    options: dict[str, Any] = {**_INLINE, "forceinline": False}
    return cast(F, numba.njit(**options)(function))


def inline_sum(function: F) -> F:
    """An `inline` helper whose additions may be reordered, which lets a sum over a loop vectorize."""
    options: dict[str, Any] = {**_INLINE, "fastmath": {"contract", "reassoc", "nsz"}}
    return cast(F, numba.njit(**options)(function))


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
    """Shows a task while one of our kernels compiles. Numba compiles one at a time."""

    def __init__(self) -> None:
        self._local = threading.local()

    def on_start(self, started: event.Event) -> None:
        dispatcher = started.data["dispatcher"]
        if isinstance(dispatcher._cache, KernelCache):
            stack = contextlib.ExitStack()
            stack.enter_context(progress.compiling(dispatcher.__name__.strip("_").replace("_", " ")))
            vars(self._local)[dispatcher.__name__] = stack

    def on_end(self, ended: event.Event) -> None:
        if stack := vars(self._local).pop(ended.data["dispatcher"].__name__, None):
            stack.close()


event.register("numba:compile", _CompilationProgress())
