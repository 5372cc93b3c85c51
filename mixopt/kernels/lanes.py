"""Four or eight doubles side by side, for the loops that LLVM does not vectorize by itself.

They take +, − and ×, with each other and with numbers. LLVM splits them on a processor with narrower registers.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types

from mixopt.kernels.jit import intrinsic

LANES, WIDE = 4, 8
Lanes = Any

_PAIR = ir.VectorType(ir.DoubleType(), 2)


class _LanesType(types.Type):
    def __init__(self, count: int) -> None:
        super().__init__(f"Lanes{count}")
        self.vector = ir.VectorType(ir.DoubleType(), count)


_lanes, _wide = _LanesType(LANES), _LanesType(WIDE)


@extending.register_model(_LanesType)
class _LanesModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.vector)


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(cgutils.int32_t, len(picks)), picks))


def _pack(builder: Any, values: list[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(ir.DoubleType(), len(values)), ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, cgutils.int32_t(lane))
    return vector


def _address(builder: Any, pointer: Any, index: Any, kind: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [index]), kind.as_pointer())


def _define(operation: Any, instruction: str) -> None:
    def result_type(left: Any, right: Any) -> Any:
        kinds = {left, right} - {types.float64}
        return kinds.pop() if kinds in ({_lanes}, {_wide}) else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = signature.return_type.vector
        left, right = (value if value.type == vector else _pack(builder, [value] * vector.count) for value in arguments)
        return getattr(builder, instruction)(left, right, flags=["contract"])

    extending.type_callable(operation)(lambda context: result_type)
    for pair in ((_LanesType, _LanesType), (_LanesType, types.float64), (types.float64, _LanesType)):
        extending.lower_builtin(operation, *pair)(generate)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


@intrinsic
def lanes(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    return _lanes(*[types.float64] * LANES), lambda _, builder, __, arguments: _pack(builder, arguments)


@intrinsic
def load(_: Any, pointer: Any, index: Any) -> Any:
    """pointer[index : index + 4]"""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(builder, arguments[0], arguments[1], _lanes.vector), align=8)

    return _lanes(pointer, types.intp), generate


@intrinsic
def load_wide(_: Any, pointer: Any, index: Any) -> Any:
    """pointer[index : index + 8]"""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(builder, arguments[0], arguments[1], _wide.vector), align=8)

    return _wide(pointer, types.intp), generate


@intrinsic
def wide(_: Any, value: Any) -> Any:
    """Eight copies of a number."""
    return _wide(types.float64), lambda _, builder, __, arguments: _pack(builder, [arguments[0]] * WIDE)


@intrinsic
def store(_: Any, pointer: Any, index: Any, value: Any) -> Any:
    """Write all lanes of `value`, from pointer[index] on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(builder, arguments[0], arguments[1], value.vector), align=8)

    return types.void(pointer, types.intp, value), generate


@intrinsic
def load_transposed(_: Any, pointer: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """For i from 0 to 3, the lanes of pointer[a + i], ..., pointer[d + i]. It takes a fraction of four gathers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = []
        for offset in (0, 2):
            shifted = builder.gep(arguments[0], [cgutils.intp_t(offset)])
            pairs = [builder.load(_address(builder, shifted, index, _PAIR), align=8) for index in arguments[1:]]
            even = _shuffle(builder, pairs[0], pairs[2], [0, 1, 2, 3])
            odd = _shuffle(builder, pairs[1], pairs[3], [0, 1, 2, 3])
            vectors += [_shuffle(builder, even, odd, [0, 4, 2, 6]), _shuffle(builder, even, odd, [1, 5, 3, 7])]
        return context.make_tuple(builder, signature.return_type, vectors)

    return types.UniTuple(_lanes, LANES)(pointer, *[types.intp] * LANES), generate
