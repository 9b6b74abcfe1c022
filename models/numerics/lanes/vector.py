"""The type of the lanes, and their way to and from memory."""

from collections.abc import Callable, Sequence
from math import prod
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

LANES = 16
ALL = 2**LANES - 1  # the mask of every lane
_BYTES = ir.VectorType(ir.IntType(8), LANES)
operation: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


class Lanes(types.Type):
    """numba's name for a vector: of singles where it comes from singles, and else of doubles."""

    def __init__(self, item: Any) -> None:
        self.item = types.float32 if item == types.float32 else types.float64
        super().__init__(f"lanes({self.item})")

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.FloatType() if self.item.bitwidth == 32 else ir.DoubleType(), LANES)


register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def aligned_zeros(*shape: int, dtype: Any = np.float32) -> NDArray[Any]:
    """Floats that start on a cache line, so that no `load` of a whole row straddles two."""
    spare = np.zeros(prod(shape) + LANES, dtype)
    start = -spare.ctypes.data // spare.itemsize % LANES
    return spare[start : start + prod(shape)].reshape(shape)


@operation
def load(_: Any, array: Any, start: Any) -> Any:
    """array.flat[start:start + LANES]. Booleans become 0 and 1."""
    kind = Lanes(array.dtype)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        found = builder.load(address_of(context, builder, array, *arguments), align=1)
        return builder.uitofp(found, kind.vector) if array.dtype == types.boolean else found

    return kind(array, types.intp), build


@operation
def entry(_: Any, array: Any, place: Any) -> Any:
    """array.flat[place], for a place that a `load` has found."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.load(builder.gep(data, [arguments[1]]))

    return array.dtype(array, types.intp), build


@operation
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """The reverse of `load`. A boolean says whether the lane is above 0."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = arguments[2]
        if array.dtype == types.boolean:
            value = builder.zext(builder.fcmp_ordered(">", value, value.type(None)), _BYTES)
        builder.store(value, address_of(context, builder, array, *arguments[:2]), align=1)
        return context.get_dummy_value()

    return types.void(array, types.intp, Lanes(array.dtype)), build


@operation
def load_part(_: Any, array: Any, start: Any, count: Any) -> Any:
    """`load`, but with 0 from the lane `count` ≥ 0 on, where nothing is read."""
    kind = Lanes(array.dtype)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, count = address_of(context, builder, array, *arguments[:2]), arguments[2]
        found = kind.vector(None)
        with builder.if_else(builder.icmp_signed(">=", count, count.type(LANES))) as (whole, part):
            with whole:
                first = builder.load(address, align=1), builder.block
            with part:
                operands = address, ir.IntType(32)(1), _leading(builder, count), found
                second = _masked(builder, "load", kind, kind.vector, operands), builder.block
        found = builder.phi(kind.vector)
        found.add_incoming(*first)
        found.add_incoming(*second)
        return found

    return kind(array, types.intp, types.intp), build


@operation
def store_part(_: Any, array: Any, start: Any, count: Any, lanes: Any) -> Any:
    """`store`, but only of the lanes before `count` ≥ 0."""
    kind = Lanes(array.dtype)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, (count, value) = address_of(context, builder, array, *arguments[:2]), arguments[2:]
        with builder.if_else(builder.icmp_signed(">=", count, count.type(LANES))) as (whole, part):
            with whole:
                builder.store(value, address, align=1)
            with part:
                operands = value, address, ir.IntType(32)(1), _leading(builder, count)
                _masked(builder, "store", kind, ir.VoidType(), operands)
        return context.get_dummy_value()

    return types.void(array, types.intp, types.intp, kind), build


def _leading(builder: Any, count: Any) -> Any:
    one = count.type(1)
    return flags_of(builder, builder.sub(builder.shl(one, count), one))


def _masked(builder: Any, verb: str, kind: Any, result: Any, operands: Any) -> Any:
    """Some processors take these lane by lane, which is why whole vectors go another way."""
    name = f"llvm.masked.{verb}.v{LANES}f{kind.item.bitwidth}.p0"
    shape = ir.FunctionType(result, [operand.type for operand in operands])
    function = builder.module.globals.get(name) or ir.Function(builder.module, shape, name)
    return builder.call(function, operands)


def flags_of(builder: Any, mask: Any) -> Any:
    bits = builder.trunc(mask, ir.IntType(LANES))
    return builder.bitcast(bits, ir.VectorType(ir.IntType(1), LANES))


def address_of(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    if kind.dtype not in (types.float32, types.float64, types.boolean) or kind.layout != "C":
        raise TypeError(f"Lanes lie in contiguous arrays of floats or booleans, not in an {kind}.")
    vector = _BYTES if kind.dtype == types.boolean else Lanes(kind.dtype).vector
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), vector.as_pointer())


@operation
def repeat(_: Any, number: Any) -> Any:
    """The number in every lane."""
    kind = Lanes(number)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        one = builder.insert_element(kind.vector(None), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), LANES)(None))

    return kind(kind.item), build


def shuffled(builder: Any, left: Any, right: Any, order: Sequence[int]) -> Any:
    return builder.shuffle_vector(
        left, right, ir.VectorType(ir.IntType(32), len(order))(list(order))
    )
