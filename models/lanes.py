"""Sixteen single-precision numbers at once, for kernels only.

The compiler vectorises a loop by itself, but not a search that ends at its first hit. Here one
comparison gives a mask with a bit for each lane, and the hit is the lowest bit. These are LLVM's
own vectors: it maps them to whatever the processor has, and each lane rounds as a number would.
"""

from collections.abc import Callable
from math import prod
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

LANES = 16
ALL = 2**LANES - 1  # the mask of every lane
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


class _Lanes(types.Type):
    """numba's name for the vector."""


_LANES = _Lanes("lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def aligned_zeros(*shape: int) -> NDArray[np.float32]:
    """Singles that start on a cache line, so that no `load` of a whole row straddles two."""
    spare = np.zeros(prod(shape) + LANES, np.float32)
    start = -spare.ctypes.data // spare.itemsize % LANES
    return spare[start : start + prod(shape)].reshape(shape)


@_intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """array.flat[start:start + LANES], of contiguous singles. The bounds are not checked."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=4)

    return _LANES(array, types.intp), build


@_intrinsic
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """The reverse of `load`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=4)
        return context.get_dummy_value()

    return types.void(array, types.intp, _LANES), build


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    if kind.dtype != types.float32 or kind.layout != "C":
        raise TypeError(f"Lanes lie in contiguous arrays of float32, and not in an {kind}.")
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), _VECTOR.as_pointer())


@_intrinsic
def repeat(_: Any, number: Any) -> Any:
    """The number in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        one = builder.insert_element(_VECTOR(None), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), LANES)(None))

    return _LANES(types.float32), build


@_intrinsic
def minus(_: Any, left: Any, right: Any) -> Any:
    return _LANES(_LANES, _LANES), lambda context, builder, signature, pair: builder.fsub(*pair)


@_intrinsic
def less(_: Any, left: Any, right: Any) -> Any:
    """An integer whose bit k says whether left < right in lane k."""

    def build(context: Any, builder: Any, signature: Any, pair: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", *pair), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(_LANES, _LANES), build


@_intrinsic
def raised(_: Any, old: Any, new: Any, mask: Any) -> Any:
    """The larger of the two in the lanes of the mask, and `old` in the others."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        old, new, mask = arguments
        bits = builder.trunc(mask, ir.IntType(LANES))
        chosen = builder.bitcast(bits, ir.VectorType(ir.IntType(1), LANES))
        larger = builder.select(builder.fcmp_ordered(">", new, old), new, old)
        return builder.select(chosen, larger, old)

    return _LANES(_LANES, _LANES, types.int64), build


@_intrinsic
def first_lane(_: Any, mask: Any) -> Any:
    """The number of the lowest bit that is set."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), build
