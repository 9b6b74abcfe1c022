"""`WIDTH` floats that a kernel treats as one number, with +, − and ·.

A loop over a few dozen loans is too short for the compiler's vectoriser: its checks and leftovers
cost more than the arithmetic. These vectors are explicit, and LLVM fits them to any processor.
Arrays are contiguous, an index is flat, and nothing checks that `WIDTH` items follow it.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16
_FLOATS, _BYTES = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(8), WIDTH)


class _Lanes(types.Type):
    pass


_LANES = _Lanes("lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _address(context: Any, builder: Any, signature: Any, values: Any, vector: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(builder.gep(array.data, [values[1]]), vector.as_pointer())


@intrinsic
def repeat(_: Any, number: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(_FLOATS(None), values[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return _LANES(types.float64), build


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """From floats, or from booleans as 0 and 1."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _BYTES if array.dtype == types.boolean else _FLOATS
        found = builder.load(_address(context, builder, signature, values, vector), align=1)
        return builder.uitofp(found, _FLOATS) if vector is _BYTES else found

    return _LANES(array, types.int64), build


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Into floats, or into booleans whether each is above 0."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = values[2]
        if array.dtype == types.boolean:
            value = builder.zext(builder.fcmp_ordered(">", value, _FLOATS(None)), _BYTES)
        builder.store(value, _address(context, builder, signature, values, value.type), align=1)
        return context.get_dummy_value()

    return types.void(array, types.int64, _LANES), build


def _binary(instruction: Any) -> Any:
    def typed(_: Any, left: Any, right: Any) -> Any:
        return _LANES(_LANES, _LANES), lambda _, builder, __, values: instruction(builder, *values)

    return intrinsic(typed)


def _define(symbol: Any, instruction: Any) -> None:
    apply = _binary(instruction)
    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _LANES else None)


lesser = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
