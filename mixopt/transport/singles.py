"""Eight single-precision numbers side by side, and four."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from mixopt.base.jit import inline, intrinsic
from mixopt.kernels.vectors import VectorType, as_vector, constructor, loader, read, read_indices, shuffle

WIDTH = 8
Singles = Any
Four = tuple[Singles, Singles, Singles, Singles]

singles = constructor(types.float32, WIDTH)
load = loader(types.float32, WIDTH)
load_four = loader(types.float32, 4)


@intrinsic
def as_singles(_: Any, pointer: Any) -> Any:
    """The same memory, as single-precision numbers."""
    return types.CPointer(types.float32)(pointer), lambda _, builder, __, arguments: builder.bitcast(
        arguments[0], ir.FloatType().as_pointer()
    )


@intrinsic
def floor(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(value.llvm, [value.llvm])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.floor.v{value.count}f32"), arguments
        )

    return value(value), generate


@intrinsic
def clip(_: Any, value: Any, low: Any, high: Any) -> Any:
    """NaN becomes `low`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        for comparison, bound, given in ((">", arguments[1], low), ("<", arguments[2], high)):
            bounds = as_vector(context, builder, bound, given, value)
            vector = builder.select(builder.fcmp_ordered(comparison, vector, bounds), vector, bounds)
        return vector

    return value(value, low, high), generate


@intrinsic
def load_transposed(_: Any, pointer: Any, offset: Any, indices: Any, first: Any) -> Any:
    """For i from 0 to 3, the lanes of pointer[offset + n + i] for the eight n from indices[first] on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        base = builder.gep(arguments[0], [arguments[1]])
        places = read_indices(builder, arguments[2], arguments[3], WIDTH)
        fours = [read(builder, base, place, VectorType(types.float32, 4)) for place in places]
        a, b, c, d = (shuffle(builder, fours[lane], fours[lane + 4], list(range(WIDTH))) for lane in range(4))
        vectors = []
        for mix in ([0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15]):
            left = shuffle(builder, a, b, mix)
            right = shuffle(builder, c, d, mix)
            for picks in ([0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]):
                vectors.append(shuffle(builder, left, right, picks))
        return cgutils.pack_array(builder, vectors)

    return types.UniTuple(VectorType(types.float32, WIDTH), 4)(pointer, types.intp, indices, types.intp), generate


@inline
def dot(a: Four, b: Four) -> Singles:
    return (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3])


@inline
def bicubic(nodes: Any, stride: int, corners: Any, first: int, across: Four, up: Four) -> Singles:
    """The weighted sums of eight patches of 4 × 4 nodes, which begin at the `corners` from the `first` on."""
    lines = (
        dot(across, load_transposed(nodes, 0, corners, first)),
        dot(across, load_transposed(nodes, stride, corners, first)),
        dot(across, load_transposed(nodes, 2 * stride, corners, first)),
        dot(across, load_transposed(nodes, 3 * stride, corners, first)),
    )
    return dot(up, lines)
