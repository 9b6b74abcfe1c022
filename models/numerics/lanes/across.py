"""What moves numbers from one lane to another: reductions, and squares of sixteen vectors."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from models.numerics.lanes.arithmetic import maximum, minimum
from models.numerics.lanes.vector import LANES, Lanes, address_of, operation, shuffled


def _reduction(instruction: Any) -> Any:
    """Of the lanes to one number, half against half: the same order on every processor."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        [left] = arguments
        while half := left.type.count // 2:
            halves = range(half), range(half, 2 * half)
            left = instruction(builder, *(shuffled(builder, left, left, part) for part in halves))
        return builder.extract_element(left, ir.IntType(32)(0))

    return intrinsic(lambda _, lanes: (lanes.item(lanes), build))


sum_of, least_of, most_of = map(_reduction, (ir.IRBuilder.fadd, minimum, maximum))


@operation
def columns(_: Any, array: Any, start: Any, stride: Any) -> Any:
    """The columns of the square whose row k is load(array, start + k·stride)."""
    kind = types.UniTuple(Lanes(array.dtype), LANES)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rows = _square(context, builder, array, *arguments)
        for _ in range(LANES.bit_length() - 1):
            evens, odds = _unzipped(builder, rows)
            rows = evens + odds
        return context.make_tuple(builder, kind, rows)

    return kind(array, types.intp, types.intp), build


@operation
def row_maxima(_: Any, array: Any, start: Any, stride: Any) -> Any:
    """In lane k, the largest of load(array, start + k·stride)."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rows = _square(context, builder, array, *arguments)
        while len(rows) > 1:
            rows = [maximum(builder, *pair) for pair in zip(*_unzipped(builder, rows), strict=True)]
        return rows[0]

    return Lanes(array.dtype)(array, types.intp, types.intp), build


def _square(context: Any, builder: Any, kind: Any, array: Any, start: Any, stride: Any) -> Any:
    starts = (builder.add(start, builder.mul(stride, stride.type(k))) for k in range(LANES))
    return [builder.load(address_of(context, builder, kind, array, at), align=1) for at in starts]


def _unzipped(builder: Any, rows: list[Any]) -> list[list[Any]]:
    """The even entries of each pair of rows, and the odd ones."""
    pairs = list(zip(rows[::2], rows[1::2], strict=True))
    return [[shuffled(builder, *pair, range(k, 2 * LANES, 2)) for pair in pairs] for k in (0, 1)]
