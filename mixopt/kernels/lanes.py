"""Four or eight doubles side by side, for the loops that LLVM does not vectorize by itself."""

from typing import Any

from numba.core import cgutils, types

from mixopt.base.jit import intrinsic
from mixopt.kernels.vectors import VectorType, loader, pack, read, shuffle

LANES = 4
WIDE = 8
Lanes = Any

_PAIR, _FOUR, _EIGHT = (VectorType(types.float64, count) for count in (2, LANES, WIDE))
load = loader(_FOUR)
load_wide = loader(_EIGHT)


@intrinsic
def lanes(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    return _FOUR(*[types.float64] * LANES), lambda _, builder, __, arguments: pack(builder, arguments, _FOUR)


@intrinsic
def wide(_: Any, value: Any) -> Any:
    """Eight copies of a number."""
    return _EIGHT(types.float64), lambda _, builder, __, arguments: pack(builder, [arguments[0]] * WIDE, _EIGHT)


@intrinsic
def load_transposed(_: Any, pointer: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """For i from 0 to 3, the lanes of pointer[a + i], ..., pointer[d + i]. It takes a fraction of four gathers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = []
        for offset in (0, 2):
            shifted = builder.gep(arguments[0], [cgutils.intp_t(offset)])
            pairs = [read(builder, shifted, index, _PAIR) for index in arguments[1:]]
            even = shuffle(builder, pairs[0], pairs[2], [0, 1, 2, 3])
            odd = shuffle(builder, pairs[1], pairs[3], [0, 1, 2, 3])
            vectors += [shuffle(builder, even, odd, [0, 4, 2, 6]), shuffle(builder, even, odd, [1, 5, 3, 7])]
        return context.make_tuple(builder, signature.return_type, vectors)

    return types.UniTuple(_FOUR, LANES)(pointer, *[types.intp] * LANES), generate
