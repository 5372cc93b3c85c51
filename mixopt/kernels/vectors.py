"""Numbers side by side in one register, as a type of Numba's.

They take +, − and ×, with each other and with numbers. LLVM splits them on a processor with narrower registers.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types

from mixopt.base.jit import intrinsic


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
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(cgutils.int32_t, len(picks)), picks))


def pack(builder: Any, values: list[Any], kind: Any) -> Any:
    vector = ir.Constant(kind.llvm, ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, cgutils.int32_t(lane))
    return vector


def as_vector(context: Any, builder: Any, value: Any, given: Any, kind: Any) -> Any:
    """A number goes into every lane."""
    if given == kind:
        return value
    first = pack(builder, [context.cast(builder, value, given, kind.number)], kind)
    return shuffle(builder, first, first, [0] * kind.count)


def read(builder: Any, pointer: Any, index: Any, kind: Any) -> Any:
    return builder.load(_address(builder, pointer, index, kind.llvm), align=kind.alignment)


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


def loader(kind: Any) -> Any:
    """An intrinsic that reads one vector from pointer[index] on."""

    @intrinsic
    def load(_: Any, pointer: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return read(builder, arguments[0], arguments[1], kind)

        return kind(pointer, types.intp), generate

    return load


@intrinsic
def store(_: Any, pointer: Any, index: Any, value: Any) -> Any:
    """Write all lanes, from pointer[index] on. Integers are cut toward zero."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[2]
        if pointer.dtype == types.int32:
            vector = builder.fptosi(vector, ir.VectorType(cgutils.int32_t, value.count))
        builder.store(vector, _address(builder, arguments[0], arguments[1], vector.type), align=value.alignment)

    return types.void(pointer, types.intp, value), generate
