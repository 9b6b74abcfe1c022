"""More operations on `lanes`: division, a choice by a mask, and the ragged end of a row."""

import operator
from typing import Any

from llvmlite import ir
from numba import types

from models.numerics.lanes import LANES, _address, _define, _intrinsic, _Lanes

_INDEX = ir.IntType(32)
_define(operator.truediv, ir.IRBuilder.fdiv)


def _flags(builder: Any, mask: Any) -> Any:
    bits = builder.trunc(mask, ir.IntType(LANES))
    return builder.bitcast(bits, ir.VectorType(ir.IntType(1), LANES))


@_intrinsic
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes of the mask, and `other` in the rest."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(_flags(builder, arguments[0]), *arguments[1:])

    return chosen(types.int64, chosen, chosen), build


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
                operands = address, _INDEX(1), _leading(builder, count), found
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
                operands = value, address, _INDEX(1), _leading(builder, count)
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
