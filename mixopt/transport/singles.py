"""Eight single-precision numbers side by side, and four.

They take +, − and ×, with each other and with numbers. LLVM splits them on a processor with narrower registers.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types

from mixopt.kernels.jit import intrinsic

WIDTH = 8
Singles = Any


class _SinglesType(types.Type):
    def __init__(self, count: int) -> None:
        self.count, self.llvm = count, ir.VectorType(ir.FloatType(), count)
        super().__init__(f"Singles{count}")

    def __reduce__(self) -> Any:
        return _SinglesType, (self.count,)


_EIGHT, _FOUR = _SinglesType(WIDTH), _SinglesType(4)


@extending.register_model(_SinglesType)
class _SinglesModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.llvm)


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(cgutils.int32_t, len(picks)), picks))


def _vector(context: Any, builder: Any, value: Any, given: Any, kind: Any) -> Any:
    """A number goes into every lane."""
    if given == kind:
        return value
    empty = ir.Constant(kind.llvm, ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, given, types.float32), cgutils.int32_t(0))
    return _shuffle(builder, first, empty, [0] * kind.count)


def _address(builder: Any, pointer: Any, index: Any, llvm_type: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [index]), llvm_type.as_pointer())


def _define(operation: Any, instruction: str) -> None:
    def result_type(left: Any, right: Any) -> Any:
        return next((each for each in (left, right) if isinstance(each, _SinglesType)), None)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        left, right = (_vector(context, builder, *pair, signature.return_type) for pair in pairs)
        return getattr(builder, instruction)(left, right, flags=["contract"])

    extending.type_callable(operation)(lambda context: result_type)
    for pair in ((_SinglesType, _SinglesType), (_SinglesType, types.Number), (types.Number, _SinglesType)):
        extending.lower_builtin(operation, *pair)(generate)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


@intrinsic
def singles(_: Any, values: Any) -> Any:
    """From a tuple of four or eight numbers."""
    kind = _SinglesType(values.count)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.Constant(kind.llvm, ir.Undefined)
        for lane, value in enumerate(cgutils.unpack_tuple(builder, arguments[0])):
            single = context.cast(builder, value, values.dtype, types.float32)
            vector = builder.insert_element(vector, single, cgutils.int32_t(lane))
        return vector

    return kind(values), generate


@intrinsic
def as_singles(_: Any, pointer: Any) -> Any:
    """The same memory, as single-precision numbers."""
    return types.CPointer(types.float32)(pointer), lambda _, builder, __, arguments: builder.bitcast(
        arguments[0], ir.FloatType().as_pointer()
    )


def _loader(kind: Any) -> Any:
    @intrinsic
    def load(_: Any, pointer: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_address(builder, arguments[0], arguments[1], kind.llvm), align=4)

        return kind(pointer, types.intp), generate

    return load


load, load_four = _loader(_EIGHT), _loader(_FOUR)


@intrinsic
def store(_: Any, pointer: Any, index: Any, value: Any) -> Any:
    """From pointer[index] on. Integers are cut toward zero."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[2]
        if pointer.dtype == types.int32:
            vector = builder.fptosi(vector, ir.VectorType(cgutils.int32_t, value.count))
        builder.store(vector, _address(builder, arguments[0], arguments[1], vector.type), align=4)

    return types.void(pointer, types.intp, value), generate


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
            bounds = _vector(context, builder, bound, given, value)
            vector = builder.select(builder.fcmp_ordered(comparison, vector, bounds), vector, bounds)
        return vector

    return value(value, low, high), generate


@intrinsic
def load_transposed(_: Any, pointer: Any, offset: Any, indices: Any, first: Any) -> Any:
    """For i from 0 to 3, the lanes of pointer[offset + n + i] for the eight n from indices[first] on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        base, table = builder.gep(arguments[0], [arguments[1]]), builder.gep(arguments[2], [arguments[3]])
        places = [builder.load(builder.gep(table, [cgutils.intp_t(lane)])) for lane in range(WIDTH)]
        fours = [builder.load(_address(builder, base, place, _FOUR.llvm), align=4) for place in places]
        a, b, c, d = (_shuffle(builder, fours[lane], fours[lane + 4], list(range(WIDTH))) for lane in range(4))
        vectors = []
        for mix in ([0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15]):
            left, right = _shuffle(builder, a, b, mix), _shuffle(builder, c, d, mix)
            for picks in ([0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]):
                vectors.append(_shuffle(builder, left, right, picks))
        return context.make_tuple(builder, signature.return_type, vectors)

    return types.UniTuple(_EIGHT, 4)(pointer, types.intp, indices, types.intp), generate
