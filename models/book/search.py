"""The first month in which a path's rate is under min(threshold − X, cap).

Months come in spans. A span can hold that month only if its lowest rate, which all loans share, is
under its highest limit: that is tested on many paths at once. Each path then looks at the months of
its first such span, all at once, and only seldom has to go on to the next.
"""

from typing import Any

from numba import types
from numba.core.cgutils import ir
from numba.extending import intrinsic
from numpy import float32, inf, int32, uint32, uint64
from numpy.typing import NDArray

from models.jit import kernel
from models.shocks import Singles

SPAN = 16  # months


@intrinsic
def _first_under(_: Any, rates: Any, path: Any, limits: Any, first: Any, extra: Any) -> Any:
    """The least k < SPAN with rates[path, d] < min(limits[0, d] − extra, limits[1, d]) at
    d = first + k, or else SPAN. numba vectorises no search, so this is one in LLVM's vector types.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, word = ir.VectorType(ir.FloatType(), SPAN), ir.IntType(64)

        def load(position: int, row: Any) -> Any:
            array = context.make_array(signature.args[position])(
                context, builder, arguments[position]
            )
            start = builder.mul(row, builder.extract_value(array.shape, 1))
            address = builder.gep(array.data, [builder.add(start, arguments[3])])
            return builder.load(builder.bitcast(address, vector.as_pointer()), align=4)

        one = builder.insert_element(vector(None), arguments[4], word(0))
        shift = builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), SPAN)(None))
        rate = load(0, arguments[1])
        under = builder.and_(
            builder.fcmp_ordered("<", rate, builder.fsub(load(2, word(0)), shift)),
            builder.fcmp_ordered("<", rate, load(2, word(1))),
        )
        bits = builder.bitcast(under, ir.IntType(SPAN))
        return builder.zext(builder.cttz(bits, ir.IntType(1)(0)), word)

    return types.int64(rates, types.int64, limits, types.int64, types.float32), generate


@kernel
def fill_highest(highest: Singles, limits: Singles, spans: int) -> None:
    """The highest threshold and cap in each span."""
    for row in range(2):
        for span in range(spans):
            most = float32(-inf)
            for d in range(uint64(span * SPAN), uint64(span * SPAN + SPAN)):
                most = limits[row, d] if limits[row, d] > most else most
            highest[row, span] = most


@kernel
def first_months(
    month: NDArray[int32],
    waiting: NDArray[int32],
    market: Singles,
    lows: Singles,
    extra: Singles,
    limits: Singles,
    highest: Singles,
    fixed: int,
    lag: int,
) -> None:
    """Set month[j] to the month of execution, or to `fixed` if there is none.

    `market` is over (path, month) and `lows` over (span, path). The rates and the limits reach one
    whole span beyond the one that holds month `fixed`, and the limits are −inf where no decision
    can fall. `waiting` is working space.
    """
    end = (fixed // SPAN + 1) * SPAN
    for j in range(len(month)):
        month[j] = end
    for span in range(fixed // SPAN + 1):
        threshold, cap, low = highest[0, span], highest[1, span], lows[span]
        for j in range(len(month)):
            under = (low[j] < threshold - extra[j]) & (low[j] < cap)
            month[j] = min(month[j], int32(span * SPAN) if under else int32(end))
    # Paths that must look further are listed for the next round: a branch could not be predicted.
    count = uint64(len(month))
    for j in range(len(month)):
        waiting[j] = j
    while count:
        listed, count = count, uint64(0)
        for at in range(listed):
            path = uint32(waiting[at])
            d = month[path]
            k = _first_under(market, path, limits, d, extra[path])
            month[path], waiting[count] = d + k, path
            count += uint64((k == SPAN) & (d + SPAN < fixed))
    for j in range(len(month)):
        month[j] = min(month[j] + lag, fixed)
