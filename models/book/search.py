"""The first month in which a path's rate is under min(threshold − X, cap).

Months come in spans. A span can hold that month only if its lowest rate, which all loans share, is
under its highest limit: that is tested on many paths at once. Each path then looks at the months of
its first such span, all at once, and only seldom has to go on to the next.
"""

from numpy import float32, inf, int32, uint32, uint64
from numpy.typing import NDArray

from models.numerics.compiler import LANES, first_lane, less, load, repeat
from models.numerics.jit import inlined, kernel
from models.numerics.shocks import Singles

SPAN = LANES  # months


@inlined
def _first_under(market: Singles, path: uint32, limits: Singles, d: int, extra: float32) -> int:
    """The least k < SPAN for which the path is under both limits in month d + k, or else SPAN."""
    rate = load(market, path * market.shape[1] + d)
    threshold, cap = load(limits, d) - repeat(extra), load(limits, limits.shape[1] + d)
    return first_lane(less(rate, threshold) & less(rate, cap) | 1 << SPAN)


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
