"""Arithmetic and comparisons lane by lane, and the masks that those give."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

from models.numerics.jit import inlined
from models.numerics.lanes.vector import (
    ALL,
    LANES,
    Lanes,
    flags_of,
    operation,
)


def _binary(instruction: Any) -> Any:
    def typed(_: Any, left: Any, right: Any) -> Any:
        return left(left, left), lambda _, builder, __, pair: instruction(builder, *pair)

    return intrinsic(typed)


def _define(symbol: Any, instruction: Any) -> None:
    apply = _binary(instruction)
    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if isinstance(a, Lanes) else None)


def maximum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def minimum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


lesser, greater = _binary(minimum), _binary(maximum)
_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)


@operation
def add_product(_: Any, total: Any, left: Any, right: Any) -> Any:
    """total + left·right, with one rounding where the processor has an instruction for that."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(*arguments[1:], flags=["contract"])
        return builder.fadd(arguments[0], product, flags=["contract"])

    return total(total, total, total), build


def _comparison(symbol: str) -> Any:
    """An integer whose bit k says whether it holds in lane k."""

    def build(context: Any, builder: Any, signature: Any, pair: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(symbol, *pair), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return intrinsic(lambda _, left, right: (types.int64(left, left), build))


less, equal = _comparison("<"), _comparison("==")


@operation
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes of the mask, and `other` in the rest."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(flags_of(builder, arguments[0]), *arguments[1:])

    return chosen(types.int64, chosen, chosen), build


@operation
def as_doubles(_: Any, singles: Any) -> Any:
    kind = Lanes(types.float64)
    return kind(singles), lambda _, builder, __, given: builder.fpext(given[0], kind.vector)


@operation
def as_singles(_: Any, doubles: Any) -> Any:
    kind = Lanes(types.float32)
    return kind(doubles), lambda _, builder, __, given: builder.fptrunc(given[0], kind.vector)


@inlined
def leading(count: int) -> int:
    """The mask of the lanes before `count`."""
    return ALL if count >= LANES else (1 << count) - 1 if count > 0 else 0


@operation
def first_lane(_: Any, mask: Any) -> Any:
    """The number of the lowest bit that is set."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), build


@operation
def count_lanes(_: Any, mask: Any) -> Any:
    """How many bits are set."""
    return types.int64(types.int64), lambda _, builder, __, own: builder.ctpop(own[0])
