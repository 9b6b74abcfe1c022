"""Rows of a table, and the bits of masks.

A processor gathers single numbers slowly. So a table keeps FIELDS numbers side by side in a row,
and sixteen rows are read whole and transposed.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types

from models.numerics.lanes.vector import LANES, Lanes, operation, shuffled

FIELDS = 4
WORD = 64  # bits
_INDEX = ir.IntType(32)
_ROW = ir.VectorType(ir.FloatType(), FIELDS)
_SINGLES = Lanes(types.float32)
_FIELDS = types.UniTuple(_SINGLES, FIELDS)


def _transposed(builder: Any, vectors: list[Any]) -> list[Any]:
    """Four squares side by side, each of four lanes of the four vectors."""

    def mixed(pair: list[Any], pattern: tuple[int, ...]) -> Any:
        order = [square + k for square in range(0, LANES, FIELDS) for k in pattern]
        return shuffled(builder, pair[0], pair[1], order)

    pairs = vectors[:2], vectors[2:]
    halves = [[mixed(pair, (k, LANES + k, k + 1, LANES + k + 1)) for pair in pairs] for k in (0, 2)]
    return [mixed(half, (k, k + 1, LANES + k, LANES + k + 1)) for half in halves for k in (0, 2)]


def _entry(context: Any, builder: Any, kind: Any, place: Any, dtype: Any) -> Any:
    array, start = place
    if kind.dtype != dtype or kind.layout != "C":
        raise TypeError(f"Rows need a contiguous array of {dtype}, not an {kind}.")
    return builder.gep(context.make_array(kind)(context, builder, array).data, [start])


def _read_rows(context: Any, builder: Any, origin: Any, offset_of: Callable[[int], Any]) -> Any:
    def rows(lanes: range) -> Any:
        if len(lanes) == 1:
            at = builder.gep(origin, [offset_of(lanes[0])])
            return builder.load(builder.bitcast(at, _ROW.as_pointer()), align=1)
        halves = rows(lanes[: len(lanes) // 2]), rows(lanes[len(lanes) // 2 :])
        return shuffled(builder, *halves, range(FIELDS * len(lanes)))

    fields = _transposed(builder, [rows(range(k, LANES, FIELDS)) for k in range(FIELDS)])
    return context.make_tuple(builder, _FIELDS, fields)


@operation
def load_rows(_: Any, table: Any, start: Any, offsets: Any, first: Any) -> Any:
    """Four vectors. Lane j of the k-th is table.flat[start + offsets.flat[first + j] + k]."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        origin = _entry(context, builder, table, arguments[:2], types.float32)
        listed = _entry(context, builder, offsets, arguments[2:], types.int32)
        return _read_rows(
            context, builder, origin, lambda j: builder.load(builder.gep(listed, [_INDEX(j)]))
        )

    return _FIELDS(table, types.intp, offsets, types.intp), build


@operation
def load_even_rows(_: Any, table: Any, start: Any, step: Any) -> Any:
    """`load_rows` for the offsets j·step."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        origin, step = _entry(context, builder, table, arguments[:2], types.float32), arguments[2]
        return _read_rows(context, builder, origin, lambda j: builder.mul(step, step.type(j)))

    return _FIELDS(table, types.intp, types.intp), build


@operation
def bits_of(_: Any, masks: Any, start: Any, lane: Any) -> Any:
    """An integer whose bit k is that lane's in masks[start + k], for WORD masks."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, at = ir.IntType(LANES), _entry(context, builder, masks, arguments[:2], types.uint16)
        vector = ir.VectorType(kind, WORD)
        own = builder.load(builder.bitcast(at, vector.as_pointer()), align=1)
        bit = builder.shl(kind(1), builder.trunc(arguments[2], kind))
        bit = builder.insert_element(vector(None), bit, _INDEX(0))
        found = builder.and_(own, shuffled(builder, bit, bit, [0] * WORD))
        return builder.bitcast(builder.icmp_unsigned("!=", found, vector(None)), ir.IntType(WORD))

    return types.int64(masks, types.intp, types.intp), build


@operation
def store_rows(_: Any, table: Any, start: Any, step: Any, fields: Any) -> Any:
    """The reverse of `load_even_rows`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        origin = _entry(context, builder, table, arguments[:2], types.float32)
        vectors = _transposed(
            builder, [builder.extract_value(arguments[3], k) for k in range(FIELDS)]
        )
        for j in range(LANES):
            own, square = vectors[j % FIELDS], j - j % FIELDS
            at = builder.gep(origin, [builder.mul(arguments[2], arguments[2].type(j))])
            row = shuffled(builder, own, own, range(square, square + FIELDS))
            builder.store(row, builder.bitcast(at, _ROW.as_pointer()), align=1)
        return context.get_dummy_value()

    return types.void(table, types.intp, types.intp, _FIELDS), build
