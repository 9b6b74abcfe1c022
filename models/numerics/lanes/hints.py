"""Hints to the compiler and the processor. They change no result."""

from typing import Any

from llvmlite import ir
from numba import types

from models.numerics.lanes.vector import operation


@operation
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


@operation
def prefetch(_: Any, array: Any, start: Any) -> Any:
    """Start to bring array.flat[start] into the second cache. It may lie beyond the array."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole, data = ir.IntType(32), context.make_array(array)(context, builder, arguments[0]).data
        at = builder.gep(data, [arguments[1]])
        at = builder.bitcast(at, ir.IntType(8).as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [at.type, whole, whole, whole])
        function = builder.module.declare_intrinsic("llvm.prefetch", [at.type], kind)
        builder.call(function, [at, whole(0), whole(2), whole(1)])
        return context.get_dummy_value()

    return types.void(array, types.intp), build
