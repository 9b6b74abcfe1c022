"""Lanes: sixteen floats that a kernel treats as one number, with +, −, · and /.

The compiler vectorises a long loop by itself, but not a short one, nor a search that ends at its
first hit. Here one comparison gives a mask with a bit for each lane, and the hit is the lowest bit.
LLVM maps them to whatever the processor has, and each lane rounds as a number would. Arrays are
contiguous, an index is flat, and bounds are not checked.
"""

import operator
from collections.abc import Callable
from math import prod
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

from models.numerics.jit import inlined

LANES = 16
ALL = 2**LANES - 1  # the mask of every lane
_BYTES = ir.VectorType(ir.IntType(8), LANES)
_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


class _Lanes(types.Type):
    """numba's name for a vector: of singles where it comes from singles, and else of doubles."""

    def __init__(self, item: Any) -> None:
        self.item = types.float32 if item == types.float32 else types.float64
        super().__init__(f"lanes({self.item})")

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.FloatType() if self.item.bitwidth == 32 else ir.DoubleType(), LANES)


register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def aligned_zeros(*shape: int, dtype: Any = np.float32) -> NDArray[Any]:
    """Floats that start on a cache line, so that no `load` of a whole row straddles two."""
    spare = np.zeros(prod(shape) + LANES, dtype)
    start = -spare.ctypes.data // spare.itemsize % LANES
    return spare[start : start + prod(shape)].reshape(shape)


@_intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """array.flat[start:start + LANES]. Booleans become 0 and 1."""
    kind = _Lanes(array.dtype)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        found = builder.load(_address(context, builder, array, *arguments), align=1)
        return builder.uitofp(found, kind.vector) if array.dtype == types.boolean else found

    return kind(array, types.intp), build


@_intrinsic
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """The reverse of `load`. A boolean says whether the lane is above 0."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = arguments[2]
        if array.dtype == types.boolean:
            value = builder.zext(builder.fcmp_ordered(">", value, value.type(None)), _BYTES)
        builder.store(value, _address(context, builder, array, *arguments[:2]), align=1)
        return context.get_dummy_value()

    return types.void(array, types.intp, _Lanes(array.dtype)), build


@_intrinsic
def load_part(_: Any, array: Any, start: Any, count: Any) -> Any:
    """`load`, but with 0 from the lane `count` ≥ 0 on, where nothing is read."""
    kind = _Lanes(array.dtype)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, count = _address(context, builder, array, *arguments[:2]), arguments[2]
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


@_intrinsic
def store_part(_: Any, array: Any, start: Any, count: Any, lanes: Any) -> Any:
    """`store`, but only of the lanes before `count` ≥ 0."""
    kind = _Lanes(array.dtype)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, (count, value) = _address(context, builder, array, *arguments[:2]), arguments[2:]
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
    return _flags(builder, builder.sub(builder.shl(one, count), one))


def _masked(builder: Any, verb: str, kind: Any, result: Any, operands: Any) -> Any:
    """Some processors take these lane by lane, which is why whole vectors go another way."""
    name = f"llvm.masked.{verb}.v{LANES}f{kind.item.bitwidth}.p0"
    shape = ir.FunctionType(result, [operand.type for operand in operands])
    function = builder.module.globals.get(name) or ir.Function(builder.module, shape, name)
    return builder.call(function, operands)


def _flags(builder: Any, mask: Any) -> Any:
    bits = builder.trunc(mask, ir.IntType(LANES))
    return builder.bitcast(bits, ir.VectorType(ir.IntType(1), LANES))


@inlined
def leading(count: int) -> int:
    """The mask of the lanes before `count` ≥ 0."""
    return ALL if count >= LANES else (1 << count) - 1


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    if kind.dtype not in (types.float32, types.float64, types.boolean) or kind.layout != "C":
        raise TypeError(f"Lanes lie in contiguous arrays of floats or booleans, not in an {kind}.")
    vector = _BYTES if kind.dtype == types.boolean else _Lanes(kind.dtype).vector
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), vector.as_pointer())


@_intrinsic
def repeat(_: Any, number: Any) -> Any:
    """The number in every lane."""
    kind = _Lanes(number)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        one = builder.insert_element(kind.vector(None), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), LANES)(None))

    return kind(kind.item), build


def _binary(instruction: Any) -> Any:
    def typed(_: Any, left: Any, right: Any) -> Any:
        return left(left, left), lambda _, builder, __, pair: instruction(builder, *pair)

    return intrinsic(typed)


def _define(symbol: Any, instruction: Any) -> None:
    apply = _binary(instruction)
    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if isinstance(a, _Lanes) else None)


def _greater(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _lesser(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


lesser, greater = _binary(_lesser), _binary(_greater)
_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)


@_intrinsic
def add_product(_: Any, total: Any, left: Any, right: Any) -> Any:
    """total + left·right, with one rounding where the processor has an instruction for that."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(*arguments[1:], flags=["contract"])
        return builder.fadd(arguments[0], product, flags=["contract"])

    return total(total, total, total), build


@_intrinsic
def less(_: Any, left: Any, right: Any) -> Any:
    """An integer whose bit k says whether left < right in lane k."""

    def build(context: Any, builder: Any, signature: Any, pair: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", *pair), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(left, left), build


@_intrinsic
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes of the mask, and `other` in the rest."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(_flags(builder, arguments[0]), *arguments[1:])

    return chosen(types.int64, chosen, chosen), build


@_intrinsic
def as_doubles(_: Any, singles: Any) -> Any:
    kind = _Lanes(types.float64)
    return kind(singles), lambda _, builder, __, given: builder.fpext(given[0], kind.vector)


@_intrinsic
def as_singles(_: Any, doubles: Any) -> Any:
    kind = _Lanes(types.float32)
    return kind(doubles), lambda _, builder, __, given: builder.fptrunc(given[0], kind.vector)


def _reduction(instruction: Any) -> Any:
    """Of the lanes to one number, half against half: the same order on every processor."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        [left] = arguments
        while half := left.type.count // 2:
            halves = range(half), range(half, 2 * half)
            left = instruction(builder, *(_picked(builder, left, left, part) for part in halves))
        return builder.extract_element(left, ir.IntType(32)(0))

    return intrinsic(lambda _, lanes: (lanes.item(lanes), build))


sum_of, least_of, most_of = map(_reduction, (ir.IRBuilder.fadd, _lesser, _greater))


@_intrinsic
def columns(_: Any, array: Any, start: Any, stride: Any) -> Any:
    """The columns of the square whose row k is load(array, start + k·stride)."""
    kind = types.UniTuple(_Lanes(array.dtype), LANES)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rows = _square(context, builder, array, *arguments)
        for _ in range(LANES.bit_length() - 1):
            evens, odds = _unzipped(builder, rows)
            rows = evens + odds
        return context.make_tuple(builder, kind, rows)

    return kind(array, types.intp, types.intp), build


@_intrinsic
def row_maxima(_: Any, array: Any, start: Any, stride: Any) -> Any:
    """In lane k, the largest of load(array, start + k·stride)."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rows = _square(context, builder, array, *arguments)
        while len(rows) > 1:
            rows = [
                _greater(builder, *pair) for pair in zip(*_unzipped(builder, rows), strict=True)
            ]
        return rows[0]

    return _Lanes(array.dtype)(array, types.intp, types.intp), build


def _square(context: Any, builder: Any, kind: Any, array: Any, start: Any, stride: Any) -> Any:
    starts = (builder.add(start, builder.mul(stride, stride.type(k))) for k in range(LANES))
    return [builder.load(_address(context, builder, kind, array, at), align=1) for at in starts]


def _unzipped(builder: Any, rows: list[Any]) -> list[list[Any]]:
    """The even entries of each pair of rows, and the odd ones."""
    pairs = list(zip(rows[::2], rows[1::2], strict=True))
    return [[_picked(builder, *pair, range(k, 2 * LANES, 2)) for pair in pairs] for k in (0, 1)]


def _picked(builder: Any, left: Any, right: Any, places: range) -> Any:
    indices = ir.VectorType(ir.IntType(32), len(places))(list(places))
    return builder.shuffle_vector(left, right, indices)


@_intrinsic
def first_lane(_: Any, mask: Any) -> Any:
    """The number of the lowest bit that is set."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), build


@_intrinsic
def side_by_side(_: Any, turns: Any) -> Any:
    """As a loop's last statement: have the compiler work on so many turns at once.

    By itself it takes one vector of them, and in a long chain of steps each waits for the last.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        module = builder.module
        width = ["llvm.loop.vectorize.width", ir.IntType(32)(turns.literal_value)]
        once = ["llvm.loop.interleave.count", ir.IntType(32)(1)]
        hints = [module.add_metadata(hint) for hint in (width, once)]
        loop = ir.MDValue(module, [], str(len(module.metadata)))
        loop.operands = loop, *hints

        def branch(target: Any) -> None:
            del builder.branch
            builder.branch(target).set_metadata("llvm.loop", loop)

        builder.branch = branch
        return context.get_dummy_value()

    return (types.void(turns), build) if isinstance(turns, types.IntegerLiteral) else None
