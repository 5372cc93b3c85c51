"""Numbers side by side in one register, as a type of Numba's, for the loops that LLVM does not vectorize by itself.

They take +, − and ×, with each other and with numbers. LLVM splits them on a processor with narrower registers.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending
from numba.core import cgutils, types

from mixopt.base import Array
from mixopt.base.jit import intrinsic

LANES = 4
WIDE = 8
Vector = Any


class VectorType(types.Type):
    def __init__(self, number: Any, count: int) -> None:
        self.number = number
        self.count = count
        self.alignment = number.bitwidth // 8
        self.llvm = ir.VectorType(ir.DoubleType() if number == types.float64 else ir.FloatType(), count)
        super().__init__(f"{count}x{number}")

    def __reduce__(self) -> Any:
        return VectorType, (self.number, self.count)


@extending.register_model(VectorType)
class _VectorModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.llvm)


def shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(cgutils.int32_t, len(picks))(picks))


def as_vector(context: Any, builder: Any, value: Any, given: Any, kind: Any) -> Any:
    """From a vector, from a tuple with a number for each lane, or from one number for all."""
    if given == kind:
        return value
    is_tuple = isinstance(given, types.UniTuple)
    vector = kind.llvm(ir.Undefined)
    for lane, number in enumerate(cgutils.unpack_tuple(builder, value) if is_tuple else [value]):
        number = context.cast(builder, number, given.dtype if is_tuple else given, kind.number)
        vector = builder.insert_element(vector, number, cgutils.int32_t(lane))
    return vector if is_tuple else shuffle(builder, vector, vector, [0] * kind.count)


def read(builder: Any, pointer: Any, index: Any, kind: Any) -> Any:
    return builder.load(_address(builder, pointer, index, kind.llvm), align=kind.alignment)


def read_indices(builder: Any, indices: Any, first: Any, count: int) -> list[Any]:
    table = builder.gep(indices, [first])
    return [builder.load(cgutils.gep(builder, table, lane)) for lane in range(count)]


def _address(builder: Any, pointer: Any, index: Any, llvm_type: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [index]), llvm_type.as_pointer())


def _define(operation: Any, instruction: str) -> None:
    def result_type(left: Any, right: Any) -> Any:
        kinds = {each for each in (left, right) if isinstance(each, VectorType)}
        return kinds.pop() if len(kinds) == 1 else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        left, right = (as_vector(context, builder, value, given, signature.return_type) for value, given in pairs)
        return getattr(builder, instruction)(left, right, flags=["contract"])

    extending.type_callable(operation)(lambda context: result_type)
    for pair in ((VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType)):
        extending.lower_builtin(operation, *pair)(generate)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


def constructor(number: Any, count: int) -> Any:
    """An intrinsic that makes a vector from a tuple of any length, or `count` copies of a number."""

    @intrinsic
    def construct(_: Any, given: Any) -> Any:
        kind = VectorType(number, getattr(given, "count", count))
        return kind(given), lambda context, builder, _, args: as_vector(context, builder, args[0], given, kind)

    return construct


def loader(number: Any, count: int) -> Any:
    """An intrinsic that reads `count` numbers from pointer[index] on."""
    kind = VectorType(number, count)

    @intrinsic
    def load(_: Any, pointer: Any, index: Any) -> Any:
        return kind(pointer, types.intp), lambda _, builder, __, args: read(builder, args[0], args[1], kind)

    return load


lanes = constructor(types.float64, LANES)
wide = constructor(types.float64, WIDE)
load = loader(types.float64, LANES)
load_wide = loader(types.float64, WIDE)


@intrinsic
def store(_: Any, pointer: Any, index: Any, value: Any) -> Any:
    """Write all lanes, from pointer[index] on. Integers are cut toward zero."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[2]
        if pointer.dtype == types.int32:
            vector = builder.fptosi(vector, ir.VectorType(cgutils.int32_t, value.count))
        builder.store(vector, _address(builder, arguments[0], arguments[1], vector.type), align=value.alignment)

    return types.void(pointer, types.intp, value), generate


@intrinsic
def load_transposed(_: Any, pointer: Any, indices: Any, first: Any) -> Any:
    """For i from 0 to 3, the doubles pointer[n + i] for the four n from indices[first] on. Gathers are far slower."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = read_indices(builder, arguments[1], arguments[2], LANES)
        vectors = []
        for offset in (0, 2):
            shifted = cgutils.gep(builder, arguments[0], offset)
            a, b, c, d = (read(builder, shifted, place, VectorType(types.float64, 2)) for place in places)
            even = shuffle(builder, a, c, [0, 1, 2, 3])
            odd = shuffle(builder, b, d, [0, 1, 2, 3])
            vectors += [shuffle(builder, even, odd, [0, 4, 2, 6]), shuffle(builder, even, odd, [1, 5, 3, 7])]
        return cgutils.pack_array(builder, vectors)

    return types.UniTuple(VectorType(types.float64, LANES), 4)(pointer, indices, types.intp), generate


def aligned_zeros(*shape: int) -> Array:
    """Zeros that begin on a cache line of 64 bytes, so that no vector lies across two."""
    size = math.prod(shape)
    spare = np.zeros(size + 8)
    start = (-spare.ctypes.data % 64) // spare.itemsize
    return spare[start : start + size].reshape(shape)
